"""Three rhythms cut from the annotations of MIT-BIH and svdb."""

from dataclasses import replace
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Need
from ecgzoo.databases.combined import Combined
from ecgzoo.databases.mitbih import PACED_RECORDS, MitBih
from ecgzoo.databases.rhythm_windows import CLASSES, RhythmWindows
from ecgzoo.databases.svdb import Svdb

NOTE = (
    "Atrial fibrillation is annotated in mitdb alone, in six patients; the other two rhythms come "
    "from both mitdb and svdb."
)


class MitBihRhythms(RhythmWindows):
    """Windows of three rhythms, from the unpaced records of MIT-BIH and svdb.

    Args:
        root: A folder that holds all the source databases. None looks under ECGZOO_DATA.
        samples: The length of a window at 128 Hz.
        windows: The most windows for each record and rhythm.
    """

    name = "mitbih_rhythms"

    def __init__(
        self, root: str | Path | None = None, samples: int = 1024, windows: int = 40
    ) -> None:
        super().__init__(root, samples, windows)
        self.sources = Combined(mitbih=MitBih(root), svdb=Svdb(root))

    def catalogue(self, need: Need) -> Catalogue:
        sources = self.sources.catalogue("beats")
        records = [
            window
            for source in sources.records
            if source.lead and int(source.name) not in PACED_RECORDS
            for window in self._cut(replace(source, part=None), list(CLASSES))
        ]
        return self._catalogue(records, sources.missing, NOTE)
