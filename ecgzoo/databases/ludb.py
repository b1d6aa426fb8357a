"""Lobachevsky University Database (Kalyakulina et al. 2020): 200 ten-second ECGs at 500 Hz.

Cardiologists marked the onset, peak and offset of P, QRS and T in each of the 12 leads.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import Copy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, part_by_position
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.leads import TWELVE_LEADS

NUMBERS = range(1, 201)
PEAK_SYMBOLS = {"P": "p", "QRS": "N", "T": "t"}
UNMARKED = -1
NOTE = "LUDB scales each lead to a range of 1 mV, and does not classify beats: all count as N."


class Ludb(PhysioNetDatabase):
    name = "ludb"
    offers = ("beats",)
    leads = TWELVE_LEADS
    source = Source("ludb", "1.0.1", ("data/[0-9]*.ii", "[0-9]*.ii"))

    def __init__(self, root: str | Path | None = None, lead: str = "II") -> None:
        super().__init__(root)
        self.lead = checked("lead", lead, TWELVE_LEADS)

    def survey(self, copy: Copy) -> Catalogue:
        inner = "" if any(copy.folder.glob("*.ii")) else "data/"
        numbers = {f"{inner}{number}": number for number in NUMBERS}
        endings = ("hea", "dat", *(lead.lower() for lead in TWELVE_LEADS))
        copy.fetch([f"{path}.{ending}" for path in numbers for ending in endings])
        found = copy.records(list(numbers), ("hea", "dat", self.lead.lower()))
        records = tuple(
            Record(str(number), str(number), files, (), self.lead, part_by_position(number - 1))
            for path, number in numbers.items()
            if (files := found.get(path))
        )
        return Catalogue(records, missing=len(NUMBERS) - len(records), notes=(NOTE,))

    def annotations(self, record: Record) -> Annotations:
        """The QRS peaks of the chosen lead. The beats before and after `span` are not marked."""
        marks = super().annotations(record)
        peaks = np.unique(marks.samples[marks.symbols == "N"])
        span = (int(marks.samples[0]), int(marks.samples[-1]) + 1) if len(peaks) else (0, 0)
        return Annotations(peaks, np.full(len(peaks), "N"), marks.fs, span=span)

    def waves(self, record: Record, lead: str) -> dict[str, NDArray[np.int64]]:
        """For P, QRS and T, a row of onset, peak and offset samples a wave; -1 where unmarked."""
        ending = checked("lead", lead, TWELVE_LEADS).lower()
        marks = read_annotations(record.files[0].with_suffix(f".{ending}"))
        peaks = np.unique(marks.samples[np.isin(marks.symbols, list(PEAK_SYMBOLS.values()))])
        onsets, offsets = (marks.samples[marks.symbols == bracket] for bracket in "()")

        def wave(peak: int) -> tuple[int, int, int]:
            # By time and not by order in the file, where some marks are doubled or swapped.
            before = peaks[peaks < peak].max(initial=UNMARKED)
            after = peaks[peaks > peak].min(initial=np.iinfo(np.int64).max)
            onset = max(onsets[(before < onsets) & (onsets <= peak)], default=UNMARKED)
            offset = min(offsets[(peak <= offsets) & (offsets < after)], default=UNMARKED)
            return onset, peak, offset

        return {
            name: np.array(
                [wave(peak) for peak in np.unique(marks.samples[marks.symbols == symbol])], np.int64
            ).reshape(-1, 3)
            for name, symbol in PEAK_SYMBOLS.items()
        }
