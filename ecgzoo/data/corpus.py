"""A database prepared for one model: examples, their targets, and the split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ecgzoo.data import splits
from ecgzoo.data.cache import cached_store
from ecgzoo.data.splits import PARTS, Indices, Split
from ecgzoo.data.store import Store
from ecgzoo.databases.base import Catalogue, Database, Need, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import IGNORED, Array, BeatInput, Input
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.stored_model import QRS

SPLITS = ("paper", "patients")
PROTOCOLS = ("standard", "random", "training_set")


def need_of(preprocessing: Input) -> Need:
    return "labels" if preprocessing.task == "records" else "beats"


@dataclass(frozen=True)
class Sampling:
    """`protocol` is what the paper did: a standard split, a random one, or none at all."""

    split: str
    seed: int
    protocol: str = "standard"
    class_limits: Mapping[str, int] = field(default_factory=dict)
    every_lead: bool = False

    def __post_init__(self) -> None:
        if self.split not in SPLITS:
            raise EcgzooError(f"data.split={self.split} is unknown; choose {' or '.join(SPLITS)}")
        if self.protocol not in PROTOCOLS:
            raise EcgzooError(f"model.protocol must be one of {', '.join(PROTOCOLS)}")


def _in_terms_of(card: Card, catalogue: Catalogue) -> Catalogue:
    given, known = set(catalogue.classes), set(card.labels)
    if not given or not given <= known or (catalogue.multilabel and not card.multilabel):
        return catalogue
    label_sets = catalogue.label_sets
    if card.multilabel and given < known and not label_sets:
        label_sets = {"given": catalogue.classes}
    labels = tuple(card.labels)
    return replace(catalogue, classes=labels, multilabel=card.multilabel, label_sets=label_sets)


class Corpus:
    """With the `card` of trained weights, labels take the places that they have in it."""

    def __init__(
        self, database: Database, preprocessing: Input, sampling: Sampling, card: Card | None = None
    ) -> None:
        self.database, self.input, self.sampling = database, preprocessing, sampling
        self.catalogue: Catalogue = database.catalogue(need_of(preprocessing))
        if card:
            self.catalogue = _in_terms_of(card, self.catalogue)
        self.records = self.catalogue.records
        self.store: Store = cached_store(database, self.records, preprocessing, sampling.every_lead)
        self.split = self._split()
        if sampling.split == "patients":
            splits.assert_patients_apart({part: self.patients(part) for part in PARTS})

    @property
    def labels(self) -> tuple[str, ...]:
        if isinstance(self.input, BeatInput):
            return tuple(self.input.labels)
        return (QRS,) if self.input.task == "detection" else self.catalogue.classes

    @property
    def multilabel(self) -> bool:
        return self.input.task == "records" and self.catalogue.multilabel

    @cached_property
    def targets(self) -> np.ndarray | None:
        """Each example's class, or its row of 0s and 1s. None where each step has its own."""
        if self.input.dense:
            return None
        if self.input.task == "beats":
            return np.array(self.store.targets)
        return self._record_targets[self.store.record]

    @cached_property
    def _record_targets(self) -> np.ndarray:
        rows = np.zeros((len(self.records), len(self.labels)), np.int8)
        column = {label: number for number, label in enumerate(self.labels)}
        for row, record in zip(rows, self.records, strict=True):
            row[[column[label] for label in record.labels]] = 1
        return rows if self.multilabel else rows.argmax(axis=1)

    def targets_of(self, indices: Indices) -> np.ndarray:
        """A row for each example, or for each step of dense ones."""
        if self.targets is not None:
            return self.targets[indices]
        return np.concatenate([self.store.y(number) for number in indices])

    def scored_rows(self, part: str, logits: Array) -> tuple[Array, np.ndarray]:
        """A classifier's logits for a part, and their targets: a row for each beat or record.

        A record's windows are averaged, so that a long record counts once.
        """
        indices = self.split[part]
        targets = self.targets_of(indices)
        if self.input.task != "records":
            return logits[targets != IGNORED], targets[targets != IGNORED]
        _, firsts, counts = np.unique(self.store.record[indices], True, return_counts=True)
        return (np.add.reduceat(logits, firsts) / counts[:, None]).astype("f4"), targets[firsts]

    def absent_labels(self, part: str) -> list[str]:
        targets = self.targets_of(self.split[part])
        found = set(np.flatnonzero(targets.any(axis=0)) if self.multilabel else np.unique(targets))
        return [label for number, label in enumerate(self.labels) if number not in found]

    def records_in(self, part: str) -> list[Record]:
        return [self.records[number] for number in np.unique(self.store.record[self.split[part]])]

    def patients(self, part: str) -> set[str]:
        """As `database/patient`, which is how a combination of databases names them already."""
        names = {record.patient for record in self.records_in(part)}
        return {name if "/" in name else f"{self.database.name}/{name}" for name in names}

    def require(self, parts: Sequence[str]) -> None:
        for part in parts:
            if not len(self.split[part]):
                raise EcgzooError(
                    f"the {len(self.records)} records of {self.database.name} leave no example for "
                    f"the {part} part of data.split={self.sampling.split}; add records from more "
                    "patients"
                )
        either_or = self.input.task != "detection" and not self.multilabel
        if (
            "train" in parts
            and either_or
            and len(self.absent_labels("train")) > len(self.labels) - 2
        ):
            raise EcgzooError(
                f"the training part of {self.database.name} has only one of the classes "
                f"{', '.join(self.labels)}; use data with more of them"
            )

    def _split(self) -> Split:
        sampling, store = self.sampling, self.store
        rng = np.random.default_rng(sampling.seed)
        protocol = sampling.protocol if sampling.split == "paper" else "standard"
        everything = np.arange(len(store))
        if protocol == "random" and self.input.task == "beats" and self.targets is not None:
            pool = self._thinned(everything[store.main_lead], rng)
            drawn = splits.at_random(self.targets[pool], rng)
            return {part: pool[places] for part, places in drawn.items()}
        if protocol == "random":
            records = self._random_records(rng)
        else:
            records = splits.by_patient(self.records, rng)
        split = {part: everything[np.isin(store.record, records[part])] for part in PARTS}
        if protocol == "training_set":
            split["train"], split["test"] = np.setdiff1d(everything, split["val"]), everything
        for part in ("val", "test"):
            split[part] = split[part][store.main_lead[split[part]]]
        for part in ("train", "val"):
            split[part] = self._thinned(split[part], rng)
        return split

    def _random_records(self, rng: np.random.Generator) -> Split:
        if self.input.task != "records" or self.multilabel:
            return splits.at_random(np.zeros(len(self.records), np.int64), rng)
        if sizes := self.database.paper_sizes(self.catalogue):
            counts = {part: self._by_number(sizes[part]) for part in PARTS}
            return splits.by_counts(self._record_targets, counts, rng)
        return splits.at_random(self._record_targets, rng)

    def _thinned(self, indices: Indices, rng: np.random.Generator) -> Indices:
        if self.targets is None or self.multilabel:
            return indices
        limits = self._by_number(self.sampling.class_limits)
        return splits.thinned(indices, self.targets, limits, rng)

    def _by_number(self, counts: Mapping[str, int]) -> dict[int, int]:
        return {n: counts[label] for n, label in enumerate(self.labels) if counts.get(label)}
