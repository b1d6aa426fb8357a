"""The table that gives a folder's files their labels, patients and parts."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ecgzoo.databases.base import Part
from ecgzoo.databases.folder_columns import Grid, NamesRecording, find_grid
from ecgzoo.databases.folder_labels import LabelColumn
from ecgzoo.databases.folder_lines import Line, texts_of
from ecgzoo.databases.folder_values import (
    decimal_mark,
    doubtful_number,
    has_no_value,
    is_quantity,
    number_in,
)
from ecgzoo.databases.problems import Problem
from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import naming
from ecgzoo.io.units import fold

PARTS: dict[str, Part] = {
    **dict.fromkeys(("train", "training"), "train"),
    **dict.fromkeys(("val", "valid", "validation", "dev"), "val"),
    **dict.fromkeys(("test", "testing"), "test"),
    "unused": "unused",
}

_SPREADSHEET_ERROR = re.compile(r"#(?:N/A|[A-Z/0]+[!?])")
_CONTROL = re.compile("[\0-\x08\x0e-\x1f\x7f]")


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


@dataclass
class Table:
    """What a table of labels holds.

    Attributes:
        rows: In the file's order.
        columns: Those of file, label, labels, patient, split and index that it has.
        problems: What is wrong with single lines.
        notes: What was assumed.
        quantity: The heading of the labels, if they are numbers to be learnt as such.
    """

    rows: list[Row]
    columns: frozenset[str]
    problems: list[Problem]
    notes: list[str]
    quantity: str | None = None


def read_table(
    path: Path,
    needs_labels: bool,
    column: str | None = None,
    task: str | None = None,
    *,
    files: str | None = None,
    patients: str | None = None,
    names_recording: NamesRecording = lambda _: False,
) -> Table:
    """Read a CSV file or a workbook. Faults of single rows are collected in its `problems`.

    Args:
        path: The table.
        needs_labels: False for a model of beats, which takes only files, patients and parts.
        column: The heading of the labels, if it is not a usual one.
        task: "classification" or "regression", if that is not to be told from the cells.
        files: The heading of the files, if it is not a usual one.
        patients: The heading of the patients, if it is not a usual one.
        names_recording: Whether a cell is the name of one of the folder's recordings.
    """
    headings = {"file": files, "label": column if needs_labels else None, "patient": patients}
    named = {name: heading for name, heading in headings.items() if heading}
    with naming(path):
        texts, notes = texts_of(path)
        grid = find_grid(texts, named, names_recording)
        several = _keep_one_label_column(grid, needs_labels, is_named="label" in named)
    rows = [_row(grid, line) for line in grid.rows]
    problems = [Problem(line.number, text) for line in grid.rows for text in _faults(grid, line)]
    table = Table(rows, frozenset(grid.places), problems, [*notes, *grid.notes])
    if needs_labels:
        _add_targets(table, grid, several, task)
    table.problems += [*_spelling_clashes(table.rows), *_patients_on_two_sides(table.rows)]
    return table


def patient_key(patient: str) -> str:
    """One key for `P01` and `p01`, and for `007` and the `7` that a spreadsheet makes of it."""
    return without_padding(" ".join(fold(patient).split()))


def without_padding(name: str) -> str:
    """Spell the ids `007` and `7.0` as `7`, since spreadsheets and pandas mix them up."""
    return re.sub(r"^0*(\d+)(?:\.0)?$", r"\1", name)


def _keep_one_label_column(grid: Grid, needs_labels: bool, is_named: bool) -> bool | None:
    """Keep the labels' column under "label", and say whether a cell may hold several.

    None means that its heading does not say.
    """
    one, several = grid.places.pop("label", None), grid.places.pop("labels", None)
    if not needs_labels:
        return None
    if one is not None and (is_named or several is None):
        grid.places["label"] = one
        return (one == several or None) if is_named else False
    if one is None and several is not None:
        grid.places["label"] = several
        return True
    raise EcgzooError(
        "needs either a column `label` (one per file) or `labels` (any number); or name another "
        f"with data.labels=COLUMN, which can take {grid.choices()}"
    )


def _row(grid: Grid, line: Line) -> Row:
    cells = defaultdict(str, {name: line.cell(place) for name, place in grid.places.items()})
    part = PARTS.get(fold(cells["split"]))
    return Row(line.number, cells["file"], (), cells["patient"], part, cells["index"])


def _faults(grid: Grid, line: Line) -> Iterator[str]:
    for name, place in grid.places.items():
        cell = line.cell(place)
        if not cell and name in ("file", "patient"):
            yield f"has no {name}; fill it in"
        elif name != "label" and not _is_plain_text(cell):
            yield f"the {name} {cell!r} is not plain text; type it again"
        elif name == "split" and cell and fold(cell) not in PARTS:
            yield f"the split {cell!r} is not train, val, test or unused"
    if any(line.cells[len(grid.headings) :]):
        yield "has more cells than headings; put quotes around a list"


def _is_plain_text(cell: str) -> bool:
    return not _SPREADSHEET_ERROR.fullmatch(cell) and not _CONTROL.search(cell)


def _add_targets(table: Table, grid: Grid, several: bool | None, task: str | None) -> None:
    """Give each row its labels or its value. A row that has none to give becomes unused."""
    heading, cells = grid.headings[grid.places["label"]], grid.column("label")
    column, mark = LabelColumn.of(cells, several), decimal_mark(cells, grid.separator)
    numeric, note = (False, "") if task or column.several else is_quantity(cells, mark or ".")
    if note:
        table.notes.append(f"The column {heading} has numbers. {note}")
    if numeric or task == "regression":
        table.quantity = heading
        unknown = list(map(has_no_value, cells))
    else:
        # A data set's own column has gaps, but one in a column `label` is likelier a slip.
        may_be_empty = several is None and not column.several
        unknown = [column.is_unknown(cell) or (may_be_empty and not cell) for cell in cells]
    if column.several:
        table.columns = table.columns - {"label"} | {"labels"}
    if column.has_scores:
        table.notes.append(f"In the column {heading} every key is a label, whatever its number.")
    if any(unknown):
        count = f"{sum(unknown):,} of the {len(cells):,} rows"
        table.notes.append(f"{count} give no {heading}, so are unused.")
    example = doubtful_number(cells, mark) if table.quantity else None
    if example:
        table.notes.append(f"The {heading} {example} is read as {number_in(example, mark):g}.")
    for place, (row, cell) in enumerate(zip(table.rows, cells, strict=True)):
        try:
            if unknown[place]:
                table.rows[place] = replace(row, part="unused")
            elif table.quantity:
                table.rows[place] = replace(row, value=_value_in(cell, mark, heading))
            else:
                table.rows[place] = replace(row, labels=_labels_in(cell, column))
        except EcgzooError as problem:
            if row.part != "unused":
                table.problems.append(Problem(row.line, str(problem)))


def _value_in(cell: str, mark: str | None, heading: str) -> float:
    try:
        value = number_in(cell, mark)
    except EcgzooError as error:
        raise EcgzooError(f"the {heading} {cell!r} {error}") from None
    if value is None:
        raise EcgzooError(f"the {heading} {cell!r} is not a number; mend or empty it")
    return value


def _labels_in(cell: str, column: LabelColumn) -> tuple[str, ...]:
    if not cell and not column.several:
        raise EcgzooError("has no label; fill it in, or write NA to leave the row out")
    if not _is_plain_text(cell):
        raise EcgzooError(f"the label {cell!r} is not plain text; type it again")
    return column.labels_in(cell)


def _spelling_clashes(rows: Sequence[Row]) -> Iterator[Problem]:
    """Report labels such as `AF`, `af` and `AF.`, which may be one class or three."""
    first: dict[str, tuple[int, str]] = {}
    for row in rows:
        for label in row.labels:
            key = re.sub(r"^(\d{1,2})\.0$", r"\1", fold(label).rstrip("."))
            line, spelling = first.setdefault(key, (row.line, label))
            if spelling != label:
                text = f"the label {label!r} is {spelling!r} on line {line}; spell it one way"
                yield Problem(row.line, text, kind=text)


def _patients_on_two_sides(rows: Sequence[Row]) -> Iterator[Problem]:
    sides: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        if row.patient and row.part and row.part != "unused":
            sides[patient_key(row.patient)].setdefault(row.part, row)
    for first, *others in (found.values() for found in sides.values()):
        for row in others:
            yield Problem(
                row.line,
                f"patient {row.patient!r} is in {row.part} here and in {first.part} on line "
                f"{first.line}; keep each patient in one part",
            )
