"""Starting from trained weights: what is copied, and what is held still."""

from collections.abc import Iterator, Sequence

import torch
from torch import nn

from ecgzoo.console import say, warn
from ecgzoo.data.settings import nearest
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Input
from ecgzoo.modules.provenance import input_settings
from ecgzoo.networks.base import Network
from ecgzoo.networks.compiled import uncompiled, with_names_of, with_uncompiled_names
from ecgzoo.pretrained.stored_model import StoredModel

NORMS = (
    *(nn.BatchNorm1d, nn.BatchNorm2d, nn.BatchNorm3d, nn.SyncBatchNorm),
    *(nn.InstanceNorm1d, nn.InstanceNorm2d, nn.InstanceNorm3d, nn.LayerNorm, nn.GroupNorm),
)

# Settings of an input that leave each sample meaning what it meant, or are checked on their own.
HARMLESS_CHANGES = ("labels", "windows", "seconds", "leads")


def refuse_other_input(start: StoredModel, ours: Input) -> None:
    """Raise if `ours` has another rate than the weights of `start`, or leads in other places."""
    name, theirs = start.card.name, start.input
    if ours.fs != theirs.fs:
        raise EcgzooError(
            f"the weights of {name} read {theirs.fs:g} Hz, not {ours.fs:g}; leave input.fs out, "
            "since recordings of any rate are resampled to theirs"
        )
    our_leads, their_leads = _rows_of(ours), _rows_of(theirs)
    if not our_leads or not their_leads:
        return
    moved = any(a != b and a in their_leads for a, b in zip(our_leads, their_leads, strict=False))
    if moved or len(our_leads) != len(their_leads):
        raise EcgzooError(
            f"the weights of {name} read the leads {', '.join(their_leads)} in that order, not "
            f"{', '.join(our_leads)}; leave input.leads out, since leads are picked from each "
            "recording by name, or fine-tune anylead_net, which takes any of them"
        )


def warn_of_other_input(start: StoredModel, ours: Input) -> None:
    """Name each difference in preprocessing that fine-tuning has to make up for."""
    name, theirs = start.card.name, input_settings(start.input)
    if type(ours) is not type(start.input):
        warn(f"{name} was trained on another kind of input, {theirs['name']}")
        return
    for key, value in input_settings(ours).items():
        if key not in HARMLESS_CHANGES and theirs[key] != value:
            warn(f"{name} was trained with input.{key}={theirs[key]}, and now gets {value}")
    for our_lead, their_lead in zip(_rows_of(ours), _rows_of(start.input), strict=False):
        if our_lead != their_lead:
            warn(f"{name} was trained on lead {their_lead}, and now gets {our_lead} in its place")


def _rows_of(preprocessing: Input) -> tuple[str, ...]:
    """The lead in each row of an example, where the input's `leads` decide that."""
    if getattr(preprocessing, "takes_any_leads", False):
        return ()
    return tuple(getattr(preprocessing, "leads", None) or ())


@torch.no_grad()
def copy_weights(start: StoredModel, network: Network, labels: Sequence[str]) -> list[str]:
    """Give `network` the weights of `start`, and its head the rows of the labels that both have.

    Returns those labels.

    Args:
        start: The trained model.
        network: A network of the same architecture, which is changed in place.
        labels: Its outputs, in order.
    """
    network, theirs = uncompiled(network), start.card.labels
    weights = with_uncompiled_names(start.network.state_dict())
    kept = [label for label in labels if label in theirs]
    if list(labels) != theirs:
        # Parameters only: a mask of features stays.
        head = {k: v.clone() for k, v in network.head.named_parameters(prefix="head")}
        if not all(_rows_match(new, weights.get(k), labels, theirs) for k, new in head.items()):
            kept = []
        for name, new in head.items():
            for label in kept:
                rows = _by_label(weights[name], theirs)[:, theirs.index(label)]
                _by_label(new, labels)[:, labels.index(label)] = rows
        weights |= head
        others = len(labels) - len(kept)
        say(f"the head of {start.card.name} keeps {len(kept)} labels, and has {others} new ones")
    try:
        network.load_state_dict(with_names_of(network, weights))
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
    """View a head's rows as steps x labels, since a dense head may score several steps at once."""
    return rows.view(-1, len(labels), *rows.shape[1:])


def frozen_layers(network: nn.Module, freeze: str | bool | Sequence[str] | None) -> list[nn.Module]:
    """The layers that a recipe's `freeze` names."""
    if not freeze:
        return []
    if freeze is True:
        freeze = "body"
    names = [freeze] if isinstance(freeze, str) else freeze
    return [layer for name in names for layer in _layers_named(uncompiled(network), str(name))]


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
