"""What every input has, and the kinds for detecting beats, classing them and classing records."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import AAMI_CLASS, Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import canonical_lead, rhythm_lead
from ecgzoo.recording import Recording
from ecgzoo.registry import Registry
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample, resampled_rate

Array = NDArray[np.float32]
Samples = NDArray[np.int64]
Task = str

IGNORED = -1
"""The target of a beat or sample that is neither learnt from nor scored."""
QRS = "QRS"
"""A detector's one label."""


@dataclass(frozen=True)
class Example:
    """One input of a network, with all that the cache keeps about it."""

    x: Array
    y: np.ndarray = field(default_factory=lambda: np.zeros(0, np.int8))
    """Its int8 target, or one for each step. Empty where the record's own labels are the target."""
    record: int = 0
    """The record's place in the catalogue, which the cache fills in."""
    main_lead: bool = True
    """Examples of other leads train, but neither validate nor test."""
    lead: str = ""
    group: str = ""
    """The name under which `model.shares` draws it."""
    times: float | np.ndarray = 0.0
    """Seconds from the record's start: its own start, or the time of each target."""


class UnusableRecord(EcgzooError):
    """A record that gives an input no example. The cache names all such records together."""


@dataclass(frozen=True, kw_only=True)
class Input(ABC):
    """Preprocessing that works at `fs` Hz. The last axis of an example is time, where it has one.

    A new task subclasses it, sets the class attributes, and gives `shape` and `examples`.

    Attributes:
        fs: The network's sampling rate in Hz.
    """

    task: ClassVar[Task]
    """The name of the module that trains on it, in `ecgzoo.modules.TASKS`."""
    need: ClassVar[Need]
    """What a database must have among its `offers`."""
    need_in_words: ClassVar[str] = ""
    dense: ClassVar[bool] = False
    """Whether each step of an example has a target of its own. A step is `stride` samples, if the
    input has that attribute, and otherwise one."""
    targets_per_step: ClassVar[int] = 1
    """With more than one, an example's `y` is steps x targets, and a batch's is batch x targets x
    steps."""
    unused_settings: ClassVar[tuple[str, ...]] = ("detector",)
    """Keys of `model.*` that mean nothing with this input. Typing one gives a warning."""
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

    @property
    def samples_per_target(self) -> int:
        """The length of a dense example's step; 1 for other inputs."""
        return getattr(self, "stride", 1) if self.dense else 1

    def misfit(self, database: Database | type[Database]) -> str | None:
        """Check that a database has what this input learns from.

        Args:
            database: A database, or its class.

        Returns:
            What it lacks, as "needs ...", or None if it will do.
        """
        return None if self.need in database.offers else f"needs {self.need_in_words or self.need}"

    def catalogue(self, database: Database) -> Catalogue:
        """List the records to learn from.

        Args:
            database: The source of the records.

        Returns:
            The records, with this task's labels as the catalogue's `classes`.
        """
        return database.catalogue(self.need)

    @abstractmethod
    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        """Prepare all the examples of one record.

        Args:
            database: The source of the records.
            record: One of the catalogue's records.
            every_lead: Whether a single-lead input takes all leads, and not only `record.lead`.

        Returns:
            Examples of `shape`, each with its targets.
        """

    def at_own_rate(self, lead: Array, fs: float) -> tuple[Array, float]:
        """Bridge a lead's gaps and resample it.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            The lead at `self.fs`, and the number of new samples for each old one.
        """
        return resample(bridge_gaps(lead), fs, self.fs), resampled_rate(fs, self.fs) / fs


INPUTS: Registry[Input] = Registry("input", "ecgzoo.inputs")


def leads_of(
    recording: Recording, record: Record, every_lead: bool
) -> Iterator[tuple[str, Array, bool]]:
    """The name and samples of each lead to learn from, and whether it is the record's main one.

    Args:
        recording: The record's signal.
        record: Its entry in the catalogue.
        every_lead: Whether to take all leads, and not only `record.lead`.
    """
    for name, lead in zip(recording.leads, recording.signal, strict=True):
        if every_lead or name == record.lead:
            yield name, lead, name == record.lead


def _beats_within(annotations: Annotations, length: int) -> tuple[Samples, NDArray[np.str_]]:
    beats = annotations.beats()
    inside = (beats.samples >= 0) & (beats.samples < length)
    return beats.samples[inside], beats.symbols[inside]


