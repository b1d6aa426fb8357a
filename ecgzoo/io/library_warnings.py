"""Collect what a library warns of in one thread, and leave all other threads as they are.

`warnings.catch_warnings` cannot do that: it swaps the state of the whole process.
"""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

_MATCHES_NOTHING = re.compile("(?!)")


class _ThreadPattern(threading.local):
    """Stands where a warning filter has its regular expression. Each thread has its own `match`."""

    pattern = _MATCHES_NOTHING.pattern
    match: Any = _MATCHES_NOTHING.match


class _NeverRaised(Warning):
    pass


_PATTERN = _ThreadPattern()
# An entry of `warnings.filters`: action, message, category, module and line.
_FILTER = ("ignore", _PATTERN, Warning, None, 0)
_lock = threading.Lock()
_users = 0


@contextmanager
def silenced(*loggers: str) -> Iterator[list[warnings.WarningMessage]]:
    """Yield a list that gains this thread's warnings, which are not shown.

    They may quote a name or a birth date, and so may a library's logs.

    Args:
        loggers: The names of loggers that are mute in this thread meanwhile.
    """
    caught = []

    def collect(text: str) -> bool:
        caught.append(warnings.WarningMessage(text, Warning, "", 0))
        return True

    for name in loggers:
        logging.getLogger(name).addFilter(_is_not_collecting)
    before, _PATTERN.match = _PATTERN.match, collect
    try:
        with _filter_in_front():
            yield caught
    finally:
        _PATTERN.match = before


def _is_not_collecting(_record: logging.LogRecord) -> bool:
    return bool(_PATTERN.match == _MATCHES_NOTHING.match)


@contextmanager
def _filter_in_front() -> Iterator[None]:
    global _users
    with _lock:
        _users += 1
        filters: Any = warnings.filters
        if filters[:1] != [_FILTER]:
            filters.insert(0, _FILTER)
        # Python skips a warning that it has shown before, until it is given a new filter.
        warnings.simplefilter("ignore", _NeverRaised, append=True)
    try:
        yield
    finally:
        with _lock, suppress(ValueError):  # The caller may have reset the filters meanwhile.
            _users -= 1
            filters = warnings.filters
            while not _users and _FILTER in filters:
                filters.remove(_FILTER)
            filters.remove(("ignore", None, _NeverRaised, None, 0))
