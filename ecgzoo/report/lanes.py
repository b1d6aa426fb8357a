"""Rhythms, events, beats and findings as lanes along time, in a fixed number of columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecgzoo.analysis.prediction import Prediction, Stretch
from ecgzoo.analysis.times import clock
from ecgzoo.io.units import SECONDS_IN_A_DAY
from ecgzoo.report import wording
from ecgzoo.report.beat_columns import beat_columns
from ecgzoo.report.finding_wording import lines_along_time
from ecgzoo.report.wording import Line
from ecgzoo.spans import covered, equal_runs, stretches_of

# Our choices of layout, in the units of the SVG.
COLUMNS = 360
HEIGHT = 12
MIN_BAR_HEIGHT = 6  # so that five seconds in a month still show
# The round steps that a time axis may have.
TICK_SECONDS = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400, 43200, 86400)
MAX_TICKS = 8  # our choice, so that their labels do not touch
SECONDS_IN_AN_HOUR = 3600


class Lane(NamedTuple):
    """A line of words, and an SVG path on `COLUMNS` x `HEIGHT` that is taller for more."""

    line: Line
    path: str


def time_ticks(duration: float) -> list[tuple[float, str]]:
    """Round times, each with its place from 0 to 1."""
    days = SECONDS_IN_A_DAY * math.ceil(duration / (SECONDS_IN_A_DAY * MAX_TICKS))
    tick = next((seconds for seconds in TICK_SECONDS if duration / seconds <= MAX_TICKS), days)
    times = np.arange(0, duration + 1e-6, tick).tolist() if duration else []
    size, unit = (SECONDS_IN_A_DAY, "d") if tick >= SECONDS_IN_A_DAY else (SECONDS_IN_AN_HOUR, "h")
    return [
        (t / duration, f"{t / size:g} {unit}" if tick >= SECONDS_IN_AN_HOUR else clock(t))
        for t in times
    ]


def shares(stretches: Sequence[Stretch], duration: float, columns: int) -> NDArray[np.float64]:
    """The share of each column that lies in the stretches.

    Args:
        stretches: Starts and stops in seconds, in order and apart.
        duration: The seconds that all columns span.
        columns: The number of columns.
    """
    edges = np.linspace(0, duration, columns + 1)
    return np.round(covered(stretches, edges[:-1], edges[1:]) * columns / (duration or 1), 9)


def rhythm_lanes(prediction: Prediction) -> list[Lane]:
    """Draw a lane for each rhythm, and then for each kind of event."""
    lanes = [
        _lane(line, stretches_of(prediction.rhythm, line.key), prediction)
        for line in wording.rhythm_lines(prediction)
    ]
    for line in wording.event_lines(prediction):
        own = [(start, stop) for start, stop, kind in prediction.events if kind == line.key]
        lanes.append(Lane(line, _path(shares(own, prediction.duration, COLUMNS) > 0)))
    return lanes


def beat_lanes(prediction: Prediction) -> list[Lane]:
    """Draw a lane for each class of beat but N."""
    counts = {label: count for label, count in prediction.beat_counts.items() if label != "N"}
    if not (counts and prediction.card_for("beats")):
        return []
    times, _, labels = beat_columns(prediction)
    lanes = []
    for label, count in counts.items():
        each, _ = np.histogram(times[labels == label], COLUMNS, (0, prediction.duration))
        line = Line(
            label, wording.counted(count, f"{label} beat"), wording.class_name(prediction, label)
        )
        lanes.append(Lane(line, _path(each / max(1, each.max()))))
    return lanes


def finding_lanes(prediction: Prediction) -> list[Lane]:
    """Draw a lane for each finding that is called anywhere in a long recording."""
    spans = prediction.findings_along_time
    return [
        _lane(line, stretches_of(spans, line.key), prediction)
        for line in lines_along_time(prediction)
    ]


def _lane(line: Line, stretches: list[Stretch], prediction: Prediction) -> Lane:
    return Lane(line, _path(shares(stretches, prediction.duration, COLUMNS)))


def _path(parts: np.ndarray) -> str:
    """Bars from the floor, with neighbours of one height joined."""
    heights = np.where(parts > 0, np.maximum(MIN_BAR_HEIGHT, np.round(parts * HEIGHT)), 0).astype(
        int
    )
    return "".join(
        f"M{start} {HEIGHT}v-{heights[start]}H{stop}V{HEIGHT}z"
        for start, stop in equal_runs(heights).tolist()
        if heights[start]
    )
