"""A running autocorrelation of learnt features, which shows how regular a rhythm is.

Convolutions learn intervals slowly from the few patients with fibrillation. A steady rhythm shows
here at once, as one tall peak among the lags.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.layers import ConvNorm, as_row, relu

# Our choices, with which the bundled `rhythm_net` trained. A frame is 40 ms.
FRAMES_IN_A_STEP = 8
STEPS_BACK = 7  # the longest lag, 2.24 s
STEPS_AROUND = 12  # on either side, over which the likeness is averaged
LAGS = FRAMES_IN_A_STEP * STEPS_BACK
MIN_RR_FRAMES = 5  # a shorter lag stays within one complex
MAX_USUAL_RR_FRAMES = 30  # 50 beats a minute
COMPARED_CHANNELS = 8  # the features that are compared across time
SUMMARIES = 8  # four statistics of each of two ranges of lags


def likeness(marks: Tensor) -> Tensor:
    """Batch x lags x steps from batch x frames x channels, for lags from `LAGS` down to 0.

    Each value is the sum, over a step's frames, of a frame's dot product with the one so far back.
    """
    batch, _, channels = marks.shape
    steps = marks.reshape(batch, -1, FRAMES_IN_A_STEP, channels)
    count = steps.shape[1]
    padded = functional.pad(steps, (0, 0, 0, 0, STEPS_BACK, 0))
    past = torch.cat([padded[:, n : n + count] for n in range(STEPS_BACK + 1)], dim=2)
    products = functional.pad((steps @ past.transpose(2, 3)).flatten(2), (0, FRAMES_IN_A_STEP))
    # Read in rows that are one longer, the products of one lag fall into one column.
    skewed = products.reshape(batch, -1, FRAMES_IN_A_STEP, LAGS + FRAMES_IN_A_STEP + 1)
    return skewed.sum(dim=2)[..., : LAGS + 1].transpose(1, 2)


class Echo(nn.Module):
    """From a row of frames with `inputs` channels to a row of steps with `outputs` channels."""

    reach = STEPS_BACK + STEPS_AROUND
    """In steps."""

    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.marks = ConvNorm(inputs, COMPARED_CHANNELS, 3)
        self.mix = ConvNorm(2 * LAGS + SUMMARIES, outputs, 1)

    def forward(self, x: Tensor) -> Tensor:
        marks = self.marks(x).relu().square()[:, :, 0].transpose(1, 2)
        here = likeness(marks).to(next(self.mix.parameters()).dtype)
        around = functional.avg_pool1d(here, 2 * STEPS_AROUND + 1, 1, STEPS_AROUND)
        energy = around[:, -1:] + 0.1
        here, around = (here[:, :-1] / energy + 0.01).sqrt(), around[:, :-1] / energy
        summaries = []
        for lags in (around[:, :-MIN_RR_FRAMES], around[:, -MAX_USUAL_RR_FRAMES:-MIN_RR_FRAMES]):
            spread = (lags.square().mean(dim=1) + 1e-6).sqrt()
            summaries += [lags.amax(dim=1), lags.mean(dim=1), spread, lags.amin(dim=1)]
        # The factors bring the three kinds to about one size.
        features = torch.cat([0.3 * here, around, 3 * torch.stack(summaries, dim=1)], dim=1)
        return relu(self.mix(as_row(features)))
