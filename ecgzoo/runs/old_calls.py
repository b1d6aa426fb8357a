"""Functions of the first release whose work has moved into classes. `old_names` leads here."""

from collections.abc import Callable
from typing import Any

from omegaconf import DictConfig

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.modules import transfer
from ecgzoo.networks.base import Network
from ecgzoo.runs.assembly import build_module
from ecgzoo.runs.fitting import Fit, Fitter
from ecgzoo.runs.fws_run import FitInStages
from ecgzoo.runs.job import Job


def copy_weights(start: Model, network: Network, corpus: Corpus, model: DictConfig) -> None:
    """What `EcgModule.start_from` does to its network.

    Args:
        start: The trained model.
        network: The network that gets its weights.
        corpus: Gives the labels.
        model: Not used.
    """
    transfer.copy_weights(start, network, corpus.labels)


def fit_fws(
    network: Network, job: Job, bench: Fitter, pretrained: bool, train_stage: Callable[..., Fit]
) -> tuple[Fit, dict[str, Any]]:
    """`FitInStages.run`, which tells from `model.init` whether the branches are trained.

    Args:
        network: The joint network.
        job: The run's config and folder.
        bench: Trains each stage.
        pretrained: Not used.
        train_stage: Trains one branch and writes its run folder.
    """
    labels = bench.corpus.labels
    module = build_module(job.config.model, labels, labels.task, network)
    return FitInStages(job, bench, "", train_stage).run(module)
