"""Our 12-lead classifier: a compact residual network on short crops, averaged over the record.

In: batch x leads x samples at 100 Hz, in millivolts, at least one crop long. Out: batch x labels.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, as_row


class Block(nn.Module):
    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.first = ConvNorm(inputs, outputs, kernel, stride)
        self.second = ConvNorm(outputs, outputs, kernel)
        nn.init.zeros_(self.second.norm.weight)
        self.skip: nn.Module = nn.Identity()
        if stride > 1 or inputs != outputs:
            pool = nn.AvgPool2d((1, stride), ceil_mode=True)
            self.skip = nn.Sequential(pool, ConvNorm(inputs, outputs, 1))

    def forward(self, x: Tensor) -> Tensor:
        return (self.second(self.first(x).relu_()) + self.skip(x)).relu_()


@NETWORKS.register("resnet1d")
class Resnet1d(Network):
    """Each of `widths` is a stage of `depth` blocks at half the rate of the one before."""

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        crop: int = 250,
        widths: Sequence[int] = (48, 64, 96, 128),
        depth: int = 1,
        kernel: int = 5,
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        if shape[1] < crop or kernel % 2 == 0:
            raise ValueError("crop must fit in the input's window, and kernel must be odd")
        self.crop = crop
        layers: list[nn.Module] = [ConvNorm(shape[0], widths[0], 7, 2), nn.ReLU(inplace=True)]
        channels = widths[0]
        for stage, width in enumerate(widths):
            for block in range(depth):
                layers.append(Block(channels, width, kernel, 2 if stage and not block else 1))
                channels = width
        self.body = nn.Sequential(*layers)
        self.pooled = nn.Sequential(nn.BatchNorm1d(2 * channels), nn.Dropout(dropout))
        self.head = nn.Linear(2 * channels, outputs)

    def crop_logits(self, x: Tensor) -> Tensor:
        """Batch x crops x labels, for crops that overlap by half."""
        batch, leads, length = x.shape
        hop = self.crop // 2
        starts = torch.arange((length - self.crop) // hop + 1, device=x.device) * hop
        places = (starts.unsqueeze(1) + torch.arange(self.crop, device=x.device)).flatten()
        crops = x.transpose(1, 2).index_select(1, places).reshape(-1, self.crop, leads)
        if self.training and len(crops) == 1:
            raise EcgzooError(
                "resnet1d needs two examples a step; raise model.batch_size or add data"
            )
        maps = self.body(as_row(crops.transpose(1, 2))).squeeze(2).transpose(1, 2)
        logits = self.head(self.pooled(torch.cat([maps.mean(dim=1), maps.amax(dim=1)], dim=1)))
        return logits.view(batch, -1, logits.shape[1])

    def forward(self, x: Tensor) -> Tensor:
        return self.crop_logits(x).mean(dim=1)
