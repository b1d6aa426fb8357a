"""Checks of settings, with errors that name the key as the config does."""

import difflib
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

from ecgzoo.errors import EcgzooError


def check_count(key: str, value: Any, least: int = 1, optional: bool = False) -> None:
    """Refuse all but a whole number of `least` or more, and with `optional` None."""
    if not (value is None and optional):
        _check(key, value, Integral, least, "a whole number")


def check_amount(key: str, value: Any, least: float = 0) -> None:
    """Refuse all but a number of `least` or more."""
    _check(key, value, Real, least, "a number")


def _check(key: str, value: Any, kind: Any, least: float, wanted: str) -> None:
    if isinstance(value, bool) or not isinstance(value, kind) or not value >= least:
        raise EcgzooError(f"{key}={value} will not do; give {wanted} of {least} or more")


def nearest(name: str, known: Iterable[str]) -> str:
    """The one of `known` that a mistaken `name` most likely stands for."""
    # An abbreviation shares too few letters with its words to be found by likeness.
    head, dot, words = name.rpartition(".")
    initials = head + dot + "".join(word[:1] for word in words.split("_"))
    known = list(known)
    return initials if initials in known else difflib.get_close_matches(name, known, 1, 0)[0]


def refuse_unknown(names: Iterable[str], known: Collection[str], taker: str) -> None:
    """Raise for the first of `names` that `taker` has no use for."""
    for name in names:
        if name not in known:
            raise EcgzooError(
                f"{taker} has no setting {name}; did you mean {nearest(name, known)}?"
            )
