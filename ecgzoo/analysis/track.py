"""What one lead shows over a stretch of time, in a form that can be cut and joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.inputs.base import Array, Samples
from ecgzoo.spans import Span, Stretch, clipped, merged, spans_between, united

_COLUMNS = ("samples", "labels", "probabilities", "rr")
_STRETCHES = ("dead", "beatless", "troubled", "borrowed")


@dataclass(frozen=True, eq=False)
class Track:
    """A column for each property of the beats, and stretches in seconds."""

    fs: float
    samples: Samples
    labels: NDArray[np.str_]
    probabilities: Array
    rr: NDArray[np.float64]
    """Seconds since the last beat; NaN where one could have been missed or mistaken."""
    rhythm: list[Span] = field(default_factory=list)
    dead: list[Stretch] = field(default_factory=list)
    """Where the lead is missing or flat."""
    beatless: list[Stretch] = field(default_factory=list)
    """Where it goes too long without a beat, and shows no clear pause."""
    troubled: list[Stretch] = field(default_factory=list)
    """Where another lead might do better."""
    borrowed: list[Stretch] = field(default_factory=list)
    """Where another lead stands in."""

    def shifted(self, samples: int) -> "Track":
        """As part of a recording in which it starts so many samples in."""
        by = samples / self.fs
        return Track(
            self.fs,
            self.samples + samples,
            self.labels,
            self.probabilities,
            self.rr,
            [Span(start + by, stop + by, label) for start, stop, label in self.rhythm],
            *([(a + by, b + by) for a, b in getattr(self, name)] for name in _STRETCHES),
        )

    def between(self, start: float, stop: float) -> "Track":
        """The part from `start` to `stop` seconds."""
        part = slice(*np.searchsorted(self.samples, [start * self.fs, stop * self.fs]))
        parts: dict[str, Any] = {name: getattr(self, name)[part] for name in _COLUMNS}
        parts |= {name: clipped(getattr(self, name), start, stop) for name in _STRETCHES}
        return Track(self.fs, rhythm=spans_between(self.rhythm, start, stop), **parts)

    def seam_near(self, time: float) -> float:
        """A time close to `time` that is clear of any beat, so that joining there doubles none."""
        after = int(np.searchsorted(self.samples, time * self.fs))
        if not 0 < after < len(self.samples):
            return time
        middle = float(self.samples[after - 1 : after + 1].mean() / self.fs)
        return min(max(middle, time - 1), time + 1)


def joined(tracks: Sequence[Track]) -> Track:
    """One track from those that follow each other."""
    if len(tracks) == 1:
        return tracks[0]
    fs = tracks[0].fs
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in tracks]) for name in _COLUMNS
    }
    # Across a seam, an interval holds only if both sides saw the beat that begins it.
    columns["rr"][1:][np.abs(np.diff(columns["samples"]) / fs - columns["rr"][1:]) > 0.1] = np.nan
    columns |= {n: united(s for each in tracks for s in getattr(each, n)) for n in _STRETCHES}
    return Track(fs, rhythm=merged(span for each in tracks for span in each.rhythm), **columns)
