"""From any set of leads, through a marking network, to its beats and P waves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.inputs.base import Array
from ecgzoo.inputs.lead_set import MARKS, P_OUTPUT, QRS_OUTPUT, LeadSet
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import blank_flat
from ecgzoo.signal.peaks import pick_peaks, windows_around
from ecgzoo.spans import Stretch, runs

# All are our choices, and `beat_net` trained on the marks that they give.
BEAT_LOG_ODDS = -1.0  # low, because the beat network can still reject a detection
P_LOG_ODDS = -0.6  # a probability of 0.35, as the bell of a P wave's target seldom reaches 1
CENTROID_STEPS = 3  # either side of a peak


@dataclass(frozen=True, eq=False)
class Marks:
    """What a marking network found in one stretch of a recording.

    Attributes:
        leads: The levelled leads x samples that it read.
        fs: Their rate in hertz.
        log_odds: Steps x outputs: the `MARKS`, then the rhythms.
        step: The seconds of a step.
        beats: The time of each QRS complex, in seconds.
        p_waves: The time of each P wave, in seconds.
        missing: For each lead, the seconds in which it is missing or flat.
    """

    leads: Array
    fs: float
    log_odds: Array
    step: float
    beats: NDArray[np.float64]
    p_waves: NDArray[np.float64]
    missing: Sequence[Sequence[Stretch]] = ()

    def at(self, times: np.ndarray) -> Array:
        """Times x outputs: the log odds at each of `times`, in seconds."""
        return self.log_odds.take(np.rint(times / self.step).astype(np.int64), axis=0, mode="clip")

    @property
    def rhythms(self) -> Array:
        """Steps x rhythms, as log odds."""
        return self.log_odds[:, len(MARKS) :]


def sigmoid(log_odds: np.ndarray) -> np.ndarray:
    """The probabilities that have these log odds."""
    return 0.5 + 0.5 * np.tanh(0.5 * log_odds)


def mark(model: StoredModel, signal: Array, fs: float) -> Marks:
    """Mark the beats and P waves of a recording.

    Args:
        model: One whose task is "marks", such as `ecgzoo.load("mark_net")`.
        signal: Leads x samples in millivolts, with NaN where they are missing.
        fs: Their rate in hertz.
    """
    assert isinstance(model.input, LeadSet)
    leads, own_fs = model.input.encode(signal, fs)
    log_odds, step = model.logits([leads]), model.input.stride / own_fs
    beats = _peak_times(log_odds[:, QRS_OUTPUT], BEAT_LOG_ODDS, step)
    # Of a peak at the very end, too little is there to tell a beat from the end itself.
    beats = beats[(beats > step) & (beats < (len(log_odds) - 2) * step)]
    p_waves = _peak_times(log_odds[:, P_OUTPUT], P_LOG_ODDS, step)
    gaps = (runs(~np.isfinite(blank_flat(lead, fs))) / fs for lead in signal)
    missing = [[(start, stop) for start, stop in each.tolist()] for each in gaps]
    return Marks(leads, own_fs, log_odds, step, beats, p_waves, missing)


def _peak_times(log_odds: Array, threshold: float, step: float) -> NDArray[np.float64]:
    """The centre of each peak's probability, which is finer than a step."""
    log_odds = np.ascontiguousarray(log_odds)
    peaks = pick_peaks(log_odds, threshold, 1 / step)
    weights = sigmoid(windows_around(log_odds, peaks, CENTROID_STEPS, CENTROID_STEPS + 1))
    offsets = (weights * np.arange(-CENTROID_STEPS, CENTROID_STEPS + 1)).sum(axis=1)
    return np.maximum(peaks + offsets / weights.sum(axis=1), 0) * step
