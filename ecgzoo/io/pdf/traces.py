"""Finds the curves and the calibration pulses among a page's lines.

Lengths are in millimetres of paper, since the page's scale is not known yet.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.drawing import Box, Points, Stroke

TOUCHING_DIGITS = 2  # ends that agree to a hundredth of a millimetre are the same point
LEVEL_MM = 0.004  # a step that rises less is level; under 1 µV at the usual gain
BACKLASH_MM = 0.1  # rounding or thinning may move a point this far back
MAX_STEP_MM = 0.45  # from one sample to the next: 120 Hz at 50 mm/s
MAX_STEP_RATIO = 1.6  # of a missing step between two paths to the steps beside it, in time
MAX_RISE_RATIO = 3  # likewise in height, on top of 1 mm
MIN_TRACE_MM = 15.0  # 0.6 s at 25 mm/s, about one beat
MIN_TRACE_POINTS = 25  # more than an arrow or a frame has
MIN_PIECE_POINTS = 8  # of a shorter piece by a pen that also draws traces
MIN_SLOPES = 8  # steps of a trace that are neither level nor upright
MIN_FOLDED_POINTS = 250  # a line this long that runs back is a damaged trace, and no ornament
MIN_FORWARD_SHARE = 0.95  # of that line's steps
MIN_PEN_SHARE = 0.02  # of all points in traces; a logo's heartbeat has fewer
MIN_PULSE_HEIGHT_MM = 1.5  # a quarter of the usual gain, on a page shrunk to 0.6
MIN_PULSE_WIDTH_MM = 0.7  # anything narrower is a spike or a separator
MAX_FOOT_OFFSET = 0.02  # of a pulse's height, between its two feet
MIN_PAGE_MM = 150.0  # stands in for the width of traces that fill little of their page
MAX_PULSE_WIDTH_SHARE = 0.08  # of that width
MAX_PULSE_HEIGHT_SHARE = 0.2  # of that width
MIN_EDGE_SLOPE = 8.0  # a pulse's edge may take one sample to rise
MAX_COORDINATE_MM = 1e6  # a kilometre; a line that goes further is damaged

# Steps of a line: Flat, Up or Down. A pulse with two levels shows a second gain.
_PULSE = re.compile(r"(?<![^F])(?:UD)?(U{1,2}F+D{1,2})(?![^F])")
_STEPPED_PULSE = re.compile(r"(?<![^F])(U{1,2}F+[UD]F+D{1,2})(?![^F])")


class Pulse(NamedTuple):
    """A square wave of 1 mV. `left` and `right` are its edges, and `base` is the y of its feet."""

    left: float
    right: float
    base: float
    heights: tuple[float, ...]


class Traces(NamedTuple):
    """The curves of a page, each from left to right and without a break, and its pulses."""

    pieces: list[Points]
    pulses: list[Pulse]
    pens: set[Hashable]


def find_traces(strokes: list[Stroke]) -> Traces:
    """Join the strokes that continue each other, and keep those that are a function of time."""
    pulses: list[Pulse] = []
    curves: list[tuple[Points, Hashable]] = []
    for stroke in _joined(strokes):
        if len(stroke.points) < 4:
            continue
        points = np.array(stroke.points)
        if not (np.abs(points).max() < MAX_COORDINATE_MM and _runs_rightwards(points)):
            continue
        points = np.maximum.accumulate(points.real) + 1j * points.imag
        for part in _apart_from_pulses(_visible(points, stroke.clip), pulses):
            if len(part) >= MIN_PIECE_POINTS:
                curves.append((part, stroke.pen))

    counts: Counter[Hashable] = Counter()
    for points, pen in curves:
        if _is_trace(points):
            counts[pen] += len(points)
    pens = {pen for pen, count in counts.items() if count >= MIN_PEN_SHARE * counts.total()}
    distinct = {points.round(1).tobytes(): points for points, pen in curves if pen in pens}
    pieces = list(distinct.values())
    return Traces(pieces, _calibrating(pulses, pieces, strokes) if pieces else [], pens)


def area_of(pieces: list[Points]) -> Box:
    """The part of the page that the traces cover."""
    points = np.concatenate(pieces)
    return Box(points.real.min(), points.imag.min(), points.real.max(), points.imag.max())


def _calibrating(pulses: list[Pulse], pieces: list[Points], strokes: list[Stroke]) -> list[Pulse]:
    """Keep the true calibration pulses, since three sides of a box look like one too."""
    area = area_of(pieces)
    size = max(area.right - area.left, MIN_PAGE_MM)
    floors = {
        _floor(points[0].real, points[-1].real, points[0].imag)
        for points, _, _ in strokes
        if len(points) == 2 and points[0].imag == points[1].imag
    }
    return [
        pulse
        for pulse in pulses
        if pulse.right - pulse.left < MAX_PULSE_WIDTH_SHARE * size
        and max(pulse.heights) < MAX_PULSE_HEIGHT_SHARE * size
        and area.bottom - MAX_PULSE_HEIGHT_SHARE * size
        < pulse.base
        < area.top + MAX_PULSE_WIDTH_SHARE * size
        and _floor(pulse.left, pulse.right, pulse.base) not in floors
    ]


def _floor(first: float, second: float, y: float) -> Hashable:
    return round(min(first, second), 1), round(max(first, second), 1), round(y, 1)


def _joined(strokes: list[Stroke]) -> list[Stroke]:
    """Join strokes that continue each other. Some programs draw a path for each sample."""
    joined: list[Stroke] = []
    ends: dict[Hashable, list[Stroke]] = {}
    latest = None
    for points, pen, clip in strokes:
        if points[-1].real < points[0].real:
            points = points[::-1]
        waiting = ends.get(_place(points[0], pen, clip))
        if not waiting and points[-1].real == points[0].real:  # a pulse's edge, drawn either way
            waiting = ends.get(_place(points[-1], pen, clip))
            points = points[::-1] if waiting else points
        if waiting:
            latest = waiting.pop()
            latest.points.extend(points[1:])
        elif latest and latest[1:] == (pen, clip) and _is_next_sample(latest.points, points):
            ends[_place(latest.points[-1], pen, clip)].pop()
            latest.points.extend(points)
        else:
            latest = Stroke(list(points), pen, clip)
            joined.append(latest)
        ends.setdefault(_place(latest.points[-1], pen, clip), []).append(latest)
    return joined


def _place(point: complex, pen: Hashable, clip: Box) -> Hashable:
    return round(point.real, TOUCHING_DIGITS), round(point.imag, TOUCHING_DIGITS), pen, clip


def _is_next_sample(before: list[complex], after: list[complex]) -> bool:
    """Whether only the step from one sample to the next is missing between two paths."""
    last, gap, first = before[-1] - before[-2], after[0] - before[-1], after[1] - after[0]
    in_step = 0 < gap.real <= min(MAX_STEP_RATIO * max(last.real, first.real), MAX_STEP_MM)
    return in_step and abs(gap.imag) <= 1 + MAX_RISE_RATIO * max(abs(last.imag), abs(first.imag))


def _runs_rightwards(points: Points) -> bool:
    behind = np.maximum.accumulate(points.real) - points.real
    if behind.max() <= BACKLASH_MM:
        return True
    mostly_forward = np.mean(np.diff(points.real) >= 0) > MIN_FORWARD_SHARE
    if len(points) > MIN_FOLDED_POINTS and mostly_forward and _is_trace(points):
        raise EcgzooError("a trace runs back on itself; export the ECG again")
    return False


def _visible(points: Points, clip: Box) -> Points:
    """The part between the clip's sides. A peak that the clip cuts off is still true."""
    x = points.real
    inside = points[(x >= clip.left - BACKLASH_MM) & (x <= clip.right + BACKLASH_MM)]
    if not ((inside.imag >= clip.bottom) & (inside.imag <= clip.top)).any():
        return inside[:0]
    return inside


