"""A recording of any length, read half an hour at a time so that memory stays bounded."""

from collections.abc import Iterable

from ecgzoo.analysis.lead_choice import LeadChoice
from ecgzoo.analysis.one_lead import Detections, Models, read_lead
from ecgzoo.analysis.second_lead import mended
from ecgzoo.analysis.track import Track, joined
from ecgzoo.console import progress
from ecgzoo.recording import RecordingLike

# Both are whole numbers of every network's steps, so all pieces are cut into the same steps.
PIECE_SECONDS, MARGIN_SECONDS = 1920, 96
MOST_STAND_INS = 2
PIECES_WITHOUT_PROGRESS = 12


def read_in_pieces(
    recording: RecordingLike, choice: LeadChoice, models: Models, found: Detections | None = None
) -> Track:
    """The chosen lead's track. `found` has its beats, where one piece holds all the recording."""
    fs, (name, *others) = recording.fs, choice.leads
    count = max(1, round(recording.duration / PIECE_SECONDS))
    numbers: Iterable[int] = range(count)
    if count > PIECES_WITHOUT_PROGRESS and models.rhythm:
        numbers = progress(numbers, "Reading, half an hour at a time", count)
    tracks, reached = [], 0.0
    for number in numbers:
        last, end = number == count - 1, (number + 1) * PIECE_SECONDS
        first = max(0, round((number * PIECE_SECONDS - MARGIN_SECONDS) * fs))
        stop = recording.samples if last else round((end + MARGIN_SECONDS) * fs)
        piece = recording.piece(first, stop)
        witness = piece.lead(others[0]) if others else None
        track = read_lead(piece.lead(name), fs, models, found, witness)
        for other in others[:MOST_STAND_INS]:
            track = mended(track, piece.lead(other), models)
        track = track.shifted(first)
        seam = recording.duration if last else track.seam_near(end)
        tracks.append(track.between(reached, seam))
        reached = seam
    return joined(tracks)
