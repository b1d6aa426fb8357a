"""An ECG in memory, whatever it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.leads import canonical_lead

MAX_AGE_YEARS = 125  # nobody is known to have lived longer


def checked_age(age: float | None) -> float | None:
    """`age` as a number of years, unless it cannot be one."""
    if age is None:
        return None
    try:
        years = float(age)
    except (TypeError, ValueError):
        years = math.nan
    if not 0 <= years <= MAX_AGE_YEARS:
        raise EcgzooError(f"the age must be 0 to {MAX_AGE_YEARS} years, as in --age 1.5, not {age}")
    return years


class RecordingLike(Protocol):
    """A `Recording`, or a long file that stays on disk and is read a piece at a time."""

    @property
    def fs(self) -> float: ...

    @property
    def leads(self) -> tuple[str, ...]: ...

    @property
    def warnings(self) -> tuple[str, ...]: ...

    @property
    def age(self) -> float | None: ...

    @property
    def samples(self) -> int: ...

    @property
    def duration(self) -> float: ...

    def piece(self, start: int, stop: int) -> "Recording": ...


@dataclass(frozen=True, eq=False)
class Recording:
    """An ECG in memory.

    Attributes:
        signal: Leads x samples in millivolts, with NaN where a sample is missing.
        fs: The sampling rate in Hz.
        leads: A name for each row. Known leads get their standard spelling.
        warnings: What the reader had to assume.
        age: The patient's age in years, if it is known.

    Example:
        >>> import ecgzoo, numpy
        >>> ecgzoo.Recording(numpy.zeros((2, 5000)), fs=500, leads=("I", "II")).duration
        10.0
    """

    signal: NDArray[np.float32]
    fs: float
    leads: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    age: float | None = None

    def __post_init__(self) -> None:
        signal = np.atleast_2d(np.asarray(self.signal, dtype=np.float32))
        names = (self.leads,) if isinstance(self.leads, str) else self.leads
        leads = tuple(canonical_lead(name) for name in names)
        if signal.ndim != 2 or len(signal) != len(leads):
            raise EcgzooError(
                f"a signal of shape {signal.shape} does not fit {len(leads)} lead names; "
                "pass it as leads x samples"
            )
        if not (math.isfinite(self.fs) and self.fs > 0):
            raise EcgzooError(f"the sampling rate must be a positive number of Hz, not {self.fs}")
        object.__setattr__(self, "signal", signal)
        object.__setattr__(self, "fs", float(self.fs))
        object.__setattr__(self, "leads", leads)
        object.__setattr__(self, "age", checked_age(self.age))

    @property
    def samples(self) -> int:
        """The length of each lead."""
        return int(self.signal.shape[1])

    @property
    def duration(self) -> float:
        """Seconds."""
        return self.samples / self.fs

    def piece(self, start: int, stop: int) -> "Recording":
        """Cut out a stretch of time, without a copy.

        Args:
            start: The first sample.
            stop: One past the last sample.

        Returns:
            All leads between the two, cut short at either end of the recording.
        """
        if start <= 0 and stop >= self.samples:
            return self
        return replace(self, signal=self.signal[:, max(0, start) : max(0, stop)])

    def lead(self, name: str) -> NDArray[np.float32]:
        """Look up one lead, without a copy.

        Args:
            name: The lead's name, in any usual spelling.

        Returns:
            Its samples in millivolts.
        """
        samples: NDArray[np.float32] = self.signal[self._rows([name])[0]]
        return samples

    def select(self, names: Sequence[str]) -> "Recording":
        """Choose some of the leads.

        Args:
            names: The leads to keep.

        Returns:
            A recording of these leads, in this order.
        """
        return replace(self, signal=self.signal[self._rows(names)], leads=tuple(names))

    def _rows(self, names: Sequence[str]) -> list[int]:
        wanted = [canonical_lead(name) for name in names]
        absent = [name for name in wanted if name not in self.leads]
        if absent:
            raise EcgzooError(
                f"no lead {', '.join(absent)}: the recording has {', '.join(self.leads)}"
            )
        return [self.leads.index(name) for name in wanted]
