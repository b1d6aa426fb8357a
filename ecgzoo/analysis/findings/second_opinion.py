"""The rhythm that one lead showed, corrected where twelve leads know better."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.findings.vocabulary import BLOCK_STATEMENTS, RHYTHM_STATEMENTS
from ecgzoo.analysis.prediction import Beat, Prediction
from ecgzoo.analysis.rhythm.events import with_events_and_rates
from ecgzoo.episodes import AF, OTHER, PACED, SINUS
from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import runs
from ecgzoo.spans import Span, covered, labels_at, merged, stretches_of

RHYTHMS = tuple(RHYTHM_STATEMENTS)
ODDS_OF_ONE_LEAD = 5.0
"""How much likelier than another the twelve leads must find a rhythm, to overrule one lead. It was
chosen on PTB-XL's fold 9."""
WINDOWS_IN_A_ROW = 3  # half a minute, the usual shortest episode of fibrillation
SINUS_NEEDS_P_WAVES = 120
"""Per minute. Faster, one lead cannot tell sinus rhythm from other regular tachycardias."""


def with_second_opinion(
    prediction: Prediction, labels: list[str], edges: NDArray[np.float64], probabilities: Array
) -> Prediction:
    """`prediction` itself, or a copy with another rhythm and the beat classes that it implies.

    A short recording gets one rhythm. In a long one, several windows in a row must agree. Noise and
    ventricular rhythms always stand, and so does the rhythm of a recording with heart block, of
    which PTB-XL has too few to teach a model.

    Args:
        prediction: The reading so far.
        labels: Those of the model of whole records.
        edges: Each window's start and stop in seconds, as rows.
        probabilities: Windows x labels, with zeros for a window that has no say.
    """
    if not prediction.rhythm or not {"SR", "AFIB"} <= set(labels):
        return prediction
    if any(event.kind in BLOCK_STATEMENTS for event in prediction.events):
        return prediction
    members = np.array([[label in RHYTHM_STATEMENTS[each] for each in RHYTHMS] for label in labels])
    odds, edges = probabilities @ members, edges.copy()
    edges[-1, 1] = prediction.duration
    short = len(edges) < WINDOWS_IN_A_ROW
    if short:
        odds, edges = odds.sum(axis=0, keepdims=True), np.array([[0, prediction.duration]])
    seconds = np.array([covered(stretches_of(prediction.rhythm, r), *edges.T) for r in RHYTHMS]).T
    shares = seconds / (seconds.sum(axis=1, keepdims=True) + 1e-9)
    sinus, other = RHYTHMS.index(SINUS), RHYTHMS.index(OTHER)
    if short and _fast_without_p_waves(prediction) and odds[0, sinus] < odds.sum() / 2:
        for votes in (odds[0], shares[0]):
            votes[[sinus, other]] = 0, votes[sinus] + votes[other]
    best = (odds * ODDS_OF_ONE_LEAD**shares).argmax(axis=1)
    overruled = odds.any(axis=1) & (short | (best != shares.argmax(axis=1)))
    changes = sorted(
        Span(float(edges[first, 0]), float(edges[stop - 1, 1]), rhythm)
        for number, rhythm in enumerate(RHYTHMS)
        for first, stop in runs(overruled & (best == number))
        if short or stop - first >= WINDOWS_IN_A_ROW
    )
    rhythm = _painted(prediction.rhythm, changes)
    if rhythm == prediction.rhythm:
        return prediction
    beats = _reclassed(prediction.beats, prediction.rhythm, rhythm)
    return with_events_and_rates(replace(prediction, rhythm=rhythm, beats=beats))


def _fast_without_p_waves(prediction: Prediction) -> bool:
    measured = prediction.measurements
    fast = (measured.heart_rate or 0) > SINUS_NEEDS_P_WAVES
    return fast and measured.qrs is not None and measured.pr is None


def _painted(rhythm: list[Span], changes: list[Span]) -> list[Span]:
    if not changes:
        return rhythm
    cuts = np.unique([edge for span in (*rhythm, *changes) for edge in span[:2]])
    middles = (cuts[:-1] + cuts[1:]) / 2
    changed = covered([span[:2] for span in changes], cuts[:-1], cuts[1:]) > 1e-9
    old = labels_at(rhythm, middles)
    new = np.where(changed & np.isin(old, RHYTHMS), labels_at(changes, middles), old)
    return merged(map(Span, cuts[:-1].tolist(), cuts[1:].tolist(), new.tolist()))


def _reclassed(beats: list[Beat], before: list[Span], after: list[Span]) -> list[Beat]:
    """No beat is early in fibrillation, and the usual beat is Q just where the rhythm is paced."""
    times = np.array([beat.time for beat in beats])
    old, new = labels_at(before, times), labels_at(after, times)
    changed, beats = np.flatnonzero(old != new).tolist(), list(beats)
    paced = Counter(beats[place].label for place in changed if new[place] == PACED)
    for place in changed:
        label = beats[place].label
        if new[place] == PACED and paced[label] == max(paced.values()):
            label = "Q"
        elif (new[place] == AF and label == "S") or (
            old[place] == PACED and label == "Q" and beats[place].rr
        ):
            label = "N"
        beats[place] = beats[place]._replace(label=label)
    return beats
