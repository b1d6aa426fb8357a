"""Random changes to a batch of beat sequences, made on its device.

The ranges of the random draws are our choices.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ecgzoo.data.augmentation import (
    AUGMENTATIONS,
    chance,
    log_uniform,
    median,
    smooth_noise,
    uniform,
)
from ecgzoo.inputs.base import IGNORED

# Our choices too.
P_WAVE_SECONDS = (-0.3, -0.07)  # where a P wave may lie, from the middle of its QRS complex
MAX_EARLY_SHARE = 0.02  # of the beats of a crop that gets made-up atrial runs
MAX_RR_CHANGE = 0.07  # the median change between its intervals, as a share of them


@AUGMENTATIONS.register("rhythms")
@dataclass
class Rhythms:
    """For beat sequences: another size, sign and rate, with slope and hiss, and made-up rhythms.

    `fibrillation` and `atrial_runs` are the shares of crops so changed; `data=remade` has better
    ones of its own. `flip` is the share turned upside down, and `pace` the largest factor on the
    rate. Padding stays zero.
    """

    fs: float
    labels: tuple[str, ...]
    fibrillation: float = 0.2
    atrial_runs: float = 0.15
    flip: float = 0.25
    pace: float = 1.25

    def __post_init__(self) -> None:
        if (self.fibrillation or self.atrial_runs) and not {"N", "S"} <= set(self.labels):
            raise ValueError("it needs the labels N and S; set model.augment=null")

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        rr, shapes, width = x[:, :1], x[:, 1:], x.shape[1] - 1
        seconds = (torch.arange(width, device=x.device).view(-1, 1) - width // 2) / self.fs
        padding = rr == 0
        if self.fibrillation or self.atrial_runs:
            rr, shapes, y = self._made_up(x, y, seconds)
        slope = uniform(x, 0, 0.3) * torch.randn_like(rr) * seconds
        hiss = log_uniform(x, 0.002, 0.04) * torch.randn_like(shapes)
        gain = log_uniform(x, 0.7, 1.5) * torch.where(chance(x, self.flip), -1, 1)
        rr = rr * log_uniform(x, 1 / self.pace, self.pace) + 0.004 * torch.randn_like(rr)
        changed = torch.cat([rr, (shapes + slope + hiss) * gain], dim=1)
        return changed.masked_fill(padding, 0), y.masked_fill(padding[:, 0], IGNORED)

    def _made_up(self, x: Tensor, y: Tensor, seconds: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Intervals, shapes and targets, with some crops in another rhythm."""
        rr, shapes, y = x[:, :1], x[:, 1:], y.unsqueeze(1)
        normal, early = self.labels.index("N"), self.labels.index("S")
        first, last = P_WAVE_SECONDS
        p_region = ((seconds - first) / 0.015).sigmoid() * ((last - seconds) / 0.008).sigmoid()
        level = (shapes * p_region).sum(dim=1, keepdim=True) / p_region.sum()
        p_wave = (shapes - level) * p_region
        kind = uniform(x, 0, 1)

        # Runs from another atrial focus: early, with a P wave of their own, and maybe the majority.
        few_early = (y == early).float().mean(dim=2, keepdim=True) < MAX_EARLY_SHARE
        steady = median(rr.diff(dim=2).abs() / rr[..., 1:].clamp(min=0.2)) < MAX_RR_CHANGE
        in_run = smooth_noise(rr, 3) + 0.5 * torch.randn_like(rr) > uniform(x, -1.1, 1.5)
        changed = (kind < self.atrial_runs) & few_early & steady
        in_run &= changed & (y == normal)
        shortening = uniform(x, 0.4, 0.78)
        # The sinus rate is slowed as well, so that the run's own rate stays a possible one.
        slowing = torch.where(changed, shortening ** -uniform(x, 0, 1), 1)
        rr = rr * slowing * torch.where(in_run, shortening * (0.03 * torch.randn_like(rr)).exp(), 1)
        shapes = shapes - in_run * uniform(x, 0.2, 1.8) * p_wave
        y = y.masked_fill(in_run, early)

        # Fibrillation: intervals at random, no P wave, and by convention no S beats.
        fibrillating = kind > 1 - self.fibrillation
        pace = log_uniform(x, 0.45, 1.1)
        erratic = pace * (uniform(x, 0.1, 0.32) * torch.randn_like(rr)).exp()
        conducted = (y == normal) | (y == early)
        rr = torch.where(fibrillating, torch.where(conducted, erratic, 0.75 * erratic), rr)
        phase = 6.28 * (uniform(x, 4, 8) * seconds + torch.rand_like(rr))
        # What precedes a beat must suit its new interval, or the forgery would be easy to spot.
        before = ((last - seconds) / 0.008).sigmoid()
        rebuilt = torch.lerp(
            shapes, level + self._previous_tail(shapes - level, rr, seconds), before
        )
        shapes = torch.where(fibrillating, rebuilt + uniform(x, 0, 0.06) * phase.sin(), shapes)
        y = y.masked_fill(fibrillating & conducted, normal)

        return rr, shapes, y.squeeze(1)

    def _previous_tail(self, shapes: Tensor, rr: Tensor, seconds: Tensor) -> Tensor:
        """The end of each beat's predecessor, `rr` earlier, fading where its window stops."""
        width = shapes.shape[1]
        places = (rr + seconds) * self.fs + width // 2
        tail = shapes.roll(1, dims=2).gather(1, places.round().long().clamp(0, width - 1))
        return tail * (1 - (places - width) / (0.08 * self.fs)).clamp(0, 1)
