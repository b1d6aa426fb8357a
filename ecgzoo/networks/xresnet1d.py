"""XResNet in one dimension."""

from collections.abc import Sequence

from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.crops import HIDDEN_UNITS, ConcatPooling, CropNetwork
from ecgzoo.networks.layers import ConvNorm, as_row

# The blocks in each of the four stages, by depth, from Table 1 of the first ResNet paper.
BLOCKS = {
    18: (2, 2, 2, 2),
    34: (3, 4, 6, 3),
    50: (3, 4, 6, 3),
    101: (3, 4, 23, 3),
    152: (3, 8, 36, 3),
}
FIRST_BOTTLENECK_DEPTH = 50  # shallower networks have two plain convolutions in a block
EXPANSION = 4  # a bottleneck block's outputs for each of its inner channels
STEM_CHANNELS = (32, 32, 64)  # of the three convolutions of ResNet-C


class ResidualBlock(nn.Module):
    """A block of ResNet-D, whose skip averages before it drops samples.

    Args:
        inputs: Channels in.
        width: Channels inside. A bottleneck gives `EXPANSION` times as many out.
        kernel: The length of the filters that look along time.
        stride: The samples in for each sample out.
        bottleneck: Whether one such filter stands between two of length 1, or there are two.
    """

    def __init__(self, inputs: int, width: int, kernel: int, stride: int, bottleneck: bool) -> None:
        super().__init__()
        if bottleneck:
            self.outputs = EXPANSION * width
            first = [ConvNorm(inputs, width, 1), nn.ReLU(), ConvNorm(width, width, kernel, stride)]
            last = ConvNorm(width, self.outputs, 1)
        else:
            self.outputs = width
            first = [ConvNorm(inputs, width, kernel, stride)]
            last = ConvNorm(width, width, kernel)
        nn.init.zeros_(last.norm.weight)  # so that a new block passes its input on
        self.residual = nn.Sequential(*first, nn.ReLU(), last)
        self.skip = nn.Sequential()
        if stride > 1:
            self.skip.append(nn.AvgPool2d((1, stride), ceil_mode=True, count_include_pad=False))
        if inputs != self.outputs:
            self.skip.append(ConvNorm(inputs, self.outputs, 1))
        self.activation = nn.ReLU()

    def forward(self, x: Tensor) -> Tensor:
        """Batch x channels x 1 x time, in and out."""
        return self.activation(self.residual(x) + self.skip(x))


@NETWORKS.register("xresnet1d")
class XResnet1d(CropNetwork):
    """He et al., "Bag of Tricks for Image Classification with Convolutional Neural Networks".

    The sizes are those for the ECG of Strodthoff et al., "Deep Learning for ECG Analysis:
    Benchmarks and Insights from PTB-XL".

    Args:
        shape: Leads x samples of one window.
        outputs: The number of labels.
        crop: The samples that it reads at once.
        depth: 18, 34, 50, 101 or 152 layers.
        width: The channels inside a block, which are the same in every stage.
        kernel: The length of the filters, an odd number of samples.
        dropout: Before the head.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        crop: int = 250,
        depth: int = 101,
        width: int = 64,
        kernel: int = 5,
        dropout: float = 0.5,
    ) -> None:
        super().__init__(shape, crop)
        if depth not in BLOCKS:
            raise ValueError(f"depth must be one of {', '.join(map(str, BLOCKS))}")
        if kernel % 2 == 0 or width < 1:
            raise ValueError("kernel must be odd, and width 1 or more")
        channels = shape[0]
        self.stem = nn.Sequential()
        for number, filters in enumerate(STEM_CHANNELS):
            self.stem.append(ConvNorm(channels, filters, kernel, stride=2 if number == 0 else 1))
            self.stem.append(nn.ReLU())
            channels = filters
        self.stem.append(nn.MaxPool2d((1, 3), (1, 2), (0, 1)))
        self.body = nn.Sequential()
        for stage, blocks in enumerate(BLOCKS[depth]):
            for number in range(blocks):
                stride = 2 if stage > 0 and number == 0 else 1
                bottleneck = depth >= FIRST_BOTTLENECK_DEPTH
                block = ResidualBlock(channels, width, kernel, stride, bottleneck)
                self.body.append(block)
                channels = block.outputs
        self.pooled = ConcatPooling(channels, dropout)
        self.num_features = HIDDEN_UNITS
        self.head = nn.Linear(self.num_features, outputs)

    def encode(self, crops: Tensor) -> Tensor:
        return self.pooled(self.body(self.stem(as_row(crops))))
