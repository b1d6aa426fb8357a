"""Our 12-lead classifier: a compact residual network on short crops, averaged over the record.

In: batch x leads x samples at 100 Hz, in millivolts, at least one crop long. Out: batch x labels.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import torch
from torch import Tensor, nn

from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.compiled import uncompiled
from ecgzoo.networks.crops import CropNetwork
from ecgzoo.networks.layers import ConvNorm, as_row, relu

# Our choices, with which the bundled weights trained.
# Above about this many millivolts, the compressed copy of a lead grows with the logarithm.
KNEE_MV = 0.125
# With fewer examples than this for each, members learn together.
SMALLEST_SHARE = 8


class Block(nn.Module):
    """Two convolutions and a skip.

    Args:
        inputs: The channels that come in.
        outputs: The channels that go out.
        kernel: The taps of each convolution.
        stride: The input steps for each output step.
    """

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.first = ConvNorm(inputs, outputs, kernel, stride)
        self.second = ConvNorm(outputs, outputs, kernel)
        nn.init.zeros_(self.second.norm.weight)
        self.skip: nn.Module = nn.Identity()
        if stride > 1 or inputs != outputs:
            # Some onnxruntimes would otherwise count the missing end of an odd length as zero.
            pool = nn.AvgPool2d((1, stride), ceil_mode=True, count_include_pad=False)
            self.skip = nn.Sequential(pool, ConvNorm(inputs, outputs, 1))

    def forward(self, x: Tensor) -> Tensor:
        """Batch x channels x 1 x time, in and out."""
        return relu(self.second(relu(self.first(x))) + self.skip(x))


class LeadStem(nn.Module):
    """The same filters read each lead alone, and only then are the leads mixed.

    A compressed copy of the lead lets them see a small Q wave or ST shift beside a tall R wave.

    Args:
        leads: The number of leads.
        filters: How many read each lead.
        outputs: The channels after mixing.
    """

    def __init__(self, leads: int, filters: int, outputs: int) -> None:
        super().__init__()
        self.first = ConvNorm(2, filters, 9, 2)
        self.second = ConvNorm(filters, filters, 5, 2)
        self.mix = ConvNorm(leads * filters, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        """From batch x leads x 1 x time to batch x outputs x 1 x a quarter of the time."""
        x = x.squeeze(2)
        # asinh, spelt out: PyTorch's own is slow on a CPU, and does not export to ONNX.
        size = x.abs() / KNEE_MV
        compressed = x.sign() * (size + (size.square() + 1).sqrt()).log() / 3
        images = torch.stack([x, compressed], dim=3).permute(0, 3, 1, 2)
        maps = relu(self.second(relu(self.first(images))))
        return self.mix(as_row(maps.permute(0, 3, 2, 1).flatten(2).transpose(1, 2)))


class Member(nn.Module):
    """Crops to features."""

    def __init__(self, body: nn.Module, pooled: nn.Module) -> None:
        super().__init__()
        self.body, self.pooled = body, pooled

    def forward(self, crops: Tensor) -> Tensor:
        """From crops x time x leads to crops x features."""
        return _features(self.body, self.pooled, crops)


def _features(body: nn.Module, pooled: nn.Module, crops: Tensor) -> Tensor:
    maps = body(as_row(crops.transpose(1, 2))).squeeze(2).transpose(1, 2)
    return pooled(torch.cat([maps.mean(dim=1), maps.amax(dim=1)], dim=1))


@NETWORKS.register("resnet1d")
class Resnet1d(CropNetwork):
    """A residual network for whole records.

    Args:
        shape: That of one example: leads x samples.
        outputs: The number of labels.
        crop: The samples that are read at once.
        widths: The channels of each stage, which runs at half the rate of the one before.
        depth: The blocks of each stage.
        kernel: The taps of each convolution; an odd number.
        dropout: The share of pooled features that training drops.
        lead_filters: The filters of a `LeadStem`. With 0, the stem is one plain convolution.
        members: The number of such networks, whose logits are averaged. Within `members_apart`,
            each learns from its own share of the batch.
    """

    apart = False

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        crop: int = 250,
        widths: Sequence[int] = (48, 64, 96, 128),
        depth: int = 1,
        kernel: int = 5,
        dropout: float = 0.2,
        lead_filters: int = 0,
        members: int = 1,
    ) -> None:
        super().__init__(shape, crop)
        if kernel % 2 == 0:
            raise ValueError("kernel must be odd")
        if members < 1 or lead_filters < 0:
            raise ValueError("members must be 1 or more, and lead_filters 0 or more")

        def parts() -> tuple[nn.Module, nn.Module]:
            channels = widths[0]
            layers: list[nn.Module] = [
                LeadStem(shape[0], lead_filters, channels)
                if lead_filters
                else ConvNorm(shape[0], channels, 7, 2),
                nn.ReLU(),
            ]
            for stage, width in enumerate(widths):
                for block in range(depth):
                    layers.append(Block(channels, width, kernel, 2 if stage and not block else 1))
                    channels = width
            pooled = nn.Sequential(nn.BatchNorm1d(2 * channels), nn.Dropout(dropout))
            return nn.Sequential(*layers), pooled

        # Stored weights know the first member's parts by these names.
        self.body, self.pooled = parts()
        self.others = nn.ModuleList(Member(*parts()) for _ in range(members - 1))
        self.num_features = 2 * widths[-1] * members
        self.head = nn.Linear(self.num_features, outputs)

    def crop_features(self, x: Tensor) -> Tensor:
        """Batch x crops x features, with those of the members side by side."""
        batch, crops = x.shape[0], self.cut(x).transpose(1, 2)
        if self.training and len(crops) == 1:
            raise EcgzooError(
                "resnet1d needs two examples a step; raise model.batch_size or add data"
            )
        members = [partial(_features, self.body, self.pooled), *self.others]
        if self.apart and batch >= SMALLEST_SHARE * len(members):
            shares = zip(members, crops.tensor_split(len(members)), strict=True)
            features = torch.block_diag(*(member(share) for member, share in shares))
        else:
            features = torch.cat([member(crops) for member in members], dim=1) / len(members)
        return features.view(batch, -1, features.shape[1])


@contextmanager
def members_apart(network: nn.Module) -> Iterator[None]:
    """For a training step: each member of a `Resnet1d` answers alone for its share of the batch.

    They then err apart, and a step costs what one member's would. That holds only for a linear
    head, so any other head, and any other network, is left as it is.
    """
    network = uncompiled(network)
    if not isinstance(network, Resnet1d) or not isinstance(network.head, nn.Linear):
        yield
        return
    network.apart = network.training
    try:
        yield
    finally:
        network.apart = False
