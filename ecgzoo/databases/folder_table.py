"""The table that gives a folder's files their labels, patients and parts."""

import csv
import io
import re
import tempfile
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

from ecgzoo.databases.base import Part
from ecgzoo.databases.folder_values import has_no_value, is_quantity, number_in
from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import naming
from ecgzoo.io.formats import detect_format
from ecgzoo.io.text.workbook import save_sheets
from ecgzoo.io.units import fold

HEADINGS = {
    "file": ("file", "filename", "filepath", "path", "record", "recording"),
    "label": ("label", "class", "diagnosis"),
    "labels": ("labels", "classes", "diagnoses"),
    "patient": ("patient", "patientid", "subject", "subjectid", "participant", "participantid"),
    "split": ("split",),
    "index": ("index", "recordindex", "recordingindex"),
}
PARTS: dict[str, Part] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("val", "valid", "validation", "dev"), "val"),
    **dict.fromkeys(("test", "testing"), "test"),
    "unused": "unused",
}

Line = tuple[int, list[str]]
"""Its number and its cells."""

_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_CONTROL = re.compile("[\0-\x08\x0e-\x1f\x7f]")
_LABEL_SEPARATOR = "[;,|\n]"


@dataclass(frozen=True)
class Row:
    """One line of the table. `index` is its cell as written, and `value` is for regression."""

    line: int
    file: str
    labels: tuple[str, ...]
    patient: str
    part: Part | None
    index: str = ""
    value: float | None = None


@dataclass(frozen=True)
class Table:
    """`columns` has the keys of `HEADINGS` that were found."""

    rows: list[Row]
    columns: frozenset[str]
    problems: list[tuple[int, str]]
    """A line, and what is wrong with it."""
    notes: list[str]
    quantity: str | None = None
    """The heading of the labels, if they are numbers to be learnt as such."""


def read_table(
    path: Path, needs_labels: bool, column: str | None = None, task: str | None = None
) -> Table:
    """Read a CSV file or a workbook. Faults of single rows are collected in its `problems`.

    `column` is the heading of the labels if it is not a usual one, and `task` says whether they
    are for "classification" or "regression" if that is not to be told from the cells.
    """
    with naming(path):
        texts, notes = _texts(path)
        columns, ((_, headings), *lines) = _find_table(texts, needs_labels, column)
    cells = [{n: row[i] if i < len(row) else "" for n, i in columns.items()} for _, row in lines]
    target = next((name for name in ("label", "labels") if name in columns), None)
    quantity = None
    if target:
        heading = headings[columns[target]]
        numeric, note = is_quantity([row[target] for row in cells])
        if task == "regression" or (numeric and not task and target == "label"):
            quantity = heading
        if note and not task and target == "label":
            notes.append(f"The column {heading} has numbers. {note}")
    rows, problems = [], []
    for (line, written), row in zip(lines, cells, strict=True):
        part, value = PARTS.get(fold(row.get("split", ""))), None
        if quantity and target:
            cell = row.pop(target)
            if has_no_value(cell):
                part = "unused"
            elif (value := number_in(cell)) is None:
                problems.append(
                    (line, f"the {quantity} {cell!r} is not a number; mend or empty it")
                )
        problems += [(line, problem) for problem in _faults(row)]
        patient, index = row.get("patient", ""), row.get("index", "")
        rows.append(Row(line, row["file"], _labels(row), patient, part, index, value))
        if any(written[len(headings) :]):
            problems.append((line, "has more cells than headings; put quotes around a list"))
    if quantity and (empty := sum(row.value is None for row in rows)):
        notes.append(f"{empty:,} of the {len(rows):,} rows give no {quantity}, so are unused.")
    problems += [*_spelling_clashes(rows), *_patients_on_two_sides(rows)]
    return Table(rows, frozenset(columns), problems, notes, quantity)


