"""The one LightningDataModule. A corpus says what the examples are; this serves them."""

import sys
from dataclasses import dataclass

import torch
from lightning import LightningDataModule
from torch.utils.data import DataLoader, Sampler

from ecgzoo.data.batches import Batch, Gatherer, Plan, Shuffled, in_order
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.store import Store


@dataclass(frozen=True)
class Loading:
    batch_size: int
    crop: int | None = None
    coverage: float = 1.0
    workers: int = 0
    pin_memory: bool = False


class EcgData(LightningDataModule):
    """`store` replaces the corpus's examples one for one, as cached features do."""

    def __init__(self, corpus: Corpus, loading: Loading, store: Store | None = None) -> None:
        super().__init__()
        self.corpus, self.loading = corpus, loading
        self.gatherer = Gatherer(store or corpus.store, corpus.targets, corpus.input.ragged)
        self.first_epoch = 0

    def state_dict(self) -> dict[str, int]:
        # On resuming, a loader's workers draw their first batches before the trainer has its epoch.
        return {"first_epoch": self.trainer.current_epoch + 1} if self.trainer else {}

    def load_state_dict(self, state: dict[str, int]) -> None:
        self.first_epoch = state["first_epoch"]

    def train_dataloader(self) -> DataLoader[Batch]:
        trainer = self.trainer
        plans = Shuffled(
            self.corpus.split["train"],
            self.gatherer.store.lengths,
            self.loading.batch_size,
            self.corpus.sampling.seed,
            epoch=lambda: max(trainer.current_epoch, self.first_epoch) if trainer else 0,
            crop=self.loading.crop,
            dense=self.corpus.input.dense,
            coverage=self.loading.coverage,
            rank=trainer.global_rank if trainer else 0,
            world_size=trainer.world_size if trainer else 1,
        )
        return self._loader(plans)

    def val_dataloader(self) -> DataLoader[Batch]:
        """All of it in every process: they then agree, and no example counts twice."""
        return self.whole("val")

    def whole(self, part: str) -> DataLoader[Batch]:
        """A part's examples uncropped, in order."""
        size = 1 if self.corpus.input.dense else max(self.loading.batch_size, 32)
        return self._loader(in_order(self.corpus.split[part], size))

    def _loader(self, plans: Sampler[Plan] | list[Plan]) -> DataLoader[Batch]:
        # Named, as in a joblib sweep the default is joblib's own, which cannot start a worker.
        context = "fork" if sys.platform == "linux" else "spawn"
        return DataLoader(
            self.gatherer,
            batch_size=None,
            sampler=plans,
            num_workers=self.loading.workers,
            multiprocessing_context=context if self.loading.workers else None,
            persistent_workers=self.loading.workers > 0,
            pin_memory=self.loading.pin_memory,
            # Its own, or starting a pass would move on the random numbers that training uses.
            generator=torch.Generator(),
        )
