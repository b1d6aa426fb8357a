"""PTB-XL's two tables, and the sets of labels that they define."""

import csv
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ecgzoo.errors import EcgzooError

Row = TypeVar("Row")

TABLES = ("ptbxl_database.csv", "scp_statements.csv")
CERTAIN = 100  # percent: the table's highest likelihood of a statement
MAX_SHOWN_AGE_YEARS = 89  # The table gives anyone older as 300.
SUPERCLASSES = {
    "NORM": "normal ECG",
    "MI": "myocardial infarction",
    "STTC": "ST/T change",
    "CD": "conduction disturbance",
    "HYP": "hypertrophy",
}
# The subclasses that group several statements; any other is a statement itself.
SUBCLASSES = {
    "AMI": "anterior myocardial infarction",
    "ISCA": "ischemic in anterior leads",
    "ISCI": "ischemic in inferior leads",
    "LAFB/LPFB": "left anterior or posterior fascicular block",
    "STTC": "ST/T change",
    "_AVB": "AV block",
}


@dataclass(frozen=True)
class Statement:
    """One of the 71 findings. Only a diagnostic one has a superclass and a subclass."""

    code: str
    description: str
    superclass: str
    subclass: str
    form: bool
    rhythm: bool

    def label(self, label_set: str) -> str:
        """What it counts as in that set; empty if nothing."""
        return {
            "superclass": self.superclass,
            "subclass": self.subclass,
            "form": self.code if self.form else "",
            "rhythm": self.code if self.rhythm else "",
            "all": self.code,
        }[label_set]


@dataclass(frozen=True)
class Entry:
    """One ECG. `paths` has its record at each rate, without an extension."""

    name: str
    patient: str
    fold: int
    likelihoods: Mapping[str, float]
    paths: Mapping[int, str]
    age: float | None = None
    """In years. None where the table has none, or hides that of someone over 89."""
    female: bool | None = None


def held_back_patients(entries: Iterable[Entry], folds: Mapping[str, Sequence[int]]) -> set[str]:
    """The patients who are kept out of training, to validate rare statements beside fold 9.

    Args:
        entries: The rows of the table.
        folds: For each rare statement, the training folds whose examples of it are held back.
    """
    return {
        entry.patient
        for entry in entries
        if any(entry.fold in folds.get(code, ()) for code in entry.likelihoods)
    }


def read_tables(folder: Path) -> tuple[list[Entry], dict[str, Statement]]:
    """The ECGs in the table's order, and the statements by their codes."""
    statements = {each.code: each for each in _rows(folder / TABLES[1], _statement)}
    entries = _rows(folder / TABLES[0], _entry)
    unknown = {code for entry in entries for code in entry.likelihoods} - statements.keys()
    if unknown:
        raise EcgzooError(f"{folder / TABLES[1]} lacks {min(unknown)}; fetch the file again")
    return entries, statements


def describe(label_set: str, statements: Mapping[str, Statement]) -> dict[str, str]:
    """The classes of a multi-label set in output order, with their readable names."""
    if label_set == "superclass":
        return dict(SUPERCLASSES)
    names = {code: statement.description for code, statement in statements.items()} | SUBCLASSES
    labels = {statement.label(label_set) for statement in statements.values()} - {""}
    return {label: names.get(label, label) for label in sorted(labels)}


def _statement(row: Mapping[str, str]) -> Statement:
    return Statement(
        row[""],
        row["description"],
        row["diagnostic_class"],
        row["diagnostic_subclass"],
        form=bool(float(row["form"] or 0)),
        rhythm=bool(float(row["rhythm"] or 0)),
    )


def _entry(row: Mapping[str, str]) -> Entry:
    codes = json.loads(row["scp_codes"].replace("'", '"'))
    fold = int(row["strat_fold"])
    if not 1 <= fold <= 10:
        raise ValueError(f"fold {fold}")
    age = float(row.get("age") or "nan")
    return Entry(
        str(int(row["ecg_id"])),
        str(int(float(row["patient_id"]))),
        fold,
        {code: float(likelihood) for code, likelihood in codes.items()},
        {100: row["filename_lr"].strip(), 500: row["filename_hr"].strip()},
        age if 0 <= age <= MAX_SHOWN_AGE_YEARS else None,
        {"0": False, "1": True}.get(row.get("sex", "")),
    )


def _rows(table: Path, parse: Callable[[Mapping[str, str]], Row]) -> list[Row]:
    try:
        with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
            reader = csv.DictReader(file)
            return [parse(row) for row in reader]
    except OSError as error:
        raise EcgzooError(f"{table}: {error.strerror}; PTB-XL needs both its tables") from error
    except (ValueError, KeyError, TypeError, AttributeError, csv.Error) as error:
        raise EcgzooError(
            f"{table}: line {reader.line_num} is damaged ({error!r}); fetch the file again"
        ) from error
