"""MIT-BIH Malignant Ventricular Ectopy Database (Greenwald 1986): 22 records of 35 minutes.

Its annotations mark changes of rhythm, and no beats.
"""

from dataclasses import replace

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase
from ecgzoo.episodes import Episode, noted_episodes
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.recording import Recording
from ecgzoo.spans import Stretch

NAMES = tuple(map(str, (*range(418, 431), 602, 605, 607, 609, 610, 611, 612, 614, 615)))
PARTS: dict[str, Part] = {
    **dict.fromkeys(("418", "424", "607", "612"), "test"),
    **dict.fromkeys(("425", "609"), "val"),
}
LEADS = ("ECG1", "ECG2")
FIBRILLATION = ("(VF", "(VFIB")


class Vfdb(PhysioNetDatabase):
    """Ventricular tachycardia, flutter and fibrillation. `root` is a local copy."""

    name = "vfdb"
    offers = ("rhythms",)
    leads = LEADS
    source = Source("vfdb", "1.0.0", ("[46][0-3][0-9].hea",))

    def survey(self, copy: LocalCopy) -> Catalogue:
        records = tuple(
            Record(name, name, files, lead=LEADS[0], part=PARTS.get(name, "train"))
            for name, files in copy.records(NAMES, ("hea", "dat", "atr")).items()
        )
        return Catalogue(records, missing=len(NAMES) - len(records))

    def read(self, record: Record) -> Recording:
        # The headers call both leads ECG.
        return replace(super().read(record), leads=LEADS)

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The annotated rhythms of a record that lasts `duration` seconds."""
        return noted_episodes(read_annotations(record.files[-1]), duration)

    def beatless(self, record: Record) -> list[Stretch]:
        """The seconds that are noted as ventricular fibrillation, which has no beats."""
        marks = read_annotations(record.files[-1])
        edges = (marks.samples / marks.fs).tolist()
        noted = zip(marks.notes, edges, edges[1:], strict=False)
        return [(start, stop) for note, start, stop in noted if note.strip() in FIBRILLATION]
