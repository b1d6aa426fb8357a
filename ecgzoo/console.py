"""Progress and warnings. Both go to standard error, which leaves standard output to results."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")

SECONDS_BETWEEN_LOG_LINES = 10


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def warn(message: str) -> None:
    say(f"warning: {message}")


def progress(items: Iterable[Item], title: str, total: int) -> Iterator[Item]:
    """Yield `items` under a bar on a terminal, and with an occasional line in a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import track

        yield from track(items, escape(title), total, console=Console(stderr=True), transient=True)
        return
    reported = time.monotonic()
    for done, item in enumerate(items):
        if time.monotonic() - reported > SECONDS_BETWEEN_LOG_LINES:
            say(f"{title}: {done:,} of {total:,}")
            reported = time.monotonic()
        yield item
