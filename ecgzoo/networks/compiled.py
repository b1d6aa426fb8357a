"""Seeing through `torch.compile`, whose wrapper adds a step to the name of every weight."""

from collections.abc import Mapping
from typing import Any

from torch import Tensor, nn

# The wrapper's attribute for what it wraps. PyTorch has no public name for it; a test guards it.
WRAPPED = "_orig_mod"


def uncompiled(network: nn.Module) -> Any:
    """The module that `torch.compile` was given, or `network` itself if it is no such wrapper."""
    return getattr(network, WRAPPED, network)


def uncompiled_name(name: str) -> str:
    """The name that a weight has when no part of its network is compiled."""
    return name.replace(f"{WRAPPED}.", "")


def with_uncompiled_names(weights: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """A state dictionary that loads into a network of which no part is compiled."""
    return {uncompiled_name(name): values for name, values in weights.items()}


def with_names_of(module: nn.Module, weights: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """A state dictionary that loads into `module`, whichever of the two was compiled."""
    own = {uncompiled_name(name): name for name in module.state_dict()}
    return {own.get(name, name): values for name, values in with_uncompiled_names(weights).items()}
