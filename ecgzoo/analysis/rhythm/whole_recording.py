"""Where the rhythm's reading starts: it reads each piece, and joins them into a `Prediction`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ecgzoo.analysis import cautions
from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.lead_choice import excerpt, main_lead
from ecgzoo.analysis.prediction import Beat, Event, Prediction, empty_prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.analysis.rhythm.events import (
    COMPLETE_BLOCK,
    PAUSE,
    SECOND_DEGREE_BLOCK,
    with_events_and_rates,
)
from ecgzoo.analysis.rhythm.gap_warnings import about_gaps, about_noise, why_no_beats
from ecgzoo.analysis.rhythm.one_piece import Models, detect_in_lead, read_leads
from ecgzoo.analysis.rhythm.pieces import read_in_pieces
from ecgzoo.analysis.rhythm.track import Track
from ecgzoo.episodes import NOISE
from ecgzoo.inputs.base import Samples
from ecgzoo.leads import rhythm_lead
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.sources import BEAT_READER, MARKER
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording
from ecgzoo.spans import Span, stretches_of, united

RHYTHM_TASKS = {
    "marks": "marker",
    "beats_and_rhythm": "beat_reader",
    "beats": "classifier",
    "rhythm": "rhythm",
}
"""The field of `Models` that a user's model of each task fills."""


def read_rhythm(recording: CleanRecording, own: StoredModel | None = None) -> Prediction:
    """Read the P waves, beats, rhythm and events from every lead.

    Args:
        recording: What to read.
        own: A model of one of `RHYTHM_TASKS`, in place of the recommended one.
    """
    models = Models(recommended(MARKER), recommended(BEAT_READER))
    if own:
        models = models._replace(**{RHYTHM_TASKS[own.card.task]: own})
    of_one_lead = models.classifier or models.rhythm
    used = (of_one_lead, models.marker, models.beat_reader)
    cards = tuple(model.card for model in used if model)
    return _read(
        recording,
        cards,
        of_one_lead.card if of_one_lead else None,
        lambda piece, spikes, main: read_leads(piece, spikes, main, models),
    )


def detect_beats(recording: CleanRecording, detector: StoredModel) -> Prediction:
    """The beats that a detector finds in one lead, without classes or a rhythm."""
    card = detector.card
    return _read(
        recording, (card,), card, lambda piece, _, main: detect_in_lead(piece, main, detector)
    )


def _read(
    recording: CleanRecording,
    cards: tuple[Card, ...],
    of_one_lead: Card | None,
    read_piece: Callable[[Recording, Samples, str], Track],
) -> Prediction:
    """Choose the main lead, read every piece, and add the warnings, runs and rates.

    Args:
        recording: What to read.
        cards: Of the models that run.
        of_one_lead: The card of the one that reads only the main lead, if one does.
        read_piece: Takes a piece, the samples of its pacing spikes, and the main lead's name.
    """
    duration = recording.duration
    result = replace(empty_prediction(recording, rhythm_lead(recording.leads)), cards=cards)
    has_rhythm = result.card_for("rhythm") is not None
    reason = cautions.why_unreadable(recording)
    if reason:
        rhythm = [Span(0.0, duration, NOISE)] if has_rhythm else []
        warnings = [f"no beats: {reason}"]
        return replace(result, rhythm=rhythm, unusable=[(0.0, duration)], warnings=warnings)
    sample = excerpt(recording.source)
    main, warnings = main_lead(sample, of_one_lead.leads if of_one_lead else ())
    track = read_in_pieces(recording, lambda piece, spikes: read_piece(piece, spikes, main))
    result = replace(
        result,
        lead=main,
        beats=_beats(track),
        p_waves=track.p_waves.tolist(),
        rhythm=track.rhythm,
        events=_events(track),
        unusable=united([*track.lost, *track.beatless, *stretches_of(track.rhythm, NOISE)]),
    )
    if not result.beats and result.mostly_noise:
        warnings += [f"no beats: {why_no_beats(main, sample.lead(main), track, duration)}"]
    else:
        where = "every lead" if has_rhythm and len(recording.leads) > 1 else f"lead {main}"
        warnings += cautions.about_lead(main, of_one_lead) if of_one_lead else []
        warnings += cautions.about_amplitude(sample, [main])
        warnings += about_gaps(where, track) + about_noise(where, result, track)
    return with_events_and_rates(replace(result, warnings=warnings))


def _beats(track: Track) -> list[Beat]:
    rr = track.rr.astype(object)
    rr[np.isnan(track.rr)] = None
    columns = (track.samples / track.fs, track.samples, track.labels, track.probabilities, rr)
    return list(map(Beat._make, zip(*(column.tolist() for column in columns), strict=True)))


def _events(track: Track) -> list[Event]:
    kinds = {
        PAUSE: track.pauses,
        SECOND_DEGREE_BLOCK: track.second_degree_blocks,
        COMPLETE_BLOCK: track.complete_blocks,
    }
    return [Event(start, stop, kind) for kind, found in kinds.items() for start, stop in found]
