"""Windows of one rhythm, cut from long annotated recordings and brought to one rate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_SYMBOLS, Annotations
from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.physionet import header_of
from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.recording import Recording
from ecgzoo.signal.resampling import resample

FS = 128  # Hz, as in nsrdb and svdb
CLASSES = {
    "normal": "normal sinus rhythm",
    "supraventricular": "supraventricular arrhythmia",
    "atrial_fibrillation": "atrial fibrillation",
}
MAX_MEAN_RR_SECONDS = 3  # our choice: a window with fewer beats is unreadable
MIN_ECTOPIC_BEATS = 2  # in a supraventricular window; our choice
# A database shows in its offset, its quantisation and its spectrum above 40 Hz. So every window is
# centred, passes through this rate, and is rounded to this step.
NARROW_FS = 80  # Hz
STEP_MILLIVOLTS = 0.005  # one count at WFDB's default gain


def rhythm_starts(marks: Annotations, length: int, samples: int) -> dict[str, NDArray[np.int64]]:
    """The first samples of each class's windows, of those that tile the record.

    Args:
        marks: The record's beats and rhythm notes.
        length: The record's samples at `FS`.
        samples: A window's samples at `FS`.
    """
    count = length // samples
    window = marks.samples * (FS / marks.fs) // samples

    def tally(chosen: NDArray[np.bool_]) -> NDArray[np.int64]:
        inside = chosen & (window >= 0) & (window < count)
        return np.bincount(window[inside].astype(int), minlength=count)

    def marked(symbols: str) -> NDArray[np.int64]:
        return tally(np.isin(marks.symbols, list(symbols)))

    def touching(*rhythms: str, other: bool = False) -> NDArray[np.bool_]:
        touched = np.zeros(count, bool)
        for rhythm, start, stop in _episodes(marks, length):
            if (rhythm in rhythms) != other:
                touched[int(start // samples) : math.ceil(stop / samples)] = True
        return touched

    beats = marked("".join(AAMI_SYMBOLS.values()))
    # An unreadable stretch has no beats and a `~` at each end. afdb marks rhythms alone.
    readable = marked("~|[]!") == 0
    if beats.any():
        readable &= beats >= max(1, samples / FS // MAX_MEAN_RR_SECONDS)
    sinus = (beats > 0) & (marked(AAMI_SYMBOLS["N"]) == beats) & (marked("x") == 0)
    ectopic = (marked(AAMI_SYMBOLS["S"]) >= MIN_ECTOPIC_BEATS) | touching("(SVTA")
    found = {
        "normal": sinus & ~touching("", "(N", other=True),
        "supraventricular": ectopic & ~touching("(AFIB", "(AFL", "(VFL"),
        "atrial_fibrillation": ~touching("(AFIB", other=True),
    }
    return {label: np.flatnonzero(fits & readable) * samples for label, fits in found.items()}


def _episodes(marks: Annotations, length: int) -> Iterator[tuple[str, float, float]]:
    """Each rhythm with its start and stop at `FS`. Before the first mark the rhythm is ``."""
    changes = [place for place in np.flatnonzero(marks.symbols == "+") if marks.notes[place]]
    rhythms = ["", *(marks.notes[place].strip() for place in changes)]
    edges = [0, *np.maximum(marks.samples[changes], 0) * (FS / marks.fs), length]
    return zip(rhythms, edges, edges[1:], strict=False)


class RhythmWindows(Database):
    """Each record is a window named `source@start`, with its start in samples at `FS`.

    Args:
        root: A folder that holds all the source databases. None looks under ECGZOO_DATA.
        samples: The length of a window at 128 Hz.
        windows: The most windows for each record and rhythm.
    """

    offers = ("labels",)
    leads = ("MLII", "ECG1")

    def __init__(self, root: str | Path | None, samples: int, windows: int) -> None:
        for option, value, least in (("samples", samples, 2 * FS), ("windows", windows, 1)):
            if type(value) is not int or value < least:
                raise EcgzooError(f"data.{option}={value} must be a whole number from {least} up")
        self.root, self.samples, self.windows = root, samples, windows
        self._open: dict[tuple[Path, str | None], Recording] = {}

    def read(self, record: Record) -> Recording:
        # Windows are listed source by source, so keeping the last one reads each once.
        key = (record.files[0], record.lead)
        if key not in self._open:
            self._open = {key: self._whole(*key)}
        whole, start = self._open[key], int(record.name.rpartition("@")[2])
        window = whole.signal[:, start : start + self.samples]
        if np.isfinite(window).any():
            window = window - np.nanmedian(window)
        rounded = np.round(window / STEP_MILLIVOLTS) * STEP_MILLIVOLTS
        return replace(whole, signal=rounded.astype(np.float32))

    def identity(self) -> dict[str, Any]:
        return {"samples": self.samples, "narrow_fs": NARROW_FS, "step": STEP_MILLIVOLTS}

    def _whole(self, header: Path, lead: str | None) -> Recording:
        recording = read_wfdb(header.with_suffix(""))
        recording = recording.select([lead or recording.leads[0]])
        narrow = resample(recording.signal, recording.fs, NARROW_FS)
        return replace(recording, signal=resample(narrow, NARROW_FS, FS), fs=FS)

    def _cut(self, source: Record, labels: Sequence[str]) -> Iterator[Record]:
        """At most `windows` of each of `labels`, spread evenly over those that `source` has."""
        marks = read_annotations(source.files[-1])
        frames = header_of(source.files[0]).length or marks.samples.max(initial=0)
        length = int(frames * FS / marks.fs)
        found = rhythm_starts(marks, length, self.samples)
        for label in labels:
            starts = found[label]
            count = min(self.windows, len(starts))
            for place in range(count):
                start = starts[(2 * place + 1) * len(starts) // (2 * count)]
                yield replace(source, name=f"{source.name}@{start}", labels=(label,))

    def _catalogue(self, records: Sequence[Record], missing: int, note: str) -> Catalogue:
        return Catalogue(
            tuple(records), missing, classes=tuple(CLASSES), descriptions=CLASSES, notes=(note,)
        )
