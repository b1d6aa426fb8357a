"""Random changes to a training batch, made on its device.

The ranges of the random draws are our choices, with which the bundled weights trained.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.inputs.base import IGNORED
from ecgzoo.pretrained.detection import MARGIN_SECONDS
from ecgzoo.registry import Registry
from ecgzoo.signal.levelling import LIMIT

Augmentation = Callable[[Tensor, Tensor], tuple[Tensor, Tensor]]
AUGMENTATIONS: Registry[Augmentation] = Registry("augmentation", "ecgzoo.data")
"""Each is built with the input's rate and labels."""

FFT_BLOCK = 128  # samples; our choice, as lengths that are no multiple can be slow to transform


@contextmanager
def single_precision(device: torch.device) -> Iterator[None]:
    """Compute in float32, since half precision lacks what augmentations use, such as the FFT."""
    usual = torch.get_default_dtype()
    torch.set_default_dtype(torch.float32)
    try:
        with torch.autocast(device.type, enabled=False):
            yield
    finally:
        torch.set_default_dtype(usual)


def uniform(like: Tensor, low: float, high: float) -> Tensor:
    """Draw one number for each example, as batch x 1 x 1.

    Args:
        like: Batch x channels x steps, for its shape and device.
        low: The least value.
        high: The greatest.
    """
    return low + (high - low) * torch.rand(len(like), 1, 1, device=like.device)


def log_uniform(like: Tensor, low: float, high: float) -> Tensor:
    """As `uniform`, but even in the logarithm.

    Args:
        like: Batch x channels x steps, for its shape and device.
        low: The least value, above 0.
        high: The greatest.
    """
    return uniform(like, math.log(low), math.log(high)).exp()


def chance(like: Tensor, probability: float) -> Tensor:
    """For each example, True with `probability`."""
    return uniform(like, 0, 1) < probability


def median(x: Tensor) -> Tensor:
    """The median along the last axis, which stays. PyTorch's own is not deterministic on CUDA."""
    middle = (x.shape[-1] - 1) // 2
    return x.sort(dim=-1).values[..., middle : middle + 1]


def band_noise(like: Tensor, fs: float, low: float, high: float) -> Tensor:
    """Unit-variance noise around a frequency from `low` to `high`, from a hum to broadband.

    Args:
        like: Batch x channels x steps, for its shape and device.
        fs: The sampling rate in Hz.
        low: The lowest centre frequency in Hz.
        high: The highest.
    """
    length = math.ceil(like.shape[-1] / FFT_BLOCK) * FFT_BLOCK
    frequencies = torch.fft.rfftfreq(length, 1 / fs, device=like.device).clamp(min=0.01)
    centre = log_uniform(like, low, high)
    # A narrow band at a few hertz would pass for ventricular tachycardia.
    width = log_uniform(like, 0.1, 3) + 0.5 * (centre < 10)
    distance = ((frequencies / centre).log() / width).clamp(-8, 8)
    spectrum = torch.fft.rfft(torch.randn_like(like), length) * (-0.5 * distance.square()).exp()
    noise = torch.fft.irfft(spectrum, length)[..., : like.shape[-1]]
    return noise / (noise.std(dim=-1, keepdim=True) + 1e-9)


