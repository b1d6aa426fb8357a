"""Our QRS detector: shape at a quarter of the rate, rhythm at a sixteenth, and one skip.

In: batch x 1 x samples at 128 Hz, levelled. Out: batch x 1 x samples, the logit of an R peak.
"""

from collections.abc import Sequence

from torch import Tensor, nn

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row, relu, unfolded
from ecgzoo.networks.padding import padded_to_multiple

# Our choices, with which the bundled weights trained.
STRIDE = 4  # steps of one level to a step of the next
# Few samples are peaks; starting there saves the first epoch from learning it.
PRIOR_LOGIT = -3.0


@NETWORKS.register("qrs_unet")
class QrsUnet(Network):
    """A U-Net that scores every sample of a lead as an R peak.

    Args:
        shape: That of one example: 1 x 0, for one lead of any length.
        outputs: The logits for each sample, which is 1.
        fine: The channels at a quarter of the rate.
        coarse: The channels at a sixteenth.
        dilations: One for each residual block at the coarse rate.
    """

    # Half an hour: with less, setting up each convolution takes as long as running it.
    chunk = 1 << 18

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        fine: int = 16,
        coarse: int = 48,
        dilations: Sequence[int] = (1, 2, 4, 8),
    ) -> None:
        super().__init__()
        self.reach = STRIDE**2 * (sum(dilations) + 3)
        self.stem = ConvNorm(STRIDE, fine, 5)
        self.shape = DilatedBlock(fine, 1)
        self.down = ConvNorm(fine, coarse, STRIDE, STRIDE)
        self.rhythm = nn.Sequential(*(DilatedBlock(coarse, dilation) for dilation in dilations))
        self.up = ConvNorm(coarse, fine * STRIDE, 1)
        self.merge = ConvNorm(fine, fine, 3)
        self.head = nn.Conv2d(fine, outputs * STRIDE, 1)
        assert self.head.bias is not None
        nn.init.constant_(self.head.bias, PRIOR_LOGIT)

    def forward(self, x: Tensor) -> Tensor:
        batch, _, length = x.shape
        x = padded_to_multiple(x, STRIDE**2)
        # Successive samples as channels: a strided convolution, in the form that runs quickest.
        fine = self.shape(relu(self.stem(as_row(x.reshape(batch, -1, STRIDE).transpose(1, 2)))))
        coarse = self.rhythm(relu(self.down(fine)))
        merged = relu(self.merge(relu(fine + unfolded(self.up(coarse), STRIDE))))
        return unfolded(self.head(merged), STRIDE)[:, :, 0, :length]
