"""What each format's reader gives: a list of channels, and a way to load some of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

Signal = NDArray[np.float32]


@dataclass(frozen=True)
class Channel:
    """`name` and `unit` are as the file has them, and empty if it does not say."""

    name: str = ""
    unit: str = ""
    fs: float | None = None
    """Only in formats that give each channel its own rate."""


@dataclass
class Samples:
    """Channels x samples, each in its channel's unit, in an array that the caller may change."""

    signal: Signal
    fs: float | None
    warnings: list[str] = field(default_factory=list)
    doubt: str = ""
    """Why `fs` is None although the file seems to give one."""


@dataclass(frozen=True)
class Source:
    channels: Sequence[Channel]
    load: Callable[[list[int]], Samples]
    free_text: bool = False
    """Names come from lines that could also be a title or a person's name: never repeat them."""
