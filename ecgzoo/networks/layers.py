"""Layers that several networks share.

Signals pass through them as images one row high, stored channels-last, which is the layout that
PyTorch's CPU kernels are quickest on.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional

ACTIVATIONS = {"leaky_relu": nn.LeakyReLU, "relu": nn.ReLU, "sigmoid": nn.Sigmoid, "tanh": nn.Tanh}
FOLD = 4  # samples; fills a vector unit of 16 floats with 4 to 12 channels
POOLED_FOLD = 8  # samples; the quickest for CNN-A, CNN-B and CNN-C
HOOKS = ("_forward_hooks", "_forward_pre_hooks", "_backward_hooks", "_backward_pre_hooks")


def activation_named(name: str) -> nn.Module:
    """A new layer of one of `ACTIVATIONS`."""
    if name not in ACTIVATIONS:
        raise ValueError(f"activation must be one of {', '.join(ACTIVATIONS)}")
    return ACTIVATIONS[name]()


def is_hooked(*layers: nn.Module) -> bool:
    """Whether a hook waits on any of `layers`, which must then be called and not bypassed."""
    # PyTorch has no public way to ask.
    return any(getattr(nn.modules.module, f"_global{kind}") for kind in HOOKS) or any(
        getattr(layer, kind) for layer in layers for kind in HOOKS
    )


def is_plain(layer: nn.Module, kind: type[nn.Module]) -> bool:
    """Whether `layer` does just what a `kind` does, so that a quicker way may stand in for it.

    A subclass, a wrapper, a patched `forward` or a hook may do more, and has to be called.
    """
    return type(layer) is kind and "forward" not in vars(layer) and not is_hooked(layer)


def is_plain_conv1d(conv: nn.Module) -> bool:
    """Whether `conv` is a plain `nn.Conv1d` with a bias, and with no stride, padding or groups."""
    if not is_plain(conv, nn.Conv1d) or conv.bias is None:
        return False
    return (conv.stride, conv.padding, conv.dilation, conv.groups) == ((1,), (0,), (1,), 1)


def relu(x: Tensor) -> Tensor:
    """A ReLU that saves memory by overwriting `x`, except where a backward hook could need it."""
    return x.relu() if torch.is_grad_enabled() else x.relu_()


def as_row(x: Tensor) -> Tensor:
    """Batch x channels x time as batch x channels x 1 x time, stored channels-last."""
    return x.transpose(1, 2).contiguous().unsqueeze(1).permute(0, 3, 1, 2)


def unfolded(x: Tensor, factor: int) -> Tensor:
    """Trade a row's channels for `factor` times the steps. Channels-last makes this a view."""
    batch, channels, _, steps = x.shape
    rows = x.permute(0, 2, 3, 1).reshape(batch, 1, steps * factor, channels // factor)
    return rows.permute(0, 3, 1, 2)


def folded_conv(x: Tensor, conv: nn.Module, trim: bool = True) -> Tensor:
    """Convolve with `FOLD` successive samples taken as channels.

    The result is the same. Layers this narrow leave most of a vector unit idle otherwise.

    Args:
        x: Batch x time x channels.
        conv: A convolution along time. Any but a plain `nn.Conv1d` is simply called.
        trim: Without it, up to `FOLD - 1` steps of padding stay at the end, which saves a copy.
    """
    if not _can_fold(conv):
        return conv(x.transpose(1, 2)).transpose(1, 2)
    assert isinstance(conv, nn.Conv1d)
    outputs = x.shape[1] - conv.kernel_size[0] + 1
    y = _folded_rows(x, conv, range(FOLD), outputs).reshape(len(x), -1, conv.out_channels)
    return y[:, :outputs] if trim else y


def pooled_conv(x: Tensor, conv: nn.Module, pool: int) -> Tensor:
    """The same as `max_pool(folded_conv(x, conv), pool)`, with the pooling folded as well.

    Args:
        x: Batch x time x channels.
        conv: A convolution along time.
        pool: The steps that each maximum is taken over.
    """
    if not _can_fold(conv):
        return max_pool(folded_conv(x, conv), pool)
    assert isinstance(conv, nn.Conv1d)
    outputs = (x.shape[1] - conv.kernel_size[0] + 1) // pool
    pools = max(1, POOLED_FOLD // pool)
    # The first step of every pool comes first, then the second, so that whole rows are compared.
    shifts = [number * pool + step for step in range(pool) for number in range(pools)]
    y = _folded_rows(x, conv, shifts, outputs * pool)
    y = max_pool(y.reshape(len(x), -1, pools * conv.out_channels), pool)
    return y.reshape(len(x), -1, conv.out_channels)[:, :outputs]


def _can_fold(conv: nn.Module) -> bool:
    # ONNX runtimes and the compiler choose a layout of their own.
    return (
        not torch.jit.is_tracing() and not torch.compiler.is_compiling() and is_plain_conv1d(conv)
    )


def _folded_rows(x: Tensor, conv: nn.Conv1d, shifts: Sequence[int], outputs: int) -> Tensor:
    """At least `outputs` steps, as batch x 1 x rows x (shifts x filters)."""
    batch, length, channels = x.shape
    fold, kernel = len(shifts), conv.kernel_size[0]
    taps = math.ceil((kernel + fold - 1) / fold)
    shifted = [functional.pad(conv.weight, (n, taps * fold - kernel - n)) for n in shifts]
    weight = torch.stack(shifted).view(-1, channels, taps, fold).permute(0, 3, 1, 2)
    padding = ((outputs + fold - 1) // fold + taps - 1) * fold - length
    x = functional.pad(x, (0, 0, 0, padding))
    rows = x.contiguous().view(batch, 1, -1, fold * channels).permute(0, 3, 1, 2)
    assert conv.bias is not None
    weight, bias = weight.reshape(-1, fold * channels, 1, taps), conv.bias.repeat(fold)
    return functional.conv2d(rows, weight, bias).permute(0, 2, 3, 1)


def max_pool(x: Tensor, size: int) -> Tensor:
    """Along the time of batch x time x channels."""
    rows = functional.max_pool2d(x.unsqueeze(1).permute(0, 3, 1, 2), (1, size))
    return rows.squeeze(2).transpose(1, 2)


class ConvNorm(nn.Module):
    """A centred convolution along the row, and batch normalisation.

    Args:
        inputs: The channels that come in.
        outputs: The channels that go out.
        kernel: The number of taps.
        stride: The input steps for each output step.
        dilation: The steps between taps.
    """

    def __init__(
        self, inputs: int, outputs: int, kernel: int, stride: int = 1, dilation: int = 1
    ) -> None:
        super().__init__()
        padding = (dilation * (kernel - 1) + 2 - stride) // 2
        self.conv = nn.Conv2d(
            inputs, outputs, (1, kernel), (1, stride), (0, padding), (1, dilation), bias=False
        )
        self.norm = nn.BatchNorm2d(outputs)

    def forward(self, x: Tensor) -> Tensor:
        """Batch x channels x rows x time, in and out."""
        conv, norm = self.conv, self.norm
        if norm.training or not self.can_fold():
            return norm(conv(x))
        return functional.conv2d(x, *self.folded(), conv.stride, conv.padding, conv.dilation)

    def can_fold(self) -> bool:
        """Whether both layers are still of the kind that `folded` stands for."""
        conv, norm = self.conv, self.norm
        if not is_plain(conv, nn.Conv2d) or not is_plain(norm, nn.BatchNorm2d):
            return False
        usual = conv.bias is None and conv.groups == 1 and conv.padding_mode == "zeros"
        return usual and norm.affine and norm.running_var is not None

    def folded(self) -> tuple[Tensor, Tensor]:
        """The weight and bias of the one convolution that does both steps, outside training.

        It saves a pass over the activations. `pretrained.folding` works it out once for many calls.
        """
        norm = self.norm
        assert norm.running_mean is not None and norm.running_var is not None
        gain = norm.weight * torch.rsqrt(norm.running_var + norm.eps)
        return self.conv.weight * gain.view(-1, 1, 1, 1), norm.bias - norm.running_mean * gain


class DilatedBlock(nn.Module):
    """A residual step that looks `dilation` steps either way."""

    def __init__(self, channels: int, dilation: int) -> None:
        super().__init__()
        self.mix = ConvNorm(channels, channels, 3, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        change = relu(self.mix(x))
        # As in `relu`, overwriting saves memory. Under autocast the sum may need a wider type.
        return x + change if torch.is_grad_enabled() or change.dtype != x.dtype else change.add_(x)
