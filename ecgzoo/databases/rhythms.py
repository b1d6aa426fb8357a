"""The source of Agrawal, Arun and Basu: six subjects each of nsrdb, svdb and afdb.

The paper does not name its subjects. These are early records that have much of their rhythm.
"""

from collections.abc import Callable
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Need, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.rhythm_windows import RhythmWindows
from ecgzoo.databases.svdb import Svdb

SUBJECTS = {
    "normal": (
        Source("nsrdb", "1.0.0", ("1[6-9][0-9][0-9][0-9].hea",)),
        ("16265", "16272", "16273", "16420", "16483", "16539"),
    ),
    "supraventricular": (Svdb.source, ("820", "822", "823", "824", "826", "828")),
    "atrial_fibrillation": (
        Source("afdb", "1.0.0", ("0[0-8][0-9][0-9][0-9].hea",)),
        ("04015", "04043", "04048", "04126", "04746", "04908"),
    ),
}
PARTS: tuple[Part, ...] = ("train", "test", "val", "test", "train", "test")
NOTE = (
    "Each rhythm comes from a database of its own, so a model can score by telling recorders "
    "apart; data=mitbih_rhythms is the fairer test."
)


class Rhythms(RhythmWindows):
    """Windows from the wavelet paper's three databases.

    Args:
        root: A folder that holds all the source databases. None looks under ECGZOO_DATA.
        samples: The length of a window at 128 Hz.
        windows: The most windows for each record and rhythm.
    """

    name = "rhythms"

    def __init__(
        self, root: str | Path | None = None, samples: int = 1024, windows: int = 20
    ) -> None:
        super().__init__(root, samples, windows)

    def catalogue(self, need: Need) -> Catalogue:
        subjects = self._subjects(lambda source: source.find(self.root))
        records = [window for each in subjects for window in self._cut(each, each.labels)]
        return self._catalogue(records, len(SUBJECTS) * len(PARTS) - len(subjects), NOTE)

    def download(self) -> list[Path]:
        subjects = self._subjects(lambda source: source.claim(self.root))
        return list(dict.fromkeys(subject.files[0].parent for subject in subjects))

    def _subjects(self, locate: Callable[[Source], LocalCopy]) -> list[Record]:
        return [
            Record(name, f"{source.slug}/{name}", files, (label,), "ECG1", PARTS[names.index(name)])
            for label, (source, names) in SUBJECTS.items()
            for name, files in locate(source).records(names, ("hea", "dat", "atr")).items()
        ]
