"""For the beat network: other sizes, signs and rates, and at times no outputs of `mark_net`.

The ranges of the random draws are our choices, with which the bundled `beat_net` trained.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from ecgzoo.data.augmentation import AUGMENTATIONS, chance, log_uniform, uniform
from ecgzoo.networks.beat_net import FEATURES, FIRST_MARKER_OUTPUT, RR, WIDTH


@AUGMENTATIONS.register("varied_beats")
@dataclass
class VariedBeats:
    """Changes a batch from the input `marked_beats`. Padding stays zero.

    Attributes:
        fs: The input's rate in hertz.
        labels: The names of the outputs.
        flip: The share of the leads that are turned upside down.
        pace: The largest factor on the rate.
        unadvised: The share of the crops without the marking network's outputs. It has learnt
            the training patients, so its outputs are more accurate here than on others.
    """

    fs: float
    labels: tuple[str, ...]
    flip: float = 0.3
    pace: float = 1.12
    unadvised: float = 0.5

    def __call__(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        batch, _, beats = x.shape
        features, shapes = x[:, :FEATURES].clone(), x[:, FEATURES:].reshape(-1, WIDTH, beats)
        rr = features[:, RR, None]
        rr.mul_(log_uniform(x, 1 / self.pace, self.pace)).add_(0.003 * torch.randn_like(rr))
        marker_outputs = features[:, FIRST_MARKER_OUTPUT:]
        marker_outputs += uniform(x, 0, 0.4) * torch.randn_like(marker_outputs[..., :1])
        marker_outputs *= ~chance(x, self.unadvised)
        # A blend with its own neighbours in time makes a lead blunter, sharper or lopsided.
        earlier, later = shapes.roll(1, dims=1) - shapes, shapes.roll(-1, dims=1) - shapes
        shapes = shapes + uniform(shapes, -0.2, 0.3) * earlier + uniform(shapes, -0.2, 0.3) * later
        shapes += log_uniform(shapes, 0.002, 0.03) * torch.randn_like(shapes)
        shapes *= log_uniform(shapes, 0.7, 1.4) * torch.where(chance(shapes, self.flip), -1, 1)
        changed = torch.cat([features, shapes.reshape(batch, -1, beats)], dim=1)
        return changed.masked_fill(x[:, RR, None] == 0, 0), y
