"""A recording of any length, read half an hour at a time so that memory stays bounded."""

from collections.abc import Callable, Iterable

from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.rhythm.track import Track, joined
from ecgzoo.console import progress
from ecgzoo.inputs.base import Samples
from ecgzoo.recording import Recording

# Both are whole numbers of every network's steps, so all pieces are cut into the same steps.
PIECE_SECONDS = 1920  # 32 minutes
MARGIN_SECONDS = 96  # read beyond either end of a piece, so that its first beats have neighbours
PIECES_WITHOUT_PROGRESS = 12  # which take a few seconds


def read_in_pieces(recording: CleanRecording, read: Callable[[Recording, Samples], Track]) -> Track:
    """The track of a whole recording.

    Args:
        recording: What to read.
        read: Gives the track of a piece, from its leads and the samples of its pacing spikes.
    """
    fs, count = recording.fs, max(1, round(recording.duration / PIECE_SECONDS))
    numbers: Iterable[int] = range(count)
    if count > PIECES_WITHOUT_PROGRESS:
        numbers = progress(numbers, "Reading, half an hour at a time", count)
    tracks, seams = [], [0.0]
    for number in numbers:
        last, end = number == count - 1, (number + 1) * PIECE_SECONDS
        first = max(0, round((number * PIECE_SECONDS - MARGIN_SECONDS) * fs))
        stop = recording.samples if last else round((end + MARGIN_SECONDS) * fs)
        track = read(*recording.piece_and_spikes(first, stop)).shifted(first)
        seams.append(recording.duration if last else track.seam_near(end))
        tracks.append(track.between(*seams[-2:]))
    return joined(tracks, seams)
