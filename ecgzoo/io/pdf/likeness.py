"""Whether two stretches of trace show the same lead, or the same heartbeats."""

from collections.abc import Sequence
from itertools import pairwise, starmap

import numpy as np

from ecgzoo.io.pdf.drawing import Floats
from ecgzoo.signal.peaks import pick_peaks, windows_around

SLOPE_SECONDS = 0.02  # over which a slope is taken, about one stroke of a QRS complex
QRS_SECONDS = 0.1  # a normal QRS duration
MIN_BEAT_HEIGHT = 0.45  # of the way from an envelope's median to its highest peak
MIN_ENVELOPE_CORRELATION = 0.7  # of two traces that show the same beats
MIN_TRACE_CORRELATION = 0.9  # of two traces that show the same lead
MAX_SIZE_RATIO = 1.25  # of their standard deviations
SAME_MOMENT_SECONDS = 0.012  # leads differ by this much in where a QRS complex is steepest
MIN_SHARED_SAMPLES = 20  # fewer correlate by chance
FLAT_MV = 0.02  # peak to peak; a fifth of a millimetre at the usual gain


def envelope(leads: Sequence[Floats], fs: float) -> Floats:
    """How steep the leads are around each sample, which is highest in each QRS complex."""
    length = min(map(len, leads))
    stacked = np.array([lead[:length] for lead in leads])
    lag = max(round(SLOPE_SECONDS * fs), 1)
    slopes = np.zeros(length)
    slopes[lag:] = np.nansum(np.abs(stacked[:, lag:] - stacked[:, :-lag]), axis=0)
    window = np.hanning(2 * round(QRS_SECONDS * fs))
    return np.convolve(slopes, window)[len(window) // 2 :][:length]


def beats_in(steepness: Floats, fs: float) -> Floats:
    """The samples at which an envelope peaks."""
    middle = np.median(steepness)
    threshold = float(middle + MIN_BEAT_HEIGHT * (steepness.max() - middle))
    return pick_peaks(steepness.astype(np.float32), threshold, fs).astype(float)


def lags(first: Floats, second: Floats) -> Floats:
    """How long each of the `second` beats comes after the nearest of the `first`."""
    return np.asarray(second - first[np.abs(second[:, None] - first).argmin(axis=1)])


def are_simultaneous(rows: Sequence[Floats], fs: float) -> bool:
    """Whether rows show the same seconds in several leads, and not one lead as it goes on."""
    rows = [row for row in rows if len(row) > fs]
    envelopes = [envelope([row], fs) for row in rows]
    if (
        np.mean([correlation(*pair) for pair in pairwise(envelopes)] or [0])
        < MIN_ENVELOPE_CORRELATION
    ):
        return False
    # A steady rhythm may be in step from row to row too. Its beats are then alike, and unless a
    # pacemaker makes whole rows alike, they still come a little sooner or later.
    if not all(starmap(is_same_trace, pairwise(_usual_beat(row, fs) for row in rows))):
        return True
    beats = [beats_in(one, fs) for one in envelopes]
    apart = np.abs(np.concatenate([lags(*pair) for pair in pairwise(beats)]))
    if np.median(apart) > SAME_MOMENT_SECONDS * fs:
        return False
    lag = max(round(SLOPE_SECONDS * fs), 1)
    return not all(starmap(is_same_trace, pairwise(row[lag:] - row[:-lag] for row in rows)))


def _usual_beat(lead: Floats, fs: float) -> Floats:
    """The median of a lead around its QRS complexes, which is empty if it has none."""
    known = np.nan_to_num(lead - np.nanmedian(lead)).astype(np.float32)
    beats = beats_in(envelope([lead], fs), fs).astype(np.int64)
    if not len(beats):
        return np.empty(0)
    reach = round(2 * QRS_SECONDS * fs)
    windows = windows_around(known, beats, reach, reach)
    return np.median(windows - np.median(windows, axis=1, keepdims=True), axis=0).astype(float)


def correlation(first: Floats, second: Floats) -> float:
    """Pearson's r over the samples that both have, or 0 if they are too few or flat."""
    first, second = _shared(first, second)
    if len(first) < MIN_SHARED_SAMPLES or not (first.std() > 1e-9 and second.std() > 1e-9):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def is_same_trace(first: Floats, second: Floats) -> bool:
    """Whether two traces in millivolts agree in shape and in size, wherever both are drawn."""
    first, second = _shared(first, second)
    if len(first) < MIN_SHARED_SAMPLES:
        return False
    if max(np.ptp(first), np.ptp(second)) < FLAT_MV:
        return True
    same_size = second.std() / MAX_SIZE_RATIO < first.std() < MAX_SIZE_RATIO * second.std()
    return bool(same_size) and correlation(first, second) > MIN_TRACE_CORRELATION


def _shared(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    length = min(len(first), len(second))
    both = np.isfinite(first[:length]) & np.isfinite(second[:length])
    return first[:length][both], second[:length][both]
