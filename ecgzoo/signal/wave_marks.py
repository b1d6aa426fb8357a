"""Marked P, QRS and T waves, and the class that they give each sample."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS, Annotations
from ecgzoo.spans import runs

WAVES = ("P", "QRS", "T")
WAVE_CLASSES = ("none", *WAVES)
UNMARKED = -1
"""A boundary that was not marked, and the class of a sample about which the marks say nothing."""
PEAK_SYMBOLS = {"P": ("p",), "QRS": tuple(AAMI_CLASS), "T": ("t",)}
FOLLOWERS = {"P": ("QRS",), "QRS": ("T",), "T": ("P", "QRS")}
RIM_SECONDS = 0.04  # either side of a boundary, where whoever marked it must have looked
# Marked beats this many usual intervals apart have an unmarked one between them.
SKIPPED_BEAT_RATIO = 1.6
SHORTEST_WAVE_SECONDS = 0.03  # well under any P wave or QRS complex

Marks = dict[str, NDArray[np.int64]]
"""For P, QRS and T, a row of onset, peak and offset samples for each wave."""


def marked_waves(annotations: Annotations) -> Marks:
    """The waves of WFDB annotations in which `(` and `)` stand around each peak's symbol."""
    samples, symbols = annotations.samples, annotations.symbols
    peaks = np.unique(samples[~np.isin(symbols, ["(", ")"])])
    onsets, offsets = (samples[symbols == bracket] for bracket in "()")

    def wave(peak: int) -> tuple[int, int, int]:
        # By time and not by order in the file, where some marks are doubled or swapped.
        before = peaks[peaks < peak].max(initial=UNMARKED)
        after = peaks[peaks > peak].min(initial=np.iinfo(np.int64).max)
        onset = max(onsets[(before < onsets) & (onsets <= peak)], default=UNMARKED)
        offset = min(offsets[(peak <= offsets) & (offsets < after)], default=UNMARKED)
        return onset, peak, offset

    return {
        name: np.array(
            [wave(peak) for peak in np.unique(samples[np.isin(symbols, own)])], np.int64
        ).reshape(-1, 3)
        for name, own in PEAK_SYMBOLS.items()
    }


def sample_classes(marks: Marks, fs: float, length: int, target_fs: float) -> NDArray[np.int8]:
    """The place in `WAVE_CLASSES` of each sample, or `UNMARKED`.

    A sample is `none` only where the marks show that someone looked: beside a boundary, or between
    two waves that follow each other.

    Args:
        marks: The marked waves.
        fs: The rate in Hz at which they count samples.
        length: The number of samples to class.
        target_fs: The rate of those samples in Hz.
    """
    classes, rim = np.full(length, UNMARKED, np.int8), RIM_SECONDS * fs

    def fill(first: float, last: float, name: str) -> None:
        start, stop = np.ceil(first * target_fs / fs), np.floor(last * target_fs / fs) + 1
        classes[max(0, int(start)) : max(0, int(stop))] = WAVE_CLASSES.index(name)

    waves = sorted((peak, on, off, name) for name in WAVES for on, peak, off in marks[name])
    beats = marks["QRS"][:, 1]
    intervals = np.diff(beats, prepend=-np.inf, append=np.inf)
    longest = SKIPPED_BEAT_RATIO * np.quantile(intervals[1:-1], 0.25) if len(beats) > 1 else 0
    for (peak, _, offset, name), (_, onset, _, following) in pairwise(waves):
        joined = name != "T" or intervals[np.searchsorted(beats, peak)] <= longest
        if joined and following in FOLLOWERS[name] and UNMARKED not in (offset, onset):
            fill(offset, onset, "none")
    for boundary in (each for wave in waves for each in wave[1:3] if each != UNMARKED):
        fill(boundary - rim, boundary + rim, "none")
    for peak, onset, offset, name in waves:
        fill(peak if onset == UNMARKED else onset, peak if offset == UNMARKED else offset, name)
    return classes


def wave_edges(classes: NDArray[np.integer], fs: float) -> dict[str, NDArray[np.int64]]:
    """For P, QRS and T, a row of first and last sample for each run of that class at `fs` Hz.

    Runs too short to be a wave are left out.
    """
    found = {name: runs(classes == WAVE_CLASSES.index(name)) for name in WAVES}
    return {
        name: edges[edges[:, 1] - edges[:, 0] >= SHORTEST_WAVE_SECONDS * fs] - np.array([0, 1])
        for name, edges in found.items()
    }
