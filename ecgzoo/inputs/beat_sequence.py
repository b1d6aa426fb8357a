"""Unbroken runs of beats: each beat's shape and the interval before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array, BeatInput, Samples
from ecgzoo.signal.gaps import spans_gap
from ecgzoo.signal.levelling import level
from ecgzoo.signal.peaks import windows_around

LONE_BEAT_INTERVAL = 0.8
QRS_SPREAD_SECONDS = 0.05


def qrs_centres(x: Array, fs: float, marks: np.ndarray) -> np.ndarray:
    """The middle of the steep part around each mark, in fractions of a sample.

    Annotators and detectors mark different points of a complex. This is the same for all of them.

    Args:
        x: One levelled lead.
        fs: Its rate in Hz.
        marks: A sample within each QRS complex.
    """
    spread, nearest = QRS_SPREAD_SECONDS * fs, np.round(marks).astype(np.int64)
    reach = round(4 * spread)
    steepness = np.full((len(marks), 2 * reach + 1), 1e-9, np.float32)
    for lead in np.atleast_2d(x):
        around = windows_around(lead, nearest, reach + 1, reach + 2)
        steepness += np.square(around[:, 2:] - around[:, :-2])
    offsets, shift = np.arange(-reach, reach + 1, dtype=np.float32), np.zeros((len(marks), 1), "f4")
    for _ in range(4):
        weights = steepness * np.exp(-0.5 * ((offsets - shift) / spread) ** 2)
        shift = (weights * offsets).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    return nearest + shift[:, 0]


@INPUTS.register("beat_sequence")
@dataclass(frozen=True, kw_only=True)
class BeatSequence(BeatInput):
    """A column per beat: its RR interval in seconds, then `width` samples around its QRS."""

    dense = True
    width: int = 96

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 + self.width, 0)

    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        x, stretch = self.at_own_rate(lead, fs)
        x = level(x, self.fs)
        centres = qrs_centres(x, self.fs, beats * stretch)
        whole, before = np.floor(centres).astype(np.int64), self.width // 2
        shapes = windows_around(x, whole, before, self.width - before + 1)
        shapes = shapes[:, :-1] + np.diff(shapes) * (centres - whole).astype(np.float32)[:, None]
        breaks = np.flatnonzero(spans_gap(lead, fs, beats)) + 1
        for start, stop in pairwise([0, *breaks, len(beats)]):
            intervals = np.diff(centres[start:stop]) / (stretch * fs)
            # The first interval is unknown. A usual one makes the beat neither early nor late.
            usual = np.median(intervals[:8]) if len(intervals) else LONE_BEAT_INTERVAL
            columns = np.vstack([np.append(usual, intervals), shapes[start:stop].T])
            yield columns.astype(np.float32), slice(start, stop)
