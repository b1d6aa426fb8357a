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
FLAT_SWING, WILD_SWING, CLIPPED_HEIGHT = 0.03, 20.0, 0.2
WILD_DRIFT, RESTLESS_STEP, BURST_SWING = 7.0, 0.2, 3.0
QUIET, LOUD = 0.04, 0.3  # a lead's median change in 10 ms
RESTLESS_LEADS, BURST_TIMES = 4, 3
MAINS_LAGS, BUSY_SAMPLES = (2, 5), 8
LEAST_PEAKEDNESS = 6.0
"""A block's steepest slope over its median one. Noise has about 4.3, and few ECGs under 10."""
# Correlations.
REPEATS, IN_TIME, IN_TIME_WITH_LIMBS = 0.6, 0.3, 0.45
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
    sound = ~(missing | flat | saturated | noisy)
    noisy |= _out_of_time(blocks, limbs & sound, ~limbs & sound)
    kinds = {MISSING: missing, FLAT: flat, SATURATED: saturated, NOISY: noisy}
    return {
        leads[row]: next(kind for kind, has in kinds.items() if has[row])
        for row in np.flatnonzero(missing | flat | saturated | noisy).tolist()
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
    at_rails, mean = np.zeros(len(window)), window.mean(axis=1)
    for rail in (window.max(axis=1), window.min(axis=1)):
        # A quiet baseline can be a lead's very top or bottom too.
        away = np.abs(rail - mean) > CLIPPED_HEIGHT
        at_rails += away * np.count_nonzero(window == rail[:, None], axis=1)
    return at_rails > CLIPPED_SHARE * window.shape[1]


def _middle(values: Floats) -> Floats:
    return np.sort(values)[..., values.shape[-1] // 2]


def _noisy(blocks: Floats) -> NDArray[np.bool_]:
    """Leads whose baseline is thrown about, or in which no complex stands out."""
    steepest, floors = _slopes(blocks, 1)
    levels = _middle(blocks.reshape(len(blocks), blocks.shape[1] * LEVELS_IN_A_BLOCK, -1))
    # Wander matters where it is large beside the complexes, and in several leads at once.
    restless = _middle(np.abs(np.diff(levels))) > np.maximum(RESTLESS_STEP, _middle(steepest) / 2)
    thrown = restless & (restless.sum() >= min(RESTLESS_LEADS, len(blocks)))
    thrown |= np.ptp(levels, axis=1) > WILD_DRIFT
    swings = np.ptp(blocks, axis=2)
    bursts = swings > BURST_TIMES * swings.min(axis=1, keepdims=True) + BURST_SWING
    bursts &= floors > BURST_TIMES * floors.min(axis=1, keepdims=True)
    thrown |= bursts.sum(axis=1) > 1

    shapeless, loud = _peakedness(steepest, floors) < LEAST_PEAKEDNESS, floors.max(axis=1) > LOUD
    if shapeless.mean() < 0.5:
        # Among good leads, a quiet one may only be small. It still has to keep time with them.
        shapeless &= _middle(floors) > QUIET
    for row in np.flatnonzero(shapeless | loud):
        # A slope over whole cycles of the mains leaves its hum out.
        humless = max(_peakedness(*_slopes(blocks[row], lag)) for lag in MAINS_LAGS)
        spoilt = loud[row] or humless < LEAST_PEAKEDNESS
        shapeless[row] = spoilt and not _is_tachycardia(blocks[row].ravel())
    return thrown | shapeless


def _slopes(blocks: Floats, lag: int) -> tuple[Floats, Floats]:
    """Each block's largest and median change over `lag` samples."""
    changes = np.sort(np.abs(blocks[..., lag:] - blocks[..., :-lag]))
    return changes[..., -1], changes[..., changes.shape[-1] // 2]


def _peakedness(steepest: Floats, floors: Floats) -> Floats:
    return _middle(steepest / (floors + np.float32(1e-3)))


def _out_of_time(
    blocks: Floats, limbs: NDArray[np.bool_], chest: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Chest leads that are not busy when the other leads are, and so show no heart."""
    if not limbs.any():
        return np.zeros_like(chest)
    slopes = np.abs(np.diff(blocks))
    # No single jolt may count for more than a beat.
    slopes = np.minimum(slopes, _middle(slopes.max(axis=2))[:, None, None]).reshape(len(blocks), -1)
    whole = slopes[:, : slopes.shape[1] // BUSY_SAMPLES * BUSY_SAMPLES]
    busy = np.square(whole).reshape(len(blocks), -1, BUSY_SAMPLES).sum(axis=2)
    busy -= busy.mean(axis=1, keepdims=True)
    busy /= np.linalg.norm(busy, axis=1, keepdims=True) + np.float32(1e-12)
    together = busy @ busy.T * (limbs | chest)
    np.fill_diagonal(together, 0)
    # Loose electrodes can share one noise, which the limb leads then lack.
    all_apart = together[np.ix_(chest, limbs)].max(initial=0) < IN_TIME_WITH_LIMBS
    return chest & (all_apart | (together.max(axis=1) < IN_TIME))


def _is_tachycardia(lead: Floats) -> bool:
    """Fast wide complexes leave no quiet baseline either, but they are smooth and they repeat."""
    slope = np.diff(lead.astype(np.float64))
    echo = np.fft.irfft(np.abs(np.fft.rfft(slope, 2 * len(slope))) ** 2)
    cycles = echo[RATE // 5 : RATE * 3 // 4]
    smooth, swings_back = echo[1] > 0.3 * echo[0], echo[: RATE // 4].min() < 0
    return bool(smooth and swings_back and cycles.max(initial=0) > REPEATS * echo[0])
