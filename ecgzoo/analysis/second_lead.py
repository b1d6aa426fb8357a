"""Where the chosen lead is noisy or lost, another that is clear stands in."""

from dataclasses import replace

from ecgzoo.analysis.one_lead import Models, read_lead
from ecgzoo.analysis.standstill import has_shrunk
from ecgzoo.analysis.track import Track, joined
from ecgzoo.inputs.base import Array
from ecgzoo.spans import Stretch, clipped, united

CONTEXT_SECONDS = 20.0
SHORTEST_SECONDS = 1.5


def mended(track: Track, other: Array, models: Models) -> Track:
    """`track`, with its troubled stretches read from the lead `other` wherever that is clear."""
    fs, duration = track.fs, len(other) / track.fs
    troubled = [
        (a, b)
        for a, b in clipped(track.troubled, 0, duration)
        # Where both leads lose their beats, the heart has stopped, and any others are atrial waves.
        if b - a >= SHORTEST_SECONDS
        and not has_shrunk(other, fs, slice(round(a * fs), round(b * fs)))
    ]
    widened = united((a - CONTEXT_SECONDS, b + CONTEXT_SECONDS) for a, b in troubled)
    parts, reached = [], 0.0
    for start, stop in clipped(widened, 0, duration):
        first = round(start * fs)
        second = read_lead(other[first : round(stop * fs)], fs, models).shifted(first)
        for a, b in _clear(clipped(troubled, start, stop), second.troubled):
            a, b = max(second.seam_near(a), reached), second.seam_near(b)
            if b > a:
                stand_in = replace(second.between(a, b), borrowed=[(a, b)])
                parts += [track.between(reached, a), stand_in]
                reached = b
    return joined([*parts, track.between(reached, duration)]) if parts else track


def _clear(wanted: list[Stretch], troubled: list[Stretch]) -> list[Stretch]:
    """The parts of `wanted` that lie outside `troubled`, where they are long enough to matter."""
    edges = [float("-inf"), *(time for stretch in troubled for time in stretch), float("inf")]
    calm = list(zip(edges[::2], edges[1::2], strict=True))
    parts = [part for start, stop in wanted for part in clipped(calm, start, stop)]
    return [(start, stop) for start, stop in parts if stop - start >= SHORTEST_SECONDS]
