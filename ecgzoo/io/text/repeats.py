"""Files that were recorded in blocks, each of which starts with the header again."""

import re
from collections.abc import Sequence

import numpy as np

from ecgzoo.io.table import Values
from ecgzoo.io.text.layout import PERSONAL

_LETTER = re.compile(r"[^\W\deE]")
_OF_ONE_BLOCK = re.compile(
    r"(?i)[\W_]*+[a-z ]{0,20}?(?:date|time|zeit|datum|start|block|segment|range)"
)


class RepeatedHeader:
    """Recognises the `lines` above a table when they recur. Only times and ranges may differ."""

    def __init__(self, lines: Sequence[str]) -> None:
        self._lines = {line.strip() for line in lines}
        self._shapes = {
            _shape(line)
            for line in self._lines
            if _OF_ONE_BLOCK.match(line) and not PERSONAL.search(line) and not _lists_leads(line)
        }

    def has(self, line: str, after_another: bool) -> bool:
        """Whether a line repeats the header. Bare numbers do only right after another such line."""
        line = line.strip()
        if not self._lines or not (after_another or _LETTER.search(line)):
            return False
        return line in self._lines or _shape(line) in self._shapes


def continue_times(times: Values, starts: Values) -> None:
    """Where the clock starts again with a block at one of the rows `starts`, let it run on."""
    steps = np.diff(times[: starts[0]]) if len(starts) else np.empty(0)
    if not np.isfinite(steps).any():
        return
    period = np.nanmean(steps)
    for start in starts:
        if times[start] <= times[start - 1]:
            times[start:] += times[start - 1] + period - times[start]


def _shape(line: str) -> str:
    return re.sub(r"[-+]?\d[\d.,]*+(?:[eE][-+]?\d+)?", "0", line)


def _lists_leads(line: str) -> bool:
    """Whether a line has a name such as V1, whose digit must not differ between blocks."""
    return bool(re.search(r"[^\W\deET]\d", line))
