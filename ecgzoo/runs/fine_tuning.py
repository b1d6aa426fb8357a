"""Starting a run from the trained weights that `model.init` names."""

from dataclasses import replace
from typing import Any

import torch
from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import Model, load
from ecgzoo.console import warn
from ecgzoo.data.settings import refuse_unknown
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.provenance import input_settings
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.runs.assembly import build_input, import_plugins
from ecgzoo.runs.defaults import is_chosen
from ecgzoo.runs.job import Job, override_key, plain


def starting_model(job: Job) -> Model | None:
    """The weights that `model.init` names, if any."""
    import_plugins(job.config)
    return load(str(job.config.model.init)) if job.config.model.init else None


def fitted_to(job: Job, start: Model | None) -> Job:
    """The job with the gentle recipe, and with a network and input that hold `start`'s weights.

    Settings that the user chose stay, and so does all of a run that is resumed.
    """
    return _with_room_for(_gentle(job), start) if start and not job.config.resume else job


def gentle_settings(job: Job) -> dict[str, Any]:
    """Those of `model.fine_tuning` that the user has not chosen for themselves."""
    gentle = plain(job.config.model.fine_tuning) or {}
    refuse_unknown(gentle, list(map(str, job.config.model)), "model.fine_tuning")
    return {key: value for key, value in gentle.items() if not is_chosen(job, key)}


def _gentle(job: Job) -> Job:
    config = job.config.copy()
    config.model.metric = job.config.model.metric  # It must not follow the recipe's monitor.
    for key, value in gentle_settings(job).items():
        OmegaConf.update(config, f"model.{key}", value, merge=False)
    return replace(job, config=config)


def _with_room_for(job: Job, start: Model) -> Job:
    """Weights outlive the defaults that they were trained with."""
    model = job.config.model
    if start.card.architecture["name"] != model.network.name:
        return job
    if _holds(start, job.config):
        return job
    if "${" in repr((start.card.architecture, start.card.preprocessing)):
        raise EcgzooError(
            f"{start.card.name}: its card holds a config expression; use other weights"
        )
    config, typed = job.config.copy(), {override_key(override) for override in job.overrides}
    # A recipe for another task names only what it changes, and keeps its own input.
    filled = {**start.card.architecture, **plain(model.network)}
    OmegaConf.update(config, "model.network", filled, merge=False)
    if _holds(start, config):
        return replace(job, config=config)
    for part, theirs in (("network", start.card.architecture), ("input", start.card.preprocessing)):
        own = {
            key: value
            for key, value in plain(model[part]).items()
            if key == "labels" or typed & {f"model.{part}", f"model.{part}.{key}"}
        }
        OmegaConf.update(config, f"model.{part}", {**theirs, **own}, merge=False)
    return replace(job, config=config)


def _holds(start: Model, config: DictConfig) -> bool:
    with torch.random.fork_rng(devices=[]):
        shape = build_input(config).shape
        network = NETWORKS.build(plain(config.model.network), shape, len(start.card.labels))
    return _shapes(network) == _shapes(start.network)


def _shapes(network: Network) -> dict[str, Any]:
    return {name: weights.shape for name, weights in network.state_dict().items()}


def start_from(start: Model, module: EcgModule) -> EcgModule:
    """`module` with the weights of `start`, and a warning if those were fed differently."""
    ours, theirs = input_settings(module.needed_input), input_settings(start.input)
    if changed := [key for key in ours if key != "labels" and theirs.get(key) != ours[key]]:
        warn(f"{start.card.name} was trained with another model.input.{changed[0]}")
    return module.start_from(start)
