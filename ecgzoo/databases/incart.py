"""St Petersburg INCART Arrhythmia Database: 75 half hours of 12 leads, from 32 patients.

It is recorded at 257 Hz, and is read at MIT-BIH's 360 Hz.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, header_comments
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.signal.resampling import resample

NAMES = tuple(f"I{number:02}" for number in range(1, 76))
FS = 360.0  # Hz, as in MIT-BIH


class Incart(PhysioNetDatabase):
    """The St Petersburg INCART database. Single-lead models are scored on `lead`."""

    name = "incart"
    offers = ("beats",)
    leads = TWELVE_LEADS
    source = Source("incartdb", "1.0.0", ("I[0-7][0-9].hea",))

    def __init__(self, root: str | Path | None = None, lead: str = "II") -> None:
        super().__init__(root)
        self.lead = checked("lead", lead, TWELVE_LEADS)

    def survey(self, copy: LocalCopy) -> Catalogue:
        records = tuple(
            Record(name, _patient(files[0]), files, lead=self.lead)
            for name, files in copy.records(NAMES, ("hea", "dat", "atr")).items()
        )
        return Catalogue(records, missing=len(NAMES) - len(records))

    def read(self, record: Record) -> Recording:
        recording = super().read(record)
        return replace(recording, signal=resample(recording.signal, recording.fs, FS), fs=FS)

    def annotations(self, record: Record) -> Annotations:
        marks = super().annotations(record)
        samples = np.round(marks.samples * FS / marks.fs).astype(np.int64)
        return replace(marks, samples=samples, fs=FS)


def _patient(header: Path) -> str:
    for comment in header_comments(header):
        found = re.match(r"patient\s+(\d+)", comment, re.IGNORECASE)
        if found:
            return str(int(found[1]))
    raise EcgzooError(f"{header}: no `# patient N` line to keep patients apart by; fetch it again")
