"""Layers that several networks share.

Signals pass through them as images one row high, stored channels-last, which is the layout that
PyTorch's CPU kernels are quickest on.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

ACTIVATIONS = {"leaky_relu": nn.LeakyReLU, "relu": nn.ReLU, "sigmoid": nn.Sigmoid, "tanh": nn.Tanh}
FOLD = 4  # samples; fills a vector unit of 16 floats with 4 to 12 channels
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
    # ONNX runtimes choose a layout of their own.
    if torch.jit.is_tracing() or torch.compiler.is_compiling() or not is_plain_conv1d(conv):
        return conv(x.transpose(1, 2)).transpose(1, 2)
    assert isinstance(conv, nn.Conv1d)
    batch, length, channels = x.shape
    filters, _, kernel = conv.weight.shape
    taps, outputs = -(-(kernel + FOLD - 1) // FOLD), length - kernel + 1
    shifted = [functional.pad(conv.weight, (n, taps * FOLD - kernel - n)) for n in range(FOLD)]
    weight = torch.stack(shifted).view(-1, channels, taps, FOLD).permute(0, 3, 1, 2)
    x = functional.pad(x, (0, 0, 0, ((outputs + FOLD - 1) // FOLD + taps - 1) * FOLD - length))
    rows = x.contiguous().view(batch, 1, -1, FOLD * channels).permute(0, 3, 1, 2)
    assert conv.bias is not None
    y = functional.conv2d(
        rows, weight.reshape(-1, FOLD * channels, 1, taps), conv.bias.repeat(FOLD)
    )
    y = y.permute(0, 2, 3, 1).reshape(batch, -1, filters)
    return y[:, :outputs] if trim else y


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
        return x + relu(self.mix(x))
