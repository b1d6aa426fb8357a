"""What every input has. See also `detection_input`, `beat_input` and `record_input`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.registry import Registry
from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.resampling import resample, resampled_rate

Array = NDArray[np.float32]
Samples = NDArray[np.int64]
TaskName = str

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

    task: ClassVar[TaskName]
    """The name of the module that trains on it, in `ecgzoo.modules.TASKS`."""
    need: ClassVar[Need]
    """What a database must have among its `offers`."""
    need_in_words: ClassVar[str] = ""
    """How an error message names `need`."""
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


def beats_within(annotations: Annotations, length: int) -> tuple[Samples, NDArray[np.str_]]:
    """The samples and symbols of the annotated beats that lie in a signal of `length` samples."""
    beats = annotations.beats()
    inside = (beats.samples >= 0) & (beats.samples < length)
    return beats.samples[inside], beats.symbols[inside]
