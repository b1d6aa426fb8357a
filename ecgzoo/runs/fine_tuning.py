"""The settings of a run that starts from trained weights: their design, and a gentle recipe."""

import inspect
from collections.abc import Callable
from dataclasses import MISSING, replace
from typing import Any

import torch
from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import Model, load
from ecgzoo.data.settings import refuse_unknown
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS
from ecgzoo.modules.transfer import refuse_other_input
from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.compiled import with_uncompiled_names
from ecgzoo.runs.assembly import build_input, import_plugins
from ecgzoo.runs.defaults import is_chosen, is_typed
from ecgzoo.runs.job import Job, plain


def starting_model(job: Job) -> Model | None:
    """The weights that `model.init` names, if any."""
    import_plugins(job.config)
    return load(str(job.config.model.init)) if job.config.model.init else None


def fitted_to(job: Job, start: Model | None) -> Job:
    """The job with the settings that it will use, from the command line and from Python alike.

    Settings that the user chose stay, and so does all of a run that is resumed.

    Args:
        job: With the model's own settings, and what the user changed.
        start: The weights to start from. They bring their network and input, and the recipe
            becomes `model.fine_tuning`.

    Raises:
        EcgzooError: If the user chose a network or an input that does not suit the weights.
    """
    if not start or job.config.resume:
        return job
    job = _with_gentle_recipe(job)
    # Weights outlive the defaults that they were trained with. A config file of the user's may
    # hold such defaults too, so where it does not fit, only what was typed is kept.
    for is_kept in (is_chosen, is_typed):
        config = _with_design_of(start, job, is_kept)
        if _weights_fit(start, config):
            refuse_other_input(start, build_input(config))
            return replace(job, config=config)
    if start.card.architecture["name"] == config.model.network.name:
        refuse_other_input(start, build_input(config))
    raise EcgzooError(
        f"model.init does not fit this network; use model={start.card.name} with "
        f"the network settings {start.card.architecture}"
    )


def gentle_settings(job: Job) -> dict[str, Any]:
    """The settings under `model.fine_tuning`, but for those that the user has chosen."""
    gentle = plain(job.config.model.fine_tuning) or {}
    refuse_unknown(gentle, list(map(str, job.config.model)), "model.fine_tuning")
    return {key: value for key, value in gentle.items() if not is_chosen(job, key)}


def _with_gentle_recipe(job: Job) -> Job:
    config = job.config.copy()
    config.model.metric = job.config.model.metric  # It must not follow the recipe's monitor.
    gentle = gentle_settings(job)
    for key, value in gentle.items():
        OmegaConf.update(config, f"model.{key}", value, merge=False)
    if config.model.get("branches"):  # Only its head trains, so the user's choices are for that.
        for key in ("lr", "epochs"):
            is_recipes = key in gentle and is_chosen(job, f"fine_tuning.{key}")
            if (is_recipes or is_chosen(job, key)) and not is_chosen(job, f"head.{key}"):
                config.model.head[key] = config.model[key]
    return replace(job, config=config)


def _with_design_of(start: Model, job: Job, is_kept: Callable[[Job, str], bool]) -> DictConfig:
    """The config with the network and the input of `start`, but for the keys that are kept."""
    card, config = start.card, job.config.copy()
    if card.architecture["name"] != config.model.network.name:
        return config
    if "${" in repr((card.architecture, card.preprocessing)):
        raise EcgzooError(f"{card.name}: its card holds a config expression; use other weights")
    parts = (("network", NETWORKS, card.architecture), ("input", INPUTS, card.preprocessing))
    for part, registry, theirs in parts:
        ours = plain(job.config.model[part])
        if ours["name"] != theirs["name"] and is_kept(job, f"{part}.name"):
            continue  # A recipe for another task brings an input of its own.
        differing = {k: v for k, v in ours.items() if k not in theirs or theirs[k] != v}
        kept = {k: v for k, v in differing.items() if k == "labels" or is_kept(job, f"{part}.{k}")}
        # A card that is older than a setting means that setting's default.
        defaults = _defaults_of(registry.find(theirs["name"]))
        unsaid = {key: value for key, value in ours.items() if defaults.get(key, MISSING) == value}
        OmegaConf.update(config, f"model.{part}", unsaid | theirs | kept, merge=False)
    return config


def _defaults_of(kind: type) -> dict[str, Any]:
    parameters = inspect.signature(kind).parameters.values()
    return {each.name: each.default for each in parameters}


def _weights_fit(start: Model, config: DictConfig) -> bool:
    with torch.random.fork_rng(devices=[]):
        shape = build_input(config).shape
        network = NETWORKS.build(plain(config.model.network), shape, len(start.card.labels))
    return _shapes(network) == _shapes(start.network)


def _shapes(network: torch.nn.Module) -> dict[str, Any]:
    weights = with_uncompiled_names(network.state_dict())
    return {name: values.shape for name, values in weights.items()}
