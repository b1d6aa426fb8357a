"""Our network that marks the P waves and QRS complexes of any set of leads, and their rhythm."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.lead_set import MARKS
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row, relu, unfolded
from ecgzoo.networks.lead_pooling import exclusive_log_odds, pooled_over_leads
from ecgzoo.networks.padding import padded_to_multiple

# Our choices, with which the bundled weights trained.
SAMPLES_IN_A_FRAME = 4  # 25 frames a second
FRAMES_IN_A_BLOCK = 4  # 6.25 blocks a second
STEPS_IN_A_FRAME = 2  # 50 outputs a second
SAMPLES_IN_A_BLOCK = SAMPLES_IN_A_FRAME * FRAMES_IN_A_BLOCK
LINEAR_HEIGHT = 0.16  # share of the QRS height up to which the second view of a lead is linear
PRIOR_LOGIT = -3.0  # few steps are marks, and starting there saves learning it


def _blocks(channels: int, dilations: Sequence[int]) -> nn.Sequential:
    return nn.Sequential(*(DilatedBlock(channels, dilation) for dilation in dilations))


@NETWORKS.register("mark_net")
class MarkNet(Network):
    """The same filters read each lead, the leads are pooled, and a U-net reads the result.

    It takes batch x leads x samples at 100 Hz from the input `lead_set`, with any number of
    leads. It gives log odds, batch x outputs x steps of 2 samples: the `MARKS`, then the rhythms.

    Args:
        shape: Of one example.
        outputs: Unused, since the marks and rhythms are always the same.
        fine: Channels at 25 Hz.
        lead_coarse: Channels of each lead at 6.25 Hz.
        coarse: Channels of the pooled leads at 6.25 Hz.
        dilations: Of the blocks at 6.25 Hz that follow the pooling.
        fine_dilations: Of the last blocks, at 25 Hz.
    """

    chunk = 1 << 14

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        fine: int = 48,
        lead_coarse: int = 64,
        coarse: int = 96,
        dilations: Sequence[int] = (1, 2, 4, 8, 3, 6, 1),
        fine_dilations: Sequence[int] = (1, 4, 2),
    ) -> None:
        super().__init__()
        self.reach = SAMPLES_IN_A_BLOCK * (
            sum(dilations) + 12 + sum(fine_dilations) // FRAMES_IN_A_BLOCK
        )
        self.stem = ConvNorm(2 * SAMPLES_IN_A_FRAME, fine, 5)
        self.lead_shape = _blocks(fine, (1,))
        self.lead_down = ConvNorm(fine, lead_coarse, FRAMES_IN_A_BLOCK, FRAMES_IN_A_BLOCK)
        self.lead_context = _blocks(lead_coarse, (1, 2, 4))
        self.lead_scores = nn.Conv2d(lead_coarse, fine + lead_coarse, 1)
        self.shape = _blocks(fine, (2,))
        self.down = ConvNorm(fine, coarse, FRAMES_IN_A_BLOCK, FRAMES_IN_A_BLOCK)
        self.across = ConvNorm(lead_coarse, coarse, 1)
        self.context = _blocks(coarse, dilations)
        self.up = ConvNorm(coarse, fine * FRAMES_IN_A_BLOCK, 1)
        self.merge = _blocks(fine, fine_dilations)
        self.marks = nn.Conv2d(fine, len(MARKS) * STEPS_IN_A_FRAME, 1)
        self.head = nn.Conv2d(coarse, len(RHYTHMS), 1)
        assert self.marks.bias is not None
        nn.init.constant_(self.marks.bias, PRIOR_LOGIT)

    def forward(self, x: Tensor) -> Tensor:
        batch, leads, length = x.shape
        x = padded_to_multiple(x, SAMPLES_IN_A_BLOCK).flatten(0, 1)
        # One view tames artefacts, and the other brings P waves to the size of the QRS.
        views = torch.stack([2 * (x / 2).tanh(), (x / LINEAR_HEIGHT).tanh()], dim=2)
        frames = views.reshape(batch * leads, -1, 2 * SAMPLES_IN_A_FRAME).transpose(1, 2)
        fine = self.lead_shape(relu(self.stem(as_row(frames))))
        coarse = self.lead_context(relu(self.lead_down(fine)))
        scores = self.lead_scores(coarse).split([fine.shape[1], coarse.shape[1]], dim=1)
        fine = self.shape(pooled_over_leads(fine, scores[0], leads))
        coarse = pooled_over_leads(coarse, scores[1], leads)
        coarse = self.context(relu(self.down(fine) + self.across(coarse)))
        fine = self.merge(relu(fine + unfolded(self.up(coarse), FRAMES_IN_A_BLOCK)))
        marks = unfolded(self.marks(fine), STEPS_IN_A_FRAME)[:, :, 0].float()
        rhythms = exclusive_log_odds(self.head(coarse)[:, :, 0])
        rhythms = rhythms[..., None].expand(-1, -1, -1, FRAMES_IN_A_BLOCK * STEPS_IN_A_FRAME)
        return torch.cat([marks, rhythms.flatten(2)], dim=1)[..., : (length + 1) // 2]
