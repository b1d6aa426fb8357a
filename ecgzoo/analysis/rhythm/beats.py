"""What the networks say of each beat."""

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
BEATS_IN_A_BLOCK = 16
HALF_QRS_SECONDS = 0.08
SLOPE_SECONDS = 0.016
RIPPLE_SHARE = 0.2  # of the usual slope; a P wave has about half of that, an escape beat twice
SPIKE_LEAD_SECONDS = (0.02, 0.14)  # from a spike to the middle of the complex that it sets off
SPIKE_JITTER_SECONDS = 0.02
BEATS_AROUND_A_SPIKE = 3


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
    said = np.zeros((0, len(CLASSES) + len(RHYTHMS)), np.float32)
    if len(times):
        x = model.input.encode(replace(marks, beats=times), lost)
        # Padding changes no answer, and lets short recordings share a batch.
        x = np.pad(x, [(0, 0), (0, -len(times) % BEATS_IN_A_BLOCK)])
        said = model.probabilities(model.logits([x]))[: len(times)]
    kept = said[:, CLASSES.index(ARTEFACT)] < 0.5
    classes = said[kept, : len(AAMI)]
    classes /= classes.sum(axis=1, keepdims=True)
    return Beats(times[kept], classes, said[kept, len(CLASSES) :])


def follow_spikes(times: np.ndarray, spikes: np.ndarray) -> NDArray[np.bool_]:
    """Which beats follow a pacing spike, by the same delay as a beat nearby. All are in seconds.

    Muscles twitch as briefly as a pacemaker fires, but keep no time with the heart.
    """
    paced = np.zeros(len(times), bool)
    if not len(spikes):
        return paced
    shortest, longest = SPIKE_LEAD_SECONDS
    delays = times - spikes[np.searchsorted(spikes, times - shortest) - 1]
    delays[(delays < shortest) | (delays > longest)] = np.nan
    for apart in range(1, BEATS_AROUND_A_SPIKE + 1):
        alike = np.abs(delays[apart:] - delays[:-apart]) < SPIKE_JITTER_SECONDS
        paced[apart:] |= alike
        paced[:-apart] |= alike
    return paced


def among_paced(paced: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Where the rhythm is paced. Not all its beats show a spike, as some fall between samples."""
    return running_mean(paced, 2 * BEATS_AROUND_A_SPIKE) > 0.4


def classes_by(model: StoredModel, lead: Array, fs: float, samples: Samples) -> Array:
    """The probabilities of the beats, as beats x AAMI classes.

    Args:
        model: A classifier of the beats of one lead.
        lead: The samples of one lead in mV.
        fs: The sampling rate in Hz.
        samples: The sample of each R peak.
    """
    return folded(model.classify_beats(lead, fs, samples), model.card.labels)


def folded(probabilities: Array, labels: list[str]) -> Array:
    """Beats x AAMI classes, each with the sum of its labels' probabilities."""
    members = np.array([AAMI_CLASS[label] == AAMI for label in labels], dtype=np.float32)
    return np.minimum(probabilities @ members, 1)


def fold_to_aami(probabilities: Array, labels: list[str]) -> tuple[list[str], Array]:
    """Each beat's likeliest AAMI class, and that class's probability."""
    by_class = folded(probabilities, labels)
    return AAMI[by_class.argmax(axis=1)].tolist(), by_class.max(axis=1)
