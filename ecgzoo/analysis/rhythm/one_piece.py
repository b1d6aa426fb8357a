"""The steps that find the beats, rhythm, pauses and blocks in one piece of a recording."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecgzoo.analysis.rhythm import blocks
from ecgzoo.analysis.rhythm.beat_samples import beat_samples
from ecgzoo.analysis.rhythm.beats import (
    among_paced,
    classes_by,
    follow_spikes,
    read_beats,
    without_ripples,
)
from ecgzoo.analysis.rhythm.class_rules import Surroundings, class_beats
from ecgzoo.analysis.rhythm.lost_signal import lost_stretches, without_saturation
from ecgzoo.analysis.rhythm.pauses import (
    ASYSTOLE_SECONDS,
    MIN_PAUSE_SECONDS,
    find_beatless,
    find_pauses,
)
from ecgzoo.analysis.rhythm.rhythms import (
    label_rhythm,
    probabilities_by,
    relabelled,
    rhythm_probabilities,
    with_whole_tachycardias,
)
from ecgzoo.analysis.rhythm.track import Track
from ecgzoo.episodes import AF, NOISE, OTHER, PACED, VENTRICULAR
from ecgzoo.inputs.base import Array, Samples
from ecgzoo.inputs.lead_set import BLOCKED_P_OUTPUT, P_OUTPUT
from ecgzoo.pretrained.marking import Marks, mark, sigmoid
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import LONGEST_RR_SECONDS
from ecgzoo.spans import Span, Stretch, covered, labels_at, stretches_of, united

EINTHOVEN_LEADS = ("I", "II", "III")
AUGMENTED_LEADS = ("aVR", "aVL", "aVF")  # sums of Einthoven's leads, which tell nothing more
SAME_BEAT_SECONDS = 0.1  # a beat's middle and its peak are closer than this


class Models(NamedTuple):
    """The models that read the rhythm.

    Attributes:
        marker: Marks the P waves and beats of all leads.
        beat_reader: Gives each beat its class and its rhythm.
        classifier: A classifier of one lead's beats, whose classes then stand instead.
        rhythm: A model of one lead's rhythm, whose rhythm then stands instead.
    """

    marker: StoredModel
    beat_reader: StoredModel
    classifier: StoredModel | None = None
    rhythm: StoredModel | None = None


def read_leads(piece: Recording, spikes: Samples, main: str, models: Models) -> Track:
    """Read one piece of a recording.

    Args:
        piece: Its leads, without hum and pacing spikes.
        spikes: The samples at which the spikes were.
        main: The lead whose peaks give the beats their samples, and that single-lead models read.
        models: The networks.
    """
    fs, duration, lead = piece.fs, piece.duration, piece.lead(main)
    signal = without_saturation(_informative_leads(piece), fs)
    marks = without_ripples(mark(models.marker, signal, fs), signal, fs)
    lost = lost_stretches(signal, fs, marks.beats)
    beats = read_beats(models.beat_reader, marks, lost)
    samples = beat_samples(beats.times, lead, signal, fs)
    times = samples / fs
    spiked = follow_spikes(beats.times, spikes / fs)

    if models.rhythm:
        probabilities = probabilities_by(models.rhythm, lead, fs)
    else:
        probabilities = rhythm_probabilities(marks, beats, among_paced(spiked), duration)
    rhythm = with_whole_tachycardias(label_rhythm(probabilities, lost, duration), beats.times)
    at_beats = labels_at(rhythm, times)

    classes = beats.classes
    if models.classifier:
        classes = classes_by(models.classifier, lead, fs, samples)
    around = Surroundings(times, at_beats, spiked, _seconds_to_edge(times, lost, duration))
    labels, confidences = class_beats(classes, around)

    pauses = find_pauses(times, rhythm, lost, duration)
    beatless = find_beatless(times, [*pauses, *stretches_of(rhythm, VENTRICULAR)], duration)
    rr = _rr_intervals(times, united([*lost, *stretches_of(rhythm, NOISE)]), pauses)

    conduction = blocks.Conduction(*_p_waves(marks, rhythm), beats.times, labels, at_beats, rr)
    complete = blocks.find_complete_blocks(conduction)
    second_degree = blocks.find_second_degree_blocks(conduction, complete)

    rhythm = _overridden(rhythm, _extended_to_the_ends(complete, times, duration), pauses, beatless)
    if len(signal) == 1:
        rhythm, complete = _without_tremor(rhythm, complete, times, duration)
    return Track(
        fs=fs,
        samples=samples,
        labels=labels,
        probabilities=confidences,
        rr=rr,
        p_waves=conduction.p_waves,
        rhythm=rhythm,
        lost=lost,
        beatless=beatless,
        pauses=pauses,
        second_degree_blocks=second_degree,
        complete_blocks=complete,
    )


def detect_in_lead(piece: Recording, main: str, detector: StoredModel) -> Track:
    """The beats that a detector finds in the lead `main` of one stretch. They are all Q.

    Args:
        piece: One stretch of the recording.
        main: The lead to read.
        detector: A QRS detector.
    """
    fs, lead = piece.fs, piece.lead(main)
    samples, confidences = detector.detect(lead, fs)
    times, lost = samples / fs, lost_stretches(without_saturation(lead[None], fs), fs)
    rr = np.diff(times, prepend=np.nan)
    rr[1:][(covered(lost, times[:-1], times[1:]) > 0) | (rr[1:] > LONGEST_RR_SECONDS)] = np.nan
    ends = np.flatnonzero(rr >= MIN_PAUSE_SECONDS)
    pauses = list(zip(times[ends - 1].tolist(), times[ends].tolist(), strict=True))
    track = Track(fs, samples, np.full(len(rr), "Q"), confidences, rr, lost=lost, pauses=pauses)
    return replace(track, beatless=find_beatless(times, [], piece.duration))


def _informative_leads(piece: Recording) -> Array:
    """Leads x samples of those that have a signal and add to the others."""
    live = [np.fmax.reduce(lead) > np.fmin.reduce(lead) for lead in piece.signal]
    rows = [row for row in range(len(live)) if live[row]] or [0]
    whole = [piece.leads[row] for row in rows if np.isfinite(piece.signal[row].sum())]
    if set(EINTHOVEN_LEADS) <= set(whole):
        rows = [row for row in rows if piece.leads[row] not in AUGMENTED_LEADS]
    return piece.signal if len(rows) == len(live) else piece.signal[rows]


def _p_waves(marks: Marks, rhythm: list[Span]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The time of each P wave, the probability that it is one, and that it is blocked.

    Fibrillating atria have none, and in noise none can be told.
    """
    times = marks.p_waves[~np.isin(labels_at(rhythm, marks.p_waves), [AF, NOISE])]
    probabilities = sigmoid(marks.at(times))
    return times, probabilities[:, P_OUTPUT], probabilities[:, BLOCKED_P_OUTPUT]


