"""Plan an epoch's batches, and gather each from the store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NotRequired, Protocol, TypedDict

import numpy as np
import torch
from torch import Tensor, distributed
from torch.utils.data import Dataset, DistributedSampler

from ecgzoo.data.splits import Indices
from ecgzoo.inputs.base import IGNORED, Array
from ecgzoo.pretrained.inference import stack_padded

# Sorting by length within so many batches saves most padding. Sorting more would make batches of
# one class, since length goes with class.
BATCHES_SORTED_TOGETHER = 4  # our choice
MAX_DENSE_SAMPLES = 1 << 18  # in a scoring batch; our choice, to bound its memory

Plan = tuple[Indices, list[slice]]
"""A batch's examples, and the stretch of each to take."""


class Batch(TypedDict):
    """Examples padded on the right, and their targets."""

    x: Tensor
    y: Tensor
    lengths: NotRequired[Tensor]
    """Of each example, where the network needs to be told."""
    example: NotRequired[Tensor]
    """Each one's place in the corpus's store."""
    record: NotRequired[Tensor]
    """Present where the examples are windows, whose logits are averaged over each record."""


class Examples(Protocol):
    """What batches are gathered from: a `Store`, or features that stand in for its examples."""

    @property
    def lengths(self) -> Indices:
        """Of each example, along its last axis."""

    def x(self, number: int) -> Array:
        """An example."""

    def y(self, number: int) -> np.ndarray:
        """The targets of a dense example's steps."""


@dataclass
class Gatherer(Dataset[Batch]):
    """Makes the batch of a `Plan`.

    `targets` has a row for each example. Without it, the store has a target for each step of
    `stride` samples. `records` gives each example's record, where windows are averaged.
    """

    store: Examples
    targets: np.ndarray | None
    ragged: bool
    stride: int = 1
    records: np.ndarray | None = None
    targets_per_step: int = 1

    def __getitem__(self, plan: Plan) -> Batch:
        numbers, stretches = plan
        pairs = list(zip(numbers.tolist(), stretches, strict=True))
        xs = [self.store.x(number)[..., stretch] for number, stretch in pairs]
        if self.targets is None:
            y = stack_padded([self._dense_targets(n, part) for n, part in pairs], IGNORED)
        else:
            y = self.targets[numbers]
        batch = Batch(
            x=torch.from_numpy(stack_padded(xs)),
            y=torch.from_numpy(y if y.dtype.kind == "f" else y.astype(np.int64)),
            example=torch.tensor(numbers),
        )
        if self.ragged:
            batch["lengths"] = torch.tensor([x.shape[-1] for x in xs])
        if self.records is not None:
            batch["record"] = torch.from_numpy(self.records[numbers])
        return batch

    def _dense_targets(self, number: int, stretch: slice) -> np.ndarray:
        y = self.store.y(number)
        if self.targets_per_step > 1:
            y = y.reshape(-1, self.targets_per_step).T
        return y[..., self._steps(stretch)]

    def _steps(self, stretch: slice) -> slice:
        if stretch.stop is None:
            return stretch
        return slice(stretch.start // self.stride, stretch.stop // self.stride)


@dataclass
class FixedBatches(Dataset[Batch]):
    """The batches of `plans`, by their number."""

    gatherer: Gatherer
    plans: Sequence[Plan]

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, number: int) -> Batch:
        return self.gatherer[self.plans[number]]


@dataclass
class PassCounter:
    """Numbers the passes over a training loader, where no trainer says which epoch it is."""

    next_epoch: int = 0

    def take(self) -> int:
        """The epoch of the pass that starts now."""
        self.next_epoch += 1
        return self.next_epoch - 1


class PlanSampler(DistributedSampler[Plan]):
    """Yields `plans`, or this process's share of them.

    It is a `DistributedSampler` so that Lightning does not share its batches out again.

    Args:
        plans: The batches of a pass.
        passes: Numbers the passes, if the plans differ between them.
        replan: Makes the plans anew from changed loader settings, for `adopt`.
        find_rank: Whether shuffled plans were made without a trainer to tell their rank. It then
            comes from PyTorch's process group, which may start after the loader was made.
    """

    def __init__(
        self,
        plans: "Sequence[Plan] | Shuffled",
        passes: PassCounter | None = None,
        replan: "Callable[[Mapping[str, Any]], Shuffled] | None" = None,
        find_rank: bool = False,
    ) -> None:
        self.plans, self.passes, self.replan, self.find_rank = plans, passes, replan, find_rank

    def adopt(self, wanted: Mapping[str, Any]) -> None:
        """As `EcgDataModule.adopt`, for a training loader that was made beforehand."""
        if self.replan:
            self.plans = self.replan(wanted)

    def set_epoch(self, epoch: int) -> None:
        """Make the next pass that of `epoch`, as Lightning and distributed loops do."""
        if self.passes is not None:
            self.passes.next_epoch = epoch

    def __len__(self) -> int:
        return len(self._own_plans())

    def __iter__(self) -> Iterator[Plan]:
        return iter(self._own_plans())

    def _own_plans(self) -> "Sequence[Plan] | Shuffled":
        in_group = distributed.is_available() and distributed.is_initialized()
        if not (self.find_rank and in_group and isinstance(self.plans, Shuffled)):
            return self.plans
        rank, world_size = distributed.get_rank(), distributed.get_world_size()
        return replace(self.plans, rank=rank, world_size=world_size)


