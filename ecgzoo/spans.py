"""Stretches of time in seconds, with and without labels."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Stretch = tuple[float, float]


class Span(NamedTuple):
    """A stretch of time with one label, such as a rhythm."""

    start: float
    stop: float
    label: str


def united(stretches: Iterable[Stretch], within: float = 0.0) -> list[Stretch]:
    """In order, with those made one that touch or lie `within` so many seconds of each other."""
    result: list[Stretch] = []
    for start, stop in sorted(stretches):
        if result and start <= result[-1][1] + within:
            result[-1] = (result[-1][0], max(stop, result[-1][1]))
        elif stop > start:
            result.append((start, stop))
    return result


def clipped(stretches: Iterable[Stretch], start: float, stop: float) -> list[Stretch]:
    """The parts of `stretches` that lie between `start` and `stop`."""
    return [(max(a, start), min(b, stop)) for a, b in stretches if min(b, stop) > max(a, start)]


def seconds_in(stretches: Iterable[Stretch]) -> float:
    """Their total length."""
    return sum(stop - start for start, stop in stretches)


def covered(stretches: Sequence[Stretch], starts: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """The seconds from each start to its stop that `stretches`, in order and apart, cover."""
    if not stretches:
        return np.zeros(len(starts))
    edges = np.array(stretches, dtype=np.float64)
    totals = np.cumsum(np.column_stack([np.zeros(len(edges)), edges[:, 1] - edges[:, 0]]))
    return np.interp(stops, edges.ravel(), totals) - np.interp(starts, edges.ravel(), totals)


def spans_of(labels: NDArray[np.str_], step: float, duration: float) -> list[Span]:
    """Spans that cover `duration` seconds, from a label for every `step` seconds."""
    firsts = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()]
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
    """The parts of `spans` that lie between `start` and `stop`."""
    return merged(
        Span(max(a, start), min(b, stop), label) for a, b, label in spans if a < stop and b > start
    )


def stretches_of(spans: Iterable[Span], *labels: str) -> list[Stretch]:
    """Where the label is one of `labels`."""
    return united((start, stop) for start, stop, label in spans if label in labels)


def labels_at(spans: Sequence[Span], times: np.ndarray) -> NDArray[np.str_]:
    """The label at each time, from successive spans; empty text if there are no spans."""
    places = np.searchsorted([span.start for span in spans[1:]], times, side="right")
    return np.array([span.label for span in spans] or [""])[places]
