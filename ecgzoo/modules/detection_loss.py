"""What a QRS detector is trained to lower."""

import torch
from torch import Tensor
from torch.nn import functional

from ecgzoo.inputs.base import IGNORED

# Our choices, with which the bundled `qrs_unet` and `mark_net` trained.
TARGET_HALF_WIDTH_SECONDS = 0.035  # half the width of the target around an annotated beat
FOUND_SECONDS = 0.08  # a score this near finds the beat; well within EC57's 0.15 s
CLEAR_SECONDS = 0.125  # a score further than this from every beat is a false one
PLACE_WEIGHT = 0.5  # of the loss for a beat's place, beside that for finding it
MASKED_LOGIT = -100  # of a sample that cannot be a false beat


def detection_loss(logits: Tensor, y: Tensor, fs: float) -> Tensor:
    """The loss for each second: of missed beats, of false ones, and of each beat's exact place.

    Annotations of wide beats wander by tens of milliseconds. A loss on every sample would be
    mostly about that, so a beat counts as found by its highest score nearby.

    Args:
        logits: Batch x 1 x samples.
        y: Batch x samples: 1 at each beat, 0 elsewhere, and -1 where unknown.
        fs: The sampling rate in Hz.
    """
    scores = logits[:, 0].float()
    reach, known = round(CLEAR_SECONDS * fs), y != IGNORED
    offsets = torch.arange(-reach, reach + 1, device=y.device)
    rows, columns = (y == 1).nonzero(as_tuple=True)
    around = rows[:, None], (columns[:, None] + offsets).clamp(0, y.shape[1] - 1)
    near, distance = scores[around], offsets.abs() / fs
    best = near.masked_fill(distance > FOUND_SECONDS, -torch.inf).amax(dim=1)
    pulse = (-((distance / TARGET_HALF_WIDTH_SECONDS) ** 4)).exp().expand_as(near)
    place = functional.binary_cross_entropy_with_logits(near, pulse, reduction="sum") / len(offsets)
    elsewhere = known.clone()
    elsewhere[around] = False
    # A beat just outside the crop shows at its end without a mark, so the ends do not count.
    elsewhere[:, :reach] = elsewhere[:, -reach:] = False
    false_peaks = functional.max_pool1d(scores.masked_fill(~elsewhere, MASKED_LOGIT), 2 * reach)
    total = functional.softplus(-best).sum() + functional.softplus(false_peaks).sum()
    return (total + PLACE_WEIGHT * place) * fs / known.sum().clamp(min=1)
