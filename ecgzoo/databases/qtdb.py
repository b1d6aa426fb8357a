"""QT Database (Laguna et al. 1997): 105 two-lead records of 15 minutes at 250 Hz.

A cardiologist marked the waves of 30 or more beats in each, looking at both leads at once. T
onsets are seldom marked.
"""

import re
from dataclasses import replace

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, part_by_position
from ecgzoo.io.assembly import assemble
from ecgzoo.io.failures import naming
from ecgzoo.io.options import Options
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.io.wfdb.record import open_wfdb
from ecgzoo.recording import Recording
from ecgzoo.signal.wave_marks import Marks, marked_waves

RECORDS = 105  # in version 1.0.0
LEADS = ("ECG1", "ECG2")
NOTE = "The QT Database's marks were made on both leads at once, and stand for each of them."


class Qtdb(PhysioNetDatabase):
    """Wave boundaries in Holter recordings. `root` is a local copy, if there is one."""

    name = "qtdb"
    offers = ("waves",)
    leads = LEADS
    source = Source("qtdb", "1.0.0", ("sel*.q1c",))

    def survey(self, copy: LocalCopy) -> Catalogue:
        copy.fetch(["RECORDS"])
        names = {path.stem for path in copy.folder.glob("sel*.q1c")}
        if copy.present(["RECORDS"]):
            names.update((copy.folder / "RECORDS").read_text("latin-1").split())
        records = tuple(
            Record(name, name, files, lead=LEADS[0], part=_part(name))
            for name, files in copy.records(sorted(names), ("hea", "dat", "q1c")).items()
        )
        return Catalogue(records, missing=max(0, RECORDS - len(records)), notes=(NOTE,))

    def read(self, record: Record) -> Recording:
        # The records come from seven databases, each with its own names for the leads.
        with naming(record.files[0]):
            source = open_wfdb(record.files[0])
            channels = [replace(own, name=f"ECG{n}") for n, own in enumerate(source.channels, 1)]
            return assemble(replace(source, channels=channels), Options())

    def waves(self, record: Record, lead: str) -> Marks:
        """The first cardiologist's marks, which are the same for either lead."""
        return marked_waves(read_annotations(record.files[-1]))


def _part(name: str) -> Part:
    return part_by_position(int(re.sub(r"\D", "", name) or 0))
