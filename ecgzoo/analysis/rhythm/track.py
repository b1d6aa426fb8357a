"""The result of reading one piece of a recording, in a form that can be cut and joined."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.inputs.base import Array, Samples
from ecgzoo.spans import Span, Stretch, clipped, merged, spans_between, united

MAX_SEAM_SHIFT_SECONDS = 1.0  # by which a seam moves to lie between beats; well within a margin
SAME_RR_SECONDS = 0.1  # two pieces that saw the same beat agree on its interval within this
_COLUMNS = ("samples", "labels", "probabilities", "rr")
_STRETCHES = ("lost", "beatless", "pauses", "second_degree_blocks", "complete_blocks")


@dataclass(frozen=True, eq=False)
class Track:
    """A column for each property of the beats, and stretches in seconds.

    Attributes:
        fs: The recording's rate in hertz.
        samples: Of each beat.
        labels: Their AAMI classes.
        probabilities: Of those classes.
        rr: Seconds since the last beat; NaN where one could have been missed or mistaken.
        p_waves: The time of each P wave.
        rhythm: Spans that cover the stretch.
        lost: Where every lead is missing, flat or saturated.
        beatless: Where it goes too long without a beat, and shows no clear pause.
        pauses: Where the ventricles stand still.
        second_degree_blocks: Where some P waves are not conducted.
        complete_blocks: Where none is.
    """

    fs: float
    samples: Samples
    labels: NDArray[np.str_]
    probabilities: Array
    rr: NDArray[np.float64]
    p_waves: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    rhythm: list[Span] = field(default_factory=list)
    lost: list[Stretch] = field(default_factory=list)
    beatless: list[Stretch] = field(default_factory=list)
    pauses: list[Stretch] = field(default_factory=list)
    second_degree_blocks: list[Stretch] = field(default_factory=list)
    complete_blocks: list[Stretch] = field(default_factory=list)

    def shifted(self, samples: int) -> "Track":
        """The same track, with all its times later by so many samples."""
        by = samples / self.fs
        return Track(
            self.fs,
            self.samples + samples,
            self.labels,
            self.probabilities,
            self.rr,
            self.p_waves + by,
            [Span(start + by, stop + by, label) for start, stop, label in self.rhythm],
            *([(a + by, b + by) for a, b in getattr(self, name)] for name in _STRETCHES),
        )

    def between(self, start: float, stop: float) -> "Track":
        """The part from `start` to `stop` seconds."""
        part = slice(*np.searchsorted(self.samples, [start * self.fs, stop * self.fs]))
        parts: dict[str, Any] = {name: getattr(self, name)[part] for name in _COLUMNS}
        parts |= {name: clipped(getattr(self, name), start, stop) for name in _STRETCHES}
        parts["p_waves"] = self.p_waves[(self.p_waves >= start) & (self.p_waves < stop)]
        return Track(self.fs, rhythm=spans_between(self.rhythm, start, stop), **parts)

    def seam_near(self, time: float) -> float:
        """A time close to `time` that is clear of any beat, so that joining there doubles none."""
        after = int(np.searchsorted(self.samples, time * self.fs))
        if not 0 < after < len(self.samples):
            return time
        middle = float(self.samples[after - 1 : after + 1].mean() / self.fs)
        return min(max(middle, time - MAX_SEAM_SHIFT_SECONDS), time + MAX_SEAM_SHIFT_SECONDS)


def joined(tracks: Sequence[Track], seams: Sequence[float]) -> Track:
    """One track from those that follow each other, and meet at the times `seams`."""
    if len(tracks) == 1:
        return tracks[0]
    fs = tracks[0].fs
    columns: dict[str, Any] = {
        name: np.concatenate([getattr(each, name) for each in tracks])
        for name in (*_COLUMNS, "p_waves")
    }
    # Across a seam, an interval holds only if both sides saw the beat that begins it.
    rr = columns["rr"][1:]
    rr[np.abs(np.diff(columns["samples"]) / fs - rr) > SAME_RR_SECONDS] = np.nan
    for name in _STRETCHES:
        stretches = [stretch for each in tracks for stretch in getattr(each, name)]
        columns[name] = _rejoined(stretches, set(seams)) if name == "pauses" else united(stretches)
    return Track(fs, rhythm=merged(span for each in tracks for span in each.rhythm), **columns)


def _rejoined(pauses: list[Stretch], seams: set[float]) -> list[Stretch]:
    """Two pauses that meet at a beat stay two. Those that a seam has cut become one."""
    whole: list[Stretch] = []
    for start, stop in pauses:
        if whole and whole[-1][1] == start and start in seams:
            start = whole.pop()[0]
        whole.append((start, stop))
    return whole
