"""The rhythm of one lead: the network's opinion, held against the noise and the beats."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.rhythm_smoothing import NOISE_SECONDS, likeliest_rhythms, running_mean
from ecgzoo.spans import Span, Stretch, clipped, covered, merged, seconds_in, stretches_of

TRUST_IN_NOISE, WITNESS_WEIGHT = 0.1, 0.9
SHORTEST_DEAD_SECONDS, SHORTEST_AMID_NOISE_SECONDS = 1.0, 4.0
SLIVER_SECONDS, NEAR_SECONDS = 2.5, 20.0
MOMENT = 12  # steps
ORGANISED = 0.2
"""The most unrest of beats in a ventricular rhythm that still has beats."""
# The surprise is an interval's relative distance from the likest of the `LAGS` before it.
LAGS, BEATS_AROUND, USUAL_SURPRISE, AF_WEIGHT = 3, 24, 0.045, 2.0
# Log odds without and with fast V beats: the network alone lets a run spill over its ends.
SLOWEST_TACHYCARDIA_RR, RACING_ODDS = 0.6, (-1.8, 0.7)
RESTLESS_WEIGHT = 2.0
SLOW_RR, STEADY, SLOW_AND_STEADY = 1.4, -0.3, 3.0
_AF, _VENTRICULAR, _OTHER, _NOISE = map(RHYTHMS.index, (AF, VENTRICULAR, OTHER, NOISE))


def rhythm_probabilities(model: StoredModel, leads: list[Array], step: float) -> Array:
    """Steps x rhythms for the first of these prepared leads, with the others' votes.

    A lead votes as far as it is clear of noise. Noise itself is a matter of the first lead alone.
    """
    each = model.probabilities(model.logits(leads)).reshape(len(leads), -1, len(RHYTHMS))
    if len(leads) == 1:
        return each[0]
    clear = 1 - running_mean(each[:, :, _NOISE].T, NOISE_SECONDS / step).T
    clear[1:] *= WITNESS_WEIGHT * np.array([x.any() for x in leads[1:]])[:, None]
    votes = (each * np.square(clear)[..., None]).sum(axis=0) + 1e-9
    votes[:, _NOISE] = 0
    votes *= (1 - each[0, :, _NOISE, None]) / votes.sum(axis=1, keepdims=True)
    votes[:, _NOISE] = each[0, :, _NOISE]
    return votes.astype(np.float32)


def with_evidence_of_beats(
    probabilities: Array, step: float, shapes: BeatShapes, ventricular: np.ndarray
) -> Array:
    """The network's steps x rhythms, with the odds moved by the timing and classes of the beats.

    `ventricular` says which beats the classifier calls V. Fibrillation leaves no interval like the
    ones just before it, while ectopy repeats itself. Fast V beats in a row make a tachycardia,
    and beats that resemble no neighbour speak for noise.
    """
    if len(shapes.times) <= LAGS + 1:
        return probabilities
    rr = np.diff(shapes.times, prepend=np.nan)
    conducted = np.where(ventricular | np.roll(ventricular, 1), np.nan, np.log(rr + 1e-3))
    surprise = np.full(len(rr), np.nan)
    for lag in range(1, LAGS + 1):
        surprise[lag:] = np.fmin(surprise[lag:], np.abs(conducted[lag:] - conducted[:-lag]))
    known = np.isfinite(surprise)
    odds = np.where(known, np.log((np.minimum(surprise, 0.15) + 0.01) / USUAL_SURPRISE), 0)
    for_af = running_mean(odds, BEATS_AROUND) / (running_mean(known, BEATS_AROUND) + 0.1)
    # Between slow, steady beats the network has only baseline to judge, and takes ripple for waves.
    slow = running_mean(np.append(rr[1], rr[1:]) > SLOW_RR, BEATS_AROUND) > 0.9
    for_af -= SLOW_AND_STEADY * (slow & (for_af < STEADY))
    racing = running_mean(ventricular & (rr < SLOWEST_TACHYCARDIA_RR) & ~shapes.noisy, 5) > 0.7

    moved, centres = probabilities.copy(), (np.arange(len(probabilities)) + 0.5) * step
    moved[:, _AF] *= np.exp(AF_WEIGHT * np.interp(centres, shapes.times, for_af))
    racing = np.interp(centres, shapes.times, racing)
    # A rhythm of fast V beats is no other rhythm than a ventricular one.
    moved[:, _VENTRICULAR] += racing * moved[:, _OTHER]
    moved[:, _OTHER] *= 1 - racing
    moved[:, _VENTRICULAR] *= np.exp(np.interp(racing, [0, 1], RACING_ODDS))
    moved[:, _NOISE] *= np.exp(RESTLESS_WEIGHT * np.interp(centres, shapes.times, shapes.noisy))
    return moved / moved.sum(axis=1, keepdims=True)


def fibrillation_at(times: np.ndarray, probabilities: Array, step: float) -> np.ndarray:
    """The probability of fibrillation at each time, even where too brief to be called."""
    centres = (np.arange(len(probabilities)) + 0.5) * step
    return np.interp(times, centres, running_mean(probabilities[:, _AF], NOISE_SECONDS / step))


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
