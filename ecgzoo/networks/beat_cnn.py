"""Our beat classifier: each beat against the patient's own templates, then along the rhythm.

In: batch x (1 + width) x beats: the RR interval before each beat in seconds, then its levelled
shape at 128 Hz. Out: batch x classes x beats. It uses no label of the patient.
"""

from collections.abc import Sequence
from contextlib import nullcontext

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row, relu

# Our choices. The bundled `beat_cnn` and `beat_net` trained with them, and with the factors below
# that bring each feature to about unit size.
NEAR = 4  # beats on either side, for the local rhythm
FAR = 24  # beats on either side, for the templates and the usual rate
MIN_RR_SECONDS = 0.2  # to which a shorter interval is raised: 300 a minute
MAX_RR_SECONDS = 3.0  # to which a longer one is lowered: 20 a minute
# Where each lies, as shares of a beat's window.
P_WAVE = (0.14, 0.41)
QRS_COMPLEX = (0.38, 0.62)

RHYTHM_FEATURES = 10  # the rows that `compare` gives
LIKENESS_FEATURES = 36  # the rows that `wave_likeness` gives


class Neighbours:
    """Looks along tensors of batch x channels x beats. Padding, whose interval is 0, is unseen."""

    def __init__(self, intervals: Tensor) -> None:
        self.present = (intervals != 0).to(intervals.dtype)
        self.places = torch.arange(intervals.shape[2], device=intervals.device)
        self.last = (self.present.sum(dim=2, keepdim=True).long() - 1).clamp(min=0)

    def mean(self, x: Tensor, reach: int, weights: Tensor | None = None) -> Tensor:
        """A weighted running mean along the beats.

        Args:
            x: Batch x channels x beats.
            reach: The beats on either side, of which those that exist count.
            weights: Batch x 1 x beats. By default all weigh the same.
        """
        weights = self.present if weights is None else weights * self.present
        rows = as_row(torch.cat([weights, x * weights], dim=1))
        sums = functional.avg_pool2d(rows, (1, 2 * reach + 1), 1, (0, reach)).squeeze(2)
        return sums[:, 1:] / sums[:, :1].clamp(min=1e-20)

    def shifted(self, x: Tensor, by: int) -> Tensor:
        """The value `by` beats later, or that of the end where there is none."""
        places = torch.minimum((self.places + by).clamp(min=0), self.last)
        return x.gather(2, places.expand_as(x))


def compare(x: Tensor) -> tuple[Tensor, Tensor]:
    """Each beat's shape and rhythm beside its neighbours'.

    There are two templates. The usual one is a running mean that plays down odd beats. The sinus
    one also favours beats after long intervals, so it holds where early beats are the majority.
    Gives batch x 4 views x width x beats, and batch x `RHYTHM_FEATURES` x beats.
    """
    around = Neighbours(x[:, :1])
    mean, shifted = around.mean, around.shifted
    rr, shape = x[:, :1].clamp(MIN_RR_SECONDS, MAX_RR_SECONDS).log(), x[:, 1:]
    shape = shape - shape.mean(dim=1, keepdim=True)
    distance = (shape - mean(shape, FAR)).square().mean(dim=1, keepdim=True) + 1e-4
    likeness = 1 / (0.5 + distance / mean(distance.log(), FAR).exp()) ** 2
    pace = mean(rr, FAR)
    lateness = likeness**0.25 * (6 * (rr - pace).clamp(-0.6, 0.6)).exp()
    usual, sinus = mean(shape, FAR, likeness), mean(shape, FAR, lateness)
    change, following = rr - shifted(rr, -1), shifted(rr, 1)
    rhythm = [
        rr,
        3 * change,
        3 * (following - rr),
        3 * (rr - mean(rr, NEAR)),
        3 * (rr - pace),
        3 * (following - pace),
        3 * (rr - mean(rr, FAR, lateness)),
        # Fibrillation has almost no steady pairs of intervals; ectopy leaves many.
        mean((change.abs() + 0.01).log(), NEAR) + 3,
        mean((change.abs() + 0.01).log(), FAR) + 3,
        mean(((rr - shifted(rr, -2)).abs() + 0.01).log(), FAR) + 3,
    ]
    views = torch.stack([shape, 2 * (shape - usual), 2 * (shape - sinus), usual], dim=1)
    return views, torch.cat(rhythm, dim=1)


