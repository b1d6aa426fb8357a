"""MIT-BIH Arrhythmia Database (Moody and Mark 2001): 48 half hours of two leads at 360 Hz.

DS1 and DS2 are the training and test sets of de Chazal, O'Dwyer and Reilly 2004.
"""

from collections.abc import Iterable
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, header_of
from ecgzoo.episodes import Episode, noted_episodes
from ecgzoo.leads import canonical_lead

# fmt: off
DS1 = (101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122,
       124, 201, 203, 205, 207, 208, 209, 215, 220, 223, 230)
DS2 = (100, 103, 105, 111, 113, 117, 121, 123, 200, 202, 210,
       212, 213, 214, 219, 221, 222, 228, 231, 232, 233, 234)
# fmt: on
PACED_RECORDS = (102, 104, 107, 217)
NAMES = tuple(map(str, sorted(DS1 + DS2 + PACED_RECORDS)))
SAME_PATIENT = {"201": "202"}
PACED_PARTS: dict[str, tuple[Part, ...]] = {
    "unused": ("unused",) * 4,
    "train": ("train",) * 4,
    "split": ("train", "train", "train", "test"),
    "halves": ("train", "test", "train", "test"),
    "train_two": ("train", "unused", "train", "unused"),
}


class MitBih(PhysioNetDatabase):
    """The MIT-BIH Arrhythmia Database, of which DS1 trains and DS2 tests.

    Args:
        root: A local copy. None looks under ECGZOO_DATA, and then downloads.
        lead: The lead that is scored.
        validation: The records of DS1 that validate. None leaves them to the seed.
        paced: Where the four paced records go: a key of `PACED_PARTS`.
    """

    name = "mitbih"
    offers = ("beats", "rhythms")
    source = Source("mitdb", "1.0.0", ("[12][0-3][0-9].hea",))

    def __init__(
        self,
        root: str | Path | None = None,
        lead: str = "MLII",
        validation: Iterable[int] | None = (108, 124, 205, 223),
        paced: str = "unused",
    ) -> None:
        super().__init__(root)
        self.lead = checked("lead", lead, ("MLII", "V1", "V2", "V4", "V5"))
        # 201 is the person of test record 202, so it may neither train nor validate.
        usable = [number for number in DS1 if str(number) not in SAME_PATIENT]
        chosen = [validation] if isinstance(validation, int | str) else validation or ()
        paced_parts = PACED_PARTS[checked("paced", paced, PACED_PARTS)]
        self.parts: dict[int, Part] = {
            **dict.fromkeys(DS1, "unused"),
            **dict.fromkeys(usable, "train"),
            **{checked("validation", number, usable): "val" for number in chosen},
            **dict.fromkeys(DS2, "test"),
            **dict(zip(PACED_RECORDS, paced_parts, strict=True)),
        }

    def survey(self, copy: LocalCopy) -> Catalogue:
        records = tuple(
            Record(
                name,
                patient=SAME_PATIENT.get(name, name),
                files=files,
                lead=self.lead if self.lead in _leads(files[0]) else None,
                part=self.parts[int(name)],
            )
            for name, files in copy.records(NAMES, ("hea", "dat", "atr")).items()
        )
        return Catalogue(records, missing=len(NAMES) - len(records))

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The annotated rhythms of a record that lasts `duration` seconds."""
        return noted_episodes(self.annotations(record), duration)


def _leads(header: Path) -> list[str]:
    return [canonical_lead(signal.name) for signal in header_of(header).signals]
