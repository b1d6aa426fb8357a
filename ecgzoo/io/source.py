"""What each format's reader gives: a list of channels, and a way to load some of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgzoo.io.limits import check_samples

Signal = NDArray[np.float32]
"""Channels x samples, NaN where missing."""


@dataclass(frozen=True)
class Counts:
    """How converter counts become millivolts, and a warning if that had to be assumed."""

    millivolts: float
    zero: float = 0.0
    warning: str = ""


@dataclass(frozen=True)
class Channel:
    """One signal of a file. `name` and `unit` are the file's, and empty if it does not say."""

    name: str = ""
    unit: str = ""
    fs: float | None = None
    """Only in formats that give each channel its own rate."""
    alias: str = ""
    """Another name that `--leads` takes, such as that of the array which it is a row of."""
    counts: Counts | None = None
    """Stands in for `unit` if the samples are converter counts of a known size."""
    is_ecg: bool | None = None
    """Set by a reader that knows more than the name tells."""
    is_digital: bool = False
    """Its name says nothing, and it holds only 0 and 1, as a switch or a digital pin does."""


@dataclass
class Samples:
    """Channels x samples, each in its channel's unit, in an array that the caller may change."""

    signal: Signal
    fs: float | None
    warnings: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why `fs` is None although the file seems to give one."""


@dataclass(frozen=True)
class Stored:
    """Channels of `length` samples that are still on disk."""

    length: int
    fs: float | None
    read: Callable[[int, int], Signal]
    """A new array of the samples from a start to just before a stop, both within `length`."""
    check: Callable[[], list[str]] = list
    """Gives the warnings. It may go through the whole file."""


@dataclass(frozen=True)
class Source:
    """One recording in a file. `load` and `locate` take places in `channels`, all of one rate."""

    channels: Sequence[Channel]
    load: Callable[[list[int]], Samples]
    free_text: bool = False
    """Names are whatever someone typed, so a lead is called by the standard part of its name."""
    private: bool = False
    """Names come from a line that could also be a person's name, and are never repeated."""
    locate: Callable[[list[int]], Stored] | None = None
    """Only in formats that can be read a piece at a time."""
    uncalibrated: bool = False
    """The format cannot hold a scale, so the user may well not know one."""
    age: float | None = None
    """The patient's, in years."""


@dataclass(frozen=True)
class Stack:
    """A file of `count` recordings, and a way to the one at an index."""

    count: int
    source: Callable[[int], Source]


def stored_source(channels: Sequence[Channel], locate: Callable[[list[int]], Stored]) -> Source:
    """The source of a format whose whole signal is read like any piece of it."""

    def load(rows: list[int]) -> Samples:
        stored = locate(rows)
        check_samples(stored.length * len(rows))
        return Samples(stored.read(0, stored.length), stored.fs, stored.check())

    return Source(channels, load, locate=locate)
