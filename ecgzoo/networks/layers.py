"""Layers that several networks share.

Signals pass through them as images one row high, stored channels-last, which is the layout that
PyTorch's CPU kernels are quickest on.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional

ACTIVATIONS = {"leaky_relu": nn.LeakyReLU, "relu": nn.ReLU, "sigmoid": nn.Sigmoid, "tanh": nn.Tanh}


def activation_named(name: str) -> nn.Module:
    if name not in ACTIVATIONS:
        raise ValueError(f"activation must be one of {', '.join(ACTIVATIONS)}")
    return ACTIVATIONS[name]()


def as_row(x: Tensor) -> Tensor:
    """Batch x channels x time as batch x channels x 1 x time, stored channels-last."""
    return x.transpose(1, 2).contiguous().unsqueeze(1).permute(0, 3, 1, 2)


class ConvNorm(nn.Module):
    """A centred convolution along the row, and batch normalisation."""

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
        conv, norm = self.conv, self.norm
        if self.training or norm.running_mean is None or norm.running_var is None:
            return norm(conv(x))
        # Fixed statistics fold into the weights, which saves a pass over the activations.
        gain = norm.weight * torch.rsqrt(norm.running_var + norm.eps)
        weight, bias = conv.weight * gain.view(-1, 1, 1, 1), norm.bias - norm.running_mean * gain
        return functional.conv2d(x, weight, bias, conv.stride, conv.padding, conv.dilation)


class DilatedBlock(nn.Module):
    """A residual step that looks `dilation` steps either way."""

    def __init__(self, channels: int, dilation: int) -> None:
        super().__init__()
        self.mix = ConvNorm(channels, channels, 3, dilation=dilation)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.mix(x).relu_()
