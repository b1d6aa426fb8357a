"""The rhythm of one lead: from probabilities at each step to labels that last."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.rhythm_smoothing import likeliest_rhythms
from ecgzoo.spans import Span, Stretch, clipped, covered, merged, seconds_in, stretches_of

TRUST_IN_NOISE = 0.1
SHORTEST_DEAD_SECONDS, SHORTEST_AMID_NOISE_SECONDS = 1.0, 4.0
SLIVER_SECONDS, NEAR_SECONDS = 2.5, 20.0
MOMENT = 12  # steps
ORGANISED = 0.2
"""The most unrest of beats in a ventricular rhythm that still has beats."""


def rhythm_steps(
    probabilities: Array,
    step: float,
    shapes: BeatShapes,
    lost: list[Stretch],
    pauses: list[Stretch],
) -> NDArray[np.str_]:
    """A rhythm for every `step` seconds, from the network's steps x rhythms.

    `lost` stretches have no signal, and count as noise. `pauses` belong to the rhythm around them.
    """
    starts = np.arange(len(probabilities)) * step
    gone = covered(lost, starts, starts + step) > 0.99 * step
    silent = gone | (covered(pauses, starts, starts + step) > 0)
    trust = np.ones(len(starts))
    if shapes.noisy.any():
        trust -= (1 - TRUST_IN_NOISE) * np.interp(starts + step / 2, shapes.times, shapes.noisy)
    probabilities = np.where(silent[:, None], 0, probabilities)
    labels = likeliest_rhythms(probabilities, step, trust)
    for start, stop in runs(gone):
        if (stop - start + 1) * step >= SHORTEST_DEAD_SECONDS:
            labels[start:stop] = NOISE
    for start, stop in runs(labels == VENTRICULAR):
        # For a moment, noise can look like anything. A true run lasts, or has a rhythm beside it.
        beside = np.append(labels[max(start - MOMENT, 0) : start], labels[stop : stop + MOMENT])
        brief = (stop - start) * step < SHORTEST_AMID_NOISE_SECONDS
        if brief and len(beside) and (beside == NOISE).mean() > 0.5:
            labels[start:stop] = NOISE
    return labels


def without_slivers(spans: list[Span]) -> list[Span]:
    """`spans` without the moments of a lasting rhythm that runs and noise have left over.

    Such a moment joins its neighbour, unless the same rhythm goes on close by.
    """
    kept = list(spans)
    for place, (start, stop, label) in enumerate(spans):
        if label not in (AF, PACED, OTHER) or stop - start >= SLIVER_SECONDS or len(spans) == 1:
            continue
        near = stretches_of(spans[max(0, place - 20) : place + 21], label)
        if (
            seconds_in(clipped(near, start - NEAR_SECONDS, stop + NEAR_SECONDS))
            < 2 * SLIVER_SECONDS
        ):
            kept[place] = Span(start, stop, (kept[place - 1] if place else spans[1]).label)
    return merged(kept)


def fibrillation_waves(rhythm: NDArray[np.str_], shapes: BeatShapes) -> np.ndarray:
    """Which detections are no beats, but waves of a ventricular rhythm that never repeats."""
    waves = np.zeros(len(rhythm), dtype=bool)
    for first, stop in runs(rhythm == VENTRICULAR):
        if stop - first > 3:
            waves[first:stop] = np.median(shapes.unrest[first:stop]) > ORGANISED
    return waves