@dataclass(frozen=True, kw_only=True)
class DetectionInput(Input):
    """One whole lead, whose every sample the network scores."""

    task = "detection"
    need, need_in_words = "beats", "annotated beats"
    dense = True

    @abstractmethod
    def channels(self, x: Array) -> Array:
        """Turn a lead into what the network scans.

        Args:
            x: One finite lead in mV at `self.fs`.

        Returns:
            Channels x samples.
        """

    def encode(self, lead: Array, fs: float) -> tuple[Array, float]:
        """Prepare one lead.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.

        Returns:
            Channels x samples at `self.fs`, and the number of new samples for each old one.
        """
        x, stretch = self.at_own_rate(lead, fs)
        return self.channels(x), stretch

    def catalogue(self, database: Database) -> Catalogue:
        return replace(super().catalogue(database), classes=(QRS,), multilabel=False)

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording, annotations = database.read(record), database.annotations(record)
        for name, lead, main in leads_of(recording, record, every_lead):
            x, stretch = self.encode(lead, recording.fs)
            beats, y = _beats_within(annotations, len(lead))[0], np.zeros(x.shape[-1], np.int8)
            y[np.minimum(np.round(beats * stretch).astype(int), len(y) - 1)] = 1
            first, last = annotations.span or (0, len(lead))
            for start, stop in [(0, first), *annotations.flutter(), (last, len(lead))]:
                y[round(start * stretch) : round(min(stop, len(lead)) * stretch)] = IGNORED
            yield Example(x, y, main_lead=main, lead=name)


@dataclass(frozen=True, kw_only=True)
class BeatInput(Input):
    """The beats of one lead.

    Attributes:
        labels: The classes, as WFDB symbols.
        aami: Whether `labels` are AAMI classes instead, each of which takes in several symbols.
    """

    task = "beats"
    unused_settings = ()
    need, need_in_words = "beats", "annotated beats"
    labels: Sequence[str]
    aami: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(set(self.labels)) < 2 or not set(self.labels) <= set(AAMI_CLASS):
            raise ValueError(f"labels must be two or more of {' '.join(AAMI_CLASS)}")

    @abstractmethod
    def encode(self, lead: Array, fs: float, beats: Samples) -> Iterator[tuple[Array, slice]]:
        """Prepare the beats of one lead.

        Args:
            lead: The samples of one lead in mV, with NaN where they are missing.
            fs: Their rate in Hz.
            beats: The sample of each R peak, at that rate.

        Returns:
            Examples that cover `beats` in order, each with the slice of beats that it answers for.
        """

    def targets(self, symbols: NDArray[np.str_]) -> NDArray[np.int8]:
        """Turn annotations into targets.

        Args:
            symbols: The WFDB symbol of each beat.

        Returns:
            Each one's place in `labels`, or `IGNORED`.
        """
        index = {label: number for number, label in enumerate(self.labels)}
        names = [AAMI_CLASS[symbol] for symbol in symbols] if self.aami else symbols
        return np.array([index.get(name, IGNORED) for name in names], dtype=np.int8)

    def catalogue(self, database: Database) -> Catalogue:
        return replace(super().catalogue(database), classes=tuple(self.labels), multilabel=False)

    def examples(self, database: Database, record: Record, every_lead: bool) -> Iterator[Example]:
        recording, annotations = database.read(record), database.annotations(record)
        beats, symbols = _beats_within(annotations, recording.signal.shape[-1])
        if not len(beats):
            return
        targets, times = self.targets(symbols), beats / recording.fs
        if not self.dense:
            # They lack a neighbour to be cut against.
            targets[[0, -1]] = IGNORED
        for name, lead, main in leads_of(recording, record, every_lead):
            for x, covered in self.encode(lead, recording.fs, beats):
                if (targets[covered] != IGNORED).any():
                    yield Example(x, targets[covered], 0, main, name, times=times[covered])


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
        absent = [lead for lead in self.leads or () if lead not in (database.leads or [lead])]
        return super().misfit(database) or (f"needs lead {', '.join(absent)}" if absent else None)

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
            if (
                present.sum() < self.SMALLEST_USABLE_SHARE * size
                or not np.ptp(window if present.all() else window[:, present], axis=1).any()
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
