"""Lobachevsky University Database (Kalyakulina et al. 2020): 200 ten-second ECGs at 500 Hz.

Cardiologists marked the onset, peak and offset of P, QRS and T in each of the 12 leads.
"""

from pathlib import Path

import numpy as np

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, part_by_position
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.signal.wave_marks import Marks, marked_waves

NUMBERS = range(1, 201)
PEAK_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
NOTE = "LUDB scales each lead to a range of 1 mV, and does not classify beats: all count as N."


class Ludb(PhysioNetDatabase):
    """The Lobachevsky University Database.

    Args:
        root: A local copy. None looks under ECGZOO_DATA, and then downloads.
        lead: The lead that single-lead models are scored on.
    """

    name = "ludb"
    offers = ("beats", "waves")
    leads = TWELVE_LEADS
    source = Source("ludb", "1.0.1", ("data/[0-9]*.ii", "[0-9]*.ii"))

    def __init__(self, root: str | Path | None = None, lead: str = "II") -> None:
        super().__init__(root)
        self.lead = checked("lead", lead, TWELVE_LEADS)

    def survey(self, copy: LocalCopy) -> Catalogue:
        inner = "" if any(copy.folder.glob("*.ii")) else "data/"
        numbers = {f"{inner}{number}": number for number in NUMBERS}
        endings = ("hea", "dat", *(lead.lower() for lead in TWELVE_LEADS))
        copy.fetch([f"{path}.{ending}" for path in numbers for ending in endings])
        found = copy.records(list(numbers), ("hea", "dat", self.lead.lower()))
        records = []
        for path, files in found.items():
            name, part = str(numbers[path]), part_by_position(numbers[path] - 1)
            records.append(Record(name, name, files, (), self.lead, part))
        return Catalogue(tuple(records), missing=len(NUMBERS) - len(records), notes=(NOTE,))

    def annotations(self, record: Record) -> Annotations:
        """Read the QRS peaks of the chosen lead.

        Args:
            record: One of the catalogue's records.

        Returns:
            The peaks, all as N. The beats before and after their `span` are not marked.
        """
        marks = super().annotations(record)
        peaks = np.unique(marks.samples[marks.symbols == "N"])
        span = (int(marks.samples[0]), int(marks.samples[-1]) + 1) if len(peaks) else (0, 0)
        return Annotations(peaks, np.full(len(peaks), "N"), marks.fs, span=span)

    def waves(self, record: Record, lead: str) -> Marks:
        """Read the cardiologists' marks of one lead.

        Args:
            record: One of the catalogue's records.
            lead: One of the 12 leads.

        Returns:
            For P, QRS and T, a row of onset, peak and offset samples for each wave; -1 where
            unmarked.
        """
        ending = checked("lead", lead, TWELVE_LEADS).lower()
        return marked_waves(read_annotations(record.files[0].with_suffix(f".{ending}")))