def _rr_intervals(
    times: np.ndarray, unreadable: list[Stretch], pauses: list[Stretch]
) -> np.ndarray:
    """The seconds before each beat, with NaN where another beat could have gone unseen."""
    rr = np.diff(times, prepend=np.nan)
    starts, stops = times[:-1], times[1:]
    unexplained = (rr[1:] >= MIN_PAUSE_SECONDS) & (covered(pauses, starts, stops) < rr[1:] - 1e-6)
    rr[1:][unexplained | (covered(unreadable, starts, stops) > 0)] = np.nan
    return rr


def _seconds_to_edge(times: np.ndarray, lost: list[Stretch], duration: float) -> np.ndarray:
    """Each beat's seconds from the nearest end of the recording, or of a gap in it."""
    ends = np.concatenate([[0], np.ravel(lost), [duration]])
    after = np.searchsorted(ends, times, side="right").clip(1, len(ends) - 1)
    return np.minimum(times - ends[after - 1], ends[after] - times)


def _overridden(
    rhythm: list[Span],
    complete_blocks: list[Stretch],
    pauses: list[Stretch],
    beatless: list[Stretch],
) -> list[Span]:
    """Call a complete block or an asystole `other`, and a stretch without beats `noise`."""
    asystoles = [(start, stop) for start, stop in pauses if stop - start >= ASYSTOLE_SECONDS]
    rhythm = relabelled(rhythm, complete_blocks, OTHER, but=(AF, PACED, NOISE))
    rhythm = relabelled(rhythm, asystoles, OTHER, but=(AF,))
    return relabelled(rhythm, beatless, NOISE)


def _without_tremor(
    rhythm: list[Span], complete_blocks: list[Stretch], times: np.ndarray, duration: float
) -> tuple[list[Span], list[Stretch]]:
    """One lead cannot tell fibrillation over a slow, steady heart from a tremor.

    So such a stretch is called neither fibrillation nor a complete block.
    """
    doubtful = [each for each in complete_blocks if AF in labels_at(rhythm, np.linspace(*each, 5))]
    rhythm = relabelled(
        rhythm, _extended_to_the_ends(doubtful, times, duration), OTHER, but=(NOISE,)
    )
    return rhythm, [each for each in complete_blocks if each not in doubtful]


def _extended_to_the_ends(
    stretches: list[Stretch], times: np.ndarray, duration: float
) -> list[Stretch]:
    """A stretch that takes in the first or the last beat goes on to that end of the recording."""
    extended = []
    for start, stop in stretches:
        has_first = start < times[0] + SAME_BEAT_SECONDS
        has_last = stop > times[-1] - SAME_BEAT_SECONDS
        extended.append((0.0 if has_first else start, duration if has_last else stop))
    return extended
