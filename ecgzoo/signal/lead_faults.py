"""Leads that are missing, flat, saturated or drowned in noise, in about ten seconds of ECG."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.wiring import FROM_CABLES

MISSING, FLAT, SATURATED, NOISY = "missing", "flat", "saturated", "drowned in noise"
RATE, BLOCK_SECONDS, LEVELS_IN_A_BLOCK = 100, 2.0, 4
LOST_SHARE = 0.35
"""Of the time, for a lead to count as missing or flat."""
CLIPPED_SHARE = 0.025
"""Of the samples, at a lead's very top or bottom."""
# In millivolts.
FLAT_SWING, CLIPPED_SWING, WILD_SWING = 0.03, 0.5, 20.0
WILD_DRIFT, RESTLESS_STEP, BURST_SLOPE = 7.0, 0.5, 0.3
LEAST_PEAKEDNESS = 6.0
"""A block's steepest slope over its median one. Noise has about 4.3, and few ECGs under 10."""
REPEATS = 0.6
# A small limb lead can sink in a little noise, but one bad limb spoils at least five.
SPOILT_LIMB_LEADS = 3

Floats = NDArray[np.float32]


def lead_faults(window: Floats, fs: float, leads: Sequence[str]) -> dict[str, str]:
    """The fault of each lead that has one, in leads x samples of millivolts at `fs` Hz."""
    missing = np.count_nonzero(~np.isfinite(window), axis=1) > LOST_SHARE * window.shape[1]
    window = bridge_gaps(window)
    blocks = _blocks(window, fs)
    swings = blocks.max(axis=2) - blocks.min(axis=2)
    flat = (swings < FLAT_SWING).mean(axis=1) > LOST_SHARE
    saturated = _clipped(window) | (swings.max(axis=1) > WILD_SWING)
    noisy = _noisy(blocks)
    limbs = np.array([name in FROM_CABLES for name in leads])
    if np.count_nonzero(noisy & limbs) < min(SPOILT_LIMB_LEADS, limbs.sum()):
        noisy &= ~limbs
    kinds = {MISSING: missing, FLAT: flat, SATURATED: saturated, NOISY: noisy}
    return {
        leads[row]: next(kind for kind, has in kinds.items() if has[row])
        for row in np.flatnonzero(missing | flat | saturated | noisy)
    }


def _blocks(window: Floats, fs: float) -> Floats:
    """Leads x blocks x samples, at about `RATE`."""
    step = max(1, round(fs / RATE))
    length = window.shape[1] // step
    x = window[:, : length * step].reshape(len(window), length, step) @ np.full(
        step, 1 / step, "f4"
    )
    count = max(1, int(length * step / fs / BLOCK_SECONDS))
    size = length // count // LEVELS_IN_A_BLOCK * LEVELS_IN_A_BLOCK
    blocks: Floats = x[:, : count * size].reshape(len(x), count, size)
    return blocks


def _clipped(window: Floats) -> NDArray[np.bool_]:
    top, bottom = window.max(axis=1, keepdims=True), window.min(axis=1, keepdims=True)
    at_rails = np.count_nonzero((window == top) | (window == bottom), axis=1)
    return (at_rails > CLIPPED_SHARE * window.shape[1]) & ((top - bottom)[:, 0] > CLIPPED_SWING)


def _middle(values: Floats) -> Floats:
    return np.sort(values)[..., values.shape[-1] // 2]


def _noisy(blocks: Floats) -> NDArray[np.bool_]:
    """Leads whose baseline is thrown about, or in which no complex stands out."""
    levels = _middle(blocks.reshape(len(blocks), blocks.shape[1] * LEVELS_IN_A_BLOCK, -1))
    thrown = np.ptp(levels, axis=1) > WILD_DRIFT
    thrown |= _middle(np.abs(np.diff(levels))) > RESTLESS_STEP
    slopes = np.sort(np.abs(np.diff(blocks)))
    floor = slopes[:, :, slopes.shape[2] // 2]
    shapeless = _middle(slopes[:, :, -1] / (floor + np.float32(1e-4))) < LEAST_PEAKEDNESS
    shapeless |= floor.max(axis=1) > BURST_SLOPE
    for row in np.flatnonzero(shapeless):
        shapeless[row] = not _is_tachycardia(blocks[row].ravel())
    return thrown | shapeless


def _is_tachycardia(lead: Floats) -> bool:
    """Fast wide complexes leave no quiet baseline either, but they are smooth and they repeat."""
    slope = np.diff(lead.astype(np.float64))
    echo = np.fft.irfft(np.abs(np.fft.rfft(slope, 2 * len(slope))) ** 2)
    cycles = echo[RATE // 5 : RATE * 3 // 4]
    smooth, swings_back = echo[1] > 0.3 * echo[0], echo[: RATE // 4].min() < 0
    return bool(smooth and swings_back and cycles.max(initial=0) > REPEATS * echo[0])