def patient_key(patient: str) -> str:
    """One key for `P01` and `p01`, and for `007` and the `7` that a spreadsheet makes of it."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", " ".join(fold(patient).split()))


def _texts(path: Path) -> tuple[list[str], list[str]]:
    """The text of the file, or of each sheet of a workbook; and notes."""
    found = detect_format(path, path.suffix.lower())
    if found == "workbook":
        with tempfile.TemporaryDirectory(prefix="ecgzoo-") as folder:
            return [sheet.read_text("utf-8") for sheet in save_sheets(path, Path(folder))], []
    if found != "text":
        raise EcgzooError("is not a table; save it as CSV or .xlsx")
    note = f"{path.name} was read as Windows-1252; if wrong, save it as CSV UTF-8."
    with open_text(path) as file:
        return [file.read()], [] if _is_unicode(path) else [note]


def _labels(row: dict[str, str]) -> tuple[str, ...]:
    listed = [*re.split(_LABEL_SEPARATOR, _unlisted(row.get("labels", ""))), row.get("label", "")]
    return tuple(dict.fromkeys(" ".join(label.split()) for label in listed if label.strip()))


def _unlisted(cell: str) -> str:
    """pandas writes a list as `['AF', 'PVC']`."""
    return re.sub(r"""['"]""", "", cell[1:-1]) if re.fullmatch(r"\[.*\]", cell) else cell


def _is_unicode(path: Path) -> bool:
    try:
        with open_text(path, strict=True) as file:
            file.read()
    except UnicodeError:
        return False
    return True


def _find_table(
    texts: list[str], needs_labels: bool, column: str | None
) -> tuple[dict[str, int], list[Line]]:
    """The place of each column, and the lines from the headings on."""
    choices = []
    for text, separator in product(texts, ",;\t|"):
        lines = list(_lines(text, separator))
        for place, (_, cells) in enumerate(lines[:50]):
            if "file" in (columns := _columns(cells)):
                choices.append((columns, lines[place:]))
    if not choices:
        raise EcgzooError("has no column `file`; start it with a line such as file,label,patient")
    columns, lines = max(choices, key=lambda choice: len(choice[0]))
    if needs_labels and column:
        columns = _with_labels_in(column, columns, lines)
    given = {"label", "labels"} & set(columns)
    if needs_labels and len(given) != 1:
        raise EcgzooError(
            "needs either a column `label` (one per file) or `labels` (any number); "
            "or name another with data.labels=COLUMN"
        )
    if not needs_labels:
        for name in given:
            del columns[name]
    if len(lines) == 1:
        raise EcgzooError("has no rows below its headings; list the recordings in it")
    return columns, lines


def _with_labels_in(column: str, columns: dict[str, int], lines: list[Line]) -> dict[str, int]:
    (_, headings), *rows = lines
    keys = list(map(_key, headings))
    if _key(column) not in keys:
        listed = ", ".join(filter(None, headings))
        raise EcgzooError(f"has no column {column!r}; data.labels can take {listed}")
    place = keys.index(_key(column))
    lists = any(re.search(r"[;|]|^\[", cell) for _, row in rows for cell in row[place : place + 1])
    others = {name: at for name, at in columns.items() if name not in ("label", "labels")}
    return others | {"labels" if lists or place == columns.get("labels") else "label": place}


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(heading))


def _lines(text: str, separator: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            cells = [
                unicodedata.normalize("NFC", cell).strip("\0\ufeff\u200b").strip() for cell in cells
            ]
            if any(cells) and not cells[0].startswith("```"):
                yield reader.line_num, cells
    except csv.Error as error:
        raise EcgzooError(f"a quote above line {reader.line_num} is never closed") from error


def _columns(cells: Sequence[str]) -> dict[str, int]:
    """The first spelling of a heading wins over the later ones."""
    names = list(map(_key, cells))
    places = {
        column: [names.index(spelling) for spelling in spellings if spelling in names]
        for column, spellings in HEADINGS.items()
    }
    return {column: found[0] for column, found in places.items() if found}


def _faults(row: dict[str, str]) -> Iterator[str]:
    for column, cell in row.items():
        if not cell and column in ("file", "label", "patient"):
            yield f"has no {column}; fill it in"
        elif _SPREADSHEET_ERROR.fullmatch(cell) or _CONTROL.search(cell):
            yield f"the {column} {cell!r} is not plain text; type it again"
    if re.search("[;|]", row.get("label", "")):
        yield "has several labels; head the column `labels` to allow that"
    if row.get("split") and fold(row["split"]) not in PARTS:
        yield f"the split {row['split']!r} is not train, val, test or unused"


def _spelling_clashes(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    """`AF`, `af` and `AF.` may be one class or three, and a wrong guess would not show."""
    first: dict[str, tuple[int, str]] = {}
    for row in rows:
        for label in row.labels:
            line, spelling = first.setdefault(fold(label).rstrip("."), (row.line, label))
            if spelling != label:
                yield (
                    row.line,
                    f"the label {label!r} is {spelling!r} on line {line}; spell it one way",
                )


def _patients_on_two_sides(rows: Sequence[Row]) -> Iterator[tuple[int, str]]:
    sides: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if row.patient and row.part and row.part != "unused":
            sides[patient_key(row.patient)].setdefault(row.part, row)
    for first, *others in (found.values() for found in sides.values()):
        for row in others:
            yield (
                row.line,
                f"patient {row.patient!r} is in {row.part} here and in {first.part} on line "
                f"{first.line}; keep each patient in one part",
            )
