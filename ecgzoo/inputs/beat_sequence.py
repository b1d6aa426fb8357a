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


@INPUTS.register("beat_sequence")
@dataclass(frozen=True, kw_only=True)
class BeatSequence(BeatInput):
    """A column per beat: its RR interval in seconds, then `width` samples centred on its R peak."""

    dense = True
    width: int = 96

    @property
    def shape(self) -> tuple[int, ...]:
        return (1 + self.width, 0)

    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        x, stretch = self.at_own_rate(lead, fs)
        peaks, before = np.round(beats * stretch).astype(np.int64), self.width // 2
        shapes = windows_around(level(x, self.fs), peaks, before, self.width - before)
        breaks = np.flatnonzero(spans_gap(lead, fs, beats)) + 1
        for start, stop in pairwise([0, *breaks, len(beats)]):
            intervals = np.diff(beats[start:stop]) / fs
            # The first interval is unknown. A usual one makes the beat neither early nor late.
            usual = np.median(intervals[:8]) if len(intervals) else LONE_BEAT_INTERVAL
            columns = np.vstack([np.append(usual, intervals), shapes[start:stop].T])
            yield columns.astype(np.float32), slice(start, stop)
