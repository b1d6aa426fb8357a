"""Which marked beats are real, the class and rhythm of each, and which are paced."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.rhythm.pauses import MIN_PAUSE_SECONDS
from ecgzoo.annotations import AAMI_CLASS, AAMI_SYMBOLS
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.pretrained.marked_beats import ARTEFACT, CLASSES, MarkedBeats
from ecgzoo.pretrained.marking import Marks
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.rhythm_smoothing import running_mean
from ecgzoo.spans import Stretch, covered

AAMI = np.array(list(AAMI_SYMBOLS))
N, S, V, F, Q = range(len(AAMI))
PADDED_BEATS = 16  # a sequence is padded to a multiple of this, which ten seconds seldom exceed
MAX_ARTEFACT_PROBABILITY = 0.5  # of a detection that counts as a beat
# The limits on ripples are our choice, and `benchmarks.accuracy.rules` scores them.
HALF_QRS_SECONDS = 0.08  # of a wide complex
SLOPE_SECONDS = 0.016  # over which a slope is taken, which leaves out most hiss
RIPPLE_SHARE = 0.2  # of the usual slope; a P wave has about half of that, an escape beat twice
# The limits on pacing spikes were set on LUDB's paced ECGs.
SPIKE_DELAY_SECONDS = (0.02, 0.14)  # from a spike to the middle of the complex that it sets off
SPIKE_JITTER_SECONDS = 0.02  # by which the delays of two paced beats may differ
SPIKE_NEIGHBOURS = 3  # beats either side, among which another with that delay is sought
MIN_SPIKED_SHARE = 0.4  # of those neighbours, in a paced rhythm


@dataclass(frozen=True, eq=False)
class Beats:
    """The beats of one stretch.

    Attributes:
        times: The middle of each QRS complex, in seconds.
        classes: Beats x AAMI classes, as probabilities.
        rhythms: Beats x `RHYTHMS`, as probabilities.
    """

    times: NDArray[np.float64]
    classes: Array
    rhythms: Array


def without_ripples(marks: Marks, signal: Array, fs: float) -> Marks:
    """Drop the detections beside a pause that are far too slight for this patient's beats.

    With nothing else to see, the marker can take a P wave or a twitch for a beat.

    Args:
        marks: What the marker found.
        signal: The recording's own leads x samples, since levelling enlarges a quiet stretch.
        fs: Their rate in hertz.

    Returns:
        The marks without those detections.
    """
    times, duration = marks.beats, signal.shape[1] / fs
    gaps = np.diff(times, prepend=0, append=duration)
    if len(times) < 3 or gaps.max() < MIN_PAUSE_SECONDS:
        return marks
    reach, lag = round(HALF_QRS_SECONDS * fs), max(1, round(SLOPE_SECONDS * fs))
    places = np.rint(times * fs).astype(np.int64)[:, None] + np.arange(-reach, reach + 1)
    around = np.nan_to_num(signal.take(places, axis=1, mode="clip"))
    slopes = np.abs(around[..., lag:] - around[..., :-lag]).max(axis=2)
    slight = (slopes <= RIPPLE_SHARE * np.median(slopes, axis=1, keepdims=True)).all(axis=0)
    kept = np.ones(len(times), bool)
    for first, stop in runs(slight).tolist():
        kept[first:stop] = gaps[first : stop + 1].max() < MIN_PAUSE_SECONDS
    return replace(marks, beats=times[kept])


def read_beats(model: StoredModel, marks: Marks, lost: list[Stretch]) -> Beats:
    """Give each marked beat its class and its rhythm.

    Args:
        model: The beat network.
        marks: What the marker found.
        lost: Stretches without a signal, in seconds.

    Returns:
        The beats that are no artefacts, and lie in no such stretch.
    """
    assert isinstance(model.input, MarkedBeats)
    times = marks.beats[covered(lost, marks.beats, marks.beats + 1e-3) == 0]
    outputs = np.zeros((0, len(CLASSES) + len(RHYTHMS)), np.float32)
    if len(times):
        x = model.input.encode(replace(marks, beats=times), lost)
        # Padding changes no answer, and lets short recordings share a batch.
        x = np.pad(x, [(0, 0), (0, -len(times) % PADDED_BEATS)])
        outputs = model.probabilities(model.logits([x]))[: len(times)]
    kept = outputs[:, CLASSES.index(ARTEFACT)] < MAX_ARTEFACT_PROBABILITY
    classes = outputs[kept, : len(AAMI)]
    classes /= classes.sum(axis=1, keepdims=True)
    return Beats(times[kept], classes, outputs[kept, len(CLASSES) :])


def follow_spikes(times: np.ndarray, spikes: np.ndarray) -> NDArray[np.bool_]:
    """Which beats follow a pacing spike, by the same delay as a beat nearby. All are in seconds.

    Muscles twitch as briefly as a pacemaker fires, but keep no time with the heart.
    """
    paced = np.zeros(len(times), bool)
    if not len(spikes):
        return paced
    shortest, longest = SPIKE_DELAY_SECONDS
    delays = times - spikes[np.searchsorted(spikes, times - shortest) - 1]
    delays[(delays < shortest) | (delays > longest)] = np.nan
    for apart in range(1, SPIKE_NEIGHBOURS + 1):
        alike = np.abs(delays[apart:] - delays[:-apart]) < SPIKE_JITTER_SECONDS
        paced[apart:] |= alike
        paced[:-apart] |= alike
    return paced


def among_paced(paced: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where the rhythm is paced. Not all its beats show a spike, as some fall between samples."""
    return running_mean(paced, 2 * SPIKE_NEIGHBOURS) > MIN_SPIKED_SHARE


def classes_by(model: StoredModel, lead: Array, fs: float, samples: Samples) -> Array:
    """The probabilities of the beats, as beats x AAMI classes.

    Args:
        model: A classifier of the beats of one lead.
        lead: The samples of one lead in mV.
        fs: The sampling rate in Hz.
        samples: The sample of each R peak.
    """
    return summed_by_aami_class(model.classify_beats(lead, fs, samples), model.card.labels)


def summed_by_aami_class(probabilities: Array, labels: list[str]) -> Array:
    """Beats x AAMI classes, each with the sum of its labels' probabilities."""
    members = np.array([AAMI_CLASS[label] == AAMI for label in labels], dtype=np.float32)
    return np.minimum(probabilities @ members, 1)
