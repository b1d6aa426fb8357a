"""CNN-A, CNN-B and CNN-C, and CNN-FWS, which joins the features that elimination keeps.

Zhu, Lv and Kong, "CNN-FWS: A Model for the Diagnosis of Normal and Abnormal ECG with Feature
Adaptive", 2022, Figure 3.

In: batch x 12 leads x 5,000 samples at 500 Hz, in millivolts. Out: batch x classes.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import pooled_conv

# Filters, their length, and the pooling that follows. The figure's caption swaps the first two.
DESIGNS = {
    "a": ((15, 54, 2), (12, 26, 3), (12, 35, 3), (23, 43, 4), (35, 4, 4)),
    "b": ((6, 31, 2), (6, 29, 2), (8, 17, 2), (10, 5, 3), (10, 5, 3), (10, 3, 3)),
    "c": ((5, 29, 2), (5, 15, 2), (5, 13, 2), (10, 5, 2), (10, 4, 2), (10, 4, 2), (10, 3, 2)),
}
DENSE_UNITS = 10  # the paper's


class Extractor(nn.Module):
    """One design's convolutions, down to `size` features."""

    def __init__(self, shape: Sequence[int], design: str) -> None:
        super().__init__()
        if design not in DESIGNS:
            raise ValueError(f"design must be one of {', '.join(DESIGNS)}")
        channels, length = shape
        self.convs, self.pools = nn.ModuleList(), [pool for _, _, pool in DESIGNS[design]]
        for filters, kernel, pool in DESIGNS[design]:
            conv = nn.Conv1d(channels, filters, kernel)
            # PyTorch's smaller default lets the L2 penalty silence so deep and narrow a stack.
            nn.init.kaiming_uniform_(conv.weight, nonlinearity="leaky_relu")
            self.convs.append(conv)
            channels, length = filters, (length - kernel + 1) // pool
        if length < 1:
            raise ValueError("the window is too short for it; raise model.input.seconds or fs")
        self.size = channels * length

    def forward(self, x: Tensor) -> Tensor:
        x = x.transpose(1, 2)
        for conv, pool in zip(self.convs, self.pools, strict=True):
            x = functional.leaky_relu(pooled_conv(x, conv, pool))
        return x.flatten(1)


class SigmoidHead(nn.Linear):
    """Two classes get the paper's one sigmoid unit, as the logits (0, z); more get one each."""

    def __init__(self, features: int, outputs: int) -> None:
        super().__init__(features, 1 if outputs == 2 else outputs)
        self.either_or = outputs == 2

    def forward(self, x: Tensor) -> Tensor:
        logits = super().forward(x)
        return functional.pad(logits, (1, 0)) if self.either_or else logits


@NETWORKS.register("branch_cnn")
class BranchCnn(Network):
    """CNN-A, CNN-B or CNN-C of Zhu, Lv and Kong (2022).

    Args:
        shape: That of one example: leads x samples.
        outputs: The number of classes.
        design: "a", "b" or "c".
    """

    def __init__(self, shape: Sequence[int], outputs: int, design: str) -> None:
        super().__init__()
        self.features = Extractor(shape, design)
        self.first_dense = nn.Linear(self.features.size, DENSE_UNITS)
        self.num_features = DENSE_UNITS
        self.head = self.new_head(outputs)

    def new_head(self, outputs: int) -> nn.Module:
        """The paper's sigmoid layer."""
        return SigmoidHead(self.num_features, outputs)

    def forward_features(self, x: Tensor) -> Tensor:
        """Batch x dense units. What elimination chooses from is `features(x)`, a layer earlier."""
        return self.first_dense(self.features(x)).relu()


class MaskedHead(Network):
    """The diagnostic part: one sigmoid layer on the features where `mask` is true."""

    mask: Tensor

    def __init__(self, mask: Tensor, outputs: int) -> None:
        super().__init__()
        self.register_buffer("mask", mask)
        self.head = SigmoidHead(len(mask), outputs)

    def forward(self, features: Tensor) -> Tensor:
        return self.head(features * self.mask)


@NETWORKS.register("cnn_fws")
class CnnFws(Network):
    """CNN-FWS of Zhu, Lv and Kong (2022): several branches under one masked head.

    Args:
        shape: That of one example: leads x samples.
        outputs: The number of classes.
        design: A letter for each branch, such as "abc".
    """

    head: MaskedHead

    def __init__(self, shape: Sequence[int], outputs: int, design: str) -> None:
        super().__init__()
        extractors = {letter: Extractor(shape, letter) for letter in design}
        self.branches = nn.ModuleDict(extractors)
        self.num_features = sum(extractor.size for extractor in extractors.values())
        self._kept = torch.ones(self.num_features, dtype=torch.bool)
        self.head = self.new_head(outputs)

    def reset_head(self, outputs: int) -> None:
        """As `Network.reset_head`. A new head reads only the features that elimination kept."""
        self._kept = getattr(self.head, "mask", self._kept)
        super().reset_head(outputs)

    def new_head(self, outputs: int) -> MaskedHead:
        """The diagnostic part."""
        return MaskedHead(self._kept.clone(), outputs)

    def features(self, x: Tensor) -> Tensor:
        """Batch x features of all branches, before elimination."""
        return torch.cat([branch(x) for branch in self.branches.values()], dim=1)

    def forward_features(self, x: Tensor) -> Tensor:
        """The same as `features`: the mask belongs to the head."""
        return self.features(x)