@dataclass(eq=False)
class Shuffled:
    """An epoch's plans. They depend only on the seed and the epoch, so a resumed run repeats them.

    Each process takes `batch_size` of every `world_size * batch_size` examples, so all make the
    same number of steps; the few left over sit the epoch out. A dense example is drawn once for
    each `crop` of its length, times `coverage`, unless `steps` fixes the number of batches. Crops
    start at multiples of `stride`. With `shares`, each batch holds the examples of `groups` (a
    name for each example of the store) in those proportions.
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
    stride: int = 1
    steps: int | None = None
    groups: np.ndarray | None = None
    shares: Mapping[str, float] = field(default_factory=dict)

    @property
    def draws(self) -> int:
        """The examples in an epoch, over all processes."""
        if self.steps:
            return self.steps * self.batch_size * self.world_size
        whole = float(len(self.indices))
        if self.dense and self.crop:
            whole = np.maximum(self.lengths[self.indices] / self.crop, 1).sum()
        return max(round(whole * self.coverage), self.world_size)

    def __len__(self) -> int:
        return max(1, self.draws // (self.batch_size * self.world_size))

    def __iter__(self) -> Iterator[Plan]:
        rng = np.random.default_rng([self.seed, self.epoch()])
        size = min(self.batch_size, self.draws // self.world_size) * self.world_size
        if self.shares:
            order = self._in_shares(size, rng)
        else:
            order = self._drawn(self.indices, len(self) * size, rng)
        if not self.shares and not self.dense:
            pool = np.arange(len(order)) // (size * BATCHES_SORTED_TOGETHER)
            order = order[np.lexsort((self.lengths[order], pool))]
        for numbers in rng.permutation(order.reshape(-1, size)):
            stretches = [slice(None)] * size
            if self.crop:
                room = np.maximum(self.lengths[numbers] - self.crop, 0) // self.stride
                starts = rng.integers(room + 1) * self.stride
                stretches = [slice(start, start + self.crop) for start in starts.tolist()]
            mine = slice(self.rank, None, self.world_size)
            yield numbers[mine], stretches[mine]

    def _drawn(self, members: Indices, count: int, rng: np.random.Generator) -> Indices:
        if not self.dense:
            return np.resize(rng.permutation(members), count)
        weights = self.lengths[members]
        return rng.choice(members, count, p=weights / weights.sum())

    def _in_shares(self, size: int, rng: np.random.Generator) -> Indices:
        assert self.groups is not None
        members = {name: self.indices[self.groups[self.indices] == name] for name in self.shares}
        present = [name for name, share in self.shares.items() if share and len(members[name])]
        ends = np.cumsum([self.shares[name] for name in present])
        # Evenly spaced from a random start, so a group's count is within one of its exact share.
        places = (np.arange(size) + rng.random((len(self), 1))) / size * ends[-1]
        chosen = rng.permuted(np.searchsorted(ends[:-1], places, "right"), axis=1).ravel()
        order = np.zeros(len(chosen), np.int64)
        for number, name in enumerate(present):
            order[chosen == number] = self._drawn(members[name], (chosen == number).sum(), rng)
        return order


def in_order(indices: Indices, batch_size: int) -> list[Plan]:
    """Whole examples, each once."""
    batches = np.split(indices, range(batch_size, len(indices), batch_size))
    return [(numbers, [slice(None)] * len(numbers)) for numbers in batches if len(numbers)]


def by_length(indices: Indices, lengths: Indices) -> list[Plan]:
    """Whole dense examples, each once. Those of one length share a batch, so none is padded."""
    own = lengths[indices]
    return [
        plan
        for length in dict.fromkeys(own.tolist())
        for plan in in_order(indices[own == length], max(1, MAX_DENSE_SAMPLES // length))
    ]
