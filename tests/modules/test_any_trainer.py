"""The modules and the DataModule in a Trainer that knows nothing of ecgzoo."""

import copy

import numpy as np
import pytest
import torch
from lightning import Trainer
from lightning.pytorch.callbacks import EarlyStopping, ModelCheckpoint
from lightning.pytorch.tuner import Tuner
from running import evaluate, small_data
from torch import nn
from torch.utils.data import DataLoader, TensorDataset

import ecgzoo
from ecgzoo import EcgzooError, create_datamodule, create_module
from ecgzoo.modules import Classifier, Regressor
from ecgzoo.modules.fws_stages import fit_in_stages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:lightning")
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    torch.manual_seed(0)


def data_for(model, **settings):
    return create_datamodule("synthetic", model=model, **small_data(model), **settings)


def signs(count=64, **options):
    """The class is the sign of the first of nine features."""
    x = torch.randn(count, 9)
    return DataLoader(TensorDataset(x, (x[:, 0] > 0).long()), 16, **options)


@pytest.mark.parametrize("name", ecgzoo.list_models())
def test_every_model_goes_from_a_default_trainer_to_a_model_folder(name, tmp_path):
    data = data_for(name, batch_size=4, steps=1)
    module = create_module(name, labels=data.labels)
    best, stopping = ModelCheckpoint(monitor="val_loss"), EarlyStopping("val_loss", 1e9, 1)
    trainer = Trainer(max_epochs=5, limit_predict_batches=1, callbacks=[best, stopping])
    trainer.fit(module, data)
    assert trainer.current_epoch == 2
    (scores,) = trainer.test(module, data, ckpt_path="best", verbose=False)
    assert np.isfinite(scores["test_loss"]) and len(scores) > 1

    loaded = type(module).load_from_checkpoint(best.best_model_path, weights_only=True)
    loaded.to_model().save(tmp_path / "model")
    model, batch = ecgzoo.load(tmp_path / "model"), next(iter(data.test_dataloader()))
    assert model.card.thresholds == module.to_model().card.thresholds
    assert model.card.has_seen(data.corpus.patients("train"))
    (answers,) = trainer.predict(module, data)
    examples = (data.corpus.store.x(number) for number in batch["example"])
    stored = model.probabilities(model.logits(examples))
    np.testing.assert_allclose(answers.movedim(1, -1).flatten(0, -2), stored, atol=1e-4)


def test_testing_from_batches_agrees_with_the_command_line(tmp_path):
    data = data_for("wavelet_mlp")
    module, trainer = create_module("wavelet_mlp", data.labels), Trainer(max_epochs=8, **QUIET)
    trainer.fit(module, data)
    (scores,) = trainer.test(module, data, verbose=False)
    module.to_model().save("model")
    results = evaluate(tmp_path / "again", "weights=model", "data=synthetic")
    for name in ("accuracy", "auc", "examples"):
        assert scores[f"test_{name}"] == pytest.approx(results["test"][name])


def test_scores_come_from_the_batches_that_were_seen():
    data = data_for("spp", batch_size=40)
    module = create_module("spp", pretrained=True)
    (scores,) = Trainer(limit_val_batches=1, **QUIET).validate(module, data, verbose=False)
    batch = next(iter(data.val_dataloader()))
    right = module.eval()(batch["x"], batch["lengths"]).argmax(dim=1) == batch["y"]
    assert (scores["val_examples"], scores["val_accuracy"]) == (40, right.float().mean())


def test_any_network_learns_from_a_loader_of_pairs():
    module = Classifier(nn.Linear(9, 2), lr=0.3, class_weighting=1)
    trainer = Trainer(max_epochs=8, **QUIET)
    trainer.fit(module, signs(128, shuffle=True), [signs(), signs(16)])
    assert module.history[-1]["train_loss"] < module.history[0]["train_loss"] / 2
    assert trainer.callback_metrics["val_accuracy"] > 0.85
    assert trainer.callback_metrics["val_examples/dataloader_idx_1"] == 16
    with pytest.raises(EcgzooError, match="input="):
        module.to_model()


