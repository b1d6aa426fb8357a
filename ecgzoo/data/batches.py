"""Plan an epoch's batches, and gather each from the store."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NotRequired, TypedDict

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset, Sampler

from ecgzoo.data.splits import Indices
from ecgzoo.data.store import Store
from ecgzoo.inputs.base import IGNORED
from ecgzoo.pretrained.inference import stack_padded

# Sorting by length within so many batches saves most padding. Sorting more would make batches of
# one class, since length goes with class.
BATCHES_SORTED_TOGETHER = 4

Plan = tuple[Indices, list[slice]]
"""A batch's examples, and the stretch of each to take."""


class Batch(TypedDict):
    x: Tensor
    y: Tensor
    lengths: NotRequired[Tensor]


@dataclass
class Gatherer(Dataset[Batch]):
    """`targets` has a row for each example; without it, each step's target is in the store."""

    store: Store
    targets: np.ndarray | None
    ragged: bool

    def __getitem__(self, plan: Plan) -> Batch:
        numbers, stretches = plan
        pairs = list(zip(numbers.tolist(), stretches, strict=True))
        xs = [self.store.x(number)[..., stretch] for number, stretch in pairs]
        if self.targets is None:
            y = stack_padded([self.store.y(n)[stretch] for n, stretch in pairs], IGNORED)
        else:
            y = self.targets[numbers]
        batch = Batch(x=torch.from_numpy(stack_padded(xs)), y=torch.from_numpy(y).long())
        if self.ragged:
            batch["lengths"] = torch.tensor([x.shape[-1] for x in xs])
        return batch


@dataclass(eq=False)
class Shuffled(Sampler[Plan]):
    """Depends only on the seed and the epoch, so that a resumed run sees the same batches.

    Each process takes `batch_size` of every `world_size * batch_size` examples, so all make the
    same number of steps; the few left over sit the epoch out. A dense example is drawn once for
    each `crop` of its length, times `coverage`.
    """

    indices: Indices
    lengths: Indices
    batch_size: int
    seed: int
    epoch: Callable[[], int]
    crop: int | None = None
    dense: bool = False
    coverage: float = 1.0
    rank: int = 0
    world_size: int = 1

    @property
    def draws(self) -> int:
        whole = float(len(self.indices))
        if self.dense and self.crop:
            whole = np.maximum(self.lengths[self.indices] / self.crop, 1).sum()
        return max(round(whole * self.coverage), self.world_size)

    def __len__(self) -> int:
        return max(1, self.draws // (self.batch_size * self.world_size))

    def __iter__(self) -> Iterator[Plan]:
        rng = np.random.default_rng([self.seed, self.epoch()])
        size = min(self.batch_size, self.draws // self.world_size) * self.world_size
        if self.dense:
            weights = self.lengths[self.indices]
            order = rng.choice(self.indices, len(self) * size, p=weights / weights.sum())
        else:
            order = np.resize(rng.permutation(self.indices), len(self) * size)
            pool = np.arange(len(order)) // (size * BATCHES_SORTED_TOGETHER)
            order = order[np.lexsort((self.lengths[order], pool))]
        for numbers in rng.permutation(order.reshape(-1, size)):
            stretches = [slice(None)] * size
            if self.crop:
                starts = rng.integers(np.maximum(self.lengths[numbers] - self.crop, 0) + 1)
                stretches = [slice(start, start + self.crop) for start in starts.tolist()]
            mine = slice(self.rank, None, self.world_size)
            yield numbers[mine], stretches[mine]


def in_order(indices: Indices, batch_size: int) -> list[Plan]:
    """Whole examples, each once."""
    batches = np.split(indices, range(batch_size, len(indices), batch_size))
    return [(numbers, [slice(None)] * len(numbers)) for numbers in batches]
