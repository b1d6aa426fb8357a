"""The LightningDataModule. A corpus says what the examples are; this serves them in batches."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch
from lightning import LightningDataModule
from lightning.pytorch.trainer.states import TrainerFn
from torch.utils.data import DataLoader

from ecgzoo.console import warn
from ecgzoo.data.batches import (
    Batch,
    Examples,
    FixedBatches,
    Gatherer,
    PassCounter,
    PlanSampler,
    Shuffled,
    by_length,
    in_order,
)
from ecgzoo.data.corpus import Corpus, SplitSettings
from ecgzoo.data.dataset import EcgDataset
from ecgzoo.data.labels import Labels
from ecgzoo.data.loader_settings import LoaderSettings
from ecgzoo.data.splits import PARTS, Indices
from ecgzoo.databases.base import Database
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Input
from ecgzoo.pretrained.card import Card

MIN_SCORING_BATCH = 32  # examples; our choice, as a smaller one saves no memory worth having


class EcgDataModule(LightningDataModule):
    """A database, prepared for one input and split. `ecgzoo.create_datamodule` makes one by name.

    Its batches are dictionaries, whose keys `Batch` describes. Nothing is read until it is needed.

    Args:
        database: Where the ECGs come from.
        input: The preprocessing, which decides what an example is.
        sampling: The split; by default by patients, with seed 0.
        loading: The batches; by default of 64 whole examples.
        card: That of trained weights, if labels should take the places that they have in it.
        origin: What a model's card should say about this data, beyond its split and seed.

    Attributes:
        open_settings: The fields of `loading` that are only a model's defaults, with those values.
            A module that fine-tunes replaces them with its own as a fit starts.
        check_settings: Gets the new corpus, to warn of the settings that have no effect on it.
    """

    def __init__(
        self,
        database: Database,
        input: Input,
        sampling: SplitSettings | None = None,
        loading: LoaderSettings | None = None,
        card: Card | None = None,
        origin: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__()
        self.database, self.input, self.card, self.origin = database, input, card, origin or {}
        self.sampling, self.loading = sampling or SplitSettings(), loading or LoaderSettings()
        self.store: Examples | None = None
        self.first_epoch = 0
        self.open_settings: dict[str, Any] = {}
        self.check_settings: Callable[[Corpus], None] | None = None
        self._passes = PassCounter()
        stride = input.samples_per_target
        if (self.loading.crop or 0) % stride:
            raise EcgzooError(f"model.crop must be a multiple of the input's stride, {stride}")

    @cached_property
    def corpus(self) -> Corpus:
        """The examples and their split. The first use fills the cache, which can take minutes."""
        corpus = Corpus(self.database, self.input, self.sampling, self.card)
        if self.check_settings:
            self.check_settings(corpus)
        return corpus

    @property
    def labels(self) -> Labels:
        """The names of the outputs, in order."""
        return self.corpus.labels

    @property
    def batch_size(self) -> int:
        """For each process. Lightning's batch size finder sets it."""
        return self.loading.batch_size

    @batch_size.setter
    def batch_size(self, size: int) -> None:
        self.loading = replace(self.loading, batch_size=size)
        self.open_settings.pop("batch_size", None)

    def adopt(self, wanted: Mapping[str, Any]) -> None:
        """Draw batches as a module's recipe asks, in all that the user has not chosen.

        Args:
            wanted: Fields of `LoaderSettings`. Those that it lacks return to the model's own.
        """
        own = self.open_settings
        self.loading = replace(self.loading, **{key: wanted.get(key, own[key]) for key in own})

    @property
    def gatherer(self) -> Gatherer:
        """What makes a batch from a plan."""
        corpus, kind = self.corpus, self.input
        records = corpus.store.record if corpus.by_record else None
        store = corpus.store if self.store is None else self.store
        return Gatherer(
            store,
            corpus.targets,
            kind.ragged,
            kind.samples_per_target,
            records,
            kind.targets_per_step,
        )

    def prepare_data(self) -> None:
        """Download what is missing and fill the cache, which other processes then only open."""
        self.corpus  # noqa: B018

    def setup(self, stage: str) -> None:
        """Check that the parts which `stage` uses have examples.

        Args:
            stage: Lightning's "fit", "validate", "test" or "predict".
        """
        self.corpus.require({"fit": ["train", "val"], "validate": ["val"]}.get(stage, ["test"]))
        if stage == "fit":
            self.first_epoch = 0
            self._check_shares()

    def _check_shares(self) -> None:
        shares = self.loading.shares
        if not shares:
            return
        found = set(self.corpus.store.group[self.corpus.split["train"]].tolist())
        names = ", ".join(sorted(map(repr, found)))
        if not any(shares.get(group) for group in found):
            raise EcgzooError(f"model.shares gives no weight to the training groups, {names}")
        for group in sorted(found - set(shares)):
            warn(f"model.shares does not name the group {group!r}, so it is not trained on")

    def state_dict(self) -> dict[str, int]:
        # On resuming, a loader's workers draw their first batches before the trainer has its epoch.
        trainer = self.trainer
        if not trainer:
            return {}
        progress: Any = trainer.fit_loop.epoch_progress.current
        if trainer.validating and trainer.is_last_batch:  # The epoch has trained, but not ended.
            return {"first_epoch": progress.processed + 1}
        return {"first_epoch": progress.processed}

    def load_state_dict(self, state: dict[str, int]) -> None:
        self.first_epoch = state["first_epoch"]

    def train_dataloader(self) -> DataLoader[Batch]:
        """Shuffled anew at each pass, with or without a trainer, and shared among processes."""
        plans, alone = self._shuffled(), self.trainer is None
        return self._loader(PlanSampler(plans, self._passes, self._replanned, find_rank=alone))

    def _replanned(self, wanted: Mapping[str, Any]) -> Shuffled:
        self.adopt(wanted)
        return self._shuffled()

    def _shuffled(self) -> Shuffled:
        trainer, loading, gatherer = self.trainer, self.loading, self.gatherer
        return Shuffled(
            self.corpus.split["train"],
            gatherer.store.lengths,
            loading.batch_size,
            self.sampling.seed,
            epoch=self._epoch,
            crop=loading.crop,
            dense=self.input.dense,
            coverage=loading.coverage,
            rank=trainer.global_rank if trainer else 0,
            world_size=trainer.world_size if trainer else 1,
            stride=gatherer.stride,
            steps=loading.steps,
            groups=self.corpus.store.group,
            shares=loading.shares,
        )

    def _epoch(self) -> int:
        trainer = self.trainer
        if trainer and trainer.state.fn == TrainerFn.FITTING and not trainer.state.stopped:
            return max(trainer.current_epoch, self.first_epoch)
        return self._passes.take()

    def val_dataloader(self) -> DataLoader[Batch]:
        """All of it in every process: they then agree, and no example counts twice."""
        return self.whole("val")

    def test_dataloader(self) -> DataLoader[Batch]:
        """The test part, whole in every process."""
        return self.whole("test")

    def predict_dataloader(self) -> DataLoader[Batch]:
        """The test part, whole in every process."""
        return self.whole("test")

    def dataset(self, part: str) -> EcgDataset:
        """A map-style Dataset of `(x, y)`, for any sampler, `Subset` or `DataLoader`.

        Args:
            part: "train", "val" or "test".

        Returns:
            The whole prepared examples of that part.

        Example:
            >>> import ecgzoo
            >>> data = ecgzoo.create_datamodule("synthetic", model="resnet1d", patients=12)
            >>> x, y = data.dataset("train")[0]
            >>> x.shape
            torch.Size([12, 1000])
        """
        numbers, corpus = self._part(part), self.corpus
        records = [corpus.records[number] for number in corpus.store.record[numbers]]
        names = np.array([record.name for record in records])
        patients = np.array([record.patient for record in records])
        return EcgDataset(self.gatherer, numbers, names, patients)

    def _part(self, part: str) -> Indices:
        if part not in PARTS:
            raise EcgzooError(f"the data has no part {part!r}; choose from {', '.join(PARTS)}")
        return self.corpus.split[part]

    def whole(self, part: str) -> DataLoader[Batch]:
        """The examples of one part, each once and uncropped.

        Args:
            part: "train", "val" or "test".

        Returns:
            A loader of batches, in order.
        """
        indices, gatherer = self._part(part), self.gatherer
        if self.input.dense:
            plans = by_length(indices, gatherer.store.lengths)
        else:
            plans = in_order(indices, max(self.loading.batch_size, MIN_SCORING_BATCH))
        return self._loader(PlanSampler(plans))

    def _loader(self, sampler: PlanSampler) -> DataLoader[Batch]:
        # To overfit, Lightning would replace any sampler with one that counts from 0.
        fixed = getattr(self.trainer, "overfit_batches", 0)
        # Named, as in a joblib sweep the default is joblib's own, which cannot start a worker.
        context = "fork" if sys.platform == "linux" else "spawn"
        return DataLoader(
            FixedBatches(self.gatherer, list(sampler)) if fixed else self.gatherer,
            batch_size=None,
            sampler=None if fixed else sampler,
            num_workers=self.loading.workers,
            multiprocessing_context=context if self.loading.workers else None,
            persistent_workers=self.loading.workers > 0,
            pin_memory=self.loading.pin_memory,
            # Its own, or starting a pass would move on the random numbers that training uses.
            generator=torch.Generator(),
        )


class CorpusDataModule(EcgDataModule):
    """Serves a corpus that is already prepared.

    Args:
        corpus: The examples and their split.
        loading: The batches.
        store: What replaces the corpus's examples one for one, as cached features do.
        origin: As `EcgDataModule`'s.
    """

    def __init__(
        self,
        corpus: Corpus,
        loading: LoaderSettings | None = None,
        store: Examples | None = None,
        origin: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(corpus.database, corpus.input, corpus.sampling, loading, origin=origin)
        self.corpus, self.store = corpus, store
