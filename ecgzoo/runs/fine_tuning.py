"""Starting a run from the trained weights that `model.init` names."""

from dataclasses import replace
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ecgzoo.analysis.model import Model, load
from ecgzoo.console import say, warn
from ecgzoo.data.corpus import Corpus
from ecgzoo.errors import EcgzooError
from ecgzoo.networks.base import NETWORKS, Network
from ecgzoo.runs.assembly import build_input
from ecgzoo.runs.job import Job, override_key, plain


def starting_model(job: Job) -> Model | None:
    return load(str(job.config.model.init)) if job.config.model.init else None


def fitted_to(job: Job, start: Model | None) -> Job:
    """The job, with the network and input settings of `start` if its own would not hold them.

    Weights outlive the defaults that they were trained with. Settings that were typed stay.
    """
    model = job.config.model
    if not start or start.card.architecture["name"] != model.network.name:
        return job
    network = NETWORKS.build(
        plain(model.network), build_input(job.config).shape, len(start.card.labels)
    )
    if _shapes(network) == _shapes(start.network):
        return job
    config, typed = job.config.copy(), {override_key(override) for override in job.overrides}
    for part, theirs in (("network", start.card.architecture), ("input", start.card.preprocessing)):
        own = {
            key: value
            for key, value in plain(model[part]).items()
            if key == "labels" or typed & {f"model.{part}", f"model.{part}.{key}"}
        }
        OmegaConf.update(config, f"model.{part}", {**theirs, **own}, merge=False)
    return replace(job, config=config)


def _shapes(network: Network) -> dict[str, Any]:
    return {name: weights.shape for name, weights in network.state_dict().items()}


def copy_weights(start: Model, network: Network, corpus: Corpus, model: DictConfig) -> None:
    weights = start.network.state_dict()
    if tuple(start.card.labels) != corpus.labels:
        say(f"{model.init} has other labels, so its head is replaced by a new one")
        # Parameters only: a mask of features stays.
        weights |= dict(network.head.named_parameters(prefix="head"))
    try:
        network.load_state_dict(weights)
    except RuntimeError as error:
        raise EcgzooError(
            f"model.init={model.init} does not fit this network; use model={start.card.name} with "
            f"the network settings {start.card.architecture}"
        ) from error
    theirs = start.card.preprocessing
    changed = [k for k, v in plain(model.input).items() if k != "labels" and theirs.get(k) != v]
    if changed:
        warn(f"{model.init} was trained with another model.input.{changed[0]}")
