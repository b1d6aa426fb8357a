"""A database prepared for one model: examples, their targets, and the split."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ecgzoo.data import splits
from ecgzoo.data.cache import cached_store
from ecgzoo.data.labels import Labels, in_terms_of
from ecgzoo.data.settings import check_count
from ecgzoo.data.splits import PARTS, Indices, Split
from ecgzoo.data.store import Store
from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import IGNORED, Array, Input
from ecgzoo.pretrained.card import Card

SPLITS = ("paper", "patients", "kfold", "all")
PROTOCOLS = ("standard", "random", "training_set")


@dataclass(frozen=True)
class SplitSettings:
    """Which examples train, validate and test.

    Attributes:
        split: "patients", "paper", "kfold", or "all" to test on every record.
        seed: Of every draw, of the split and of the batches.
        protocol: What the model's paper did: a "standard" split, a "random" one, or none at all
            ("training_set").
        class_limits: The most examples of a class in training and in validation.
        every_lead: Whether a single-lead model trains on all leads.
        folds: For "kfold": how many folds the patients are dealt into.
        fold: For "kfold": the one that tests, counted from 0.
    """

    split: str = "patients"
    seed: int = 0
    protocol: str = "standard"
    class_limits: Mapping[str, int] = field(default_factory=dict)
    every_lead: bool = False
    folds: int = 5
    fold: int = 0

    def __post_init__(self) -> None:
        if self.split not in SPLITS:
            raise EcgzooError(f"data.split={self.split} is unknown; choose {', '.join(SPLITS)}")
        if self.protocol not in PROTOCOLS:
            raise EcgzooError(f"model.protocol must be one of {', '.join(PROTOCOLS)}")
        check_count("seed", self.seed, 0)
        check_count("data.folds", self.folds, 2)
        check_count("data.fold", self.fold, 0)
        if self.fold >= self.folds:
            raise EcgzooError(f"data.fold={self.fold} does not exist; give 0 to {self.folds - 1}")


class Corpus:
    """The cached examples of a database (`store`), and which belong to each part (`split`).

    Args:
        database: The source of the records.
        preprocessing: The input that turns them into examples.
        sampling: How they are split.
        card: That of trained weights, whose order the labels then take.
    """

    def __init__(
        self,
        database: Database,
        preprocessing: Input,
        sampling: SplitSettings,
        card: Card | None = None,
    ) -> None:
        self.database, self.input, self.sampling = database, preprocessing, sampling
        self.catalogue: Catalogue = preprocessing.catalogue(database)
        if card:
            self.catalogue = in_terms_of(card, self.catalogue)
        self.records, self.multilabel = self.catalogue.records, self.catalogue.multilabel
        task = self.catalogue.task or preprocessing.task
        self.labels = Labels(self.catalogue.classes, task, self.multilabel)
        self.store: Store = cached_store(database, self.records, preprocessing, sampling.every_lead)
        self.split = self._split()
        if sampling.split != "paper":
            splits.assert_patients_apart({part: self.patients(part) for part in PARTS})

    @property
    def by_record(self) -> bool:
        """Whether examples are windows, whose target is that of their record."""
        return not self.input.dense and not len(self.store.targets)

    @cached_property
    def targets(self) -> np.ndarray | None:
        """Each example's class, or its row of 0s and 1s or of values. None for dense examples."""
        if self.input.dense:
            return None
        if self.by_record:
            return self._record_targets[self.store.record]
        own = np.array(self.store.targets)
        return own.reshape(len(self.store), -1) if self.multilabel else own

    @cached_property
    def _record_targets(self) -> np.ndarray:
        if any(record.values for record in self.records):
            return np.array([record.values for record in self.records], np.float32)
        rows = np.zeros((len(self.records), len(self.labels)), np.int8)
        column = {label: number for number, label in enumerate(self.labels)}
        for row, record in zip(rows, self.records, strict=True):
            row[[column[label] for label in record.labels]] = 1
        return rows if self.multilabel else rows.argmax(axis=1)

    @property
    def _one_class_each(self) -> bool:
        return self.targets is not None and self.targets.ndim == 1

    def targets_of(self, indices: Indices) -> np.ndarray:
        """A row for each example, or for each step of dense ones."""
        if self.targets is not None:
            return self.targets[indices]
        return np.concatenate([self.store.y(number) for number in indices])

    def scored_rows(self, part: str, logits: Array) -> tuple[Array, np.ndarray]:
        """The logits of a part's examples and their targets, as a row for each thing scored.

        That is a beat, a step or a record. A record's windows are averaged, so that it counts once.
        """
        indices = self.split[part]
        targets = self.targets_of(indices)
        if not self.by_record:
            known = self._known(targets)
            return logits[known], targets[known]
        _, firsts, counts = np.unique(
            self.store.record[indices], return_index=True, return_counts=True
        )
        return (np.add.reduceat(logits, firsts) / counts[:, None]).astype("f4"), targets[firsts]

    def scored_places(self, part: str) -> list[dict[str, str | float]]:
        """The `record`, `patient` and `time` in seconds of each of `scored_rows`."""
        indices, store = self.split[part], self.store
        if self.by_record:
            _, firsts = np.unique(store.record[indices], return_index=True)
            indices = indices[firsts]
        times = [self._times(number) for number in indices]
        numbers = np.repeat(store.record[indices], [len(each) for each in times])
        known = slice(None) if self.by_record else self._known(self.targets_of(indices))
        return [
            {"record": self.records[n].name, "patient": self.records[n].patient, "time": time}
            for n, time in zip(
                numbers[known], np.concatenate(times)[known].round(4).tolist(), strict=True
            )
        ]

    def _times(self, number: int) -> np.ndarray:
        times, steps = self.store.times(number), len(self.store.y(number))
        if self.input.dense and len(times) < steps:
            return times + np.arange(steps) * self.input.samples_per_target / self.input.fs
        return times

    @staticmethod
    def _known(targets: np.ndarray) -> np.ndarray:
        return (targets != IGNORED).reshape(len(targets), -1).all(axis=1)

    def absent_labels(self, part: str) -> list[str]:
        """The classes of which a part has no example."""
        targets = self.targets_of(self.split[part])
        found = set(np.flatnonzero(targets.any(axis=0)) if self.multilabel else np.unique(targets))
        return [label for number, label in enumerate(self.labels) if number not in found]

    def records_in(self, part: str) -> list[Record]:
        """The records that give a part its examples."""
        return [self.records[number] for number in np.unique(self.store.record[self.split[part]])]

    def patients(self, part: str) -> set[str]:
        """The patients of a part, each as `database/patient`."""
        names = {record.patient for record in self.records_in(part)}
        return {name if "/" in name else f"{self.database.name}/{name}" for name in names}

    def require(self, parts: Sequence[str]) -> None:
        """Raise unless each of `parts` has an example."""
        for part in parts:
            if self.sampling.split == "all" and part != "test":
                raise EcgzooError(
                    "data.split=all tests on every record, so it is for evaluation; train with "
                    "data.split=patients or kfold"
                )
            if not len(self.split[part]):
                raise EcgzooError(
                    f"the {len(self.records)} records of {self.database.name} leave no example for "
                    f"the {part} part of data.split={self.sampling.split}; add records from more "
                    "patients"
                )

    def _split(self) -> Split:
        sampling, store = self.sampling, self.store
        rng = np.random.default_rng(sampling.seed)
        protocol = sampling.protocol if sampling.split == "paper" else "standard"
        everything = np.arange(len(store))
        if protocol == "random" and self._one_class_each and not self.by_record:
            pool = self._thinned(everything[store.main_lead], rng)
            drawn = splits.at_random(self.targets_of(pool), rng)
            return {part: pool[places] for part, places in drawn.items()}
        records = self._random_records(rng) if protocol == "random" else self._by_patient(rng)
        split = {part: everything[np.isin(store.record, records[part])] for part in PARTS}
        if protocol == "training_set":
            split["train"], split["test"] = np.setdiff1d(everything, split["val"]), everything
        for part in ("val", "test"):
            split[part] = split[part][store.main_lead[split[part]]]
        for part in ("train", "val"):
            split[part] = self._thinned(split[part], rng)
        return split

    def _by_patient(self, rng: np.random.Generator) -> Split:
        sampling = self.sampling
        if sampling.split == "kfold":
            return splits.by_folds(self.records, sampling.folds, sampling.fold, rng)
        if sampling.split == "all":
            return {
                "train": np.arange(0),
                "val": np.arange(0),
                "test": np.arange(len(self.records)),
            }
        return splits.by_patient(self.records, rng)

    def _random_records(self, rng: np.random.Generator) -> Split:
        if not self._one_class_each:
            return splits.at_random(np.zeros(len(self.records), np.int64), rng)
        sizes = self.database.paper_sizes(self.catalogue)
        if sizes:
            counts = {part: self._by_number(sizes[part]) for part in PARTS}
            return splits.by_counts(self._record_targets, counts, rng)
        return splits.at_random(self._record_targets, rng)

    def _thinned(self, indices: Indices, rng: np.random.Generator) -> Indices:
        if self.targets is None or not self._one_class_each:
            return indices
        limits = self._by_number(self.sampling.class_limits)
        return splits.thinned(indices, self.targets, limits, rng)

    def _by_number(self, counts: Mapping[str, int]) -> dict[int, int]:
        return {n: counts[label] for n, label in enumerate(self.labels) if counts.get(label)}
