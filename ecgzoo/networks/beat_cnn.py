"""Our beat classifier: each beat against the patient's own templates, then along the rhythm.

In: batch x (1 + width) x beats: the RR interval before each beat in seconds, then its levelled
shape at 128 Hz. Out: batch x classes x beats. It uses no label of the patient.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row

NEAR, FAR = 4, 24
RHYTHM_FEATURES = 10


def _mean(x: Tensor, reach: int) -> Tensor:
    """Over `reach` beats either side, of those that exist. `x` is batch x channels x beats."""
    mean = functional.avg_pool2d(as_row(x), (1, 2 * reach + 1), 1, (0, reach), False, False)
    return mean.squeeze(2)


def _weighted_mean(x: Tensor, weights: Tensor) -> Tensor:
    return _mean(x * weights, FAR) / _mean(weights, FAR)


def _shifted(x: Tensor, by: int) -> Tensor:
    places = torch.arange(x.shape[2], device=x.device) + by
    return x.index_select(2, places.clamp(0, x.shape[2] - 1))


def compare(x: Tensor) -> tuple[Tensor, Tensor]:
    """Each beat's shape and rhythm beside its neighbours'.

    There are two templates. The usual one is a running mean that plays down odd beats. The sinus
    one also favours beats after long intervals, so it holds where early beats are the majority.
    """
    rr, shape = x[:, :1].clamp(0.2, 3).log(), x[:, 1:]
    shape = shape - shape.mean(dim=1, keepdim=True)
    distance = (shape - _mean(shape, FAR)).square().mean(dim=1, keepdim=True) + 1e-4
    likeness = 1 / (0.5 + distance / _mean(distance.log(), FAR).exp()) ** 2
    pace = _mean(rr, FAR)
    lateness = likeness**0.25 * (6 * (rr - pace).clamp(-0.6, 0.6)).exp()
    usual, sinus = _weighted_mean(shape, likeness), _weighted_mean(shape, lateness)
    change = rr - _shifted(rr, -1)
    rhythm = [
        rr,
        3 * change,
        3 * (_shifted(rr, 1) - rr),
        3 * (rr - _mean(rr, NEAR)),
        3 * (rr - pace),
        3 * (_shifted(rr, 1) - pace),
        3 * (rr - _weighted_mean(rr, lateness)),
        # Fibrillation has almost no steady pairs of intervals; ectopy leaves many.
        _mean((change.abs() + 0.01).log(), NEAR) + 3,
        _mean((change.abs() + 0.01).log(), FAR) + 3,
        _mean(((rr - _shifted(rr, -2)).abs() + 0.01).log(), FAR) + 3,
    ]
    views = torch.stack([shape, 2 * (shape - usual), 2 * (shape - sinus), usual], dim=1)
    return views, torch.cat(rhythm, dim=1)


@NETWORKS.register("beat_cnn")
class BeatCnn(Network):
    chunk = 2048

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        channels: int = 64,
        dilations: Sequence[int] = (1, 2, 4, 8),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.reach = 3 * FAR + sum(dilations)
        self.width = shape[0] - 1
        if self.width % 16:
            raise ValueError("model.input.width must be a multiple of 16")
        self.encoder = nn.Sequential(
            ConvNorm(4, 16, 8, 4),
            nn.ReLU(inplace=True),
            ConvNorm(16, 24, 4, 2),
            nn.ReLU(inplace=True),
            ConvNorm(24, 32, 4, 2),
            nn.ReLU(inplace=True),
        )
        self.dropout = nn.Dropout(dropout)
        self.from_shape = ConvNorm(32 * self.width // 16, channels, 1)
        self.from_rhythm = ConvNorm(RHYTHM_FEATURES, channels, 1)
        self.mix = ConvNorm(channels, channels, 1)
        self.context = nn.Sequential(*(DilatedBlock(channels, step) for step in dilations))
        self.head = nn.Conv2d(channels, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        batch, _, beats = x.shape
        views, rhythm = compare(x)
        # Beats become the rows of an image, so that one convolution encodes them all.
        image = views.permute(0, 3, 2, 1).contiguous().permute(0, 3, 1, 2)
        encoded = self.encoder(image).permute(0, 2, 3, 1).reshape(batch, 1, beats, -1)
        shape = self.dropout(self.from_shape(encoded.permute(0, 3, 1, 2)).relu_())
        joined = self.mix(shape + self.from_rhythm(as_row(rhythm)).relu_()).relu_()
        return self.head(self.context(joined)).squeeze(2)
