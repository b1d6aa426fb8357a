"""Our backbone for any set of the standard leads, with any parts missing.

It takes three views of an ECG: each lead's average beat for the shape of the waves, the intervals
between beats, and the whole signal for what differs from beat to beat.
"""

from collections.abc import Sequence
from contextlib import nullcontext

import torch
from torch import Tensor, nn
from torch.amp.autocast_mode import is_autocast_available

from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.networks.beat_averaging import BEAT_SAMPLES, FS, Peaks, average_beats, find_peaks
from ecgzoo.networks.layers import ConvNorm, DilatedBlock, as_row
from ecgzoo.networks.resnet1d import Block, LeadStem

USUAL_RR_SAMPLES = 80.0  # 75 a minute at 100 Hz; only centres the intervals
SOFT_LIMIT_MV = 0.3  # the whole signal is squashed above this, so that P waves count


def _mean_and_max(maps: Tensor) -> Tensor:
    """From batch x channels x 1 x time to batch x twice the channels."""
    steps = maps.squeeze(2).transpose(1, 2)
    return torch.cat([steps.mean(dim=1), steps.amax(dim=1)], dim=1)


class IntervalEncoder(nn.Module):
    """Features of the RR intervals either side of each beat, pooled over the beats."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(5, width), nn.ReLU(), nn.Linear(width, width), nn.ReLU()
        )

    def forward(self, peaks: Peaks) -> Tensor:
        """Batch x twice the width."""
        dtype = self.get_parameter("layers.0.weight").dtype
        known = peaks.found[:, 1:].to(dtype)
        rr = (peaks.samples[:, 1:] - peaks.samples[:, :-1]).to(dtype).clamp(min=1)
        rr = (rr / USUAL_RR_SAMPLES).log() * known
        mean = rr.sum(dim=1, keepdim=True) / known.sum(dim=1, keepdim=True).clamp(min=1)
        before, after = rr[:, :-1] - mean, rr[:, 1:] - mean
        energy = (peaks.energies[:, 1:-1].to(dtype) + 0.1).log()
        changes = [torch.tanh(5 * change) * 2 for change in (before, after, after - before)]
        each = self.layers(torch.stack([*changes, 4 * mean.expand_as(before), energy], dim=2))
        known = known[:, 1:].unsqueeze(2)
        each = each * known
        return torch.cat([each.sum(dim=1) / known.sum(dim=1).clamp(min=1), each.amax(dim=1)], dim=1)


class SignalEncoder(nn.Module):
    """A narrow convolutional network over the whole signal."""

    def __init__(self, leads: int, width: int) -> None:
        super().__init__()
        self.layers = nn.Sequential(
            ConvNorm(leads, width // 2, 8, 4),
            nn.ReLU(),
            ConvNorm(width // 2, width, 4, 2),
            nn.ReLU(),
            ConvNorm(width, width, 4, 2),
            nn.ReLU(),
            DilatedBlock(width, 1),
            ConvNorm(width, width, 4, 2),
            nn.ReLU(),
            DilatedBlock(width, 2),
        )

    def forward(self, x: Tensor) -> Tensor:
        """From batch x leads x samples to batch x twice the width."""
        return _mean_and_max(self.layers(as_row(x / (x.abs() + SOFT_LIMIT_MV))))


class BeatEncoder(nn.Module):
    """One member: a residual network on the average beat, then a layer that adds the rhythm.

    Args:
        leads: The number of leads.
        widths: The channels of each residual block.
        rhythm: The number of features of the rhythm.
        joint: The units of the layer that joins the two.
    """

    def __init__(self, leads: int, widths: Sequence[int], rhythm: int, joint: int) -> None:
        super().__init__()
        layers: list[nn.Module] = [LeadStem(leads, 16, widths[0]), nn.ReLU()]
        for stage, width in enumerate(widths):
            layers.append(Block(widths[max(stage - 1, 0)], width, 3, 2 if stage else 1))
        self.body = nn.Sequential(*layers)
        self.norm = nn.BatchNorm1d(2 * widths[-1])
        self.joint = nn.Sequential(
            nn.Linear(2 * widths[-1] + rhythm, joint, bias=False), nn.BatchNorm1d(joint), nn.ReLU()
        )

    def forward(self, beat: Tensor, rhythm: Tensor) -> Tensor:
        """From batch x leads x samples and batch x rhythm features to batch x features."""
        shape = self.norm(_mean_and_max(self.body(beat.unsqueeze(2))))
        return torch.cat([shape, self.joint(torch.cat([shape, rhythm], dim=1))], dim=1)


@NETWORKS.register("anylead_net")
class AnyleadNet(Network):
    """Classifies an ECG at 100 Hz, in mV, in which missing leads and moments are 0.

    Args:
        shape: Leads x samples of one example.
        outputs: The number of labels.
        widths: Of the residual blocks that read the average beat.
        rhythm_width: Of the networks that read the intervals and the whole signal.
        joint_width: Of the layer in which each member joins the beat and the rhythm.
        members: How many networks read the average beat. Each has an equal part of the features.
        dropout: The share of features that training drops.
    """

    needed_fs = FS

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        widths: Sequence[int] = (64, 96, 128),
        rhythm_width: int = 64,
        joint_width: int = 128,
        members: int = 3,
        dropout: float = 0.15,
    ) -> None:
        super().__init__()
        if shape[1] < BEAT_SAMPLES or members < 1:
            raise ValueError("the window must be a second or more, and members 1 or more")
        leads, rhythm = shape[0], 3 * rhythm_width
        self.intervals = IntervalEncoder(rhythm_width // 2)
        self.signal = SignalEncoder(leads, rhythm_width)
        self.rhythm_norm = nn.BatchNorm1d(rhythm)
        self.members = nn.ModuleList(
            BeatEncoder(leads, widths, rhythm, joint_width) for _ in range(members)
        )
        self.dropout = nn.Dropout(dropout)
        self.num_features = (2 * widths[-1] + joint_width) * members
        self.head = nn.Linear(self.num_features, outputs)

    def forward_features(self, x: Tensor) -> Tensor:
        """Batch x features, for batch x leads x samples."""
        if self.rhythm_norm.training and len(x) == 1:
            raise EcgzooError("anylead_net needs two examples a step; raise model.batch_size")
        kind = x.device.type
        with torch.autocast(kind, enabled=False) if is_autocast_available(kind) else nullcontext():
            peaks = find_peaks(x.detach().float())
            beat = average_beats(x.float(), peaks, at_random=self.training).to(x.dtype)
        rhythm = self.rhythm_norm(torch.cat([self.intervals(peaks), self.signal(x)], dim=1))
        features = [member(beat, self.dropout(rhythm)) for member in self.members]
        return self.dropout(torch.cat(features, dim=1)) / len(features)
