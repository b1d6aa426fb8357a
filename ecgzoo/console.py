"""Progress and warnings. Both go to standard error, which leaves standard output to results."""

import io
import itertools
import re
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

SECONDS_BETWEEN_LOG_LINES = 10  # our choice: a sign of life that does not flood a log
MAX_PLAIN_SECONDS = 90  # our choice: a longer time is given in minutes
# What starts a formula in a spreadsheet, in ASCII and full width, as part of a regular expression.
FORMULA_SIGNS = r"=+\-@\uff1d\uff0b\uff0d\uff20"

# Control characters, line and paragraph separators, and bytes of a file's name that are no UTF-8.
_NOT_IN_A_LINE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
# In much of Europe a spreadsheet starts a new cell at each semicolon, even inside our quotes.
_BEFORE_A_FORMULA = re.compile(rf'^(?=\s*[{FORMULA_SIGNS}])|(?<=;)(?="|\s*[{FORMULA_SIGNS}])')
_one_bar = threading.Lock()


def say(message: str) -> None:
    """Print a line to standard error, at once."""
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    """Print `message` to standard error as a warning."""
    say(f"warning: {message}")


def printable(text: str) -> str:
    """`text` on one line, with nothing in it that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def one_line(text: str) -> str:
    """`text` as a line of a file. Unlike `printable`, it keeps all spaces and joiners."""
    return _NOT_IN_A_LINE.sub(lambda found: ascii(found[0])[1:-1], text)


def inert(cell: object) -> object:
    """Escape a CSV cell that starts like a formula, so that no spreadsheet runs it."""
    if not isinstance(cell, str):
        return cell
    return one_line(_BEFORE_A_FORMULA.sub("'", cell))


def escape_what_cannot_be_encoded() -> None:
    """Let standard output show a character that its encoding lacks as an escape, and not fail.

    Each command calls this first. Python already treats standard error so.
    """
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def duration(seconds: float) -> str:
    """A rough length of time, such as "45 s", "12 min" or "2 h 36 min"."""
    if seconds < MAX_PLAIN_SECONDS:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"


def size_text(size: float) -> str:
    """A number of bytes in kB, MB or GB."""
    if size < 999.5e3:
        return f"{size / 1e3:.0f} kB"
    return f"{size / 1e6:.1f} MB" if size < 999.95e6 else f"{size / 1e9:.1f} GB"


def progress(items: Iterable[Item], title: str, total: int | None) -> Iterator[Item]:
    """Yield `items` under a bar on a terminal, and with an occasional line in a log.

    The bar's thread starts only once the first item is there, so `items` may fork processes until
    then. Work within other work, or in a worker process, gets the lines.

    Args:
        items: The work, of any kind.
        title: What the work is called.
        total: The number of items. Without it, the time left is not shown.
    """
    started, remaining = time.monotonic(), iter(items)
    if sys.stderr.isatty():
        first = list(itertools.islice(remaining, 1))
        if not first:
            return
        remaining = itertools.chain(first, remaining)
        if not _in_a_worker() and _one_bar.acquire(blocking=False):
            try:
                yield from _under_a_bar(remaining, title, total, started)
            finally:
                _one_bar.release()
            return
    reported = started
    for done, item in enumerate(remaining):
        if done and time.monotonic() - reported > SECONDS_BETWEEN_LOG_LINES:
            say(f"{title}: {_progress_text(done, total, started)}")
            reported = time.monotonic()
        yield item


def _in_a_worker() -> bool:
    multiprocessing = sys.modules.get("multiprocessing")  # Slow to import, and every worker has it.
    return bool(multiprocessing and multiprocessing.parent_process())


def _under_a_bar(
    items: Iterable[Item], title: str, total: int | None, started: float
) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    name, pace = (TextColumn(f"{{task.fields[{key}]}}", markup=False) for key in ("name", "pace"))
    with Progress(name, BarColumn(), pace, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=total, name=title, pace="")
        for done, item in enumerate(items, start=1):
            yield item
            bar.update(task, completed=done, pace=_progress_text(done, total, started))


def _progress_text(done: int, total: int | None, started: float) -> str:
    each = max(time.monotonic() - started, 1e-9) / done
    if each > 1:
        rate = f"{duration(each)} each"
    else:
        decimals = 0 if each < 0.1 else 1
        rate = f"{1 / each:,.{decimals}f} a second"
    if total is None:
        return f"{done:,}, {rate}"
    return f"{done:,} of {total:,}, {rate}, {duration(max(total - done, 0) * each)} left"
