"""Our rhythm network: the shapes of waves down to 0.32 s a step, then their order in time.

In: batch x 1 x samples at 100 Hz, levelled. Out: batch x rhythms x steps of 32 samples.
"""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.episodes import RHYTHMS, VENTRICULAR
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.echo import Echo
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row, relu
from ecgzoo.networks.padding import padded_to_multiple

# Our choices, with which the bundled weights trained.
STRIDE = 32  # samples in a step of the output
STEM_STRIDE = 4  # samples in a frame of the first layer
# P waves and fibrillatory waves are about this share of the QRS.
SMALL_WAVE_HEIGHT = 0.08


class _Stage(nn.Module):
    """Halves the rate, then takes one residual step."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.down, self.mix = ConvNorm(inputs, outputs, 4, 2), ConvNorm(outputs, outputs, 5)

    def forward(self, x: Tensor) -> Tensor:
        x = relu(self.down(x))
        return x + relu(self.mix(x))


@NETWORKS.register("rhythm_net")
class RhythmNet(Network):
    """Labels the rhythm of one lead along time.

    Args:
        shape: That of one example.
        outputs: The number of classes.
        widths: The channels at 25 Hz and after each of three halvings.
        dilations: One for each residual block, in steps.
        dropout: The share of features that training drops.
        pooled: Whether it gives one answer for a whole window, as batch x outputs.
        echo_dilations: With any, an `Echo` of the waves joins in and so many more blocks follow. A
            ventricular rhythm is judged without them, since they would have any steady, wide QRS
            pass for one.
    """

    chunk = 1 << 16

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        widths: Sequence[int] = (32, 48, 64, 80),
        dilations: Sequence[int] = (1, 2, 4, 8, 1),
        dropout: float = 0.1,
        pooled: bool = False,
        echo_dilations: Sequence[int] = (),
    ) -> None:
        super().__init__()
        if STEM_STRIDE * 2 ** (len(widths) - 1) != STRIDE:
            raise ValueError("model.network.widths must be four numbers")
        self.ventricular_apart = bool(echo_dilations) and not pooled and outputs == len(RHYTHMS)
        steps = max(sum(dilations), Echo.reach if echo_dilations else 0) + sum(echo_dilations)
        self.reach, self.pooled = STRIDE * (steps + 6), pooled
        self.stem = ConvNorm(2 * STEM_STRIDE, widths[0], 5)
        self.shape = DilatedBlock(widths[0], 1)
        self.stages = nn.Sequential(*map(_Stage, widths, widths[1:]))
        self.order = nn.Sequential(*(DilatedBlock(widths[-1], step) for step in dilations))
        self.echo = Echo(widths[0], widths[-1]) if echo_dilations else None
        self.timing = nn.Sequential(*(DilatedBlock(widths[-1], step) for step in echo_dilations))
        self.dropout = nn.Dropout(dropout)
        self.num_features = widths[-1]
        self.head = self.new_head(outputs)

    def new_head(self, outputs: int) -> nn.Module:
        """One linear layer for every step."""
        return nn.Conv2d(self.num_features, outputs, 1)

    def reset_head(self, outputs: int) -> None:
        """As `Network.reset_head`."""
        super().reset_head(outputs)
        timed = self.echo is not None and not self.pooled
        self.ventricular_apart = timed and outputs == len(RHYTHMS)

    def forward_features(self, x: Tensor) -> Tensor:
        """Batch x features: the mean over the steps of what the head sees at each."""
        return self.dropout(self._steps(x)[1]).mean(dim=(2, 3))

    def forward(self, x: Tensor) -> Tensor:
        """Batch x outputs x steps, or with `pooled` batch x outputs."""
        if self.pooled and isinstance(self.head, nn.Identity):
            return self.forward_features(x)
        untimed, timed = self._steps(x)
        logits = self.head(self.dropout(timed)).squeeze(2)
        if self.ventricular_apart:
            logits = _with_ventricular(logits, self.head(self.dropout(untimed)).squeeze(2))
        # A soft maximum, since one odd beat is enough for some labels.
        return logits.float().logsumexp(dim=2) if self.pooled else logits

    def _steps(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Batch x features x 1 x steps, before and after the echo joins in."""
        batch = x.shape[0]
        x = padded_to_multiple(x, STRIDE)
        # The compressed copy brings small waves to the size of the QRS.
        both = torch.stack([x[:, 0], (x[:, 0] / (2 * SMALL_WAVE_HEIGHT)).tanh()], dim=2)
        x = relu(self.stem(as_row(both.reshape(batch, -1, 2 * STEM_STRIDE).transpose(1, 2))))
        waves = self.shape(x)
        x = self.order(self.stages(waves))
        return x, x if self.echo is None else self.timing(x + 2 * self.echo(waves))


def _with_ventricular(logits: Tensor, apart: Tensor) -> Tensor:
    """`apart` gives the log odds of a ventricular rhythm, and the others share what is left."""
    place = RHYTHMS.index(VENTRICULAR)
    others = torch.cat([logits[:, :place], logits[:, place + 1 :]], dim=1).log_softmax(dim=1)
    return torch.cat([others[:, :place], apart[:, place : place + 1], others[:, place:]], dim=1)
