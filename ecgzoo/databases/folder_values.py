"""Whether a column of labels holds classes or a quantity such as an age, and its numbers."""

import math
import re
from collections.abc import Sequence

from ecgzoo.errors import EcgzooError

TASKS = ("classification", "regression")
# These four are our choices.
MAX_UNDOUBTED_CLASSES = 10  # Grades and scores seldom have more steps.
MIN_CODE = 100_000  # SNOMED's have six digits or more.
MAX_SHARE_OF_WORDS = 0.2  # Up to this, words among numbers are taken for mistakes.
MAX_REMARKS = 3  # different words such as "haemolysed", however often they stand for a number

_PLAIN = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '\u2019])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,202 may be about one, or about a thousand
_HUNDREDS = re.compile(r"[-+]?[1-9]\d\d")
_BOUND = re.compile(rf"(?:[<>\u2264\u2265~]=?|under|over|below|above) ?{_PLAIN}|{_PLAIN}\+", re.I)
_WITH_UNIT = re.compile(rf"({_PLAIN}) ?(?:%|[^\W\d_][\w/]*)")
_NO_VALUE = re.compile(r"|-|\.|\?|na|nan|n/a|n\.a\.|#n/a|<na>|null|none", re.IGNORECASE)
# Among classes, `none`, `-` and sodium's `Na` mean something.
_NO_CLASS = re.compile(r"NA|na|(?i:nan|n/a|n\.a\.|<na>|null)")


def has_no_value(cell: str) -> bool:
    """Whether a cell among numbers is empty, or says that its value is missing."""
    return bool(_NO_VALUE.fullmatch(cell))


def has_no_class(cell: str) -> bool:
    """Whether a cell among classes says that its class is not known."""
    return bool(_NO_CLASS.fullmatch(cell))


def decimal_mark(cells: Sequence[str], separator: str) -> str | None:
    """How a column's numbers such as `1,202` are meant.

    Args:
        cells: The whole column, whose other numbers usually tell.
        separator: What the table has between its cells.

    Returns:
        The mark before a fraction, "." or ",", or None if it cannot be told.
    """
    cells = list(map(_tidy, cells))
    doubtful = {found[1] for found in map(_EITHER.fullmatch, cells) if found}
    shown = set(map(_mark_shown_by, cells)) - {None}
    if shown:
        return shown.pop() if len(shown) == 1 else None
    has_hundreds = any(map(_HUNDREDS.fullmatch, cells))
    if doubtful == {"."}:  # Programs write a point, but so do Germans between thousands.
        return None if has_hundreds and separator == ";" else "."
    if doubtful == {","} and separator == ";":  # which separates where the comma is decimal
        return None if has_hundreds else ","
    return "." if doubtful == {","} and has_hundreds else None


def doubtful_number(cells: Sequence[str], mark: str | None) -> str | None:
    """The first cell that `mark` has decided, unless it is an ordinary one with a decimal point."""
    matches = (_EITHER.fullmatch(_tidy(cell)) for cell in cells if mark)
    return next((found[0] for found in matches if found and "," in (found[1], mark)), None)


def number_in(cell: str, mark: str | None = ".") -> float | None:
    """The finite number that `cell` holds, or None if it holds none.

    Args:
        cell: With a decimal point or comma, and perhaps with its thousands grouped.
        mark: What `decimal_mark` gives for its column.

    Raises:
        EcgzooError: If the cell can be read in two ways, and `mark` is None.
    """
    cell = _tidy(cell)
    doubtful, grouped = _EITHER.fullmatch(cell), _GROUPED.fullmatch(cell)
    if doubtful and mark is None:
        whole, fraction = cell.replace(doubtful[1], ""), cell.replace(",", ".")
        raise EcgzooError(f"may be {whole} or {fraction}; write it as {whole} or {fraction}0")
    if grouped and not (doubtful and doubtful[1] == mark):
        cell = cell.replace(grouped[1], "")
    number = float(cell.replace(",", ".")) if re.fullmatch(_PLAIN, cell) else math.nan
    return number if math.isfinite(number) else None


def is_quantity(cells: Sequence[str], mark: str = ".") -> tuple[bool, str]:
    """Whether to learn the cells as numbers, and a note on that if they could be either."""
    given = [cell for cell in cells if not has_no_value(cell)]
    values = [number_in(cell, mark) for cell in given]
    numbers = [value for value in values if value is not None]
    words = [cell for cell, value in zip(given, values, strict=True) if value is None]
    has_bounds = any(map(_BOUND.fullmatch, words))  # `<5` is a measurement too.
    words = [cell for cell in words if not _BOUND.fullmatch(cell)]
    different = set(numbers)
    if not different:
        return False, ""
    is_varied = len(different) > MAX_UNDOUBTED_CLASSES
    remarks = {cell for cell in words if not _WITH_UNIT.fullmatch(cell)}
    are_remarks = is_varied and len(remarks) <= MAX_REMARKS
    if len(words) > MAX_SHARE_OF_WORDS * len(given) and not are_remarks:
        return False, ""
    as_quantity = "They are learnt as a quantity; data.task=classification makes classes."
    if not all(number == round(number) for number in different):
        return True, as_quantity
    counted = min(different) in (0, 1) and max(different) - min(different) == len(different) - 1
    repeated = not is_varied and len(different) <= max(2, len(numbers) / 2)
    if has_bounds and (is_varied or not (counted or repeated)):
        return True, as_quantity
    if not is_varied and max(different) <= MAX_UNDOUBTED_CLASSES:
        return False, ""
    if counted or repeated or min(different) >= MIN_CODE:
        return False, "They are taken as classes; data.task=regression learns their value."
    return True, as_quantity


def _mark_shown_by(cell: str) -> str | None:
    """The decimal mark, if this cell can be read in only one way and shows it."""
    if _EITHER.fullmatch(cell):
        return None
    grouped = _GROUPED.fullmatch(cell)
    if grouped:
        return grouped[2] or {",": ".", ".": ","}.get(grouped[1])
    if re.fullmatch(_PLAIN, cell):
        return next((mark for mark in ".," if mark in cell), None)
    return None


def _tidy(cell: str) -> str:
    return re.sub("[\xa0\u202f\u2009]", " ", cell.replace("\u2212", "-"))
