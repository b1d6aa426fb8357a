"""Leads that are missing, flat, saturated or drowned in noise, in about ten seconds of ECG."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.wiring import FROM_CABLES
from ecgzoo.spans import runs

MISSING = "missing"
FLAT = "flat"
SATURATED = "saturated"
NOISY = "drowned in noise"

# The limits were set on PTB-XL's fold 9 and on PhysioNet's 2011 challenge.
BLOCK_HZ = 100  # the rate at which noise is judged
BLOCK_SECONDS = 2.0  # long enough to hold a beat
LEVELS_IN_A_BLOCK = 4  # samples of the baseline
MAX_LOST_SHARE = 0.35  # of the time that a lead may be missing or flat
MAX_CLIPPED_SHARE = 0.025  # of the samples, at a lead's very top or bottom
MIN_CLIPPED_MV = 0.2  # from the mean, for a top or bottom to be a rail
MIN_SWING_MV = 0.03  # in a block; less is flat
MAX_SWING_MV = 20.0  # in a block; more is saturated
MAX_DRIFT_MV = 7.0  # of the baseline, over the window
WANDER_STEP_MV = 0.2  # of the baseline, in half a second
MIN_WANDERING_LEADS = 4  # for wander to matter
BURST_SWING_MV = 3.0  # above the calmest block's swing times `BURST_RATIO`
BURST_RATIO = 3  # of a burst's swing and slope to the calmest block's
LOW_NOISE_MV = 0.04  # a lead's median change in 10 ms
HIGH_NOISE_MV = 0.3  # the same, at which any lead is spoilt
MAINS_LAGS = (2, 5)  # samples at `BLOCK_HZ` that span whole cycles of 50 Hz and of 60 Hz
ACTIVITY_SAMPLES = 8  # at `BLOCK_HZ`: about one QRS complex
MIN_PEAKEDNESS = 6.0  # a block's steepest slope over its median; noise has 4.3, most ECGs over 10
MIN_CYCLE_CORRELATION = 0.6  # of a tachycardia with itself, a cycle later
MIN_LEAD_CORRELATION = 0.3  # of a chest lead's activity with some other lead's
MIN_LIMB_CORRELATION = 0.45  # of some chest lead's activity with some limb lead's
MIN_NOISY_LIMB_LEADS = 3  # a small lead can sink in a little noise, but a bad limb spoils five
MIN_ODD_LIMB_RATIO = 3  # of one limb lead's noise to the others', if its own channel is bad

Floats = NDArray[np.float32]


def lead_faults(window: Floats, fs: float, leads: Sequence[str]) -> dict[str, str]:
    """The fault of each lead that has one, in leads x samples of millivolts at `fs` Hz.

    Args:
        window: Leads x samples in mV.
        fs: The sampling rate in Hz.
        leads: The name of each row.
    """
    missing = np.count_nonzero(~np.isfinite(window), axis=1) > MAX_LOST_SHARE * window.shape[1]
    window = bridge_gaps(window)
    blocks = _blocks(window, fs)
    swings = blocks.max(axis=2) - blocks.min(axis=2)
    flat = (swings < MIN_SWING_MV).mean(axis=1) > MAX_LOST_SHARE
    saturated = _clipped(window) | (swings.max(axis=1) > MAX_SWING_MV)
    noisy = _noisy(blocks)
    limbs = np.array([name in FROM_CABLES for name in leads])
    if 0 < np.count_nonzero(noisy & limbs) < min(MIN_NOISY_LIMB_LEADS, limbs.sum()):
        noisy &= ~limbs | _louder_than_the_others(blocks, limbs)
    sound = ~(missing | flat | saturated | noisy)
    noisy |= _out_of_time(blocks, limbs & sound, ~limbs & sound)
    kinds = {MISSING: missing, FLAT: flat, SATURATED: saturated, NOISY: noisy}
    return {
        leads[row]: next(kind for kind, has in kinds.items() if has[row])
        for row in np.flatnonzero(missing | flat | saturated | noisy).tolist()
    }


def faults_in_columns(window: Floats, fs: float, leads: Sequence[str]) -> dict[str, str]:
    """As `lead_faults`, but each lead is judged on its longest stretch, as on a printed page.

    Args:
        window: Leads x samples in mV, with NaN where a lead was not recorded.
        fs: The rate in Hz.
        leads: The name of each row.
    """
    faults, columns = {}, defaultdict(list)
    for row, lead in enumerate(window):
        start, stop = max(runs(np.isfinite(lead)).tolist(), key=np.ptp, default=(0, 0))
        if stop - start < BLOCK_SECONDS * fs:
            faults[leads[row]] = MISSING
        else:
            columns[round(start / fs), round(stop / fs)].append(row)
    for rows in columns.values():
        column = window[rows][:, np.isfinite(window[rows]).any(axis=0)]
        faults |= lead_faults(column, fs, [leads[row] for row in rows])
    return {name: faults[name] for name in leads if name in faults}


def _blocks(window: Floats, fs: float) -> Floats:
    """Leads x blocks x samples, at about `BLOCK_HZ`."""
    step = max(1, round(fs / BLOCK_HZ))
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
        away = np.abs(rail - mean) > MIN_CLIPPED_MV
        at_rails += away * np.count_nonzero(window == rail[:, None], axis=1)
    return at_rails > MAX_CLIPPED_SHARE * window.shape[1]


def _louder_than_the_others(blocks: Floats, limbs: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Limb leads with far more noise or wander than most. Sound ones share their electrodes'."""
    louder = np.zeros_like(limbs)
    rows = np.flatnonzero(limbs)
    if len(rows) > 1:
        own = blocks[rows]
        for sizes in (_middle(_slopes(own, 1)[1]), own.reshape(len(rows), -1).std(axis=1)):
            louder[rows] |= sizes > MIN_ODD_LIMB_RATIO * np.sort(sizes)[(len(rows) - 1) // 2]
    return louder


def _middle(values: Floats) -> Floats:
    return np.sort(values)[..., values.shape[-1] // 2]


def _noisy(blocks: Floats) -> NDArray[np.bool_]:
    """Leads whose baseline is thrown about, or in which no complex stands out."""
    steepest, floors = _slopes(blocks, 1)
    levels = _middle(blocks.reshape(len(blocks), blocks.shape[1] * LEVELS_IN_A_BLOCK, -1))
    # Wander matters where it is large beside the complexes, and in several leads at once.
    wandering = _middle(np.abs(np.diff(levels))) > np.maximum(WANDER_STEP_MV, _middle(steepest) / 2)
    thrown = wandering & (wandering.sum() >= min(MIN_WANDERING_LEADS, len(blocks)))
    thrown |= np.ptp(levels, axis=1) > MAX_DRIFT_MV
    swings = np.ptp(blocks, axis=2)
    bursts = swings > BURST_RATIO * swings.min(axis=1, keepdims=True) + BURST_SWING_MV
    bursts &= floors > BURST_RATIO * floors.min(axis=1, keepdims=True)
    thrown |= bursts.sum(axis=1) > 1

    shapeless, loud = (
        _peakedness(steepest, floors) < MIN_PEAKEDNESS,
        floors.max(axis=1) > HIGH_NOISE_MV,
    )
    if shapeless.mean() < 0.5:
        # Among good leads, a quiet one may only be small. It still has to keep time with them.
        shapeless &= _middle(floors) > LOW_NOISE_MV
    for row in np.flatnonzero(shapeless | loud):
        # A slope over whole cycles of the mains leaves its hum out.
        humless = max(_peakedness(*_slopes(blocks[row], lag)) for lag in MAINS_LAGS)
        spoilt = loud[row] or humless < MIN_PEAKEDNESS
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
    whole = slopes[:, : slopes.shape[1] // ACTIVITY_SAMPLES * ACTIVITY_SAMPLES]
    busy = np.square(whole).reshape(len(blocks), -1, ACTIVITY_SAMPLES).sum(axis=2)
    busy -= busy.mean(axis=1, keepdims=True)
    busy /= np.linalg.norm(busy, axis=1, keepdims=True) + np.float32(1e-12)
    together = busy @ busy.T * (limbs | chest)
    np.fill_diagonal(together, 0)
    # Loose electrodes can share one noise, which the limb leads then lack.
    all_apart = together[np.ix_(chest, limbs)].max(initial=0) < MIN_LIMB_CORRELATION
    return chest & (all_apart | (together.max(axis=1) < MIN_LEAD_CORRELATION))


def _is_tachycardia(lead: Floats) -> bool:
    """Fast wide complexes leave no quiet baseline either, but they are smooth and they repeat."""
    slope = np.diff(lead.astype(np.float64))
    echo = np.fft.irfft(np.abs(np.fft.rfft(slope, 2 * len(slope))) ** 2)
    cycles = echo[BLOCK_HZ // 5 : BLOCK_HZ * 3 // 4]
    smooth, swings_back = echo[1] > 0.3 * echo[0], echo[: BLOCK_HZ // 4].min() < 0
    return bool(smooth and swings_back and cycles.max(initial=0) > MIN_CYCLE_CORRELATION * echo[0])
