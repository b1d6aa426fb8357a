"""One part of a corpus as an ordinary map-style Dataset."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor
from torch.utils.data import Dataset

from ecgzoo.data.batches import Gatherer
from ecgzoo.data.splits import Indices
from ecgzoo.inputs.base import IGNORED
from ecgzoo.pretrained.inference import stack_padded


class EcgDataset(Dataset[tuple[Tensor, Tensor]]):
    """Pairs `(x, y)` of whole prepared examples, which `EcgDataModule.dataset` gives.

    `x` has the input's shape. `y` is a class's number, a row of 0s and 1s or of values as floats,
    or for a dense input a class for each step. Nothing is cropped or augmented.

    Args:
        gatherer: Reads examples from the cache.
        numbers: Each example's place there.
        records: The name of each example's record.
        patients: Each example's patient, to keep patients apart in a split of your own. It
            and `records` are attributes too.
    """

    def __init__(
        self, gatherer: Gatherer, numbers: Indices, records: np.ndarray, patients: np.ndarray
    ) -> None:
        self._gatherer, self._numbers = gatherer, numbers
        self.records, self.patients = records, patients

    def __len__(self) -> int:
        return len(self._numbers)

    def __getitem__(self, index: int) -> tuple[Tensor, Tensor]:
        batch = self._gatherer[self._numbers[[int(index)]], [slice(None)]]
        x, y = batch["x"][0], batch["y"][0]
        is_row = self._gatherer.targets is not None and y.ndim == 1
        return x, y.float() if is_row else y

    @property
    def targets(self) -> np.ndarray | None:
        """Each example's `y`, as a weighted sampler needs them. None for a dense input."""
        targets = self._gatherer.targets
        return None if targets is None else targets[self._numbers]

    def collate(self, pairs: Sequence[tuple[Tensor, Tensor]]) -> tuple[Tensor, ...]:
        """A DataLoader's `collate_fn` for examples that differ in length, as beats and leads do.

        Args:
            pairs: Items of this dataset.

        Returns:
            `(x, y)`, padded on the right; or `(x, y, lengths)` where the network takes lengths.
        """
        x = torch.from_numpy(stack_padded([x.numpy() for x, _ in pairs]))
        if self._gatherer.targets is None:
            y = torch.from_numpy(stack_padded([y.numpy() for _, y in pairs], IGNORED))
        else:
            y = torch.stack([y for _, y in pairs])
        if self._gatherer.ragged:
            return x, y, torch.tensor([x.shape[-1] for x, _ in pairs])
        return x, y
