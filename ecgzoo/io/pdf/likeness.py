"""Whether two stretches of trace show the same lead, or the same heartbeats."""

from collections.abc import Sequence

import numpy as np

from ecgzoo.io.pdf.drawing import Floats
from ecgzoo.signal.peaks import pick_peaks

SLOPE_SECONDS = 0.02
QRS_SECONDS = 0.1
SAME_BEATS = 0.7  # the correlation of two envelopes
SAME_SHAPE = 0.9
LEAST_SHARED_SAMPLES = 20
FLAT_MV = 0.02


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
    threshold = float(middle + 0.45 * (steepness.max() - middle))
    return pick_peaks(steepness.astype(np.float32), threshold, fs).astype(float)


def correlation(first: Floats, second: Floats) -> float:
    """Over the samples that both have, from their starts; 0 if they have too few or are flat."""
    first, second = _shared(first, second)
    if len(first) < LEAST_SHARED_SAMPLES or not (first.std() > 1e-9 and second.std() > 1e-9):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def is_same_trace(first: Floats, second: Floats) -> bool:
    """Whether two traces in millivolts agree in shape and in size, wherever both are drawn."""
    first, second = _shared(first, second)
    if len(first) < LEAST_SHARED_SAMPLES:
        return False
    if max(np.ptp(first), np.ptp(second)) < FLAT_MV:
        return True
    same_size = 0.8 * second.std() < first.std() < 1.25 * second.std()
    return bool(same_size) and correlation(first, second) > SAME_SHAPE


def _shared(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    length = min(len(first), len(second))
    both = np.isfinite(first[:length]) & np.isfinite(second[:length])
    return first[:length][both], second[:length][both]
