"""Checks of settings, with errors that name the key as the config does."""

import difflib
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

from ecgzoo.errors import EcgzooError

# What other libraries call our settings.
COUNTS_OF_LABELS = ("num_classes", "n_classes", "num_labels", "n_outputs", "outputs", "classes")
SYNONYMS = {
    "learning_rate": ("lr",),
    "wd": ("weight_decay",),
    "scheduler": ("schedule",),
    "criterion": ("loss",),
    "bs": ("batch_size",),
    **dict.fromkeys(("max_epochs", "num_epochs", "n_epochs"), ("epochs",)),
    **dict.fromkeys(("pretrained", "init", "weights", "checkpoint"), ("init", "pretrained")),
    **dict.fromkeys(("num_workers", "workers"), ("workers", "num_workers")),
    **dict.fromkeys(("sampling_rate", "sample_rate", "sfreq"), ("fs",)),
    **dict.fromkeys(COUNTS_OF_LABELS, ("labels",)),
}


def check_count(key: str, value: Any, least: int = 1, optional: bool = False) -> None:
    """Refuse all but a whole number that is large enough.

    Args:
        key: The setting's name, for the error message.
        value: What the user gave.
        least: The smallest value allowed.
        optional: Whether None is allowed too.
    """
    if not (value is None and optional):
        _check(key, value, Integral, least, "a whole number")


def check_amount(key: str, value: Any, least: float = 0) -> None:
    """Refuse all but a number that is large enough.

    Args:
        key: The setting's name, for the error message.
        value: What the user gave.
        least: The smallest value allowed.
    """
    _check(key, value, Real, least, "a number")


def _check(key: str, value: Any, kind: Any, least: float, wanted: str) -> None:
    if isinstance(value, bool) or not isinstance(value, kind) or not value >= least:
        raise EcgzooError(f"{key}={value} will not do; give {wanted} of {least} or more")


def nearest(name: str, known: Iterable[str]) -> str:
    """The one of `known` that a mistaken `name` most likely stands for. Both may be dotted."""
    keys = sorted(set(known), key=lambda key: (key.count("."), not key.startswith("model."), key))
    section, _, word = name.rpartition(".")
    for meaning in (word, *SYNONYMS.get(word, ())):
        found = [key for key in keys if key.rpartition(".")[2] == meaning]
        if found:
            return next((key for key in found if key.rpartition(".")[0] == section), found[0])
    return difflib.get_close_matches(name, keys, n=1, cutoff=0)[0]


def suggestion(name: str, known: Iterable[str]) -> str:
    """What to say of a setting that does not exist, on the command line and in Python alike."""
    meant = nearest(name, known)
    if name.rpartition(".")[2] in COUNTS_OF_LABELS and meant.endswith("labels"):
        return f"there is an output for each label, so did you mean {meant}?"
    return f"did you mean {meant}?"


def refuse_unknown(names: Iterable[str], known: Collection[str], taker: str) -> None:
    """Raise for the first setting that does not exist.

    Args:
        names: The settings that the user gave.
        known: Those that exist.
        taker: What takes them, for the error message.
    """
    for name in names:
        if name not in known:
            raise EcgzooError(f"{taker} has no setting {name}; {suggestion(name, known)}")
