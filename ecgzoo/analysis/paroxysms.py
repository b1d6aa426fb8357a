"""Attacks of supraventricular tachycardia, which to both networks soon look like a sinus rhythm.

An attack starts and stops within a beat, which the sinus node never does, and keeps the usual QRS.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.beat_classes import N, S, V, move_probability
from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.episodes import OTHER, SINUS, VENTRICULAR
from ecgzoo.inputs.base import Array

# A tachycardia's intervals: how many, how long at most, and their greatest change in logarithms.
FEWEST_INTERVALS, SLOWEST_RR, STEADY = 5, 0.55, 0.2
BESIDE, JUMP = 5, 1.3
ALIKE, SAME = 0.8, 0.9
# The length of the steps of a complex of length 1 at 100 Hz. A ventricular one is smoother.
NARROW = 0.38


def with_paroxysms(
    steps: NDArray[np.str_], step: float, by_class: Array, shapes: BeatShapes
) -> tuple[NDArray[np.str_], Array]:
    """The rhythm at each `step` and the beats x classes, with attacks as `other` and as S."""
    places = np.minimum(shapes.times / step, len(steps) - 1).astype(np.int64)
    attacks = _paroxysms(shapes, steps[places], by_class.argmax(axis=1) == N)
    steps, by_class, inside = steps.copy(), by_class.copy(), np.zeros(len(by_class), bool)
    for beats in attacks:
        steps[places[beats.start] : places[beats.stop - 1] + 1] = OTHER
        inside[beats] = True
    move_probability(by_class, inside, S, (N, V))
    return steps, by_class


def _paroxysms(shapes: BeatShapes, rhythm: NDArray[np.str_], normal: np.ndarray) -> Iterator[slice]:
    """The beats of each attack, given the `rhythm` at all beats and which are `normal`."""
    rr = np.diff(shapes.times)
    edges = np.r_[0, np.flatnonzero(np.abs(np.diff(np.log(rr))) > STEADY) + 1, len(rr)]
    counts = np.diff(edges)
    for n in np.flatnonzero(counts >= FEWEST_INTERVALS):
        first, stop = edges[n : n + 2]
        if (cycle := (shapes.times[stop] - shapes.times[first]) / counts[n]) > SLOWEST_RR:
            continue
        sides = rr[max(first - BESIDE, 0) : first], rr[stop : stop + BESIDE]
        if min((np.median(side) for side in sides if len(side) > 2), default=0) < JUMP * cycle:
            continue
        beats, beside = slice(first + 1, stop + 1), np.zeros(len(normal), bool)
        beside[max(first - BESIDE - 1, 0) : first] = beside[stop + 1 : stop + BESIDE + 2] = True
        likeness = np.median(shapes.likeness_to_usual(beside & normal)[beats])
        narrow = np.median(np.linalg.norm(np.diff(shapes.complexes[beats]), axis=1)) > NARROW
        # A wide tachycardia that looks ventricular stays so, since that is the safer mistake.
        if likeness > SAME and narrow:
            fits = np.isin(rhythm[beats], (SINUS, OTHER, VENTRICULAR))
        else:
            fits = np.isin(rhythm[beats], (SINUS, OTHER)) & normal[beats] & (likeness > ALIKE)
        if (fits & ~shapes.noisy[beats]).mean() > 0.5:
            yield beats
