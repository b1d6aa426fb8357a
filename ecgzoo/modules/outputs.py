"""Batches as a module takes them, and what the network made of them."""

from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, cast

import numpy as np
import torch
from lightning import Trainer
from lightning.fabric.utilities.data import sized_len
from lightning.pytorch.utilities import CombinedLoader
from torch import Tensor, distributed
from torch.utils.data import DistributedSampler

from ecgzoo.data.batches import Batch
from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.errors import EcgzooError

MAX_STREAM_BATCHES = 100  # our choice, since a loader without a length may never end


def as_batch(batch: Any) -> Batch:
    """From a dictionary with "x", from `(x, y)` or `(x, y, lengths)`, or from `x` alone."""
    if isinstance(batch, Tensor):
        batch = [batch]
    if isinstance(batch, list | tuple) and len(batch) <= 3:
        batch = dict(zip(("x", "y", "lengths"), batch, strict=False))
    if not isinstance(batch, Mapping) or not isinstance(batch.get("x"), Tensor):
        raise EcgzooError(
            'a batch must be tensors (x, y) or (x, y, lengths), or a dictionary with "x" and "y"'
        )
    return cast(Batch, dict(batch))


def targets_of(batch: Batch) -> Tensor:
    """A batch's `y`, which only prediction can do without."""
    if not isinstance(batch.get("y"), Tensor):
        raise EcgzooError("this batch has no tensor of targets; give a loader of (x, y)")
    return batch["y"]


def training_data_of(trainer: Trainer) -> Any:
    """The `EcgDataModule` or the loader that `trainer.fit` is about to train from."""
    # Lightning has no public way to the loader during `setup`. `trainer.train_dataloader` is set
    # only once DDP has copied the weights, which is too late to adapt them to the data.
    source = trainer.fit_loop._data_source
    return source.instance if isinstance(source.instance, EcgDataModule) else source.dataloader()


def validation_loader_of(trainer: Trainer) -> Any:
    """The first validation loader of a fit, whole in every process."""
    # `trainer.val_dataloaders` may be unset until the first epoch that validates.
    loaders = trainer.fit_loop.epoch_loop.val_loop._data_source.dataloader()
    combined = loaders if isinstance(loaders, CombinedLoader) else CombinedLoader(loaders)
    return combined.flattened[0]


def batches_of(loader: Any) -> Generator[Batch, None, None]:
    """Iterate over a loader without changing the random numbers that training will draw."""
    with torch.random.fork_rng(devices=[]):
        yield from map(as_batch, islice(loader, sized_len(loader) or MAX_STREAM_BATCHES))


def targets_in(loader: Any, dense: bool) -> np.ndarray:
    """All targets of a loader: a row for each example, or with `dense` for each step."""
    rows = [y.flatten() if dense else y for y in map(targets_of, batches_of(loader))]
    return torch.cat(rows).cpu().numpy()


@dataclass(frozen=True)
class Output:
    """One scored batch, on the CPU. It unpacks as `logits, y = output`."""

    logits: Tensor
    """Batch x labels, or for a dense input batch x labels x steps."""
    y: Tensor
    example: Tensor | None = None
    """Each example's place in the corpus's store; None for a user's own loader."""
    record: Tensor | None = None
    """Present where the examples are windows of records."""

    def __iter__(self) -> Iterator[Tensor]:
        return iter((self.logits, self.y))


def joined(outputs: Sequence[Output]) -> tuple[Tensor, Tensor]:
    """Logits and targets with a row for each example, each step of a dense one, or each record.

    A record's windows are averaged, so that a long record counts once.
    """
    logits = torch.cat([z.movedim(1, -1).flatten(0, -2) for z, _ in outputs])
    y = torch.cat([y.flatten() if z.ndim == 3 else y for z, y in outputs])
    records = [getattr(output, "record", None) for output in outputs]
    known = [record for record in records if record is not None]
    if not known:
        return logits, y
    _, place, counts = torch.cat(known).unique_consecutive(return_inverse=True, return_counts=True)
    sums = logits.new_zeros(len(counts), logits.shape[1]).index_add_(0, place, logits)
    return sums / counts[:, None], y[counts.cumsum(0) - 1]


def from_all_processes(outputs: list[Output], loader: Any) -> list[Output]:
    """Every process's outputs, each example once, where a sampler has shared `loader` out."""
    sampler = getattr(loader, "sampler", None)
    if not distributed.is_initialized() or any(each.example is not None for each in outputs):
        return outputs
    if isinstance(sampler, DistributedSampler):
        # It repeats a few examples, to give every process as many.
        left = len(range(sampler.rank, len(sampler.dataset), sampler.num_replicas))  # type: ignore[arg-type]
        own, outputs = outputs, []
        for logits, y in own:
            if left > 0:
                outputs.append(Output(logits[:left], y[:left]))
            left -= len(y)
    shares: list[Any] = [None] * distributed.get_world_size()
    distributed.all_gather_object(shares, outputs)
    return [output for share in shares for output in share]
