"""Starting from trained weights: what is copied, and what is held still."""

from collections.abc import Iterator, Sequence

import torch
from torch import nn
from torch.nn.modules.batchnorm import _NormBase

from ecgzoo.console import say
from ecgzoo.data.settings import nearest
from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import Network
from ecgzoo.pretrained.stored_model import StoredModel

NORMS = (_NormBase, nn.LayerNorm, nn.GroupNorm)


@torch.no_grad()
def copy_weights(start: StoredModel, network: Network, labels: Sequence[str]) -> list[str]:
    """Give `network` the weights of `start`, and its head the rows of the labels that both have.

    Returns those labels.
    """
    weights, theirs = start.network.state_dict(), start.card.labels
    kept = [label for label in labels if label in theirs]
    if list(labels) != theirs:
        # Parameters only: a mask of features stays.
        head = {k: v.clone() for k, v in network.head.named_parameters(prefix="head")}
        if not all(_rows_match(new, weights.get(k), labels, theirs) for k, new in head.items()):
            kept = []
        for name, new in head.items():
            for label in kept:
                _by_label(new, labels)[:, labels.index(label)] = _by_label(weights[name], theirs)[
                    :, theirs.index(label)
                ]
        weights |= head
        others = len(labels) - len(kept)
        say(f"the head of {start.card.name} keeps {len(kept)} labels, and has {others} new ones")
    try:
        network.load_state_dict(weights)
    except RuntimeError as error:
        raise EcgzooError(
            f"model.init does not fit this network; use model={start.card.name} with "
            f"the network settings {start.card.architecture}"
        ) from error
    return kept


def _rows_match(
    new: torch.Tensor, old: torch.Tensor | None, labels: Sequence[str], theirs: Sequence[str]
) -> bool:
    """Whether both have as many rows for each label. One unit for two classes does not."""
    if old is None or not new.ndim or len(new) % len(labels) or new.shape[1:] != old.shape[1:]:
        return False
    return len(new) * len(theirs) == len(old) * len(labels)


def _by_label(rows: torch.Tensor, labels: Sequence[str]) -> torch.Tensor:
    """A head that scores several steps at once has all labels of one step, then the next."""
    return rows.view(-1, len(labels), *rows.shape[1:])


def frozen_layers(network: nn.Module, freeze: str | bool | Sequence[str] | None) -> list[nn.Module]:
    """The layers that a recipe's `freeze` names."""
    if not freeze:
        return []
    names = ["body"] if freeze is True else [freeze] if isinstance(freeze, str) else freeze
    return [layer for name in names for layer in _layers_named(network, str(name))]


def _layers_named(network: nn.Module, name: str) -> Iterator[nn.Module]:
    parts = {path: part for path, part in network.named_modules() if path}
    if name == "body" and "head" in parts:
        yield from (part for path, part in network.named_children() if path != "head")
    elif name == "norm":
        yield from (part for part in parts.values() if isinstance(part, NORMS))
    elif name in parts:
        yield parts[name]
    else:
        raise EcgzooError(
            f"model.freeze: the network has no part {name}; did you mean "
            f"{nearest(name, ['norm', *parts])}? It has {', '.join(dict(network.named_children()))}"
        )
