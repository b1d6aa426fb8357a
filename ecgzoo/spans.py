"""Stretches of time in seconds, with and without labels, and runs of samples."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Stretch = tuple[float, float]


class Span(NamedTuple):
    """A stretch of time with one label, such as a rhythm.

    Attributes:
        start: Seconds from the start of the recording.
        stop: Likewise.
        label: What holds between the two.
    """

    start: float
    stop: float
    label: str


def runs(mask: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Start and stop (exclusive) of each run of True, as rows."""
    framed = np.zeros(len(mask) + 2, bool)
    framed[1:-1] = mask
    (edges,) = (framed[1:] != framed[:-1]).nonzero()
    return edges.reshape(-1, 2).astype(np.int64, copy=False)


def equal_runs(values: np.ndarray) -> NDArray[np.int64]:
    """Start and stop (exclusive) of each run of equal values, as rows. No values give no rows."""
    is_edge = np.ones(len(values) + 1, bool)
    is_edge[1:-1] = values[1:] != values[:-1]
    edges = np.flatnonzero(is_edge)
    return np.column_stack([edges[:-1], edges[1:]])


def united(stretches: Iterable[Stretch], within: float = 0.0) -> list[Stretch]:
    """Sort stretches, and join those that touch or lie `within` so many seconds of each other."""
    result: list[Stretch] = []
    for start, stop in sorted(stretches):
        if result and start <= result[-1][1] + within:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        elif stop > start:
            result.append((start, stop))
    return result


def clipped(stretches: Iterable[Stretch], start: float, stop: float) -> list[Stretch]:
    """The parts of `stretches` that lie within a range.

    Args:
        stretches: Starts and stops in seconds.
        start: The start of the range, in seconds.
        stop: Its end, in seconds.
    """
    return [(max(a, start), min(b, stop)) for a, b in stretches if min(b, stop) > max(a, start)]


def seconds_in(stretches: Iterable[Stretch]) -> float:
    """The total length of `stretches` in seconds."""
    return sum(stop - start for start, stop in stretches)


def covered(stretches: Sequence[Stretch], starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The seconds of each range that `stretches` cover.

    Args:
        stretches: Starts and stops in seconds, in order and apart.
        starts: The start of each range, in seconds.
        stops: The end of each range.
    """
    if not stretches:
        return np.zeros(len(starts))
    edges = np.array(stretches, dtype=np.float64)
    totals = np.cumsum(np.column_stack([np.zeros(len(edges)), edges[:, 1] - edges[:, 0]]))
    return np.interp(stops, edges.ravel(), totals) - np.interp(starts, edges.ravel(), totals)


def spans_of(labels: NDArray[np.str_], step: float, duration: float) -> list[Span]:
    """Join steps of one label into spans.

    Args:
        labels: One for each step.
        step: The length of a step in seconds.
        duration: The seconds to cover. The last span is stretched or cut to end there.
    """
    firsts = equal_runs(labels)[:, 0].tolist()
    edges = [*(min(first * step, duration) for first in firsts), duration]
    return merged(map(Span, edges, edges[1:], labels[firsts].tolist()))


def merged(spans: Iterable[Span]) -> list[Span]:
    """Successive spans without empty ones, and with neighbours of one label made one."""
    result: list[Span] = []
    for span in spans:
        if result and result[-1].label == span.label:
            result[-1] = result[-1]._replace(stop=span.stop)
        elif span.stop > span.start:
            result.append(span)
    return result


def spans_between(spans: Iterable[Span], start: float, stop: float) -> list[Span]:
    """The parts of `spans` that lie within a range.

    Args:
        spans: Successive spans.
        start: The start of the range, in seconds.
        stop: Its end, in seconds.
    """
    return merged(
        Span(max(a, start), min(b, stop), label) for a, b, label in spans if a < stop and b > start
    )


def stretches_of(spans: Iterable[Span], *labels: str) -> list[Stretch]:
    """The stretches in which the label is one of `labels`."""
    return united((start, stop) for start, stop, label in spans if label in labels)


def labels_at(spans: Sequence[Span], times: np.ndarray) -> NDArray[np.str_]:
    """The label at each time, from successive spans; empty text if there are no spans."""
    places = np.searchsorted([span.start for span in spans[1:]], times, side="right")
    return np.array([span.label for span in spans] or [""])[places]


def without(stretches: Iterable[Stretch], holes: Iterable[Stretch]) -> list[Stretch]:
    """The parts of `stretches` that none of `holes` covers."""
    edges = [-np.inf, *(time for hole in united(holes) for time in hole), np.inf]
    kept = []
    for start, stop in stretches:
        # Each even edge starts a stretch between two holes.
        first = (bisect_right(edges, start) - 1) // 2 * 2
        for place in range(first, len(edges), 2):
            if edges[place] >= stop:
                break
            kept += clipped([(start, stop)], edges[place], edges[place + 1])
    return kept
