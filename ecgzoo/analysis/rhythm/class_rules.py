"""The few rules by which a beat's surroundings change its class.

`python -m benchmarks.accuracy.rules` scores the reading without each of them.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.rhythm.beats import AAMI, F, N, Q, S, V
from ecgzoo.episodes import AF, MIN_RUN_BEATS, NOISE, PACED, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import runs

CUT_QRS_SECONDS = 0.05  # half a normal QRS: any nearer to an end, part of the complex is gone
CUT_WAVE_SECONDS = 0.2  # any nearer, its P wave or its T wave is gone
# These are our choices, and that benchmark scores them.
MIN_PACED_RR_SHARE = 0.9  # of the usual paced interval; an earlier beat is the heart's own
MIN_ABRUPT_CHANGE = 0.15  # share by which one interval differs from the next at the end of a run
RUN_MARGIN_BEATS = 4  # either side of a run, in which that change is sought
SURE_PROBABILITY = 0.9  # with which a class stands against its surroundings


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What lies around each beat.

    Attributes:
        times: Of the beats, in seconds.
        rhythm: The rhythm at each.
        spiked: Whether it follows a pacing spike.
        to_edge: Its seconds from the nearest end of the recording, or of a gap in it.
    """

    times: np.ndarray
    rhythm: NDArray[np.str_]
    spiked: NDArray[np.bool_]
    to_edge: np.ndarray


def _move(
    classes: Array, where: np.ndarray, to: int, sources: tuple[int, ...] = (N, S, V, F, Q)
) -> None:
    """In place, give the class `to` all that the `sources` have at the beats that `where` masks."""
    if where.any():
        rows = np.ix_(where, np.array([source for source in sources if source != to]))
        classes[where, to] += classes[rows].sum(axis=1)
        classes[rows] = 0


def no_early_beats_in_fibrillation(classes: Array, around: Surroundings) -> None:
    """Fibrillating atria have no beat that could come early, so S becomes N."""
    _move(classes, around.rhythm == AF, N, (S,))


def supraventricular_runs_are_abrupt(classes: Array, around: Surroundings) -> None:
    """An ectopic run starts or stops abruptly, so S beats whose rate only drifts become N."""
    rr = np.diff(around.times, prepend=np.nan, append=np.nan)
    sliding = np.zeros(len(classes), bool)
    for first, stop in runs(classes.argmax(axis=1) == S).tolist():
        if stop - first >= MIN_RUN_BEATS:
            # The network may start or stop calling them a few beats off.
            near = rr[max(first - RUN_MARGIN_BEATS, 0) : stop + RUN_MARGIN_BEATS + 1]
            changes = np.abs(np.diff(np.log(near[np.isfinite(near)])))
            sliding[first:stop] = changes.max(initial=0) < MIN_ABRUPT_CHANGE
    _move(classes, sliding, N, (S,))


def ventricular_rhythm_has_v_beats(classes: Array, around: Surroundings) -> None:
    """A beat of a ventricular rhythm is V, but for one or two that are surely conducted."""
    inside = around.rhythm == VENTRICULAR
    for first, stop in runs(inside & (classes[:, N] >= SURE_PROBABILITY)).tolist():
        inside[first:stop] = stop - first >= MIN_RUN_BEATS
    _move(classes, inside, V)


def paced_beats_are_q(classes: Array, around: Surroundings) -> None:
    """A beat is Q if it follows a pacing spike, or comes on time in a paced rhythm."""
    on_time = around.rhythm == PACED
    if on_time[1:].any():
        rr = np.diff(around.times)
        on_time[1:] &= rr > MIN_PACED_RR_SHARE * np.median(rr[on_time[1:]])
    _move(classes, around.spiked | on_time, Q)


def doubtful_beats_in_noise_are_q(classes: Array, around: Surroundings) -> None:
    """Noise can pass for any class, so a beat in noise is Q unless it is surely V."""
    _move(classes, (around.rhythm == NOISE) & (classes[:, V] < SURE_PROBABILITY), Q)


def cut_beats_are_q(classes: Array, around: Surroundings) -> None:
    """A beat that an end cuts cannot be classed, and one beside an end only if it looks normal."""
    odd = classes.argmax(axis=1) != N
    lacks_qrs, lacks_wave = around.to_edge < CUT_QRS_SECONDS, around.to_edge < CUT_WAVE_SECONDS
    _move(classes, lacks_qrs | (lacks_wave & odd), Q)


RULES: list[Callable[[Array, Surroundings], None]] = [
    no_early_beats_in_fibrillation,
    supraventricular_runs_are_abrupt,
    ventricular_rhythm_has_v_beats,
    paced_beats_are_q,
    doubtful_beats_in_noise_are_q,
    cut_beats_are_q,
]


def class_beats(classes: Array, around: Surroundings) -> tuple[NDArray[np.str_], Array]:
    """Each beat's AAMI class and its probability, from a network's beats x classes.

    Where a rule changes a class, the probability is the sum over the classes that it merged.
    """
    classes = classes.copy()
    for rule in RULES:
        rule(classes, around)
    return AAMI[classes.argmax(axis=1)], np.minimum(classes.max(axis=1), 1)
