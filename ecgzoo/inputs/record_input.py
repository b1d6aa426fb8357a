"""The input of a model of whole records: windows of a fixed length."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ecgzoo.databases.base import Database, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Array, Example, Input, UnusableRecord
from ecgzoo.leads import canonical_lead, rhythm_lead
from ecgzoo.recording import Recording
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample


@dataclass(frozen=True, kw_only=True)
class RecordInput(Input):
    """Windows of a whole record.

    Attributes:
        seconds: The length of a window.
        leads: The leads to take, in order. None stands for any one lead.
        windows: The most windows to take from the start. None takes all.
    """

    task = "records"
    unused_settings = ("detector", "every_lead")
    need, need_in_words = "labels", "labels for whole records"
    seconds: float
    leads: Sequence[str] | None = None
    windows: int | None = None

    takes_any_leads: ClassVar[bool] = False
    """Whether each lead has a row of its own, so that trained weights suit any `leads`."""
    SMALLEST_USABLE_SHARE: ClassVar[float] = 0.5
    """The share of a window that must be present. Our choice: no window is mostly made up."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.leads is not None:
            names = [self.leads] if isinstance(self.leads, str) else self.leads
            object.__setattr__(self, "leads", tuple(canonical_lead(name) for name in names))
        if self.samples < 1:
            raise ValueError("seconds must be above 0")

    @property
    def samples(self) -> int:
        """The length of a window at `self.fs`."""
        return round(self.seconds * self.fs)

    @abstractmethod
    def example(self, window: Array, fs: float) -> Array:
        """Turn one window into what the network takes.

        Args:
            window: Finite leads x samples in mV.
            fs: The recording's rate in Hz.

        Returns:
            An array of `shape`.
        """

    def misfit(self, database: Database | type[Database]) -> str | None:
        lacking = super().misfit(database)
        if lacking or not database.leads:
            return lacking
        absent = [lead for lead in self.leads or () if lead not in database.leads]
        return f"needs lead {', '.join(absent)}" if absent else None

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording = database.read(record)
        try:
            if not self.leads and record.lead:
                recording = recording.select([record.lead])
            for x, start in self.encode(recording):
                yield Example(x, times=start)
        except EcgzooError as error:
            raise UnusableRecord(str(error)) from error

    def fitted(self, window: Array, fs: float) -> Array:
        """Resample a window, and cut or mirror it to its exact length.

        Args:
            window: Finite leads x samples in mV.
            fs: The recording's rate in Hz.

        Returns:
            Leads x `self.samples` at `self.fs`.
        """
        x = resample(window, fs, self.fs)[:, : self.samples]
        lacking = self.samples - x.shape[1]
        return np.pad(x, [(0, 0), (0, lacking)], mode="reflect") if lacking else x.copy()

    def encode(self, recording: Recording) -> Iterator[tuple[Array, float]]:
        """Cut a recording into windows and prepare them.

        Args:
            recording: It must have `self.leads`.

        Returns:
            The example of each window that is neither flat nor mostly missing, and its start in
            seconds.

        Raises:
            EcgzooError: If no window is usable.
        """
        names = self.leads or [rhythm_lead(recording.leads)]
        leads = [recording.lead(name) for name in names]
        size, length = round(self.seconds * recording.fs), len(leads[0])
        given = 0
        for start in range(0, max(1, length - size + 1), size):
            window = np.stack([lead[start : start + size] for lead in leads])
            present = np.isfinite(window).all(axis=0)
            if present.sum() < self.SMALLEST_USABLE_SHARE * size:
                continue
            known = window if present.all() else window[:, present]
            if not np.ptp(known, axis=1).any():  # Every lead is flat.
                continue
            yield self.example(bridge_gaps(window), recording.fs), start / recording.fs
            given += 1
            if given == self.windows:
                return
        if not given:
            raise EcgzooError(
                f"no usable window: this model needs {self.SMALLEST_USABLE_SHARE * self.seconds:g} "
                f"s of {', '.join(names)} that is neither missing nor flat"
            )
