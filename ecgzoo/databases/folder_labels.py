"""The labels in a column's cells: one class, or a list as people, pandas or JSON write it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ecgzoo.databases.folder_values import MIN_CODE, has_no_class, has_no_value, number_in
from ecgzoo.errors import EcgzooError

_QUOTED = r"""'[^']*'|"[^"]*\""""
# A bare parenthesis starts no list, since WFDB's rhythms are named like `(AFIB`.
_COLLECTION = re.compile(r"""\[.*\]|\{.*\}|\(\s*(?:['"].*)?\)|set\(\)""", re.DOTALL)
_CUT_OFF = re.compile(r"""\[[^\]]*|\{[^}]*|\(['"][^)]*|[^\[]*\]|[^{]*\}""")
_ITEM = re.compile(rf"(?:np\.\w+\()?({_QUOTED})\)?|([^,;|\s][^,;|\n]*)")
_PAIR = re.compile(rf"\s*({_QUOTED}|[^:,]+?)\s*:\s*([^,]*?)\s*(?:,|$)")
_FLAGS = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class LabelColumn:
    """How the cells of one column are written.

    Attributes:
        several: Whether a cell may hold any number of labels.
        has_scores: Whether its cells are dictionaries such as `{'NORM': 100.0}`, whose keys all
            count. In those with only 0 and 1, or False and True, the values say which do.
        only_numbers: Whether all its classes are numbers, or True and False.
    """

    several: bool
    has_scores: bool = False
    only_numbers: bool = False

    @classmethod
    def of(cls, cells: Sequence[str], several: bool | None) -> Self:
        """Describe a column. If its heading does not say whether it has `several`, its cells do."""
        different = set(cells)
        if several is None:
            several = any(re.search(r"[;|\n]", cell) for cell in different)
            several |= any(_lists_others(cell, different) for cell in different)
        several |= any(map(_COLLECTION.fullmatch, different))
        values = {_value(value) for cell in different for _, value in _pairs(cell)}
        given = [cell for cell in different if not has_no_value(cell)]
        only_numbers = bool(given) and all(_value(cell) is not None for cell in given)
        return cls(
            several,
            has_scores=not values <= {0, 1, None},
            only_numbers=only_numbers and not several,
        )

    def is_unknown(self, cell: str) -> bool:
        """Whether `cell` says that the labels are not known, as `NA` does."""
        return has_no_class(cell) or (self.only_numbers and cell.lower() in ("none", "?", "."))

    def labels_in(self, cell: str) -> tuple[str, ...]:
        """The labels of one cell, each once.

        Raises:
            EcgzooError: If it has a list that cannot be read, or one where none is expected.
        """
        if _COLLECTION.fullmatch(cell):
            listed = self._in_collection(cell)
        elif _CUT_OFF.fullmatch(cell):
            raise EcgzooError(f"the label {cell!r} is part of a list; put quotes around the list")
        elif self.several:
            listed = re.split(r"[;,|\n]", cell)
        elif re.search("[;|]", cell):
            raise EcgzooError("has several labels; head the column `labels` to allow that")
        else:
            listed = [cell]
        tidy = (" ".join(label.split()) for label in listed)
        return tuple(dict.fromkeys(label for label in tidy if label and not has_no_class(label)))

    def _in_collection(self, cell: str) -> list[str]:
        pairs = _pairs(cell)
        inside = "" if cell == "set()" else cell[1:-1]
        is_nested = re.search(r"[\[{]|(?<!\w)\(\s*['\"]", re.sub(_QUOTED, "", inside))
        if is_nested or any(_value(value) is None for _, value in pairs):
            raise EcgzooError(f"the labels {cell!r} are no plain list; write them as AF;PVC")
        if pairs:
            return [_unquoted(key) for key, value in pairs if self.has_scores or _value(value)]
        return [_unquoted(quoted or bare) for quoted, bare in _ITEM.findall(inside)]


def _pairs(cell: str) -> list[tuple[str, str]]:
    is_dictionary = cell[:1] + cell[-1:] == "{}" and ":" in re.sub(_QUOTED, "", cell)
    return _PAIR.findall(cell[1:-1]) if is_dictionary else []


def _value(text: str) -> float | None:
    text = re.sub(r"^np\.\w+\((.*)\)$", r"\1", text)
    return _FLAGS.get(text.lower(), number_in(text))


def _unquoted(text: str) -> str:
    return text[1:-1] if re.fullmatch(_QUOTED, text) else text


def _lists_others(cell: str, column: set[str]) -> bool:
    """Whether commas separate labels here, and are no part of a name or of a number."""
    parts = [part.strip() for part in cell.split(",")]
    if len(parts) == 1:
        return False
    if all(part.isdecimal() for part in parts):
        return all(len(part) >= len(str(MIN_CODE)) for part in parts)
    return number_in(cell) is None and all(part in column for part in parts)
