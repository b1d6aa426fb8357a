"""One network of InceptionTime."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.crops import HIDDEN_UNITS, ConcatPooling, CropNetwork
from ecgzoo.networks.layers import ConvNorm, as_row

MODULES_PER_BLOCK = 3  # the paper has a skip around every three modules


def _convolution(inputs: int, outputs: int, kernel: int) -> nn.Conv2d:
    return nn.Conv2d(inputs, outputs, (1, kernel), padding=(0, kernel // 2), bias=False)


class InceptionModule(nn.Module):
    """Filters of several lengths on a bottleneck, side by side with a running maximum.

    Args:
        inputs: Channels in.
        filters: The channels of the bottleneck, and of each branch.
        kernels: The length of each branch's filters.
    """

    def __init__(self, inputs: int, filters: int, kernels: Sequence[int]) -> None:
        super().__init__()
        self.bottleneck = _convolution(inputs, filters, 1)
        self.branches = nn.ModuleList(_convolution(filters, filters, size) for size in kernels)
        self.pooling = nn.Sequential(
            nn.MaxPool2d((1, 3), 1, (0, 1)), _convolution(inputs, filters, 1)
        )
        self.norm = nn.BatchNorm2d(filters * (len(kernels) + 1))
        self.activation = nn.ReLU()

    def forward(self, x: Tensor) -> Tensor:
        """Batch x channels x 1 x time, in and out."""
        narrow = self.bottleneck(x)
        maps = [branch(narrow) for branch in self.branches]
        return self.activation(self.norm(torch.cat([*maps, self.pooling(x)], dim=1)))


class InceptionBlock(nn.Module):
    """Three modules and a skip around them.

    Args:
        inputs: The channels that come in.
        filters: The channels of each branch of a module.
        kernels: The taps of each convolving branch.
    """

    def __init__(self, inputs: int, filters: int, kernels: Sequence[int]) -> None:
        super().__init__()
        self.outputs = filters * (len(kernels) + 1)
        self.residual = nn.Sequential(InceptionModule(inputs, filters, kernels))
        for _ in range(MODULES_PER_BLOCK - 1):
            self.residual.append(InceptionModule(self.outputs, filters, kernels))
        self.skip = ConvNorm(inputs, self.outputs, 1)
        self.activation = nn.ReLU()

    def forward(self, x: Tensor) -> Tensor:
        """Batch x channels x 1 x time, in and out."""
        return self.activation(self.residual(x) + self.skip(x))


@NETWORKS.register("inception1d")
class Inception1d(CropNetwork):
    """Ismail Fawaz et al., "InceptionTime: Finding AlexNet for Time Series Classification".

    It is one network, not the paper's ensemble of five, with the pooling of Strodthoff et al.,
    "Deep Learning for ECG Analysis: Benchmarks and Insights from PTB-XL".

    Args:
        shape: Leads x samples of one window.
        outputs: The number of labels.
        crop: The samples that it reads at once.
        depth: The number of inception modules, a multiple of three.
        filters: The channels of each branch of a module.
        kernels: The length of each branch's filters, in odd numbers of samples.
        dropout: Before the head.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        crop: int = 250,
        depth: int = 6,
        filters: int = 32,
        kernels: Sequence[int] = (39, 19, 9),
        dropout: float = 0.5,
    ) -> None:
        super().__init__(shape, crop)
        if depth < 1 or depth % MODULES_PER_BLOCK:
            raise ValueError(f"depth must be a positive multiple of {MODULES_PER_BLOCK}")
        if not kernels or any(size % 2 == 0 for size in kernels) or filters < 1:
            raise ValueError("kernels must list odd lengths, and filters must be 1 or more")
        channels = shape[0]
        self.body = nn.Sequential()
        for _ in range(depth // MODULES_PER_BLOCK):
            block = InceptionBlock(channels, filters, kernels)
            self.body.append(block)
            channels = block.outputs
        self.pooled = ConcatPooling(channels, dropout)
        self.num_features = HIDDEN_UNITS
        self.head = nn.Linear(self.num_features, outputs)

    def encode(self, crops: Tensor) -> Tensor:
        return self.pooled(self.body(as_row(crops)))