def test_rows_of_targets_mean_several_labels_and_get_thresholds():
    x = torch.randn(200, 9)
    loader = DataLoader(TensorDataset(x, (x[:, :2] > 0.5).float()), 20)
    module = create_module("wavelet_mlp", labels=["a", "b"], lr=0.3)
    Trainer(max_epochs=10, **QUIET).fit(module, loader, loader)
    model = module.to_model()
    assert model.card.multilabel and set(model.card.thresholds) == {"a", "b"}
    assert model.network.low.tolist() == x.amin(dim=0).tolist()
    assert module.val["auc"] > 0.9


def test_numbers_are_learnt_from_a_loader_in_their_own_unit():
    x = torch.randn(64, 3)
    loader = DataLoader(TensorDataset(x, 60 + 15 * x[:, 0]), 16)
    module, trainer = Regressor(nn.Linear(3, 1), lr=0.1), Trainer(max_epochs=15, **QUIET)
    trainer.fit(module, loader, loader)
    assert module.val["baseline_mae"] == pytest.approx((15 * (x - x.mean(0))[:, 0]).abs().mean())
    estimates = torch.cat(trainer.predict(module, loader))[:, 0]
    torch.testing.assert_close(estimates, 60 + 15 * x[:, 0], atol=1.5, rtol=0)


def test_the_learning_rate_finder_sets_the_rate_that_training_uses():
    module = create_module("wavelet_mlp", labels=["a", "b"])
    trainer = Trainer(max_epochs=2, **QUIET)
    found = Tuner(trainer).lr_find(module, signs(160), num_training=40, max_lr=1).suggestion()
    trainer.fit(module, signs())
    assert trainer.optimizers[0].param_groups[0]["max_lr"] == found != 0.05
    assert [row["epoch"] for row in module.history] == [1, 2]


def test_a_finished_fit_can_be_resumed_for_more_epochs():
    first, more = (Trainer(max_epochs=epochs, **QUIET) for epochs in (2, 5))
    first.fit(create_module("wavelet_mlp", labels=["a", "b"]), signs())
    first.save_checkpoint("last.ckpt")
    module = Classifier.load_from_checkpoint("last.ckpt")
    more.fit(module, signs(), ckpt_path="last.ckpt")
    assert [row["epoch"] for row in module.history] == [1, 2, 3, 4, 5]


def test_the_dense_loss_avoids_what_cuda_cannot_do_deterministically():
    logits, y = torch.randn(2, 3, 7, requires_grad=True), torch.randint(-1, 3, (2, 7))
    with torch.profiler.profile() as profile:
        loss = Classifier(nn.Identity(), labels="abc").loss(logits, y)
    assert not any("nll_loss2d" in event.name for event in profile.events())
    torch.testing.assert_close(loss, nn.functional.cross_entropy(logits, y, ignore_index=-1))


def test_targets_that_are_not_the_labels_are_refused():
    loader = DataLoader(TensorDataset(torch.randn(4, 9), torch.tensor([1, 2, 1, 2])), 4)
    with pytest.raises(EcgzooError, match="the number, from 0, of one of the 2 labels"):
        Trainer(max_epochs=1, **QUIET).fit(create_module("wavelet_mlp", ["a", "b"]), loader)


def test_a_checkpoint_keeps_no_code_and_says_what_it_lacks():
    module = create_module("wavelet_mlp", labels=["a", "b"], loss=nn.CrossEntropyLoss())
    trainer = Trainer(max_epochs=1, **QUIET)
    trainer.fit(module, signs())
    trainer.save_checkpoint("last.ckpt")
    loaded = Classifier.load_from_checkpoint("last.ckpt", weights_only=True)
    assert loaded.to_model().card.labels == ["a", "b"]
    with pytest.raises(EcgzooError, match="give it again"):
        trainer.validate(loaded, signs())
    again = Classifier.load_from_checkpoint("last.ckpt", loss=nn.CrossEntropyLoss())
    assert trainer.validate(again, signs(), verbose=False)[0]["val_loss"] > 0


