"""The class of each beat, given the rhythm and the noise around it."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.analysis.wenckebach import in_wenckebach_groups
from ecgzoo.annotations import AAMI_CLASS, AAMI_SYMBOLS
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import runs

CLASSES = np.array(list(AAMI_SYMBOLS))
N, S, V, F, Q = range(len(CLASSES))
# This near an end, part of the complex is gone; a little further in, all that stands beside it.
CUT_SECONDS, BARE_SECONDS = 0.05, 0.15
ALIKE = 0.85
EARLY, SURE, LONGEST_BREAK = 0.92, 0.9, 12
# An interval over the one before it.
SLIDING, ABRUPT, ABRUPT_AFTER_SLIDING = 0.95, 0.9, 0.8


def folded(probabilities: Array, labels: list[str]) -> Array:
    """Beats x AAMI classes, each with the sum of its labels' probabilities."""
    members = np.array([AAMI_CLASS[label] == CLASSES for label in labels], dtype=np.float32)
    return np.minimum(probabilities @ members, 1)


def fold_to_aami(probabilities: Array, labels: list[str]) -> tuple[list[str], Array]:
    """Each beat's likeliest AAMI class, and that class's probability."""
    by_class = folded(probabilities, labels)
    return CLASSES[by_class.argmax(axis=1)].tolist(), by_class.max(axis=1)


def move_probability(
    by_class: Array, where: np.ndarray, to: int, sources: tuple[int, ...] = (N, S, V, F, Q)
) -> None:
    """In place, give the class `to` all that the `sources` have at the beats that `where` masks."""
    if where.any():
        rows = np.ix_(where, np.array([source for source in sources if source != to]))
        by_class[where, to] += by_class[rows].sum(axis=1)
        by_class[rows] = 0


def classes_in_context(
    by_class: Array,
    rhythm: NDArray[np.str_],
    fibrillation: np.ndarray,
    shapes: BeatShapes,
    room: np.ndarray,
) -> tuple[NDArray[np.str_], Array]:
    """Each beat's class and its probability.

    `by_class` is the classifier's beats x classes, `rhythm` the rhythm at each beat, `fibrillation`
    its probability there, and `room` each beat's seconds from the nearest end or gap.

    Where the context overrules the classifier,
    the classes that it rules out give their probability to the one that it chooses.
    """
    by_class = by_class.copy()
    move = partial(move_probability, by_class)

    # Fibrillating atria have no beat that could come early.
    fibrillating = by_class[:, S] * np.where(rhythm == AF, 1, fibrillation * (rhythm != OTHER))
    by_class[:, N] += fibrillating
    by_class[:, S] -= fibrillating
    move(_sinus_in_a_hurry(by_class, shapes.times), N, (S,))
    move(in_wenckebach_groups(shapes, by_class.argmax(axis=1) == S), N, (S,))
    called = by_class.argmax(axis=1)
    if (inside := rhythm == VENTRICULAR).any():
        conducted = shapes.likeness_to_usual(~inside & (called == N)) > 0.95
        move(inside & ~conducted, V)
    if (inside := rhythm == PACED).any():
        move(inside & ~_own_beats(called, inside, shapes), Q)
    noisy = (rhythm == NOISE) | (shapes.noisy & (rhythm != VENTRICULAR))
    if noisy.any():
        move(noisy & ~_seen_through_noise(called, noisy, rhythm == NOISE, shapes), Q)
    move((room < CUT_SECONDS) | ((room < BARE_SECONDS) & (by_class.argmax(axis=1) != N)), Q)
    return CLASSES[by_class.argmax(axis=1)], np.minimum(by_class.max(axis=1), 1)


def _sinus_in_a_hurry(by_class: Array, times: np.ndarray) -> np.ndarray:
    """Doubtful S beats that the rate slid into, whereas another focus takes over at once."""
    hurried = np.zeros(len(times), dtype=bool)
    rr = np.diff(times, prepend=np.nan)
    steps = np.append(rr[1:] / rr[:-1], np.nan)  # each beat's next interval over its own
    last_kept = -LONGEST_BREAK
    for first, stop in runs(by_class.argmax(axis=1) == S):
        # Where the recording begins with the run, only its end can be seen.
        change = steps[first - 1] if first > 1 else 1 / steps[stop - 1]
        quickening = first > 2 and steps[first - 2] < SLIDING
        slid = (ABRUPT_AFTER_SLIDING if quickening else ABRUPT) < change < 1 / ABRUPT
        # A run that the classifier broke up goes on until the rate falls back.
        near = first - last_kept < LONGEST_BREAK
        goes_on = near and rr[last_kept:first].max() < rr[last_kept] / ABRUPT_AFTER_SLIDING
        if slid and not goes_on and by_class[first:stop, S].mean() < SURE:
            hurried[first:stop] = True
        else:
            last_kept = stop - 1
    return hurried


def _own_beats(called: np.ndarray, paced: np.ndarray, shapes: BeatShapes) -> np.ndarray:
    """Among paced beats, those that came before the pacemaker's turn and have another shape."""
    intervals = np.diff(shapes.times, prepend=-np.inf)
    early = intervals < EARLY * np.median(intervals[paced])
    return early & (shapes.likeness_to_usual(paced) < 0.9) & (called != S)


def _seen_through_noise(
    called: np.ndarray, noisy: np.ndarray, hopeless: np.ndarray, shapes: BeatShapes
) -> np.ndarray:
    """Noise can pass for any class, so a call stands only if the shape bears it out."""
    normal = shapes.likeness_to_usual((called == N) & (~noisy if not noisy.all() else noisy))
    ventricular = shapes.likeness((called == V) & ~noisy)
    return ((called == N) & (normal > ALIKE) & ~hopeless) | (
        (called == V) & (ventricular > ALIKE) & (ventricular > normal)
    )