def _detrended(x: Tensor) -> Tensor:
    """Less the straight line that fits best along the last axis but one."""
    line = torch.linspace(-1, 1, x.shape[-2], device=x.device, dtype=x.dtype).view(-1, 1)
    slope = (x * line).sum(dim=-2, keepdim=True) / line.square().sum()
    return x - x.mean(dim=-2, keepdim=True) - slope * line


def wave_likeness(x: Tensor, views: Tensor) -> Tensor:
    """How each beat's P wave and QRS complex match the templates and the beats beside it.

    A P wave is too small for the encoder to compare, and a mismatch means little where all beats
    differ, as in noise. Gives batch x `LIKENESS_FEATURES` x beats.
    """
    around, width = Neighbours(x[:, :1]), int(x.shape[1]) - 1
    features = []
    for first, last in (P_WAVE, QRS_COMPLEX):
        waves = _detrended(views[:, :, round(first * width) : round(last * width)])
        own, usual = waves[:, 0], waves[:, 3]
        sinus = own - waves[:, 2] / 2  # That view is twice the difference from this template.
        beside = [around.shifted(own, by) for by in (-1, 1, -2, 2)]
        others = torch.stack([usual, sinus, *beside], dim=1)
        power, powers = own.square().mean(1, True) + 1e-5, others.square().mean(dim=2) + 1e-5
        product = (own.unsqueeze(1) * others).mean(dim=2)
        distance = (power + powers - 2 * product).clamp(min=1e-5).log() / 2
        typical = around.mean(distance[:, :3], FAR)
        features += [
            product * (power * powers).rsqrt(),
            distance - typical[:, :1],
            around.mean(distance[:, :1], NEAR) - typical[:, :1],
            typical - powers[:, :1].log() / 2,
            (power / powers[:, :1]).log() / 2,
            (powers[:, :1].log() + 6) / 3,
        ]
    return torch.cat(features, dim=1)


def shape_encoder() -> nn.Sequential:
    """New layers that turn the four views of a beat into 32 channels for every 16 samples."""
    return nn.Sequential(
        ConvNorm(4, 16, 8, 4),
        nn.ReLU(),
        ConvNorm(16, 24, 4, 2),
        nn.ReLU(),
        ConvNorm(24, 32, 4, 2),
        nn.ReLU(),
    )


@NETWORKS.register("beat_cnn")
class BeatCnn(Network):
    """Classes each beat of one lead by its shape and timing beside its neighbours.

    Args:
        shape: That of one example.
        outputs: The number of classes.
        channels: The width of the layers that run along the beats.
        dilations: One for each residual block, in beats.
        dropout: The share of features that training drops.
        likeness: Whether to add the features of `wave_likeness`.
    """

    chunk = 2048

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        channels: int = 64,
        dilations: Sequence[int] = (1, 2, 4, 8),
        dropout: float = 0.2,
        likeness: bool = False,
    ) -> None:
        super().__init__()
        self.reach = 3 * FAR + sum(dilations)
        rhythm_features = RHYTHM_FEATURES
        if likeness:
            self.reach += FAR + 2
            rhythm_features += LIKENESS_FEATURES
        self.likeness = likeness
        self.width = shape[0] - 1
        if self.width % 16:
            raise ValueError("model.input.width must be a multiple of 16")
        self.encoder = shape_encoder()
        self.dropout = nn.Dropout(dropout)
        self.from_shape = ConvNorm(32 * self.width // 16, channels, 1)
        self.from_rhythm = ConvNorm(rhythm_features, channels, 1)
        self.mix = ConvNorm(channels, channels, 1)
        self.context = nn.Sequential(*(DilatedBlock(channels, step) for step in dilations))
        self.head = nn.Conv2d(channels, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        batch, _, beats = x.shape
        # Small differences between beats would be lost in a half-precision type.
        with nullcontext() if x.is_meta else torch.autocast(x.device.type, enabled=False):
            views, rhythm = compare(x)
            if self.likeness:
                rhythm = torch.cat([rhythm, wave_likeness(x, views)], dim=1)
        # Beats become the rows of an image, so that one convolution encodes them all.
        image = views.permute(0, 3, 2, 1).contiguous().permute(0, 3, 1, 2)
        encoded = self.encoder(image).permute(0, 2, 3, 1).reshape(batch, 1, beats, -1)
        shape = self.dropout(relu(self.from_shape(encoded.permute(0, 3, 1, 2))))
        joined = relu(self.mix(shape + relu(self.from_rhythm(as_row(rhythm)))))
        present = (x[:, :1, None] != 0).to(joined.dtype)
        for block in self.context:
            joined = block(joined * present)
        return self.head(joined).squeeze(2)
