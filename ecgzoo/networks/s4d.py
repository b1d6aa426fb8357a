"""Diagonal state space layers.

Signals pass through them as channels x batch x time. Each step of a block is then one product of
matrices, with nothing to transpose in between.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.crops import CropNetwork

# The paper's range of first step sizes, for each sample of the input.
MIN_FIRST_STEP = 0.001
MAX_FIRST_STEP = 0.1
FIRST_DECAY = 0.5  # S4D-Lin starts mode n at the eigenvalue -1/2 + i pi n


class StateSpace(nn.Module):
    """For each channel, x' = Ax + u and y = 2 Re(Cx) + Du, run forwards and backwards in time.

    A is diagonal and complex. The two directions share it, and each has its own C.

    The step and A are learnt as changes to their first values, so weight decay draws them back to
    those and not to zero. All parameters are flat, so that Muon does not take them for matrices.

    Args:
        channels: The number of independent systems.
        state: The real size of each one's state, which is twice its number of complex modes.
        stride: The input's samples in each step.
    """

    first_step: Tensor

    def __init__(self, channels: int, state: int, stride: int) -> None:
        super().__init__()
        self.channels, self.modes = channels, state // 2
        spread = torch.empty(channels).uniform_(math.log(MIN_FIRST_STEP), math.log(MAX_FIRST_STEP))
        self.register_buffer("first_step", stride * spread.exp())
        self.log_step_change = nn.Parameter(torch.zeros(channels))
        self.log_decay_change = nn.Parameter(torch.zeros(channels * self.modes))
        self.frequency_change = nn.Parameter(torch.zeros(channels * self.modes))
        self.c_real = nn.Parameter(torch.randn(2 * channels * self.modes) * math.sqrt(0.5))
        self.c_imaginary = nn.Parameter(torch.randn(2 * channels * self.modes) * math.sqrt(0.5))
        self.d = nn.Parameter(torch.randn(channels))

    def impulse_responses(self, length: int) -> Tensor:
        """Two directions x channels x `length` steps, discretised by zero-order hold.

        It is written in real numbers, because ONNX and half precision have no complex ones.
        """
        # Half precision would lose the phase of a late step.
        dtype, device = torch.promote_types(self.d.dtype, torch.float32), self.d.device
        each_mode = (self.channels, self.modes, 1)
        step = (self.first_step * self.log_step_change.exp()).to(dtype).view(-1, 1, 1)
        real = -FIRST_DECAY * self.log_decay_change.to(dtype).exp().view(each_mode)
        first_frequency = math.pi * torch.arange(self.modes, dtype=dtype, device=device)
        imaginary = first_frequency.view(-1, 1) + self.frequency_change.view(each_mode)

        # The response to a step is Re(C / A exp(At)) and a constant. A held impulse is two steps.
        c_real, c_imaginary = self.c_real.view(2, *each_mode), self.c_imaginary.view(2, *each_mode)
        squared_size = real.square() + imaginary.square()
        of_cosine = (c_real * real + c_imaginary * imaginary) / squared_size
        of_sine = (c_real * imaginary - c_imaginary * real) / squared_size
        times = step * torch.arange(length + 1, dtype=dtype, device=device)
        phase = imaginary * times
        by_mode = (real * times).exp() * (of_cosine * phase.cos() + of_sine * phase.sin())
        step_response = 2 * by_mode.sum(dim=2)
        return step_response[..., 1:] - step_response[..., :-1]

    def forward(self, u: Tensor) -> Tensor:
        """Channels x batch x time, in and out."""
        length = u.shape[2]
        forwards, backwards = self.impulse_responses(length)
        at_once = forwards[:, :1] + backwards[:, :1] + self.d.unsqueeze(1)
        by_lag = torch.cat([backwards[:, 1:].flip(1), at_once, forwards[:, 1:]], dim=1)
        # For a short crop, the Toeplitz matrix is quicker than the FFT, and it exports to ONNX.
        steps = torch.arange(length, device=u.device)
        lags = (steps - steps.unsqueeze(1) + length - 1).flatten()
        toeplitz = by_lag.gather(1, lags.expand(self.channels, -1)).view(-1, length, length)
        return torch.bmm(u, toeplitz.to(u.dtype))


class S4dBlock(nn.Module):
    """A state space layer, a gated mixing of its channels, a skip and a normalisation.

    Args:
        channels: Those that come in and go out.
        state: As for `StateSpace`.
        stride: As for `StateSpace`.
        dropout: The share of channels that training drops.
    """

    def __init__(self, channels: int, state: int, stride: int, dropout: float) -> None:
        super().__init__()
        self.state_space = StateSpace(channels, state, stride)
        self.activation = nn.GELU()
        self.dropout = nn.Dropout1d(dropout)
        self.mix = nn.Parameter(torch.randn(2 * channels, channels) / math.sqrt(channels))
        self.mix_bias = nn.Parameter(torch.zeros(2 * channels))
        self.norm = nn.BatchNorm1d(channels)

    def forward(self, x: Tensor) -> Tensor:
        """Channels x batch x time, in and out."""
        y = self.dropout(self.activation(self.state_space(x)))
        y = functional.glu(torch.addmm(self.mix_bias.unsqueeze(1), self.mix, y.flatten(1)), dim=0)
        return self.norm((x.flatten(1) + y).unsqueeze(0)).view(x.shape)


@NETWORKS.register("s4d")
class S4d(CropNetwork):
    """Gu et al., "On the Parameterization and Initialization of Diagonal State Space Models".

    Time and memory grow with the square of `crop / stride`, so it suits crops of a few seconds.

    Args:
        shape: Leads x samples of one window.
        outputs: The number of labels.
        crop: The samples that it reads at once.
        width: The channels of each block.
        depth: The number of blocks.
        state: The size of each channel's state, an even number.
        stride: The samples that the linear encoder takes into one step.
        dropout: Of whole channels, in each block.
    """

    def __init__(
        self,
        shape: Sequence[int],
        outputs: int,
        crop: int = 250,
        width: int = 128,
        depth: int = 4,
        state: int = 8,
        stride: int = 2,
        dropout: float = 0.1,
    ) -> None:
        super().__init__(shape, crop)
        if state < 2 or state % 2:
            raise ValueError("state must be a positive even number")
        if min(width, depth, stride) < 1 or crop % stride:
            raise ValueError("width, depth and stride must be 1 or more, and stride divide crop")
        self.encoder = nn.Conv1d(shape[0], width, stride, stride)
        self.body = nn.Sequential(*(S4dBlock(width, state, stride, dropout) for _ in range(depth)))
        self.num_features = width
        self.head = nn.Linear(self.num_features, outputs)

    def encode(self, crops: Tensor) -> Tensor:
        steps = self.encoder(crops.contiguous()).transpose(0, 1).contiguous()
        return self.body(steps).mean(dim=2).transpose(0, 1)
