"""What we rely on in Lightning, PyTorch and Hydra without their promise. An upgrade shows here."""

import argparse
import math
import sys

import pytest
import torch
from hydra._internal.utils import get_args_parser
from lightning import Trainer
from lightning.pytorch.callbacks import LambdaCallback
from lightning.pytorch.tuner import Tuner
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

from ecgzoo import EcgzooError
from ecgzoo.modules import Classifier
from ecgzoo.modules.outputs import training_data_of
from ecgzoo.networks.compiled import uncompiled, with_uncompiled_names
from ecgzoo.runs.command_line import help_as_text

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
LOADER = DataLoader(TensorDataset(torch.eye(2), torch.arange(2)), 2)


def test_the_training_loader_can_be_reached_during_setup():
    seen = []
    looking = LambdaCallback(setup=lambda trainer, *_, **__: seen.append(training_data_of(trainer)))
    Trainer(max_steps=1, callbacks=[looking], **QUIET).fit(Classifier(nn.Linear(2, 2)), LOADER)
    assert seen == [LOADER]


def test_only_the_learning_rate_finder_may_meet_an_endless_loss(tmp_path):
    module = Classifier(nn.Linear(2, 2), loss=lambda logits, y: logits.sum() * math.inf)
    trainer = Trainer(max_epochs=5, default_root_dir=tmp_path, **QUIET)
    found = Tuner(trainer).lr_find(module, LOADER, num_training=3, update_attr=False)
    assert found.results["loss"] and not any(map(math.isfinite, found.results["loss"]))
    with pytest.raises(EcgzooError, match="the loss became"):
        trainer.fit(module, LOADER)


def test_a_compiled_network_gives_up_the_one_that_it_wraps():
    network = nn.Linear(2, 2)
    compiled = torch.compile(network, backend="eager")
    assert compiled is not network and uncompiled(compiled) is network
    assert list(with_uncompiled_names(compiled.state_dict())) == ["weight", "bias"]


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="argparse has to be patched there")
def test_hydra_still_needs_the_patch_of_argparse_which_older_pythons_are_spared():
    with help_as_text():
        assert "add_argument" not in vars(argparse.ArgumentParser)
        helps = [action.help for action in get_args_parser()._actions]
    assert sum(not isinstance(each, str) for each in helps) == 1
