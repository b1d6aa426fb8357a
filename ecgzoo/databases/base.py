"""What every source of ECGs offers to training."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from ecgzoo.annotations import Annotations
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording

Need = str
"""What a model learns from, such as annotated "beats" or "labels" of whole records."""

Part = Literal["train", "val", "test", "unused"]


@dataclass(frozen=True)
class Record:
    """One recording, or one labelled stretch of one."""

    name: str
    patient: str
    files: tuple[Path, ...] = ()
    """Every file that reading it opens; a change to one renews the cache."""
    labels: tuple[str, ...] = ()
    lead: str | None = None
    """The lead that models of any single lead are scored on; None if the record lacks it."""
    part: Part | None = None
    """Its place in the standard patient-wise split; None leaves that to the seed."""
    values: tuple[float, ...] = ()
    """For regression: a number for each of the catalogue's `classes`, in place of `labels`."""


@dataclass(frozen=True)
class Catalogue:
    """The records at hand, and what their labels mean."""

    records: tuple[Record, ...]
    missing: int = 0
    """Records of the full database that this copy lacks."""
    classes: tuple[str, ...] = ()
    """Record labels in output order. Of two, the second is the positive one."""
    multilabel: bool = False
    descriptions: Mapping[str, str] = field(default_factory=dict)
    label_sets: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Subsets of `classes` that are scored apart, each on the records that have a label in it."""
    notes: tuple[str, ...] = ()
    """What a reader of the results must know, such as that the data is a stand-in."""
    task: str | None = None
    """The task that its labels call for, if not the input's own: "regression" for numbers."""
    vocabulary: str = ""
    """For the card of a model: "ptbxl" if the classes are that database's statements."""


class Database(ABC):
    """A source of ECGs, with a `name` and the needs that it `offers` to meet.

    Constructors only check and keep their arguments; `catalogue` does the first real work.
    """

    name: str
    offers: tuple[Need, ...]
    leads: tuple[str, ...] | None = None
    """Leads that its records have, if known beforehand, so that an unfit model is refused early."""
    public = True
    """Whether its name means the same records everywhere, so that a card can keep its options."""
    not_in_cache_key: tuple[str, ...] = ("root",)
    """Arguments of the constructor that cannot change a record's signal or annotations."""
    constructed_with: tuple[tuple[Any, ...], dict[str, Any]]
    """The constructor's positional and keyword arguments, which enter the cache's key."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        database = super().__new__(cls)
        database.constructed_with = arguments, options
        return database

    @abstractmethod
    def catalogue(self, need: Need) -> Catalogue:
        """Find or download the records.

        Args:
            need: What the model learns from, which is one of `offers`.

        Returns:
            The records at hand, always in the same order, and what their labels mean.
        """

    @abstractmethod
    def read(self, record: Record) -> Recording:
        """Read a record's signal.

        Args:
            record: One of the catalogue's records.

        Returns:
            All its leads, in mV.

        Raises:
            EcgzooError: If the record is damaged. The message names it.
        """

    def annotations(self, record: Record) -> Annotations:
        """Read a record's reference annotations.

        Args:
            record: One of the catalogue's records.

        Returns:
            The marks, in samples at the rate of `read`.
        """
        raise EcgzooError(f"{self.name} has no beat annotations")

    def paper_sizes(self, catalogue: Catalogue) -> dict[str, dict[str, int]] | None:
        """Say how large the parts of the paper's split are.

        Args:
            catalogue: The records at hand.

        Returns:
            For each part, the number of records of each class; None if no paper has fixed them.
        """
        return None

    def identity(self) -> dict[str, Any]:
        """Anything beyond its files and options that changes what `read` or `annotations` give."""
        return {}
