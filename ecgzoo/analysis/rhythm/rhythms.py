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
LASTING_SECONDS = 8.0  # over which sinus, af, paced and other are told apart
BEAT_REACH_SECONDS = (0.8, 1.4)  # from a beat: its word on the rhythm holds, and has faded
MARKER_SHARE = 0.3  # of the say that the marking network keeps beside a beat
VENTRICULAR_ODDS = 2.0  # a missed run costs more than a false one; set on validation alarms
TACHYCARDIA_RR_SECONDS = 0.6  # 100 a minute
STEADY_CHANGE = 0.15  # the largest share by which its intervals differ from one to the next
SUDDEN_RATIO = 1.25  # of an interval before it to its first
ONSET_SECONDS = 3.0
SHORTEST_LOST_SECONDS = 1.0  # a briefer gap leaves the rhythm what it is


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
    say = np.interp(distance, BEAT_REACH_SECONDS, [1 - MARKER_SHARE, 0])[:, None]
    # What is said of a beat that may be none counts for little.
    say *= sigmoid(marks.at(beats.times)[nearest, QRS_OUTPUT, None]) ** 2
    probabilities = (say * of_beats + (1 - say) * of_waves).astype(np.float32)
    probabilities[:, RHYTHMS.index(VENTRICULAR)] *= VENTRICULAR_ODDS
    probabilities /= probabilities.sum(axis=1, keepdims=True)
    probabilities[paced[nearest] & (say[:, 0] > 0)] = np.array(RHYTHMS) == PACED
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
    gone = [(a, b) for a, b in lost if b - a >= min(SHORTEST_LOST_SECONDS, duration)]
    return relabelled(spans_of(labels, STEP_SECONDS, duration), gone, NOISE)


def with_whole_tachycardias(rhythm: list[Span], beat_times: np.ndarray) -> list[Span]:
    """A ventricular tachycardia that starts within a beat lasts until its rate breaks.

    Far into one, the networks have no normal beat to compare it with.
    """
    ventricular = stretches_of(rhythm, VENTRICULAR)
    if not ventricular:
        return rhythm
    rr = np.diff(beat_times)
    steady = (rr[1:] < TACHYCARDIA_RR_SECONDS) & (np.abs(np.diff(np.log(rr))) < STEADY_CHANGE)
    whole = []
    for first, last in runs(steady).tolist():
        start, stop = float(beat_times[first]), float(beat_times[last + 1])
        sudden = first > 0 and rr[max(first - 3, 0) : first].max() > SUDDEN_RATIO * rr[first]
        onset = seconds_in(clipped(ventricular, start, start + ONSET_SECONDS))
        if sudden and onset > 0.75 * ONSET_SECONDS:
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
