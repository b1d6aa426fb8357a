"""Traces on ECG paper at 25 mm/s, for SVG. A unit is a tenth of a millimetre."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ecgzoo.inputs.base import Array
from ecgzoo.signal.gaps import SHORTEST_GAP_SECONDS

UNITS_PER_SECOND = 250  # the standard 25 mm/s
UNITS_PER_MILLIVOLT = 100  # the standard 10 mm/mV
# The rest are our choices of layout.
ROW_HEIGHT = 300  # units: 3 mV at the standard gain
HEADROOM = 50  # units above the traces, for the labels of beats
FITTING_SHARE = 0.9  # of the excerpts, which must fit their row
MAX_SPARE_ROOM = 6  # traces that would fit their row so many times are enlarged
MAX_COORDINATE = 9999  # units; keeps a wild sample's number short


class Excerpt(NamedTuple):
    """Samples of one lead, which are drawn from `offset` seconds into their row."""

    name: str
    samples: Array
    offset: float = 0.0


class Mark(NamedTuple):
    """Text at a place, with a `hint` that shows under the pointer."""

    x: int
    y: int
    text: str
    hint: str = ""


class Bar(NamedTuple):
    """A stretch that is marked on a sheet. `style` names its colour."""

    x: int
    width: int
    text: str
    style: str = ""


@dataclass
class Sheet:
    """A piece of paper with its traces as one SVG path, and what is written on it."""

    width: int
    height: int
    gain: float
    """Millimetres per millivolt."""
    path: str
    names: list[Mark]
    caption: str = ""
    beats: list[Mark] = field(default_factory=list)
    p_waves: list[int] = field(default_factory=list)
    """The place of each."""
    shaded: list[tuple[int, int]] = field(default_factory=list)
    """Left edge and width of each unusable stretch."""
    rhythms: list[Bar] = field(default_factory=list)
    events: list[Bar] = field(default_factory=list)


def across(seconds: float) -> int:
    """The units that `seconds` take on paper."""
    return round(seconds * UNITS_PER_SECOND)


def fitting_zoom(excerpts: Sequence[Array], room: float = ROW_HEIGHT) -> float:
    """1 for the standard 10 mm/mV, or the power of two at which most excerpts fit."""
    swings = [high - low for low, high in map(_extent, excerpts) if high > low]
    if not swings:
        return 1.0
    fit = room / (float(np.quantile(swings, FITTING_SHARE)) * UNITS_PER_MILLIVOLT)
    if 1 <= fit < MAX_SPARE_ROOM:
        return 1.0
    zoom = fit if fit < 1 else fit / 2  # Small traces are enlarged to half of the row at most.
    return 2.0 ** math.floor(math.log2(zoom))


def draw(rows: Sequence[Sequence[Excerpt]], fs: float, seconds: float, zoom: float) -> Sheet:
    """Draw rows of excerpts on ECG paper.

    Args:
        rows: The excerpts of each row, in mV.
        fs: Their sampling rate in Hz.
        seconds: The width of the sheet.
        zoom: The gain, as a multiple of 10 mm/mV.
    """
    paths, names = [], []
    for number, row in enumerate(rows):
        top = HEADROOM + number * ROW_HEIGHT
        for name, samples, offset in row:
            middle = sum(_extent(samples)) / 2
            y = (
                top
                + ROW_HEIGHT / 2
                - (samples.astype(np.float64) - middle) * zoom * UNITS_PER_MILLIVOLT
            )
            paths.append(trace_path(across(offset), y, fs))
            if name:
                names.append(Mark(across(offset), top, name))
    height, gain = HEADROOM + len(rows) * ROW_HEIGHT, zoom * UNITS_PER_MILLIVOLT / 10
    return Sheet(across(seconds), height, gain, "".join(paths), names)


def _extent(samples: Array) -> tuple[float, float]:
    finite = samples[np.isfinite(samples)]
    return (float(finite.min()), float(finite.max())) if len(finite) else (0.0, 0.0)


def trace_path(left: int, y: np.ndarray, fs: float) -> str:
    """An SVG line through the samples, which breaks at gaps.

    Args:
        left: The first sample's place, in the drawing's units.
        y: The height of each sample in those units, or NaN.
        fs: The sampling rate in Hz.
    """
    present, pieces = np.flatnonzero(np.isfinite(y)), []
    breaks = np.flatnonzero(np.diff(present) - 1 >= SHORTEST_GAP_SECONDS * fs) + 1
    for line in filter(len, np.split(present, breaks)):
        kept = line[_extremes(y[line], math.ceil(2 * fs / UNITS_PER_SECOND))]
        heights = y[kept].clip(-MAX_COORDINATE, MAX_COORDINATE)
        points = np.column_stack([left + kept / fs * UNITS_PER_SECOND, heights])
        points = points.round().astype(np.int64)
        steps = " ".join(map(str, np.diff(points, axis=0).ravel().tolist())).replace(" -", "-")
        pieces.append(f"M{points[0, 0]} {points[0, 1]}l{steps or '0 0'}")
    return "".join(pieces)


def _extremes(y: np.ndarray, size: int) -> np.ndarray:
    """The lowest and the highest of every `size` samples, so that thinning loses no peak."""
    blocks = np.pad(y, (0, -len(y) % size), mode="edge").reshape(-1, size)
    starts = np.arange(len(blocks)) * size
    return np.union1d(starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1))