def test_frozen_layers_keep_their_weights_and_statistics():
    small = {"widths": [4], "members": 1, "lead_filters": 0}
    module = create_module("resnet1d", ["a", "b"], network=small, freeze="norm")
    before = copy.deepcopy(module.network.state_dict())
    loader = DataLoader(TensorDataset(torch.randn(8, 12, 250), torch.arange(8) % 2), 4)
    Trainer(max_epochs=2, **QUIET).fit(module.train(), loader, loader)
    after = module.network.state_dict()
    changed = {name for name in before if not torch.equal(before[name], after[name])}
    assert "body.0.conv.weight" in changed
    assert not any("norm" in name or "pooled" in name for name in changed)


def test_pretrained_weights_come_with_the_rows_and_thresholds_of_their_labels():
    bundled, labels = ecgzoo.load("resnet1d"), ["CD", "NORM"]
    model = create_module("resnet1d", labels, pretrained=True).to_model()
    ecg = ecgzoo.signal.simulate(10, leads=bundled.card.leads).recording
    ours, theirs = (
        each.probabilities(each.classify_windows(ecg)[0])[0] for each in (model, bundled)
    )
    np.testing.assert_allclose(ours, theirs[[bundled.card.labels.index(x) for x in labels]], 1e-4)
    assert model.card.thresholds["CD"] == bundled.card.thresholds["CD"]


def test_cnn_fws_trains_in_stages():
    short = {"seconds": 2}
    data = data_for("cnn_fws", input=short)
    module = create_module("cnn_fws", data.labels, input=short, network={"design": "c"})
    stages = []

    def trainer_for(stage):
        stages.append(stage)
        return Trainer(max_epochs=1, **QUIET)

    kept = fit_in_stages(module, data, trainer_for)["cnn_c"].kept
    assert stages == ["cnn_c", "head"]
    assert module.to_model().network.head.mask.tolist() == kept and not all(kept)


def test_the_constructors_of_the_first_release_still_train():
    from ecgzoo.modules.learner import Recipe

    from ecgzoo.data.corpus import Corpus, Sampling
    from ecgzoo.data.datamodule import EcgData, Loading
    from ecgzoo.databases.synthetic import Synthetic

    spp = ecgzoo.load("spp")
    corpus = Corpus(Synthetic(**small_data("spp")), spp.input, Sampling("patients", 0))
    module = Classifier(spp.network.train(), corpus, Recipe(monitor="accuracy"))
    Trainer(max_epochs=2, **QUIET).fit(module, EcgData(corpus, Loading(64)))
    assert module.history[1]["train_loss"] < module.history[0]["train_loss"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: create_module("spp", learning_rate=1), "did you mean lr"),
        (lambda: create_module("spp", batch_size=1), "to create_datamodule"),
        (lambda: create_module("spp", freeze="dens"), "did you mean dense"),
        (lambda: create_module("resnet1d"), "needs labels="),
        (lambda: create_module("resnet"), "choose from"),
        (lambda: create_datamodule("mitbih", "spp", lead_name="V1"), "did you mean lead"),
        (lambda: create_datamodule("ptbxl", "spp"), "needs annotated beats"),
    ],
)
def test_mistakes_name_the_mend(make, message):
    with pytest.raises(EcgzooError, match=message):
        make()


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"labels": ["N", "V"]}, "labels=data.labels"), ({"input": {"reach": 1}}, "input.reach")],
)
def test_a_module_refuses_data_that_its_card_would_misdescribe(settings, message):
    with pytest.raises(EcgzooError, match=message):
        Trainer(max_epochs=1, **QUIET).fit(create_module("spp", **settings), data_for("spp"))
