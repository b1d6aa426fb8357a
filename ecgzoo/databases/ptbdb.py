"""PTB Diagnostic ECG Database: 549 ECGs at 1,000 Hz.

The classes, and the order of the nine, are those of Orinaitė and Landauskas 2021.
"""

import re
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked, header_comments
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording

# Each class: its readable name, the words that mean it in a header, and its number of records.
DIAGNOSES = {
    "dysrhythmia": ("dysrhythmia", "dysrhythmia", 16),
    "cardiomyopathy": ("cardiomyopathy or heart failure", "cardiomyopathy|heart failure", 20),
    "angina": ("angina", "angina", 3),
    "valvular": ("valvular heart disease", "valvular", 6),
    "myocarditis": ("myocarditis", "myocarditis", 4),
    "infarction": ("myocardial infarction", "myocardial infarction", 368),
    "bundle_branch_block": ("bundle branch block", "bundle branch block", 17),
    "normal": ("healthy control", "healthy control", 80),
    "hypertrophy": ("hypertrophy", "hypertrophy", 7),
}
CLASSES = {"two": ("normal", "infarction"), "nine": tuple(DIAGNOSES)}


class PtbDb(PhysioNetDatabase):
    """The PTB Diagnostic ECG Database, with "two" or "nine" classes as `labels`."""

    name = "ptbdb"
    offers = ("labels",)
    leads = TWELVE_LEADS
    source = Source("ptbdb", "1.0.0", ("patient[0-9]*/*.hea",))

    def __init__(self, root: str | Path | None = None, labels: str = "two") -> None:
        super().__init__(root)
        self.classes = CLASSES[checked("labels", labels, CLASSES)]

    def survey(self, copy: LocalCopy) -> Catalogue:
        copy.fetch(["RECORDS"])
        if copy.ours and copy.present(["RECORDS"]):
            names = (copy.folder / "RECORDS").read_text("latin-1").split()
            copy.fetch([f"{name}.hea" for name in names])
        labels = {}
        for header in sorted(copy.folder.glob("patient[0-9]*/[!.]*.hea")):
            label = _diagnosis(header)
            if label in self.classes:
                labels[f"{header.parent.name}/{header.stem}"] = label
        records = tuple(
            Record(name, name.partition("/")[0], files, (labels[name],), lead="V2")
            for name, files in copy.records(list(labels), ("hea", "dat")).items()
        )
        return Catalogue(
            records,
            missing=max(0, sum(DIAGNOSES[label][2] for label in self.classes) - len(records)),
            classes=self.classes,
            descriptions={label: DIAGNOSES[label][0] for label in self.classes},
        )

    def read(self, record: Record) -> Recording:
        """The 12 leads of the .dat file, whether or not the Frank leads' .xyz is there."""
        recording = super().read(record)
        return recording.select([lead for lead in recording.leads if lead in TWELVE_LEADS])


def _diagnosis(header: Path) -> str:
    comments = "\n".join(header_comments(header))
    for label, (_, words, _) in DIAGNOSES.items():
        if re.search(rf"^Reason for admission:.*({words})", comments, re.IGNORECASE | re.MULTILINE):
            return label
    return ""
