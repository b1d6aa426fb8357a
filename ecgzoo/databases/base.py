"""What every source of ECGs offers to training."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from ecgzoo.annotations import Annotations
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording

Need = Literal["beats", "labels"]
"""What a model learns from: annotated heartbeats, or labels of whole records."""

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


class Database(ABC):
    """Constructors only check and keep their arguments; `catalogue` does the first real work."""

    name: str
    offers: tuple[Need, ...]
    leads: tuple[str, ...] | None = None
    """Leads that its records have, if known beforehand, so that an unfit model is refused early."""
    public = True
    """Whether its name means the same records everywhere, so that a card can keep its options."""

    @abstractmethod
    def catalogue(self, need: Need) -> Catalogue:
        """Find or download the records, always in the same order."""

    @abstractmethod
    def read(self, record: Record) -> Recording:
        """The record's signal. A damaged one raises an EcgzooError that names it."""

    def annotations(self, record: Record) -> Annotations:
        """The reference annotations, at the rate of `read`."""
        raise EcgzooError(f"{self.name} has no beat annotations")

    def paper_sizes(self, catalogue: Catalogue) -> dict[str, dict[str, int]] | None:
        """How many records of each class go to each part, where a paper has fixed that."""
        return None

    def identity(self) -> dict[str, Any]:
        """Settings beyond its files that change what `read` or `annotations` give, as JSON."""
        return {}