def _apart_from_pulses(points: Points, pulses: list[Pulse]) -> Iterator[Points]:
    """Yields what lies between the pulses in a line, and adds those to `pulses`."""
    steps = np.diff(points)
    kinds = np.full(len(steps), ord("?"), dtype=np.uint8)
    kinds[steps.imag > MIN_EDGE_SLOPE * steps.real] = ord("U")
    kinds[-steps.imag > MIN_EDGE_SLOPE * steps.real] = ord("D")
    kinds[np.abs(steps.imag) <= LEVEL_MM] = ord("F")
    shape = kinds.tobytes().decode()
    start = 0
    matches = [*_PULSE.finditer(shape), *_STEPPED_PULSE.finditer(shape)]
    for found in sorted(matches, key=re.Match.span):
        pulse = _pulse(points[found.start(1) : found.end(1) + 1])
        if pulse is None or found.start() < start - 1:
            continue
        pulses.append(pulse)
        feet = found.start()
        while feet > start and shape[feet - 1] == "F":
            feet -= 1
        yield points[start:feet]
        start = _after_foot(steps, found.end())
    yield points[start:]


def _after_foot(steps: Points, start: int) -> int:
    """The first point of the trace after a pulse whose last edge ends at the point `start`."""
    for place in range(start, len(steps)):
        if abs(steps[place].imag) > LEVEL_MM:
            return place + 1
        if steps[place].real > MAX_STEP_MM:  # a foot in one step, and not in samples
            is_joined = place + 1 < len(steps) and not 0 < steps[place + 1].real <= MAX_STEP_MM
            return place + (2 if is_joined else 1)
    return len(steps) + 1


def _pulse(points: Points) -> Pulse | None:
    base, width = points[0].imag, points[-1].real - points[0].real
    on_top = np.abs(np.diff(points.imag)) <= LEVEL_MM
    heights = tuple(dict.fromkeys((points.imag[1:][on_top] - base).round(2).tolist()))
    if width < MIN_PULSE_WIDTH_MM or min(heights) < MIN_PULSE_HEIGHT_MM:
        return None
    if abs(points[-1].imag - base) > MAX_FOOT_OFFSET * max(heights):
        return None
    top = np.flatnonzero(on_top)
    left = (points[0].real + points[top[0]].real) / 2
    right = (points[-1].real + points[top[-1] + 1].real) / 2
    return Pulse(float(left), float(right), float(base), heights)


def _is_trace(points: Points) -> bool:
    """Whether a line is wide and has slopes, which grids, frames and tables lack."""
    steps = np.diff(points)
    slopes = np.count_nonzero((np.abs(steps.imag) > LEVEL_MM) & (steps.real > 0))
    is_wide = np.ptp(points.real) >= MIN_TRACE_MM
    return bool(is_wide and len(points) >= MIN_TRACE_POINTS and slopes >= MIN_SLOPES)
