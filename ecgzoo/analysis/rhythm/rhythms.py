"""From the networks' probabilities to the rhythm of every moment."""

from typing import cast

import numpy as np

from ecgzoo.analysis.rhythm.beats import Beats
from ecgzoo.episodes import NOISE, PACED, RHYTHMS, VENTRICULAR
from ecgzoo.inputs.base import Array
from ecgzoo.inputs.lead_set import QRS_OUTPUT
from ecgzoo.inputs.rhythm_lead import RhythmLead
from ecgzoo.pretrained.marking import Marks, sigmoid
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import runs
from ecgzoo.signal.rhythm_smoothing import likeliest_rhythms
from ecgzoo.spans import (
    Span,
    Stretch,
    clipped,
    merged,
    seconds_in,
    spans_between,
    spans_of,
    stretches_of,
    united,
    without,
)

STEP_SECONDS = 0.16  # at which the marking network judges the rhythm
# The others are our choices, and `benchmarks.accuracy.rules` scores them on validation patients.
LASTING_SECONDS = 8.0  # over which sinus, af, paced and other are told apart
BEAT_REACH_SECONDS = (0.8, 1.4)  # a beat's rhythm has full weight up to the first, then fades
MARKER_SHARE = 0.3  # the weight that the marking network keeps beside a beat
VENTRICULAR_ODDS = 2.0  # a missed run costs more than a false one
MIN_LOST_SECONDS = 1.0  # a briefer gap leaves the rhythm what it is
TACHYCARDIA_RR_SECONDS = 0.6  # 100 a minute
MAX_STEADY_CHANGE = 0.15  # share by which a tachycardia's intervals differ from one to the next
MIN_SUDDEN_RATIO = 1.25  # of the longest of the three intervals before it to its first
ONSET_SECONDS = 3.0  # at its start, in which the networks still see normal beats beside it
MIN_ONSET_SHARE = 0.75  # of those seconds, that they must have called ventricular


def _centres(duration: float) -> np.ndarray:
    return (np.arange(max(1, round(duration / STEP_SECONDS))) + 0.5) * STEP_SECONDS


def rhythm_probabilities(marks: Marks, beats: Beats, paced: np.ndarray, duration: float) -> Array:
    """Steps x `RHYTHMS`: from the beats where there are any, and elsewhere from the waves alone.

    Args:
        marks: What the marking network found.
        beats: What the beat network said.
        paced: For each beat, whether pacing spikes show that the rhythm is paced.
        duration: The seconds to cover.
    """
    centres = _centres(duration)
    of_waves = sigmoid(marks.at(centres)[:, -len(RHYTHMS) :])
    if not len(beats.times):
        return of_waves
    of_beats = np.stack([np.interp(centres, beats.times, each) for each in beats.rhythms.T], axis=1)
    nearest = np.searchsorted((beats.times[1:] + beats.times[:-1]) / 2, centres)
    distance = np.abs(centres - beats.times[nearest])
    weight = np.interp(distance, BEAT_REACH_SECONDS, [1 - MARKER_SHARE, 0])[:, None]
    # A doubtful detection gets little weight.
    weight *= sigmoid(marks.at(beats.times)[nearest, QRS_OUTPUT, None]) ** 2
    probabilities = (weight * of_beats + (1 - weight) * of_waves).astype(np.float32)
    probabilities[:, RHYTHMS.index(VENTRICULAR)] *= VENTRICULAR_ODDS
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    probabilities[paced[nearest] & (weight[:, 0] > 0)] = np.array(RHYTHMS) == PACED
    return probabilities


def probabilities_by(model: StoredModel, lead: Array, fs: float) -> Array:
    """The probabilities of the rhythms, as steps x `RHYTHMS`.

    Args:
        model: One that labels the rhythm of one lead.
        lead: The samples of one lead in mV.
        fs: The sampling rate in Hz.
    """
    x, step = cast(RhythmLead, model.input).encode(lead, fs)
    steps = (_centres(len(lead) / fs) / step).astype(np.int64)
    return model.probabilities(model.logits([x])).take(steps, axis=0, mode="clip")


def label_rhythm(probabilities: Array, lost: list[Stretch], duration: float) -> list[Span]:
    """Spans of one rhythm each, which cover the recording.

    Args:
        probabilities: Steps x `RHYTHMS`.
        lost: Stretches without a signal, in seconds. Their rhythm is noise.
        duration: The recording's length in seconds.
    """
    probabilities = probabilities.copy()
    for start, stop in lost:
        probabilities[int(start / STEP_SECONDS) : int(stop / STEP_SECONDS) + 1] = 0
    labels = likeliest_rhythms(probabilities, STEP_SECONDS, lasting_seconds=LASTING_SECONDS)
    gone = [(a, b) for a, b in lost if b - a >= min(MIN_LOST_SECONDS, duration)]
    return relabelled(spans_of(labels, STEP_SECONDS, duration), gone, NOISE)


def with_whole_tachycardias(rhythm: list[Span], beat_times: np.ndarray) -> list[Span]:
    """Extend a ventricular tachycardia that starts suddenly for as long as its rate holds.

    Far into one, the networks have no normal beat to compare it with.
    """
    ventricular = stretches_of(rhythm, VENTRICULAR)
    if not ventricular:
        return rhythm
    rr = np.diff(beat_times)
    steady = (rr[1:] < TACHYCARDIA_RR_SECONDS) & (np.abs(np.diff(np.log(rr))) < MAX_STEADY_CHANGE)
    whole = []
    for first, last in runs(steady).tolist():
        start, stop = float(beat_times[first]), float(beat_times[last + 1])
        sudden = first > 0 and rr[max(first - 3, 0) : first].max() > MIN_SUDDEN_RATIO * rr[first]
        onset = seconds_in(clipped(ventricular, start, start + ONSET_SECONDS))
        if sudden and onset > MIN_ONSET_SHARE * ONSET_SECONDS:
            whole.append((start, stop))
    return relabelled(rhythm, united(whole), VENTRICULAR, but=(NOISE,))


def relabelled(
    rhythm: list[Span], stretches: list[Stretch], label: str, but: tuple[str, ...] = ()
) -> list[Span]:
    """`rhythm` with another label in some stretches.

    Args:
        rhythm: Successive spans.
        stretches: Where the label changes, in seconds.
        label: The new label.
        but: Labels that stay as they are.
    """
    if not stretches:
        return rhythm
    outside = [
        Span(start, stop, span.label)
        for span in rhythm
        for start, stop in without([span[:2]], stretches)
    ]
    inside = [
        span if span.label in but else span._replace(label=label)
        for stretch in stretches
        for span in spans_between(rhythm, *stretch)
    ]
    return merged(sorted(outside + inside))
