"""A network's twin for many predictions, with all that depends only on the weights done once."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgzoo.networks.compiled import uncompiled
from ecgzoo.networks.layers import ConvNorm, is_plain

Layer = TypeVar("Layer", bound=nn.Module)


@torch.no_grad()
def inference_twin(network: Layer, device: str | None = None) -> Layer:
    """A twin of `network` in evaluation mode, with its normalisation folded into its weights.

    The original is left as it is. The twin holds only until the original's weights change.

    Args:
        network: Any module.
        device: Where the twin runs. By default that is where the original is.
    """
    if device is not None and torch.device(device) != next(network.parameters()).device:
        network = copy.deepcopy(network).to(device)
    return _twin(network)


def _twin(layer: nn.Module) -> Any:
    layer = uncompiled(layer)  # A copy of the wrapper would still call the original.
    twin = copy.copy(layer)
    twin.training = False
    if type(layer) is ConvNorm and "forward" not in vars(layer) and layer.can_fold():
        vars(twin)["forward"] = _convolution(layer.conv, *layer.folded())
    elif isinstance(layer, nn.Conv2d) and _is_usual(layer):
        vars(twin)["forward"] = _convolution(layer, layer.weight, layer.bias)
    elif isinstance(layer, nn.Linear) and is_plain(layer, nn.Linear) and _on_onednn(layer.weight):
        vars(twin)["forward"] = partial(_linear, layer.weight[:, :, None, None], layer.bias)
    else:
        twin._modules = {
            name: None if child is None else _twin(child) for name, child in layer._modules.items()
        }
    return twin


def _is_usual(conv: nn.Conv2d) -> bool:
    zero_padded = conv.padding_mode == "zeros" and not isinstance(conv.padding, str)
    return zero_padded and is_plain(conv, nn.Conv2d)


def _on_onednn(weight: Tensor) -> bool:
    return weight.is_cpu and weight.dtype == torch.float32 and torch.backends.mkldnn.is_available()


def _linear(weight: Tensor, bias: Tensor | None, x: Tensor) -> Tensor:
    """As a convolution, which unlike a matrix product rounds a row alike in any batch."""
    rows = x.reshape(-1, 1, 1, x.shape[-1]).permute(0, 3, 1, 2)
    y = torch.mkldnn_convolution(rows, weight, bias, (0, 0), (1, 1), (1, 1), 1)
    return y.reshape(*x.shape[:-1], len(weight))


def _convolution(
    conv: nn.Conv2d, weight: Tensor, bias: Tensor | None
) -> Callable[[Tensor], Tensor]:
    # Left to itself, PyTorch takes one kernel for a small batch and another for a large one, and
    # their sums round differently. Naming oneDNN's gives an example the same bits in any batch.
    return partial(
        torch.mkldnn_convolution if _on_onednn(weight) else functional.conv2d,
        weight=weight.contiguous(memory_format=torch.channels_last),
        bias=bias,
        stride=conv.stride,
        padding=cast(tuple[int, int], conv.padding),
        dilation=conv.dilation,
        groups=conv.groups,
    )