def smooth_noise(like: Tensor, step: int) -> Tensor:
    """Straight lines between normal values `step` apart."""
    knots = torch.randn(*like.shape[:2], like.shape[2] // step + 2, device=like.device)
    return functional.interpolate(knots, like.shape[2], mode="linear")


@AUGMENTATIONS.register("sign_and_gain")
@dataclass
class SignAndGain:
    """Turns a share `flip` of the examples over, and scales each by up to `gain` either way."""

    fs: float
    labels: tuple[str, ...]
    flip: float = 0.5
    gain: float = 1.5

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        sign = torch.where(chance(x, self.flip), -1, 1)
        return x * sign * log_uniform(x, 1 / self.gain, self.gain), y


@AUGMENTATIONS.register("noisy_lead")
@dataclass
class NoisyLead:
    """For detectors: other heart rates, weak beats, bursts of noise, and noise with no heart.

    With `mirrored_ends`, a crop gets the margins that detection gives a lead. The loss then judges
    its true ends, where waves are cut off, and passes over the margins instead.

    Attributes:
        stretch: The largest factor on the rate, either way.
        noisy: The share of the crops with bursts of noise.
        strongest: The largest standard deviation of that noise, in QRS heights.
        heartless: The share of the crops in which the ECG is lost for a time.
    """

    fs: float
    labels: tuple[str, ...]
    stretch: float = 1.3
    noisy: float = 0.6
    strongest: float = 0.6
    heartless: float = 0.06
    mirrored_ends: bool = False

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        x, y = self._stretched(x, y)
        second = round(self.fs)
        x = x * (uniform(x, 0, 0.5) * smooth_noise(x, second)).exp()
        noise = band_noise(x, self.fs, 1, self.fs / 2.5)
        # Cubing turns a hiss into the lone spikes and swings of a moving electrode.
        noise = torch.where(chance(x, 0.25), noise**3 / 4, noise)
        bursts = (3 * smooth_noise(x, 2 * second) + uniform(x, -3, 4)).sigmoid()
        heartless = chance(x, self.heartless)
        lost = heartless & (smooth_noise(x, 8 * second) > uniform(x, -3, 0.5))
        strength = log_uniform(x, 0.03, self.strongest) * (chance(x, self.noisy) | heartless)
        x = torch.where(lost, noise * strength * chance(x, 0.85), x + noise * bursts * strength)
        # Levelling would have scaled the noise along with the beats.
        peaks = functional.max_pool1d(x.abs(), 2 * second, ceil_mode=True)
        x = x / median(peaks).clamp(min=0.02)
        x, y = SignAndGain(self.fs, self.labels, gain=1.3)(x, y.masked_fill(lost[:, 0], 0))
        if self.mirrored_ends:
            # A lead may end anywhere within a network's stride.
            length = max(x.shape[2] - int(torch.randint(16, ())), 1)
            x, y = x[..., :length], y[..., :length]
            margins = (min(round(MARGIN_SECONDS * self.fs), x.shape[2] - 1),) * 2
            x, y = functional.pad(x, margins, "reflect"), functional.pad(y, margins, value=IGNORED)
        return x.clamp(-LIMIT, LIMIT), y

    def _stretched(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        """The first `1 / stretch` of the crop, at a random speed."""
        length = int(x.shape[2] / self.stretch)
        speed = log_uniform(x, 1 / self.stretch, self.stretch).clamp(max=self.stretch)
        places = torch.arange(length, device=x.device) * speed
        before = places.long().clamp(max=x.shape[2] - 2)
        x = torch.lerp(x.gather(2, before), x.gather(2, before + 1), places - before)
        nearest = places[:, 0].round().long()
        beats = (y == 1).cumsum(dim=1).gather(1, nearest)
        marks = beats.diff(dim=1, prepend=torch.zeros_like(beats[:, :1])).clamp(max=1)
        return x, marks.masked_fill(y.gather(1, nearest) == IGNORED, IGNORED)


@AUGMENTATIONS.register("leads")
@dataclass
class Leads:
    """For 12-lead crops: gain, wander, and lost leads and moments.

    Attributes:
        gain: The largest factor on an example's size, either way.
        wander: The largest standard deviation of baseline wander, in mV.
        lost_leads: The chance that a lead is set to 0.
        lost_seconds: The longest stretch that is set to 0 in all leads.
        lead_gain: The standard deviation of each lead's own gain around 1.
    """

    fs: float
    labels: tuple[str, ...]
    gain: float = 1.15
    wander: float = 0.05
    lost_leads: float = 0.05
    lost_seconds: float = 0.3
    lead_gain: float = 0.05

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        leads = x[:, :, :1]
        x = x * log_uniform(x, 1 / self.gain, self.gain)
        x = x * (1 + self.lead_gain * torch.randn_like(leads))
        x = x + uniform(x, 0, self.wander) * smooth_noise(x, round(self.fs))
        if x.shape[1] > 1:
            x = x * (torch.rand_like(leads) >= self.lost_leads)
        distance = (torch.arange(x.shape[2], device=x.device) - uniform(x, 0, x.shape[2])).abs()
        return x * (distance >= uniform(x, -1, 1) * self.lost_seconds * self.fs / 2), y
