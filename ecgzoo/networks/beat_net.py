"""Our network that gives each beat its class and its rhythm, from any set of leads."""

from collections.abc import Sequence
from contextlib import nullcontext

import torch
from torch import Tensor, nn

from ecgzoo.episodes import RHYTHMS
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.beat_cnn import (
    FAR,
    LIKENESS_FEATURES,
    MAX_RR_SECONDS,
    MIN_RR_SECONDS,
    NEAR,
    RHYTHM_FEATURES,
    Neighbours,
    compare,
    shape_encoder,
    wave_likeness,
)
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row, relu
from ecgzoo.networks.lead_pooling import exclusive_log_odds, pooled_over_leads

# Our choices. The bundled weights trained with them, and with the factors below that bring each
# feature to about unit size.
WIDTH = 80  # samples of a beat in one lead, at 100 Hz
UNSEEN_SCORE = -60.0  # added to the logit of a lead that does not show a beat

# The rows before the shapes: the RR interval, four about P waves, the marking network's belief
# in the beat, and its outputs for the beat's origin and for the rhythm.
RR, OWN_P, PR = range(3)
FIRST_MARKER_OUTPUT = 6
FEATURES = FIRST_MARKER_OUTPUT + 1 + len(RHYTHMS)
TIMING_FEATURES = 15  # the rows that `timing` gives
CLASS_COUNT = 6  # AAMI's five classes, and an artefact


def timing(features: Tensor) -> Tensor:
    """How the intervals and the P waves keep time: batch x `TIMING_FEATURES` x beats."""
    around = Neighbours(features[:, RR, None])
    mean, shifted = around.mean, around.shifted
    rr = features[:, RR, None].clamp(MIN_RR_SECONDS, MAX_RR_SECONDS)
    own_p, pr = features[:, OWN_P, None], features[:, PR, None]
    logs = rr.log()
    # In ectopy an interval is like one of its neighbours. In fibrillation it is like none.
    distances = torch.cat([(logs - shifted(logs, by)).abs() for by in (-1, -2, -3, 1, 2, 3)], dim=1)
    irregularity = (distances.amin(dim=1, keepdim=True) + 0.01).log() + 3
    # The mean of this interval and the next, against the local rate; 0.693 is the logarithm of 2.
    pair = (rr + shifted(rr, 1)).log() - 0.693 - mean(logs, NEAR)
    both_p = own_p * shifted(own_p, -1)
    pr_change = (pr - shifted(pr, -1)) * both_p
    pr_unusual = (pr - mean(pr, FAR, own_p + 1e-3)) * own_p
    # From P wave to P wave: whether the atria were early against the sinus node.
    pp = (rr - pr_change).clamp(min=0.15).log()
    rows = [
        *((distances[:, :3] + 0.01).log() + 3).split(1, dim=1),
        irregularity,
        mean(irregularity, NEAR),
        mean(irregularity, FAR),
        4 * pair,
        (20 * pr_change).tanh(),
        (20 * pr_unusual).tanh(),
        mean((20 * pr_unusual).tanh().abs(), NEAR),
        3 * (pp - shifted(pp, -1)),
        3 * (pp - mean(pp, NEAR, both_p + 1e-3)),
        2 * (own_p - mean(own_p, FAR)),
        2 * mean(own_p, NEAR),
        2 * mean(own_p, FAR),
    ]
    return torch.cat(rows, dim=1)


