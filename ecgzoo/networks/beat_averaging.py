"""The fixed first step of `anylead_net`: find the QRS complexes, and average each lead's beats.

An average beat costs a tenth of a ten-second ECG to read. It also brings together leads that were
never recorded at the same moment, as on a printed page. Everything here works at 100 Hz, and
takes a run of exact zeros as missing signal.
"""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional

FS = 100  # Hz, at which the numbers of samples below hold
# Our choices, unless a source is given. The bundled `anylead_net` trained with them.
SAMPLES_BEFORE_QRS = 36  # 360 ms, for a long PR interval
SAMPLES_AFTER_QRS = 60  # 600 ms, for a long QT interval
BEAT_SAMPLES = SAMPLES_BEFORE_QRS + SAMPLES_AFTER_QRS
REFRACTORY_SAMPLES = 22  # 220 ms, which allows 270 beats a minute
SMOOTHING_SAMPLES = 15  # 150 ms, the integration window of Pan and Tompkins 1985
MAX_BEATS = 32  # ten seconds at 190 a minute
AVERAGED_BEATS = 12  # three for each column of a 3 x 4 page
MIN_RELATIVE_ENERGY = 0.2  # of the fourth strongest peak; T waves seldom reach it
SLOPE_FLOOR = 1e-4  # mV squared; keeps a flat lead from being amplified


class Peaks(NamedTuple):
    """The QRS complexes of a batch, in order of time. Unused places come last.

    Attributes:
        samples: Where each is, batch x `MAX_BEATS`.
        energies: Of each, relative to a typical one of its ECG.
        found: Whether the place holds a complex.
    """

    samples: Tensor
    energies: Tensor
    found: Tensor


def find_peaks(x: Tensor) -> Peaks:
    """The peaks of slope energy in batch x leads x samples, with each lead counting equally."""
    present = x.abs().sign()
    slopes = ((x[..., 2:] - x[..., :-2]) * present[..., 2:] * present[..., :-2]).square()
    coverage = present.mean(dim=2, keepdim=True)
    weights = coverage / (slopes.mean(dim=2, keepdim=True) + SLOPE_FLOOR * coverage + 1e-9)
    # Plain sums, unlike matrix products, round an example alike in a batch of any size.
    energy = (weights * slopes).sum(dim=1, keepdim=True)
    steps = torch.arange(1, SMOOTHING_SAMPLES + 1, device=x.device, dtype=x.dtype)
    window = (steps * torch.pi / (SMOOTHING_SAMPLES + 1)).sin().square().view(1, -1, 1)
    padded = functional.pad(energy, (SMOOTHING_SAMPLES // 2 + 1,) * 2)
    shifted = [padded[..., step : step + x.shape[2]] for step in range(SMOOTHING_SAMPLES)]
    energy = (torch.cat(shifted, dim=1) * window).sum(dim=1, keepdim=True)
    highest = functional.max_pool1d(energy, 2 * REFRACTORY_SAMPLES + 1, 1, REFRACTORY_SAMPLES)
    energies, samples = (energy * (energy >= highest))[:, 0].topk(MAX_BEATS)
    energies = energies / (energies[:, 3:4] + 0.02 * energies[:, :1] + 1e-9)
    found = energies > MIN_RELATIVE_ENERGY
    order = (samples + x.shape[2] * ~found).topk(MAX_BEATS, largest=False).indices
    return Peaks(samples.gather(1, order), energies.gather(1, order), found.gather(1, order))


def average_beats(x: Tensor, peaks: Peaks, at_random: bool = False) -> Tensor:
    """Each lead's typical beat. Beats that are cut off, noisy or ectopic count for little.

    Args:
        x: Batch x leads x samples, in mV.
        peaks: Its QRS complexes.
        at_random: Whether to weigh the beats by chance as well, which augments training.

    Returns:
        Batch x leads x `BEAT_SAMPLES`, in mV. A lead without a beat is 0.
    """
    batch, leads, _ = x.shape
    spread = (torch.arange(AVERAGED_BEATS, device=x.device) + 0.5) / AVERAGED_BEATS
    chosen = peaks.samples.gather(1, (spread * peaks.found.sum(dim=1, keepdim=True)).long())
    places = (chosen.unsqueeze(2) + torch.arange(BEAT_SAMPLES, device=x.device)).flatten(1)
    padded = functional.pad(x, (SAMPLES_BEFORE_QRS, SAMPLES_AFTER_QRS))
    beats = padded.gather(2, places.unsqueeze(1).expand(-1, leads, -1))
    beats = beats.view(batch, leads, AVERAGED_BEATS, BEAT_SAMPLES)
    present = beats.detach().abs().sign()
    coverage = present.mean(dim=3, keepdim=True)
    beats = beats - present * (beats.mean(dim=3, keepdim=True) / (coverage + 1e-6))
    # The eighth power: a beat that lacks a tenth of its samples has less than half its weight.
    whole = coverage.square().square().square()
    weights = whole
    for _ in range(2):
        distances = (beats - _weighted_mean(beats, weights)).detach().square().mean(3, keepdim=True)
        usual = _weighted_mean(distances, weights) + 1e-6
        weights = whole / (0.5 + 0.5 * distances / usual).square()
    if at_random:
        weights = weights * (1.5 * torch.randn_like(weights[:, :1])).exp()
    return _weighted_mean(beats, weights)[:, :, 0]


def _weighted_mean(beats: Tensor, weights: Tensor) -> Tensor:
    return (beats * weights).sum(dim=2, keepdim=True) / (weights.sum(dim=2, keepdim=True) + 1e-4)
