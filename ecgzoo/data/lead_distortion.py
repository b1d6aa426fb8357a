"""For the rhythm network: other rates, swaying rates, pauses, and noise up to no ECG at all.

The ranges of the random draws are our choices, with which the bundled `rhythm_net` trained.
"""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.data.augmentation import AUGMENTATIONS, chance, log_uniform, smooth_noise, uniform
from ecgzoo.episodes import NOISE, SINUS, VENTRICULAR
from ecgzoo.inputs.base import IGNORED
from ecgzoo.signal.levelling import LIMIT

# Our choices too. The first two are standard deviations of the added noise, in QRS heights.
MAYBE_UNREADABLE_NOISE = 0.2  # above it, the label noise is right too
UNREADABLE_NOISE = 0.9  # above it, only that label is
MAX_LOG_GAIN_DEVIATION = 0.25  # of the slow change in the waves' size


@AUGMENTATIONS.register("distorted_lead")
@dataclass
class DistortedLead:
    """Changes a batch from the input `rhythm_lead`, whose targets are bit masks of `labels`.

    Attributes:
        steps: The length of each crop that comes out, in steps.
        speed: The largest factor on the rate, either way.
        fast: The share of the sinus crops that become as fast as an infant's.
        noisy: The share of the crops with bursts of noise.
        heartless: The share that become noise alone, or another sensor's signal.
        reshaped: The share that pass through a random filter.
        sway: The largest share by which breathing changes a sinus rate.
        real_noise: The share of the bursts that come from crops labelled noise.
        slowed: The share of the ventricular crops that are slowed until they are no tachycardia.
        waxing: For ventricular crops, the largest deviation of the logarithm of the waves' size.
    """

    fs: float
    labels: tuple[str, ...]
    steps: int = 40
    speed: float = 1.2
    fast: float = 0.06
    noisy: float = 0.3
    heartless: float = 0.02
    reshaped: float = 0.7
    sway: float = 0.28
    real_noise: float = 0.3
    slowed: float = 0.0
    waxing: float = MAX_LOG_GAIN_DEVIATION

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        stride = math.ceil(x.shape[2] / y.shape[1])
        y = y[:, None]
        sinus, noise, ventricular = map(self._mask, (SINUS, NOISE, VENTRICULAR))
        in_sinus = ((y == sinus) | (y == IGNORED)).all(dim=2, keepdim=True)
        x, y = self._warped(x, y, stride, in_sinus)
        x = torch.where(chance(x, self.reshaped), self.through_filter(x), x)
        waxing = torch.where(
            (y == ventricular).any(dim=2, keepdim=True), self.waxing, MAX_LOG_GAIN_DEVIATION
        )
        x = x * (waxing * uniform(x, 0, 1) * smooth_noise(x, round(2 * self.fs))).exp()
        x = x + log_uniform(x, 0.001, 0.03) * torch.randn_like(x)

        heartless = chance(x, self.heartless)
        bursts = (4 * smooth_noise(x, round(4 * self.fs)) + uniform(x, -3, 5)).sigmoid()
        strength = bursts * log_uniform(x, 0.03, 1.6) * chance(x, self.noisy)
        disturbance = self.disturbance(x)
        no_ecg = self.no_ecg(disturbance)
        # Crops that are real noise are added to others too.
        donors = x[torch.multinomial((y == noise).float().mean(dim=(1, 2)) + 1e-6, len(x), True)]
        real = chance(x, self.real_noise) & (y == noise).all(dim=2).any()
        donors = donors / (donors.std(dim=2, keepdim=True) + 0.05)
        x = torch.where(heartless, no_ecg, x + strength * torch.where(real, donors, disturbance))
        level = functional.avg_pool1d(strength, stride)
        y = torch.where(level > MAYBE_UNREADABLE_NOISE, y | noise, y)
        y = torch.where((level > UNREADABLE_NOISE) | heartless, noise, y)

        # Levelling would have scaled lasting noise along with the beats.
        peaks = functional.max_pool1d(x.abs(), round(2 * self.fs), ceil_mode=True).sort().values
        middle = peaks[..., peaks.shape[2] // 2, None]
        rescaled = heartless | (chance(x, 0.6) & (middle > 1))
        x = x / torch.where(rescaled, middle.clamp(min=1e-3), 1)
        sign = torch.where(chance(x, 0.35), -1, 1)
        return (x * sign * log_uniform(x, 0.75, 1.3)).clamp(-LIMIT, LIMIT), y[:, 0]

    def _mask(self, rhythm: str) -> int:
        return 1 << self.labels.index(rhythm)

    def _warped(self, x: Tensor, y: Tensor, stride: int, in_sinus: Tensor) -> tuple[Tensor, Tensor]:
        """Played at another speed, and from the start again where the example runs out."""
        seconds = torch.arange(self.steps * stride, device=x.device) / self.fs
        speed = log_uniform(x, 1 / self.speed, self.speed)
        speed = torch.where(in_sinus & chance(x, self.fast), log_uniform(x, 1.3, 3.4), speed)
        if self.slowed:
            ventricular = self._mask(VENTRICULAR)
            slowed = (y == ventricular) & chance(x, self.slowed)
            speed = torch.where(slowed.any(dim=2, keepdim=True), log_uniform(x, 0.35, 0.55), speed)
            y = torch.where(slowed, sum(map(self._mask, self.labels)) - ventricular, y)
        # Breathing sways a young heart's rate widely, which is no fibrillation.
        turn = 2 * math.pi * uniform(x, 0.1, 0.35)
        deep = uniform(x, 0, self.sway) * chance(x, 0.25)
        sway = torch.where(in_sinus, deep, uniform(x, 0, 0.06))
        played = speed * (seconds + sway / turn * (turn * seconds + uniform(x, 0, 6.3)).sin())
        length = ((y != IGNORED).sum(dim=2, keepdim=True) * stride).clamp(2, x.shape[2]) - 1
        places = (played * self.fs + uniform(x, 0, stride)) % length
        before = torch.minimum(places.long(), length - 1)
        taps = [x.gather(2, (before + n).clamp(0, x.shape[2] - 1)) for n in (-1, 0, 1, 2)]
        x = cubic(taps, places - before)
        y = y.gather(2, before[..., stride // 2 :: stride] // stride)
        # A pause leaves the rhythm what it was.
        distance = (seconds - uniform(x, 0, 1) * seconds[-1]).abs()
        pause = ((uniform(x, 0.3, 2) - distance) / 0.03).sigmoid() * (in_sinus & chance(x, 0.06))
        return x * (1 - pause), y

    def through_filter(self, x: Tensor) -> Tensor:
        """Apply a random filter, so that the few patients of a rare rhythm cannot be memorised."""
        hertz = torch.fft.rfftfreq(x.shape[2], 1 / self.fs, device=x.device)
        octave = hertz.clamp(min=0.5).log2()
        bends = [
            torch.randn_like(x[..., :1])
            * (uniform(x, 0.4, 1.1) * octave + uniform(x, 0, 6.3)).sin()
            for _ in range(2)
        ]
        blunting = -(hertz / log_uniform(x, 14, 120)).square()
        phase = 0.4 * bends[1] + 0.45 * torch.randn_like(x[..., :1])
        spectrum = torch.fft.rfft(x) * torch.polar((0.35 * bends[0] + blunting).exp(), phase)
        shaped = torch.fft.irfft(spectrum, x.shape[2])
        before, after = (each.square().square().mean(dim=2, keepdim=True) for each in (x, shaped))
        return shaped * (before / (after + 1e-12)) ** 0.25

    def disturbance(self, like: Tensor) -> Tensor:
        """Unit-variance noise of a moving electrode, of muscle, or of anything between."""
        length = like.shape[2]
        hertz = torch.fft.rfftfreq(length, 1 / self.fs, device=like.device)
        white = torch.randn_like(like)
        # A slipping electrode jumps now and then, where muscle hisses all the time.
        white = torch.where(chance(like, 0.5), white * (torch.rand_like(like) < 0.04), white)
        low = log_uniform(like, 0.5, 1.5) * torch.where(chance(like, 0.25), 10, 1)
        corner = low * log_uniform(like, 1, 12)
        gain = (hertz / low).square().clamp(max=1)
        gain = gain * (1 + (hertz / corner).square()) ** -uniform(like, 0.4, 1.3)
        noise = torch.fft.irfft(torch.fft.rfft(white) * gain, length)
        return noise / (noise.std(dim=2, keepdim=True) + 1e-9)

    def no_ecg(self, disturbance: Tensor) -> Tensor:
        """Noise alone, or what other sensors record: breath, a pulse wave, a trigger, a hum."""
        x = disturbance
        seconds = torch.arange(x.shape[2], device=x.device) / self.fs
        hertz = torch.where(chance(x, 0.2), uniform(x, 10, 45), log_uniform(x, 0.2, 2))
        phase = 2 * math.pi * hertz * seconds + uniform(x, 0, 0.5) * smooth_noise(x, round(self.fs))
        wave = phase.sin() + uniform(x, 0, 0.6) * (2 * phase + uniform(x, 0, 6.3)).sin()
        wave = torch.where(chance(x, 0.2), wave.sign(), wave)
        size = round(self.fs / 2) | 1
        wave = wave - functional.avg_pool1d(wave, size, 1, size // 2, count_include_pad=False)
        return torch.where(chance(x, 0.35), wave + log_uniform(x, 0.002, 0.2) * x, x)


def cubic(taps: list[Tensor], t: Tensor) -> Tensor:
    """Catmull and Rom's curve through four samples. A straight line would blunt the QRS."""
    a, b, c, d = taps
    return b + t / 2 * (c - a + t * (2 * a - 5 * b + 4 * c - d + t * (3 * (b - c) + d - a)))