@NETWORKS.register("beat_net")
class BeatNet(Network):
    """Each beat against the patient's own templates in each lead, then along the rhythm.

    It takes batch x rows x beats from the input `marked_beats`, with any number of leads. It gives
    log odds, batch x outputs x beats: the classes, then the rhythms.

    Args:
        shape: Of one example.
        outputs: Unused, since the classes and rhythms are always the same.
        lead_channels: The width for each lead.
        channels: The width once the leads are pooled.
        dilations: Of the residual blocks along the beats.
        dropout: The share of a beat's shape features that training drops.
    """

    chunk = 1024

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        lead_channels: int = 64,
        channels: int = 96,
        dilations: Sequence[int] = (1, 2, 4, 8, 12, 1),
        dropout: float = 0.2,
    ) -> None:
        super().__init__()
        self.reach = 4 * FAR + 4 + sum(dilations)
        self.encoder = shape_encoder()
        self.dropout = nn.Dropout(dropout)
        self.from_shape = ConvNorm(32 * WIDTH // 16, lead_channels, 1)
        self.from_likeness = ConvNorm(RHYTHM_FEATURES + LIKENESS_FEATURES, lead_channels, 1)
        self.lead_mix = ConvNorm(lead_channels, lead_channels, 1)
        self.lead_context = DilatedBlock(lead_channels, 1)
        self.lead_scores = nn.Conv2d(lead_channels, lead_channels, 1)
        self.from_leads = ConvNorm(lead_channels, channels, 1)
        self.from_timing = ConvNorm(FEATURES + RHYTHM_FEATURES + TIMING_FEATURES, channels, 1)
        self.mix = ConvNorm(channels, channels, 1)
        self.context = nn.Sequential(*(DilatedBlock(channels, step) for step in dilations))
        self.head = nn.Conv2d(channels, CLASS_COUNT + len(RHYTHMS), 1)

    def forward(self, x: Tensor) -> Tensor:
        batch, rows, beats = x.shape
        leads = (rows - FEATURES) // WIDTH
        features, shapes = x[:, :FEATURES], x[:, FEATURES:].reshape(batch * leads, WIDTH, beats)
        # Where a lead is missing, its usual beat keeps its templates right, and has no say.
        shown = (shapes.abs().amax(dim=1, keepdim=True) > 0).to(shapes.dtype)
        usual = shapes.sum(dim=2, keepdim=True) / shown.sum(dim=2, keepdim=True).clamp(min=1)
        exists = (features[:, RR, None] != 0).to(shapes.dtype).repeat_interleave(leads, dim=0)
        shapes = shapes + usual * (exists - shown).clamp(min=0)
        each_lead = torch.cat(
            [features[:, RR, None].repeat_interleave(leads, dim=0), shapes], dim=1
        )
        # Small differences between beats would be lost in a half-precision type.
        with nullcontext() if x.is_meta else torch.autocast(x.device.type, enabled=False):
            views, rhythm = compare(each_lead)
            likeness = torch.cat([rhythm, wave_likeness(each_lead, views)], dim=1)
            rhythm = rhythm.reshape(batch, leads, RHYTHM_FEATURES, beats).mean(dim=1)
            times = torch.cat([features, rhythm, timing(features)], dim=1).clamp(-6, 6)
        # Beats become the rows of an image, so that one convolution encodes them all.
        image = views.permute(0, 3, 2, 1).contiguous().permute(0, 3, 1, 2)
        encoded = self.encoder(image).permute(0, 2, 3, 1).reshape(batch * leads, 1, beats, -1)
        seen = self.dropout(relu(self.from_shape(encoded.permute(0, 3, 1, 2))))
        seen = relu(self.lead_mix(seen + relu(self.from_likeness(as_row(likeness)))))
        present = (features[:, RR, None, None] != 0).to(seen.dtype)
        seen = self.lead_context(seen * exists[:, :, None].to(seen.dtype))
        scores = self.lead_scores(seen) + UNSEEN_SCORE * (1 - shown[:, :, None])
        pooled = self.from_leads(pooled_over_leads(seen, scores, leads))
        joined = relu(self.mix(relu(pooled) + relu(self.from_timing(as_row(times)))))
        for block in self.context:
            joined = block(joined * present)
        groups = self.head(joined).squeeze(2).split([CLASS_COUNT, len(RHYTHMS)], dim=1)
        return torch.cat([exclusive_log_odds(group) for group in groups], dim=1)
