"""Train and evaluate inside the test's own process, with overrides as on the command line."""

import json
from contextlib import nullcontext
from unittest import mock

from hydra import compose, initialize_config_dir
from matplotlib.figure import Figure
from omegaconf import open_dict

from ecgzoo.inputs.base import INPUTS
from ecgzoo.runs import evaluation, training
from ecgzoo.runs.command_line import with_model_of_weights
from ecgzoo.runs.defaults import default_config
from ecgzoo.runs.job import CONF, RESULTS, Job


def small_data(model):
    """Options of data=synthetic that give `model` a little of every class."""
    need = INPUTS.find(default_config(model).model.input.name).need
    return {"patients": 36} if need == "labels" else {"patients": 16, "seconds": 30}


def job(folder, *overrides, config_name="train"):
    overrides = tuple(with_model_of_weights(overrides))
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose(config_name, ["hardware.threads=1", *overrides], return_hydra_config=True)
    data_name = str(config.hydra.runtime.choices.get("data"))
    with open_dict(config):
        del config["hydra"]
    return Job(config, folder, data_name, overrides)


def results_of(folder):
    return json.loads((folder / RESULTS).read_text())


def empty_pictures():
    """Plots are built but not rendered, which would take half the time of a small run."""
    return mock.patch.object(Figure, "savefig", lambda figure, path, **_: path.touch())


def train(folder, *overrides, rendered=False):
    with nullcontext() if rendered else empty_pictures():
        training.train(job(folder, *overrides))
    return results_of(folder)


def evaluate(folder, *overrides):
    with empty_pictures():
        evaluation.evaluate(job(folder, *overrides, config_name="evaluate"))
    return results_of(folder)
