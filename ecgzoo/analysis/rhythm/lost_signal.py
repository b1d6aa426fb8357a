"""Where a recording has no signal: its leads are missing, flat or saturated."""

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS, SHORTEST_GAP_SECONDS, blank_flat, runs
from ecgzoo.spans import Stretch

SATURATED_SECONDS = 0.5  # longer than any wave of the heart stays at its peak
RAIL_SHARE = 0.015  # of a lead's whole range: how near its limit a saturated amplifier stays
LEAST_RAIL_OFFSET = 0.25  # of that range: how far the limit lies from the baseline
LARGEST_JOINT = 0.1  # of the height of the beats around: the step into a flat line that is a pause


def lost_stretches(signal: Array, fs: float, beats: np.ndarray | None = None) -> list[Stretch]:
    """Find where every lead is lost for long enough to hide a beat.

    Args:
        signal: Leads x samples, with NaN where they are missing or saturated.
        fs: Their rate in hertz.
        beats: The time of each beat in seconds. With them, a pause so quiet that the recorder
            writes one value does not count as lost.
    """
    lost = np.ones(signal.shape[1], bool)
    for lead in signal:
        own = ~np.isfinite(blank_flat(lead, fs))
        if beats is not None and own.any():
            for start, stop in runs(own).tolist():
                own[start:stop] = not _is_quiet_pause(lead, fs, start, stop, beats)
        lost &= own
        if not lost.any():
            return []
    edges = runs(lost)
    edges = edges[edges[:, 1] - edges[:, 0] >= min(SHORTEST_GAP_SECONDS * fs, len(lost))]
    return [(start, stop) for start, stop in (edges / fs).tolist()]


def without_saturation(signal: Array, fs: float) -> Array:
    """Leads x samples with NaN where a lead is saturated, whose steps would pass for beats."""
    saturated = np.stack([_saturated(lead, fs) for lead in signal])
    return np.where(saturated, np.nan, signal) if saturated.any() else signal


def _saturated(lead: Array, fs: float) -> np.ndarray:
    """Which samples stay at the lead's highest or lowest value, far from its baseline."""
    saturated = np.zeros(len(lead), bool)
    sample = lead[:: max(1, len(lead) // 1000)]
    if not np.isfinite(sample).any():
        return saturated
    low, high = np.fmin.reduce(lead), np.fmax.reduce(lead)
    baseline = np.median(sample[np.isfinite(sample)])
    for rail in (low, high):
        if abs(rail - baseline) > LEAST_RAIL_OFFSET * (high - low):
            edges = runs(np.abs(lead - rail) < RAIL_SHARE * (high - low))
            for start, stop in edges[edges[:, 1] - edges[:, 0] >= SATURATED_SECONDS * fs]:
                saturated[start:stop] = True
    return saturated


def _is_quiet_pause(lead: Array, fs: float, start: int, stop: int, beats: np.ndarray) -> bool:
    """Whether flat samples lie between two whole beats, and join the trace at both ends.

    Recorders fill what they lose with zeros, or jump to a limit.
    """
    after = int(np.searchsorted(beats, stop / fs))
    if stop - start > LONGEST_RR_SECONDS * fs or not 0 < after < len(beats):
        return False
    first, last = round(beats[after - 1] * fs), round(beats[after] * fs)
    if start - first < 0.3 * fs or last - stop < 0.15 * fs:
        return False
    joint = lead[start - 1 : stop + 1]
    return bool(joint[1] != 0 and np.ptp(joint) < LARGEST_JOINT * np.ptp(lead[first : last + 1]))
