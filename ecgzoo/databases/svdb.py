"""MIT-BIH Supraventricular Arrhythmia Database (Greenwald 1990): 78 half hours at 128 Hz."""

from pathlib import Path

from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, part_by_position
from ecgzoo.episodes import Episode, episodes_from_beats

NAMES = tuple(map(str, (*range(800, 813), *range(820, 830), *range(840, 895))))


class Svdb(PhysioNetDatabase):
    """The MIT-BIH Supraventricular Arrhythmia Database, scored on `lead`."""

    name = "svdb"
    offers = ("beats", "rhythms")
    leads = ("ECG1", "ECG2")
    source = Source("svdb", "1.0.0", ("8[0-9][0-9].hea",))

    def __init__(self, root: str | Path | None = None, lead: str = "ECG1") -> None:
        super().__init__(root)
        self.lead = checked("lead", lead, self.leads)

    def survey(self, copy: LocalCopy) -> Catalogue:
        records = tuple(
            Record(name, name, files, lead=self.lead, part=part_by_position(NAMES.index(name)))
            for name, files in copy.records(NAMES, ("hea", "dat", "atr")).items()
        )
        return Catalogue(records, missing=len(NAMES) - len(records))

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The rhythms that the beats imply, since svdb notes none."""
        return episodes_from_beats(self.annotations(record), duration)
