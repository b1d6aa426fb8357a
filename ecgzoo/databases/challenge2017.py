"""The PhysioNet/CinC Challenge 2017 (Clifford et al.): 8,528 handheld lead I recordings at 300 Hz.

Its own test set is not public. Here, records whose number ends in 1 or 2 test, and in 3 validate.
"""

from dataclasses import replace
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase
from ecgzoo.episodes import AF, NOISE, OTHER, SINUS, Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording

TABLE = "REFERENCE-v3.csv"
CLASSES = {"N": "normal", "A": AF, "O": OTHER, "~": NOISE}
DESCRIPTIONS = {
    "normal": "normal sinus rhythm",
    AF: "atrial fibrillation",
    OTHER: "another rhythm, a fast or slow rate, or ectopic beats",
    NOISE: "too noisy to classify",
}
# The challenge's "other" takes in sinus rhythm that is fast, slow or has ectopic beats.
ALLOWED = {"normal": (SINUS,), AF: (AF,), OTHER: (SINUS, OTHER), NOISE: (NOISE,)}
PARTS: dict[str, Part] = {"1": "test", "2": "test", "3": "val"}
NOTE = "The challenge names no subjects, so one person may have records in two parts."


class Challenge2017(PhysioNetDatabase):
    """Records labelled normal, af, other or noise. `root` is a local copy, if there is one."""

    name = "challenge2017"
    offers = ("labels", "rhythms")
    leads = ("I",)
    source = Source(
        "challenge-2017",
        "1.0.0",
        ("training2017/A00001.hea", "training/A00/A00001.hea", TABLE, "A0[0-8]*.hea"),
    )

    def survey(self, copy: LocalCopy) -> Catalogue:
        labels = _read_labels(_find_table(copy))
        folder = _layout(copy.folder)
        names = {folder.format(name[:3]) + name: name for name in labels}
        records = []
        for path, files in copy.records(list(names), ("hea", "mat")).items():
            name = names[path]
            part = PARTS.get(name[-1], "train")
            records.append(Record(name, name, files, (labels[name],), "I", part))
        return Catalogue(
            tuple(records),
            missing=len(labels) - len(records),
            classes=tuple(DESCRIPTIONS),
            descriptions=DESCRIPTIONS,
            notes=(NOTE,),
        )

    def read(self, record: Record) -> Recording:
        return replace(super().read(record), leads=("I",))

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The record's one label, over all of its `duration` in seconds."""
        return [Episode(0, duration, ALLOWED[record.labels[0]])]


def _layout(folder: Path) -> str:
    """Where records lie: as the zip unpacks them, or in the site's folders of a thousand."""
    if any(folder.glob("A0*.hea")):
        return ""
    return "training2017/" if (folder / "training2017").is_dir() else "training/{}/"


def _find_table(copy: LocalCopy) -> Path:
    places = [copy.folder / inner / TABLE for inner in ("", "training2017", "training")]
    if not any(path.is_file() for path in places):
        copy.fetch([f"training/{TABLE}"])
    for path in places:
        if path.is_file():
            return path
    raise EcgzooError(
        f"{copy.folder} lacks {TABLE}, which replaces the zip's older REFERENCE.csv; add it from "
        "the challenge's page"
    )


def _read_labels(path: Path) -> dict[str, str]:
    labels = {}
    for number, line in enumerate(path.read_text("utf-8-sig", "replace").splitlines(), 1):
        name, _, code = (cell.strip() for cell in line.partition(","))
        if code in CLASSES:
            labels[name.rpartition("/")[2]] = CLASSES[code]
        elif line.strip():
            raise EcgzooError(
                f"{path}: line {number} is not a record and one of {', '.join(CLASSES)}; get an "
                "undamaged copy"
            )
    return dict(sorted(labels.items()))
