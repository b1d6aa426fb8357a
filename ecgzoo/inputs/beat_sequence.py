"""Unbroken runs of beats: each beat's shape and the interval before it."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array, Samples
from ecgzoo.inputs.beat_input import BeatInput
from ecgzoo.signal.gaps import spans_gap
from ecgzoo.signal.levelling import level
from ecgzoo.signal.peaks import windows_around

# Our choices. The bundled networks trained with them, so a change needs new weights.
LONE_BEAT_INTERVAL = 0.8  # seconds, for a beat without a neighbour: 75 a minute
QRS_SPREAD_SECONDS = 0.05  # the deviation of the bell that weighs the slopes: half a normal QRS
MEAN_SHIFT_STEPS = 4  # by which the centre has settled
FIRST_INTERVALS = 8  # whose median stands for the unknown interval before a run's first beat


def qrs_centres(x: Array, fs: float, marks: np.ndarray) -> np.ndarray:
    """The middle of the steep part around each mark, in fractions of a sample.

    Annotators and detectors mark different points of a complex. This is the same for all of them.

    Args:
        x: One levelled lead, or several, whose slopes then add up.
        fs: Its rate in Hz.
        marks: A sample within each QRS complex.
    """
    nearest = np.round(marks).astype(np.int64)
    return nearest + _shifts(_steepness(np.atleast_2d(x), fs, nearest).sum(axis=0), fs)


def qrs_centres_by_lead(leads: Array, fs: float, marks: np.ndarray) -> np.ndarray:
    """Leads x marks: what `qrs_centres` gives for each lead alone.

    Args:
        leads: Levelled leads x samples.
        fs: Their rate in Hz.
        marks: A sample within each QRS complex.
    """
    nearest = np.round(marks).astype(np.int64)
    return nearest + _shifts(_steepness(leads, fs, nearest), fs)


def _steepness(leads: Array, fs: float, samples: Samples) -> Array:
    """Leads x `samples` x the squared slopes around each."""
    reach = round(4 * QRS_SPREAD_SECONDS * fs)
    around = leads.take(samples[:, None] + np.arange(-reach - 1, reach + 2), axis=1, mode="clip")
    return np.square(around[..., 2:] - around[..., :-2])


def _shifts(steepness: Array, fs: float) -> Array:
    """The samples from the middle of the last axis to its nearest mode, found by mean shift."""
    spread, reach = QRS_SPREAD_SECONDS * fs, steepness.shape[-1] // 2
    steepness = steepness + np.float32(1e-9)
    offsets = np.arange(-reach, reach + 1, dtype=np.float32)
    shift = np.zeros((*steepness.shape[:-1], 1), np.float32)
    for _ in range(MEAN_SHIFT_STEPS):
        weights = steepness * np.exp(-0.5 * ((offsets - shift) / spread) ** 2)
        shift = (weights * offsets).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    return shift[..., 0]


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
            usual = np.median(intervals[:FIRST_INTERVALS]) if len(intervals) else LONE_BEAT_INTERVAL
            columns = np.vstack([np.append(usual, intervals), shapes[start:stop].T])
            yield columns.astype(np.float32), slice(start, stop)
