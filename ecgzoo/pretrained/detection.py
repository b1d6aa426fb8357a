"""From one lead, through a detector, to its R peaks."""

from collections.abc import Callable

import numpy as np

from ecgzoo.inputs.base import Array, Samples
from ecgzoo.inputs.detection_input import DetectionInput
from ecgzoo.signal.gaps import blank_flat, bridge_gaps
from ecgzoo.signal.peaks import are_noise, pick_peaks, snap_to_peaks

MARGIN_SECONDS = 0.5  # mirrored at each end of the lead, so that a beat there has surroundings


def detect_beats(
    lead: Array,
    fs: float,
    preprocessing: DetectionInput,
    score: Callable[[Array], Array],
    threshold: float,
) -> tuple[Samples, Array]:
    """Find the beats of one lead.

    Args:
        lead: The samples of one lead in mV, with NaN where they are missing.
        fs: Their rate in Hz.
        preprocessing: The detector's input.
        score: Turns prepared channels x samples into the probability of a peak at each sample.
        threshold: The probability that a beat must exceed.

    Returns:
        The sample of each R peak at `fs`, and its probability.
    """
    if not len(lead):
        return np.zeros(0, np.int64), np.zeros(0, np.float32)
    lead = blank_flat(lead, fs)
    bridged = bridge_gaps(lead)
    x, stretch = preprocessing.encode(bridged, fs)
    # The loss passes over the rim of what a network is given, so the lead's ends must lie inside.
    margin = round(MARGIN_SECONDS * preprocessing.fs)
    padded = np.pad(x, [(0, 0), (margin, margin)], mode="reflect")
    scores = score(padded)[margin:-margin]
    peaks = pick_peaks(scores, threshold, preprocessing.fs)
    peaks = peaks[~are_noise(x[0], preprocessing.fs, peaks, scores[peaks])]
    beats = snap_to_peaks(bridged, fs, np.round(peaks / stretch).astype(np.int64))
    present = np.isfinite(lead[beats])
    return beats[present], scores[peaks][present]
