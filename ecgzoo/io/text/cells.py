"""How a text file separates its cells and writes its numbers and times."""

import csv
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from ecgzoo.errors import EcgzooError

SPACES = " "  # as a separator, any run of them
NO_SEPARATOR = "\n"
# Our choices, for telling the dialect.
WORD_SEARCH_CHARACTERS = 200  # at the start of a line, where a title has its words
LONG_LINE_CHARACTERS = 1000  # a longer line has a lead's samples along it
MAX_SNIFFED_CHARACTERS = 20_000  # of each line, for speed
MAX_TITLE_LINES = 50  # if more lines have words in them, the rows themselves do
MAX_ODD_ROW_SHARE = 0.02  # of rows that are no number, in a single column of decimal commas

Row = list[str]

# Hobby amplifiers print `!` while an electrode is off.
_MISSING = re.compile(
    r"|-+|nan?|nat|n/a|null|none|missing|\?|#[\w/]+[!?]?|!+|leads?[ _-]?off!?", re.IGNORECASE
)
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d)(?:[.,:](\d+))?(?: ?([ap])\.?m)?", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+]?(\d+)(?:,(\d+)(?:[eE][-+]?\d+)?)?")
_WORD = re.compile(r"""("[^"]*"|'[^']*'|\S+(?: +[(\[][^)\]]*[)\]])?)""")
_THREE_LETTERS = re.compile(r"[^\W\d_]{3}")
_PADDING = "'\" \t\n"


def tidy(text: str) -> str:
    """Replace the minus signs and spaces of other locales with plain ones."""
    return text.replace("\u2212", "-").replace("\xa0", " ").replace("\u202f", " ")


@dataclass(frozen=True)
class Dialect:
    """The character between cells, and the one before a number's fraction."""

    separator: str
    decimal: str

    def split(self, line: str) -> list[str]:
        """The cells of a line, without quotes and padding."""
        if self.separator == SPACES:
            cells = _WORD.findall(line)
        elif '"' in line and self.separator != NO_SEPARATOR:
            try:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            except csv.Error:
                cells = [line]
        else:
            cells = line.rstrip("\n").split(self.separator)
        if self.separator == NO_SEPARATOR:
            cells = [cells[0].rstrip(",; ")]
        return [cell.strip(_PADDING) for cell in cells]

    def number(self, cell: str) -> float | None:
        """Parse a cell. A missing value gives NaN, and text gives None."""
        try:
            if "_" in cell or (self.decimal == "," and "." in cell and "," in cell):
                return None
            return float(cell.replace(self.decimal, "."))
        except ValueError:
            return math.nan if _MISSING.fullmatch(cell) else None


def filled_width(row: Row) -> int:
    """Count the cells up to the last one that holds anything."""
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def clock_seconds(cell: str) -> float | None:
    """Parse a time as seconds: since 1970 for an ISO date, and otherwise since midnight.

    Other dates are ignored, since 01/02 may be either of two days.
    """
    if cell[4:5] == "-" and ":" in cell:
        try:
            moment = datetime.fromisoformat(cell)
            return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
        except ValueError:
            pass
    found = _CLOCK.search(cell)
    if not found:
        return math.nan if _MISSING.fullmatch(cell) else None
    hours, minutes, seconds, fraction, half = found.groups("0")
    hour = float(hours)
    if half != "0":
        hour = hour % 12 + (12 if half in "pP" else 0)
    return 3600 * hour + 60 * float(minutes) + float(f"{seconds}.{fraction}")


def sniff_dialect(lines: Sequence[str]) -> Dialect:
    """Tell the separator and the decimal mark from the lines that are mostly digits."""
    places = [i for i, line in enumerate(lines) if re.search(r"\d", line)]
    wordless = [i for i in places if not _THREE_LETTERS.search(lines[i][:WORD_SEARCH_CHARACTERS])]
    places = wordless or places
    if not places:
        raise EcgzooError("holds no samples; pass a file with an ECG as numbers")
    if max(map(len, lines)) > LONG_LINE_CHARACTERS:  # samples along rows
        places = [i for i in places if len(lines[i]) > LONG_LINE_CHARACTERS] or places
    if len(places) < 3 and len(lines) > MAX_TITLE_LINES:  # every row has words in it
        places = list(range(len(lines) // 2, len(lines)))
    rows = [lines[i][:MAX_SNIFFED_CHARACTERS].strip(" \n") for i in places]

    def count(pattern: str) -> int:
        return sum(map(bool, map(re.compile(pattern).search, rows)))

    def most(pattern: str) -> bool:
        return count(pattern) > len(rows) / 2

    def decimal() -> str:
        """A comma if there are only whole numbers so far, since points are then read as well."""
        return "." if count(r"(?<![\d.:])\d+\.\d+(?![\d.])") > count(r"\d,\d") else ","

    for separator in "\t;|":
        if most(re.escape(separator)):
            return Dialect(separator, decimal())
    if most(r'^"?[-+\d.,eE]+"?,?$') and _is_one_column(rows, lines[: places[0]]):
        return Dialect(NO_SEPARATOR, ",")
    if most(r"^[-+\d:eE]+(?:,[-+\deE]+)?(?: +[-+\d:eE]+(?:,[-+\deE]+)?)+$") and most(r"^\S+ +-?\d"):
        above = [line for line in lines[: places[0]] if line.strip()][-1:]
        if not most(r"^\S+ \d+:\d\d:\d\d,-?\d+$") or not any("," in line for line in above):
            return Dialect(SPACES, decimal())
    if most(","):
        if not most(r'[."]') and any(re.search(r"(?:^|,)-0,\d", row) for row in rows):
            raise EcgzooError("has commas both between and inside numbers; save it with semicolons")
        return Dialect(",", "," if count(r'"[-+]?\d+,\d[-+\deE]*"') else ".")
    return Dialect(SPACES if most(r"\S +\S") else NO_SEPARATOR, decimal())


def _is_one_column(rows: Sequence[str], above: Sequence[str]) -> bool:
    """Whether `12,345` is one number with a decimal comma, or two whole ones."""
    numbers = [_COMMA_NUMBER.fullmatch(row.rstrip(",").strip('"')) for row in rows]
    pairs = [number for number in numbers if number and number[2]]
    if not pairs or numbers.count(None) > max(2, MAX_ODD_ROW_SHARE * len(rows)):
        return False
    if any(len(pair[1]) > 1 and pair[1][0] == "0" for pair in pairs):
        return False  # padded whole numbers
    if any(pair[0].startswith("-0,") or (len(pair[2]) > 1 and pair[2][0] == "0") for pair in pairs):
        return True
    if above and above[-1].strip():
        return "," not in above[-1]
    # A second column of single digits is tenths, unless it is a flag of 0 and 1.
    endings = {pair[2] for pair in pairs} - {"0", "1"}
    return bool(endings) and endings <= set("23456789")
