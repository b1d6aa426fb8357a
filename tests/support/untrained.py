"""Each configured model with random weights, for tests that need no training."""

import torch
from running import job

from ecgzoo.analysis.model import Model
from ecgzoo.inputs.base import INPUTS
from ecgzoo.modules import TASKS
from ecgzoo.networks.base import NETWORKS
from ecgzoo.pretrained.card import Card
from ecgzoo.runs.job import CONF, plain

MODELS = sorted(path.stem for path in (CONF / "model").glob("*.yaml"))


def untrained(name, *overrides, seed=0):
    """The model and its config."""
    config = job(None, f"model={name}", *overrides).config.model
    preprocessing = INPUTS.build(plain(config.input))
    kind = TASKS.find(preprocessing.task)
    labels = kind.own_labels or ["normal", "abnormal"]
    card = Card(
        name=name,
        task=preprocessing.task,
        architecture=plain(config.network),
        preprocessing=plain(config.input),
        leads=[],
        activation=kind.activation,
        labels=list(getattr(preprocessing, "labels", labels)),
    )
    torch.manual_seed(seed)
    network = NETWORKS.build(card.architecture, preprocessing.shape, len(card.labels))
    # Layers that start at zero would hide all that comes before them.
    for key, values in network.state_dict().items():
        if "norm" in key and values.is_floating_point():
            values.uniform_(0.5, 1)
    return Model(card, network.eval(), preprocessing), config
