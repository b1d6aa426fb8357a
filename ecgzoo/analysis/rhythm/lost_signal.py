"""Where a recording has no signal: its leads are missing, flat or saturated."""

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS, SHORTEST_GAP_SECONDS, blank_flat, runs
from ecgzoo.spans import Stretch

# All are our choices, and `benchmarks.accuracy.rules` scores them.
SATURATED_SECONDS = 0.5  # longer than any wave of the heart stays at its peak
RAIL_SHARE = 0.015  # of a lead's whole range: how near its limit a saturated amplifier stays
MIN_RAIL_OFFSET_SHARE = 0.25  # of that range: how far the limit lies from the baseline
MAX_STEP_SHARE = 0.1  # of the height of the beats around: the step into a flat line that is a pause
MIN_SECONDS_AFTER_BEAT = 0.3  # until such a line starts, which leaves room for the T wave
MIN_SECONDS_BEFORE_BEAT = 0.15  # from its end, which leaves room for the P wave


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
    """Blank where a lead stays at its highest or lowest value, far from its baseline.

    The steps into and out of saturation would pass for beats.

    Args:
        signal: Leads x samples.
        fs: Their rate in hertz.

    Returns:
        `signal` itself if no lead is saturated, and otherwise a copy with NaN there.
    """
    low, high = np.fmin.reduce(signal, axis=1), np.fmax.reduce(signal, axis=1)
    margins, shortest = RAIL_SHARE * (high - low), SATURATED_SECONDS * fs
    # A saturated stretch holds two of these samples in a row, which few other stretches do.
    sparse, blanked = signal[:, :: max(1, int(shortest / 2))], signal
    for rails in (low, high):
        near = np.abs(sparse - rails[:, None]) < margins[:, None]
        for row in np.flatnonzero((near[:, 1:] & near[:, :-1]).any(axis=1)):
            offset = abs(rails[row] - np.median(sparse[row, np.isfinite(sparse[row])]))
            if offset <= MIN_RAIL_OFFSET_SHARE * (high[row] - low[row]):
                continue
            edges = runs(np.abs(signal[row] - rails[row]) < margins[row])
            for start, stop in edges[edges[:, 1] - edges[:, 0] >= shortest]:
                blanked = blanked.copy() if blanked is signal else blanked
                blanked[row, start:stop] = np.nan
    return blanked


def _is_quiet_pause(lead: Array, fs: float, start: int, stop: int, beats: np.ndarray) -> bool:
    """Whether flat samples lie between two whole beats, and join the trace at both ends.

    Recorders fill what they lose with zeros, or jump to a limit.
    """
    after = int(np.searchsorted(beats, stop / fs))
    if stop - start > LONGEST_RR_SECONDS * fs or not 0 < after < len(beats):
        return False
    first, last = round(beats[after - 1] * fs), round(beats[after] * fs)
    if start - first < MIN_SECONDS_AFTER_BEAT * fs or last - stop < MIN_SECONDS_BEFORE_BEAT * fs:
        return False
    joint = lead[start - 1 : stop + 1]
    return bool(joint[1] != 0 and np.ptp(joint) < MAX_STEP_SHARE * np.ptp(lead[first : last + 1]))
