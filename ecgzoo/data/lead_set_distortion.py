"""For the network of any leads: fewer and other leads, another speed, and noise of every kind.

The ranges of the random draws are our choices, with which the bundled `mark_net` trained.
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.data.augmentation import AUGMENTATIONS, chance, log_uniform, smooth_noise, uniform
from ecgzoo.data.lead_distortion import DistortedLead, cubic
from ecgzoo.episodes import NOISE, VENTRICULAR
from ecgzoo.inputs.base import IGNORED
from ecgzoo.inputs.lead_set import P_ROW, QRS_ROW, RHYTHM_ROW, RUN_ROW
from ecgzoo.inputs.rhythm_lead import mask_of
from ecgzoo.signal.levelling import LIMIT

# Our choices too. Each batch has one number of leads, with these chances.
LEAD_COUNTS = {1: 0.42, 2: 0.45, 3: 0.1, 6: 0.03}
# Standard deviations of the added noise in the clearest lead, in QRS heights.
P_HIDING_NOISE = 0.14  # above it, P waves have no targets
MAYBE_UNREADABLE_NOISE = 0.25  # above it, the label noise is right too
UNREADABLE_NOISE = 0.9  # above it, only that label is
# A lead is taken for real noise if enough of it is loud.
LOUD_HEIGHT = 1.5  # QRS heights
MIN_LOUD_SHARE = 0.2  # of its samples


@AUGMENTATIONS.register("distorted_leads")
@dataclass
class DistortedLeads:
    """Changes a batch from the input `lead_set`.

    Attributes:
        fs: The input's rate in hertz.
        labels: The names of the outputs.
        samples: The length of each crop that comes out.
        speed: The greatest change of rate either way.
        reshaped: The share of the leads that pass through a random filter.
        noisy: The share of the crops with bursts of noise, in some leads or in all.
        heartless: The share of the crops that become noise alone, or another sensor's signal.
    """

    fs: float
    labels: tuple[str, ...]
    samples: int = 1024
    speed: float = 1.2
    reshaped: float = 0.7
    noisy: float = 0.4
    heartless: float = 0.012

    def __post_init__(self) -> None:
        self._single = DistortedLead(self.fs, self.labels)

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        stride = x.shape[2] // y.shape[2]
        x = self._some_leads(x)
        x, y = self._warped(x, y, stride)
        present = (y[:, RUN_ROW, None] != IGNORED).repeat_interleave(stride, dim=2)
        leads = x.shape[1]
        rows = x.flatten(0, 1)[:, None]
        rows = torch.where(chance(rows, self.reshaped), self._single.through_filter(rows), rows)
        rows = rows * (uniform(rows, 0, 0.3) * smooth_noise(rows, round(2 * self.fs))).exp()
        noise, strength = self._noise(rows, y, leads)
        lost = self._lost(rows, leads)
        heartless = chance(x, self.heartless)
        no_ecg = self._single.no_ecg(self._single.disturbance(rows)) * log_uniform(rows, 0.25, 0.6)
        rows = (rows + noise) * ~lost
        rows = torch.where(heartless.repeat_interleave(leads, dim=0), no_ecg, rows)
        rows = (rows * self._gain(rows)).clamp(-LIMIT, LIMIT)
        strength = (strength + 2 * UNREADABLE_NOISE * lost).view(len(x), leads, -1).amin(dim=1)
        y = self._targets_in_noise(y, functional.avg_pool1d(strength, stride), heartless[:, 0])
        return rows.view(len(x), leads, -1) * present, y

    def _some_leads(self, x: Tensor) -> Tensor:
        """In a random order. Beyond the example's own, leads are blends of those."""
        chances = torch.tensor(list(LEAD_COUNTS.values()))
        count = list(LEAD_COUNTS)[int(torch.multinomial(chances, 1))]
        stored = x.shape[1]
        sources, places = (torch.arange(n, device=x.device) for n in (stored, count))
        # The last stored lead may be a blend, so it is less often taken first.
        draws = torch.rand(len(x), stored, device=x.device)
        order = (draws + 0.4 * (sources == stored - 1)).argsort()
        blend = (order[:, places % stored, None] == sources).to(x.dtype)
        blended = (places[:, None] >= stored) | chance(x, 0.2)
        blend = blend + 0.5 * blended * torch.randn_like(blend)
        mixed = blend @ x
        own, theirs = (each.abs().amax(dim=2, keepdim=True) for each in (mixed, x))
        return torch.where(blended, mixed * theirs.mean(dim=1, keepdim=True) / (own + 1e-3), mixed)

    def _warped(self, x: Tensor, y: Tensor, stride: int) -> tuple[Tensor, Tensor]:
        """Played at another speed. What an example lacks at the end has no targets."""
        length = (y[:, RUN_ROW, None] != IGNORED).sum(dim=2, keepdim=True) * stride
        speed = log_uniform(x, 1 / self.speed, self.speed)
        room = (length - 1 - speed * self.samples).clamp(min=0)
        # An alarm's run lies near the end.
        start = room * torch.where(y[:, RUN_ROW, :1, None] == 1, 1, uniform(x, 0, 1))
        places = start + speed * torch.arange(self.samples, device=x.device)
        before = places.long().expand(-1, x.shape[1], -1)
        taps = [x.gather(2, (before + n).clamp(0, x.shape[2] - 1)) for n in (-1, 0, 1, 2)]
        centres = places[..., ::stride] / stride
        steps = centres.round().long().clamp(max=y.shape[2] - 1).expand(-1, y.shape[1], -1)
        warped = y.gather(2, steps)
        for row in (QRS_ROW, P_ROW):
            # A mark goes to the first step that has reached it, so none is lost or doubled.
            passed = y[:, row].clamp(min=0).cumsum(dim=1).gather(1, steps[:, 0])
            marks = passed.diff(dim=1, prepend=passed[:, :1] - warped[:, row, :1].clamp(min=0))
            warped[:, row] = torch.where(marks > 0, marks, warped[:, row].clamp(max=0))
        beyond = places[..., ::stride] >= length - 1
        return cubic(taps, places - places.floor()), warped.masked_fill(beyond, IGNORED)

    def _noise(self, rows: Tensor, y: Tensor, leads: int) -> tuple[Tensor, Tensor]:
        """What is added to each lead, and the deviation of the part that troubles a reader."""

        def shared(of_crops: Tensor) -> Tensor:
            return of_crops.repeat_interleave(leads, dim=0)

        crops = rows[::leads]
        bursts = (4 * smooth_noise(crops, round(3 * self.fs)) + uniform(crops, -4, 5)).sigmoid()
        noisy = chance(crops, self.noisy)
        strength = shared(bursts * log_uniform(crops, 0.04, 1.3) * noisy)
        strength = strength * log_uniform(rows, 0.5, 1.5)
        if leads > 1:
            strength = strength * torch.where(chance(rows, 0.3), log_uniform(rows, 0.02, 0.5), 1)
        disturbance = self._single.disturbance(rows)
        # Real artefacts of false alarms and of noisy records, played backwards.
        harmless = shared((y[:, RHYTHM_ROW] & mask_of([VENTRICULAR]) == 0).all(dim=1))
        loud = harmless & ((rows.abs() > LOUD_HEIGHT).float().mean(dim=(1, 2)) > MIN_LOUD_SHARE)
        real = rows[torch.multinomial(loud + 1e-6, len(rows), True)].flip(2)
        real = real / (real.std(dim=2, keepdim=True) + 1e-3)
        disturbance = torch.where(chance(rows, 0.25) & loud.any(), real, disturbance)
        # Scratching, brushing and tremor swing as steadily as a tachycardia.
        seconds = torch.arange(rows.shape[2], device=rows.device) / self.fs
        turns = uniform(crops, 2.5, 8) * seconds + 0.3 * smooth_noise(crops, round(self.fs / 2))
        swings = (6.28 * shared(turns)).sin() * (0.4 * smooth_noise(rows, round(self.fs / 3))).exp()
        disturbance = torch.where(
            shared(chance(crops, 0.12)), 0.6 * swings + 0.3 * disturbance, disturbance
        )
        # One electrode moves in several leads at once.
        common = shared(chance(crops, 0.35))
        disturbance = torch.where(common, shared(disturbance[::leads]), disturbance)
        hiss = log_uniform(rows, 0.001, 0.03) * torch.randn_like(rows)
        wander = log_uniform(rows, 0.003, 0.06) * smooth_noise(rows, round(self.fs / 2))
        spikes = (
            shared(self._spikes(crops))
            * torch.randn_like(rows[..., :1]).sign()
            * log_uniform(rows, 0.4, 1)
        )
        return strength * disturbance + hiss + wander + spikes + self._blips(rows, leads), strength

    def _blips(self, rows: Tensor, leads: int) -> Tensor:
        """Small, lone twitches, which in asystole could pass for beats."""
        crops = rows[::leads]
        rare = (
            torch.randn_like(crops) * (torch.rand_like(crops) < 0.5 / self.fs) * chance(crops, 0.3)
        )
        kernels = torch.randn(len(rows), 1, 15, device=rows.device).cumsum(dim=2)
        window = torch.hann_window(15, periodic=False, device=rows.device)
        kernels = kernels * window ** log_uniform(rows, 1, 8)
        kernels = kernels / kernels.abs().amax(dim=2, keepdim=True) * log_uniform(rows, 0.02, 0.12)
        rare = rare.repeat_interleave(leads, dim=0).transpose(0, 1)
        return functional.conv1d(rare, kernels, padding=7, groups=len(rows)).transpose(0, 1)

    def _spikes(self, crops: Tensor) -> Tensor:
        """A pacemaker that captures nothing, as a monitor's filter leaves its spikes."""
        period = uniform(crops, 0.6, 1.2) * self.fs
        samples = torch.arange(crops.shape[2], device=crops.device) + uniform(crops, 0, self.fs)
        lags = samples % period - period / 2
        ringing = lags.sinc() * (-(lags / 6).square().clamp(max=30)).exp()
        return ringing * log_uniform(crops, 0.3, 3) * chance(crops, 0.025)

    def _lost(self, rows: Tensor, leads: int) -> Tensor:
        """Where a lead other than the first has no signal."""
        may_lose = (torch.arange(len(rows), device=rows.device) % leads > 0).view(-1, 1, 1)
        moments = smooth_noise(rows, round(4 * self.fs)) > uniform(rows, -3, 1)
        return may_lose & chance(rows, 0.1) & moments

    def _gain(self, rows: Tensor) -> Tensor:
        """A factor for each lead, such as levelling would have given it with this noise."""
        peaks = functional.max_pool1d(rows.abs(), round(2 * self.fs), ceil_mode=True).sort().values
        middle = peaks[..., peaks.shape[2] // 2, None]
        gain = torch.where(chance(rows, 0.7), 1 / middle.clamp(min=1), 1)
        gain = gain * torch.where(chance(rows, 0.06), log_uniform(rows, 0.15, 2.5), 1)
        return gain * log_uniform(rows, 0.75, 1.3) * torch.where(chance(rows, 0.3), -1, 1)

    def _targets_in_noise(self, y: Tensor, noise: Tensor, heartless: Tensor) -> Tensor:
        """The targets that are left in noise of that deviation at each step."""
        qrs, p, rhythm, run = y.unbind(dim=1)
        padding, noise_bit = run == IGNORED, mask_of([NOISE])
        qrs = qrs.masked_fill(noise > UNREADABLE_NOISE, IGNORED).masked_fill(heartless, 0)
        p = p.masked_fill(noise > P_HIDING_NOISE, IGNORED).masked_fill(heartless, 0)
        rhythm = torch.where(noise > MAYBE_UNREADABLE_NOISE, rhythm | noise_bit, rhythm)
        rhythm = rhythm.masked_fill((noise > UNREADABLE_NOISE) | heartless, noise_bit)
        run = run.masked_fill(
            (noise > MAYBE_UNREADABLE_NOISE).any(dim=1, keepdim=True) | heartless, 0
        )
        return torch.stack([qrs, p, rhythm, run], dim=1).masked_fill(padding[:, None], IGNORED)
