"""Report what is wrong with many rows or files, each kind of fault once."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

MAX_REPEATS_IN_FULL = 2  # of one kind; our choice, and more of them are summed up
MAX_PLACES_NAMED = 10  # in a summary, which should fit a line or two


class Problem(NamedTuple):
    """One fault.

    Attributes:
        place: A line of a table, or the name of a file.
        text: The cause and the mend.
        kind: The same for faults that have one mend. By default that is `text` without its numbers
            and quoted values.
    """

    place: int | str
    text: str
    kind: str = ""


def summarised(problems: Iterable[Problem], table: str = "") -> list[str]:
    """A line for each problem, or one for all of a kind if they are many.

    Args:
        problems: In the order in which to report them.
        table: The name of the table whose lines some of them are about.
    """
    by_kind = defaultdict(list)
    for problem in problems:
        kind = problem.kind or re.sub(r"""(?<!\w)(?:'.*?'|".*?")(?!\w)|\d+""", "", problem.text)
        by_kind[kind].append(problem)
    lines = []
    for alike in by_kind.values():
        if len(alike) <= MAX_REPEATS_IN_FULL:
            lines += [_in_full(problem, table) for problem in alike]
            continue
        first, *others = alike
        places = [str(problem.place) for problem in others[:MAX_PLACES_NAMED]]
        if len(others) > MAX_PLACES_NAMED:
            places.append("...")
        things = "lines" if isinstance(first.place, int) else "recordings"
        rest = f"{len(others):,} more {things} like it: {', '.join(places)}"
        lines.append(f"{_in_full(first, table)} ({rest})")
    return lines


def _in_full(problem: Problem, table: str) -> str:
    place = f"{table} line {problem.place}" if isinstance(problem.place, int) else problem.place
    return f"{place}: {problem.text}"
