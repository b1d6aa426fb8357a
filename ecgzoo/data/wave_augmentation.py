"""Random changes to leads whose every sample has a wave class.

The ranges of the random draws are our choices, with which the bundled `wave_unet` trained.
"""

from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.data.augmentation import (
    AUGMENTATIONS,
    band_noise,
    chance,
    log_uniform,
    smooth_noise,
    uniform,
)
from ecgzoo.inputs.base import IGNORED
from ecgzoo.signal.wave_marks import WAVE_CLASSES

NONE, P, QRS, T = (WAVE_CLASSES.index(name) for name in ("none", "P", "QRS", "T"))


@AUGMENTATIONS.register("retimed_waves")
@dataclass
class RetimedWaves:
    """Other rates and intervals, recorders and noise. Crops come out `seconds` long.

    The marked databases hold few fast rhythms and few long PR intervals, so each part of the
    cycle is played at a speed of its own. A share `fast` of the crops loses most of its diastole.
    """

    fs: float
    labels: tuple[str, ...]
    seconds: float = 1.28
    fast: float = 0.35
    noisy: float = 0.5

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        x, y = self._retimed(self._resized(x, y), y)
        x = torch.where(chance(x, 0.25), self._blurred(x), x)
        noise = band_noise(x, self.fs, 4, self.fs / 2.5) * log_uniform(x, 0.003, 0.05)
        x = x + noise * chance(x, self.noisy)
        x = x + log_uniform(x, 0.005, 0.15) * smooth_noise(x, round(self.fs))
        x = x - x.median(dim=2, keepdim=True).values
        x = x / x.abs().amax(dim=2, keepdim=True).clamp(min=0.2) * log_uniform(x, 0.7, 1.2)
        return torch.where(chance(x, 0.5), -x, x), y

    def _resized(self, x: Tensor, y: Tensor) -> Tensor:
        """The QRS complexes taller or lower beside the other waves."""
        inside = functional.avg_pool1d((y == QRS)[:, None].to(x.dtype), 5, 1, 2)
        slow = functional.avg_pool1d(x * (1 - inside), 41, 1, 20)
        level = slow / functional.avg_pool1d(1 - inside, 41, 1, 20).clamp(min=0.05)
        return x + (x - level) * inside * (log_uniform(x, 0.6, 1.8) - 1)

    def _retimed(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        steps = torch.arange(y.shape[1], device=y.device)
        last_wave = y.gather(1, torch.where(y > NONE, steps, 0).cummax(dim=1).values)[:, None]
        hurry = uniform(x, 0, 1) * chance(x, self.fast)
        # How many new samples each old one lasts.
        lasts = log_uniform(x, 0.85, 1.2).expand_as(x)
        between = y[:, None] == NONE
        for where, factor in (
            (last_wave == QRS, log_uniform(x, 0.85, 1.15)),
            (between & (last_wave == P), log_uniform(x, 0.6, 1.5) * (1 + 1.5 * chance(x, 0.15))),
            (between & (last_wave == QRS), log_uniform(x, 0.7, 1.5) * (1 - 0.7 * hurry)),
            (y[:, None] == T, 1 - 0.3 * hurry),
            (between & (last_wave == T), log_uniform(x, 0.7, 1.4) * (1.03 - hurry) ** 1.5),
        ):
            lasts = torch.where(where, lasts * factor, lasts)
        ends = functional.avg_pool1d(lasts, 5, 1, 2, count_include_pad=False)[:, 0].cumsum(dim=1)
        times = torch.arange(round(self.seconds * self.fs), device=x.device) + ends[:, :1]
        after = torch.searchsorted(ends, times).clamp(1, y.shape[1] - 1)
        low, high = ends.gather(1, after - 1), ends.gather(1, after)
        share = ((times - low) / (high - low)).clamp(0, 1)
        x = torch.lerp(x[:, 0].gather(1, after - 1), x[:, 0].gather(1, after), share)
        y = y.gather(1, after - (share < 0.5).long()).masked_fill(times > ends[:, -1:], IGNORED)
        return x[:, None], y

    def _blurred(self, x: Tensor) -> Tensor:
        """As through a muscle filter, or from a recorder of 100 Hz."""
        hertz = torch.fft.rfftfreq(x.shape[2], 1 / self.fs, device=x.device)
        gain = (1 + (hertz / uniform(x, 30, 50)) ** 8).rsqrt()
        return torch.fft.irfft(torch.fft.rfft(x) * gain, x.shape[2])
