"""Our wave segmenter: edges at a quarter of the rate, their order at a sixteenth, and one skip.

In: batch x 1 x samples at 250 Hz, with peaks near 1. Out: batch x classes x samples, the logits
of no wave, P, QRS and T.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, relu
from ecgzoo.networks.padding import padded_to_multiple

# Our choices, with which the bundled weights trained.
STRIDE = 4  # steps of one level to a step of the next
# The compressed copy of the lead is steepest below this share of the QRS, where P waves lie.
KNEE = 0.1


def _regroup(x: Tensor, channels: int) -> Tensor:
    """The same values as steps of `channels`, which trades channels for time or the reverse."""
    return x.permute(0, 2, 3, 1).reshape(x.shape[0], 1, -1, channels).permute(0, 3, 1, 2)


@NETWORKS.register("wave_unet")
class WaveUnet(Network):
    """A U-Net that gives every sample of a lead a wave.

    Args:
        shape: That of one example: 1 x 0, for one lead of any length.
        outputs: The number of classes.
        fine: The channels at a quarter of the rate.
        coarse: The channels at a sixteenth.
        dilations: One for each residual block at the coarse rate.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        fine: int = 32,
        coarse: int = 64,
        dilations: Sequence[int] = (1, 2, 4, 8),
    ) -> None:
        super().__init__()
        self.fine, self.outputs = fine, outputs
        self.reach = STRIDE**2 * (sum(dilations) + 4)
        self.stem = ConvNorm(2 * STRIDE, fine, 5)
        self.edges = DilatedBlock(fine, 1)
        self.down = ConvNorm(fine, coarse, STRIDE, STRIDE)
        self.order = nn.Sequential(*(DilatedBlock(coarse, dilation) for dilation in dilations))
        self.up = ConvNorm(coarse, fine * STRIDE, 1)
        self.merge = nn.Sequential(DilatedBlock(fine, 2), DilatedBlock(fine, 1))
        self.head = nn.Conv2d(fine, outputs * STRIDE, 1)

    def forward(self, x: Tensor) -> Tensor:
        length = x.shape[2]
        x = padded_to_multiple(x, STRIDE**2)
        both = torch.stack([x, x / (x.abs() + KNEE)], dim=3).permute(0, 3, 1, 2)
        fine = self.edges(relu(self.stem(_regroup(both, 2 * STRIDE))))
        coarse = self.order(relu(self.down(fine)))
        merged = self.merge(relu(fine + _regroup(self.up(coarse), self.fine)))
        return _regroup(self.head(merged), self.outputs)[:, :, 0, :length]
