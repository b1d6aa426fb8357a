"""The three kinds of input, one for each task."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import canonical_lead, rhythm_lead
from ecgzoo.recording import Recording
from ecgzoo.registry import Registry
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample, resampled_rate

Array = NDArray[np.float32]
Samples = NDArray[np.int64]
Task = Literal["detection", "beats", "records"]

IGNORED = -1
"""The target of a beat or sample that is neither learnt from nor scored."""


@dataclass(frozen=True, kw_only=True)
class Input(ABC):
    """Works at `fs` Hz. The last axis of an example is time, where it has one."""

    task: ClassVar[Task]
    dense: ClassVar[bool] = False
    """Whether each step of an example has a target of its own."""
    fs: float

    def __post_init__(self) -> None:
        if not self.fs > 0:
            raise ValueError("fs must be above 0")

    @property
    @abstractmethod
    def shape(self) -> tuple[int, ...]:
        """Of one example; 0 stands for any length."""

    @property
    def ragged(self) -> bool:
        """Whether the network is told each example's length beside the padded batch."""
        return self.shape[-1] == 0 and not self.dense

    def at_own_rate(self, lead: Array, fs: float) -> tuple[Array, float]:
        """The lead resampled with its gaps bridged, and the new samples per old sample."""
        return resample(bridge_gaps(lead), fs, self.fs), resampled_rate(fs, self.fs) / fs


INPUTS: Registry[Input] = Registry("input", "ecgzoo.inputs")


@dataclass(frozen=True, kw_only=True)
class DetectionInput(Input):
    """One whole lead, whose every sample the network scores."""

    task = "detection"
    dense = True

    @abstractmethod
    def channels(self, x: Array) -> Array:
        """Channels x samples from a finite lead at `self.fs`."""

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        x, stretch = self.at_own_rate(lead, fs)
        return self.channels(x), stretch


@dataclass(frozen=True, kw_only=True)
class BeatInput(Input):
    """The beats of one lead. `labels` are WFDB symbols, or with `aami` the AAMI classes."""

    task = "beats"
    labels: Sequence[str]
    aami: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.labels)) < 2 or not set(self.labels) <= set(AAMI_CLASS):
            raise ValueError(f"labels must be two or more of {' '.join(AAMI_CLASS)}")

    @abstractmethod
    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        """Examples that cover `beats` in order, each with the beats that it answers for."""

    def targets(self, symbols: NDArray[np.str_]) -> NDArray[np.int8]:
        index = {label: number for number, label in enumerate(self.labels)}
        names = [AAMI_CLASS[symbol] for symbol in symbols] if self.aami else symbols
        return np.array([index.get(name, IGNORED) for name in names], dtype=np.int8)


@dataclass(frozen=True, kw_only=True)
class RecordInput(Input):
    """Windows of `seconds`, at most `windows` from the start. No `leads` means any one lead."""

    task = "records"
    seconds: float
    leads: Sequence[str] | None = None
    windows: int | None = None

    SMALLEST_USABLE_SHARE: ClassVar[float] = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.leads is not None:
            names = [self.leads] if isinstance(self.leads, str) else self.leads
            object.__setattr__(self, "leads", tuple(canonical_lead(name) for name in names))
        if self.samples < 1:
            raise ValueError("seconds must be above 0")

    @property
    def samples(self) -> int:
        return round(self.seconds * self.fs)

    @abstractmethod
    def example(self, window: Array, fs: float) -> Array:
        """From finite leads x samples at the recording's rate."""

    def fitted(self, window: Array, fs: float) -> Array:
        """The window at `self.fs`, cut or mirrored to its exact length."""
        x = resample(window, fs, self.fs)[:, : self.samples]
        return np.pad(x, [(0, 0), (0, self.samples - x.shape[1])], mode="reflect")

    def encode(self, recording: Recording) -> Iterator[tuple[Array, float]]:
        """Each usable window's example, and its start in seconds."""
        names = self.leads or [rhythm_lead(recording.leads)]
        leads = [recording.lead(name) for name in names]
        size, length = round(self.seconds * recording.fs), len(leads[0])
        given = 0
        for start in range(0, max(1, length - size + 1), size):
            window = np.stack([lead[start : start + size] for lead in leads])
            present = np.isfinite(window).all(axis=0)
            if (
                present.sum() < self.SMALLEST_USABLE_SHARE * size
                or not np.ptp(window[:, present], axis=1).any()
            ):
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
