"""An ECG in memory, whatever it came from."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.leads import canonical_lead


@dataclass(frozen=True, eq=False)
class Recording:
    """`signal` is leads x samples in millivolts, NaN where missing; `fs` is in hertz.

    `warnings` holds what the reader had to assume.
    """

    signal: NDArray[np.float32]
    fs: float
    leads: tuple[str, ...]
    warnings: tuple[str, ...] = ()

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

    @property
    def duration(self) -> float:
        """Seconds."""
        return float(self.signal.shape[1] / self.fs)

    def lead(self, name: str) -> NDArray[np.float32]:
        """One lead's samples, without a copy."""
        samples: NDArray[np.float32] = self.signal[self._rows([name])[0]]
        return samples

    def select(self, names: Sequence[str]) -> "Recording":
        """These leads, in this order."""
        return replace(self, signal=self.signal[self._rows(names)], leads=tuple(names))

    def _rows(self, names: Sequence[str]) -> list[int]:
        wanted = [canonical_lead(name) for name in names]
        if absent := [name for name in wanted if name not in self.leads]:
            raise EcgzooError(
                f"no lead {', '.join(absent)}: the recording has {', '.join(self.leads)}"
            )
        return [self.leads.index(name) for name in wanted]
