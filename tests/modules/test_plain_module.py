"""A module that is compiled, has a loss with weights, or is calibrated on one class a record."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from lightning import Trainer
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

import ecgzoo
from ecgzoo import EcgzooError, create_module
from ecgzoo.modules import Classifier
from ecgzoo.modules.outputs import Output
from ecgzoo.scoring.decisions import chosen_class

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")


def fitted(module, checkpoint):
    x = torch.randn(32, 9)
    loader = DataLoader(TensorDataset(x, (x[:, 0] > 0).long()), 16)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(max_epochs=2, **quiet)
    trainer.fit(module, loader, loader)
    trainer.save_checkpoint(checkpoint)


@pytest.mark.parametrize("part", ["network", "network.dense"])
def test_what_was_compiled_is_stored_as_if_it_were_not(part, tmp_path):
    module = create_module("wavelet_mlp", ["a", "b"])
    weights = module.network.dense.weight
    module.set_submodule(part, torch.compile(module.get_submodule(part), backend="eager"))
    fitted(module, tmp_path / "last.ckpt")
    module.to_model().save(tmp_path / "model")
    replace(module.to_model(), network=module.network).save(tmp_path / "wrapped")
    loaded = [ecgzoo.load(tmp_path / name) for name in ("model", "wrapped")]
    for each in (*loaded, Classifier.load_from_checkpoint(tmp_path / "last.ckpt")):
        assert torch.equal(each.network.dense.weight, weights)


def test_a_folder_that_could_not_be_loaded_is_not_written(tmp_path):
    model = ecgzoo.load("wavelet_mlp")
    model.network.reset_head(7)
    with pytest.raises(EcgzooError, match="no longer the one that its card describes"):
        model.save(tmp_path / "model")
    assert not (tmp_path / "model").exists()


class Tempered(nn.CrossEntropyLoss):
    def __init__(self):
        super().__init__(torch.tensor([1.0, 3.0]))
        self.temperature = nn.Parameter(torch.ones(()))

    def forward(self, logits, y):
        return super().forward(logits * self.temperature, y)


def test_a_loss_follows_the_module_and_its_parameters_are_learnt(tmp_path):
    loss, path = Tempered(), tmp_path / "last.ckpt"
    module = create_module("wavelet_mlp", ["a", "b"], loss=loss)
    fitted(module, path)
    again = Classifier.load_from_checkpoint(path, loss=Tempered())
    assert again.criterion.temperature == loss.temperature != 1
    assert Classifier.load_from_checkpoint(path).criterion is None
    module.to(torch.float64)
    assert loss.weight.dtype == torch.float64
    assert module.batch_loss(module(torch.randn(4, 9)), torch.tensor([0, 1, 0, 1])).isfinite()


def overconfident(classes, **settings):
    """Honest probabilities, a network's distorted logits, and what calibration makes of those."""
    torch.manual_seed(0)
    honest = (1.5 * torch.randn(8000, classes) - 2 * torch.arange(classes)).softmax(dim=1)
    logits, y = 3 * (honest.log() + torch.arange(classes)), honest.multinomial(1)[:, 0]
    module = Classifier(nn.Identity(), labels=list("abc"[:classes]), **settings)
    module.card_fields = module.calibrate([Output(logits, y)])
    torch.testing.assert_close(module.answers(logits), honest, atol=0.06, rtol=0)
    return module, logits, y


def test_two_classes_are_cut_where_sensitivity_and_specificity_are_highest():
    module, logits, y = overconfident(2)
    assert module.card_fields["thresholds"]["b"] == pytest.approx(y.float().mean().item(), abs=0.07)
    usual = Classifier(nn.Identity(), labels=["a", "b"])
    usual.card_fields = {"calibration": module.card_fields["calibration"]}
    cut, halved = (each.score_test([Output(logits, y)]) for each in (module, usual))
    assert cut["balanced_accuracy"] > halved["balanced_accuracy"] + 0.02


@pytest.mark.parametrize(("classes", "monitor"), [(3, "loss"), (2, "accuracy")])
def test_other_calls_stay_those_of_the_network(classes, monitor):
    module, logits, _ = overconfident(classes, monitor=monitor)
    probabilities, thresholds = module.answers(logits).numpy(), module.card_fields["thresholds"]
    called = chosen_class(probabilities, module.labels, thresholds)
    np.testing.assert_array_equal(called, logits.argmax(dim=1))
