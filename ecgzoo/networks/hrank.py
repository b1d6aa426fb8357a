"""The CNN and the ResNet that classify Hrankgrams.

Orinaitė and Landauskas, "Novel feature extraction technique based on ranks of Hankel matrices with
application for ECG analysis", 2021, Tables 1 and 3.

In: batch x 1 x lags x windows, in [0, 1]. Out: batch x classes.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS, Network


def _conv(inputs: int, outputs: int, kernel: int, stride: int = 1) -> nn.Module:
    """Padded as Keras pads for "same", with the odd row and column at the end."""
    before, after = (kernel - 1) // 2, kernel // 2
    conv = nn.Conv2d(inputs, outputs, kernel, stride)
    return nn.Sequential(nn.ZeroPad2d((before, after, before, after)), conv)


class ImageClassifier(Network):
    """Layers, and a dense layer on all that they leave.

    Args:
        layers: Each halves the image.
        channels: The maps that the last one gives.
        shape: That of one example: 1 x lags x windows.
        outputs: The number of classes.
    """

    def __init__(
        self, layers: Sequence[nn.Module], channels: int, shape: Sequence[int], outputs: int
    ) -> None:
        super().__init__()
        self.body = nn.Sequential(*layers)
        rows, columns = (math.ceil(size / 2 ** len(layers)) for size in shape[1:])
        self.num_features = channels * rows * columns
        self.head = nn.Linear(self.num_features, outputs)

    def forward_features(self, x: Tensor) -> Tensor:
        """The last maps, flattened to batch x features."""
        # Ranks crowd in a narrow band, and training crawls unless they are centred and spread.
        x = 4 * (x - 0.5)
        return self.body(x.to(memory_format=torch.channels_last)).flatten(1)


@NETWORKS.register("hrank_cnn")
class HrankCnn(ImageClassifier):
    """The CNN of Orinaitė and Landauskas (2021).

    Args:
        shape: That of one example: 1 x lags x windows.
        outputs: The number of classes.
        filters: The maps of each convolution, which a pooling by two follows.
        kernel: The side of each square convolution, in pixels.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        filters: Sequence[int] = (9, 11, 18),
        kernel: int = 2,
    ) -> None:
        layers = [
            nn.Sequential(_conv(inputs, maps, kernel), nn.MaxPool2d(2, ceil_mode=True), nn.ReLU())
            for inputs, maps in pairwise([shape[0], *filters])
        ]
        super().__init__(layers, filters[-1], shape, outputs)


class ResidualBlock(nn.Module):
    """Two convolutions that halve the image, beside a skip.

    Args:
        inputs: The maps that come in.
        middle: Those between the convolutions.
        outputs: Those that go out.
        kernel: The side of each square convolution, in pixels.
    """

    def __init__(self, inputs: int, middle: int, outputs: int, kernel: int) -> None:
        super().__init__()
        self.path = nn.Sequential(
            _conv(inputs, middle, kernel, stride=2),
            nn.BatchNorm2d(middle),
            nn.ReLU(),
            _conv(middle, outputs, kernel),
            nn.BatchNorm2d(outputs),
        )
        self.skip = nn.Conv2d(inputs, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        # Not a stride: PyTorch's CPU gradient of a strided 1 x 1 convolution can abort here.
        return (self.path(x) + self.skip(x[:, :, ::2, ::2])).relu()


@NETWORKS.register("hrank_resnet")
class HrankResnet(ImageClassifier):
    """The ResNet of Orinaitė and Landauskas (2021).

    Args:
        shape: That of one example: 1 x lags x windows.
        outputs: The number of classes.
        filters: Each neighbouring pair is the maps of one block, so (16, 32, 64) gives two.
        kernel: The side of each square convolution, in pixels.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        filters: Sequence[int] = (16, 32, 64),
        kernel: int = 2,
    ) -> None:
        layers = [
            ResidualBlock(middle if number else shape[0], middle, maps, kernel)
            for number, (middle, maps) in enumerate(pairwise(filters))
        ]
        super().__init__(layers, filters[-1], shape, outputs)
