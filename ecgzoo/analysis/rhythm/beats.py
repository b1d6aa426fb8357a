"""What the networks say of each beat."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS, AAMI_SYMBOLS
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.pretrained.marked_beats import ARTEFACT, CLASSES, MarkedBeats
from ecgzoo.pretrained.marking import Marks
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.rhythm_smoothing import running_mean
from ecgzoo.spans import Stretch, covered

AAMI = np.array(list(AAMI_SYMBOLS))
N, S, V, F, Q = range(len(AAMI))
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


def read_beats(model: StoredModel, marks: Marks, lost: list[Stretch]) -> Beats:
    """Class the marked beats, without those that are artefacts or lie in `lost` stretches.

    Args:
        model: A classifier of marked beats.
        marks: The P waves and beats that were marked.
        lost: Stretches without a signal, in seconds.
    """
    assert isinstance(model.input, MarkedBeats)
    times = marks.beats
    said = np.zeros((0, len(CLASSES) + len(RHYTHMS)), np.float32)
    if len(times):
        said = model.probabilities(model.logits([model.input.encode(marks)]))
    kept = (said[:, CLASSES.index(ARTEFACT)] < 0.5) & (covered(lost, times, times + 1e-3) == 0)
    classes = said[kept, : len(AAMI)]
    return Beats(
        times[kept], classes / classes.sum(axis=1, keepdims=True), said[kept, len(CLASSES) :]
    )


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
