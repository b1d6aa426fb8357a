"""Whether a column of labels holds classes, or a quantity such as an age."""

import math
import re
from collections.abc import Sequence

TASKS = ("classification", "regression")
MOST_UNDOUBTED_CLASSES = 10
SMALLEST_CODE = 100_000  # SNOMED's have six digits or more

_NUMBER = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_NO_VALUE = re.compile(r"|-|nan?|n/a|#n/a|null|none", re.IGNORECASE)


def number_in(cell: str) -> float | None:
    """The finite number that `cell` holds, with a decimal point or comma; otherwise None."""
    cell = cell.replace("\u2212", "-")
    number = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    return number if math.isfinite(number) else None


def has_no_value(cell: str) -> bool:
    """Whether `cell` is empty, or says that its value is missing."""
    return bool(_NO_VALUE.fullmatch(cell))


def is_quantity(cells: Sequence[str]) -> tuple[bool, str]:
    """Whether to learn the cells as numbers, and a note on that if they could be either."""
    given = [number_in(cell) for cell in cells if not has_no_value(cell)]
    numbers = {number for number in given if number is not None}
    # A few words among many numbers are mistakes, to be reported.
    if not numbers or given.count(None) > len(given) / 5:
        return False, ""
    whole = all(number == round(number) for number in numbers)
    if whole and len(numbers) <= MOST_UNDOUBTED_CLASSES and max(numbers) <= MOST_UNDOUBTED_CLASSES:
        return False, ""
    counted = min(numbers) in (0, 1) and max(numbers) - min(numbers) == len(numbers) - 1
    repeated = len(numbers) <= min(MOST_UNDOUBTED_CLASSES, max(2, len(given) / 2))
    if whole and (counted or repeated or min(numbers) >= SMALLEST_CODE):
        return False, "They are taken as classes; data.task=regression learns their value."
    return True, "They are learnt as a quantity; data.task=classification makes classes."
