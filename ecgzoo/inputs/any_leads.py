"""Windows of whichever standard leads a recording has, each in its own row of twelve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS, Array, Input
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample
from ecgzoo.signal.short_arrays import median

MIN_LEAD_SECONDS = 2.0  # our choice: a little less than a column of a 3 x 4 page


@INPUTS.register("any_leads")
@dataclass(frozen=True, kw_only=True)
class AnyLeads(RecordInput):
    """Twelve rows in mV, each centred. Absent leads and missing samples are 0.

    Attributes:
        leads: The standard leads to use, where the recording has them.
    """

    takes_any_leads: ClassVar[bool] = True
    leads: Sequence[str] = TWELVE_LEADS

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.leads or not set(self.leads) <= set(TWELVE_LEADS):
            raise ValueError(f"leads must be among {', '.join(TWELVE_LEADS)}")

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(TWELVE_LEADS), self.samples)

    def misfit(self, database: Database | type[Database]) -> str | None:
        if database.leads and not set(self.leads) & set(database.leads):
            return f"needs one of the leads {', '.join(self.leads)}"
        return Input.misfit(self, database)

    def example(self, window: Array, fs: float) -> Array:
        """From leads x samples at `fs` Hz, which may have NaN, to as many rows at `self.fs`."""
        missing = ~np.isfinite(window)
        if not missing.any():
            x = resample(window - median(window)[:, None], fs, self.fs)
        else:
            window = np.where(missing, np.float32("nan"), window)
            x = resample(bridge_gaps(window - np.nanmedian(window, 1, keepdims=True)), fs, self.fs)
            nearest = np.round(np.arange(x.shape[1]) * fs / self.fs).astype(int)
            x = x * ~missing[:, np.minimum(nearest, window.shape[1] - 1)]
        x = x[:, : self.samples]
        return np.pad(x, [(0, 0), (0, self.samples - x.shape[1])])

    def encode(self, recording: Recording) -> Iterator[tuple[Array, float]]:
        names = [name for name in self.leads if name in recording.leads]
        rows = np.array([TWELVE_LEADS.index(name) for name in names], int)
        own_rows = [recording.leads.index(name) for name in names]
        size, given = round(self.seconds * recording.fs), 0
        for start in range(0, max(1, recording.samples - size + 1), size):
            window = recording.signal[own_rows, start : start + size]
            usable = np.array([self._usable(lead, recording.fs) for lead in window], bool)
            if not usable.any():
                continue
            x = np.zeros(self.shape, np.float32)
            x[rows[usable]] = self.example(window[usable], recording.fs)
            yield x, start / recording.fs
            given += 1
            if given == self.windows:
                return
        if not given:
            raise EcgzooError(
                f"no usable window: this model needs {MIN_LEAD_SECONDS:g} s that is neither "
                f"missing nor flat in one of {', '.join(self.leads)}; the recording has "
                f"{', '.join(recording.leads)}"
            )

    @staticmethod
    def _usable(lead: Array, fs: float) -> bool:
        present = lead[np.isfinite(lead)]
        return len(present) >= MIN_LEAD_SECONDS * fs and present.max() > present.min()
