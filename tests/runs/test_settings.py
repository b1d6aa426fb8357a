"""Every setting works, or says that it is ignored."""

import csv
import io
import math

import pytest
import torch
from commanding import TINY, Command
from omegaconf import OmegaConf
from running import evaluate, job, train

import ecgzoo
from ecgzoo import EcgzooError
from ecgzoo.runs import training

pytestmark = pytest.mark.usefixtures("no_plots")
QUICK = (*TINY, "model.epochs=1")
SINES = (
    *("--config-dir", "my_conf", "data=sines", "model=resnet1d", "model.epochs=25"),
    *("model.input.leads=[II]", "model.input.seconds=3", "model.augment=null"),
    *("model.network.widths=[8]", "model.network.members=1", "model.batch_size=12"),
)


def checkpoint_of(folder):
    return torch.load(folder / "last.ckpt", weights_only=True)


@pytest.mark.parametrize(
    "setting", ["fast_dev_run=true", "limit_val_batches=1", "limit_val_batches=0", "callbacks=[]"]
)
def test_lightnings_switches_leave_a_whole_run(setting, tmp_path):
    results = train(tmp_path, *QUICK, f"+trainer.{setting}")
    assert results["epoch"] == 1 and checkpoint_of(tmp_path)["history"]


def test_one_batch_can_be_overfitted(tmp_path):
    train(tmp_path, *TINY, "model.epochs=25", "+trainer.overfit_batches=1")
    losses = [row["train_loss"] for row in checkpoint_of(tmp_path)["history"]]
    assert losses[-1] < losses[0] / 5


def test_classes_by_target_join_ours(tmp_path, capsys):
    callbacks = (
        "{_target_: own_classes.Note, text: mine}",
        "{_target_: lightning.pytorch.callbacks.EarlyStopping, monitor: val_loss, patience: 1}",
    )
    results = train(
        tmp_path,
        *(*TINY, "model.lr=0.5", f"+trainer.callbacks=[{', '.join(callbacks)}]"),
        "model.optimizer={_target_: torch.optim.RMSprop, alpha: 0.5}",
        "model.schedule={_target_: torch.optim.lr_scheduler.ExponentialLR, gamma: 0.5}",
        "model.loss={_target_: own_classes.constant_loss, value: 7}",
    )
    assert capsys.readouterr().out.count("mine RMSprop 0.5") == results["epochs"] == 2
    (group,) = checkpoint_of(tmp_path)["optimizer_states"][0]["param_groups"]
    assert (group["alpha"], group["lr"], results["val"]["loss"]) == (0.5, 0.125, 7)


def test_tensorboard_gets_the_rows_that_the_csv_gets(tmp_path):
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    results = train(tmp_path, *QUICK, "logger=tensorboard")
    (logged,) = (
        events.EventAccumulator(str(tmp_path / "logs/tensorboard")).Reload().Scalars("val_loss")
    )
    assert logged.value == pytest.approx(results["val"]["loss"])
    assert list(tmp_path.glob("logs/*/metrics.csv"))


@pytest.mark.parametrize("optimizer", ["adamw", "sgd", "muon"])
def test_momentum_changes_the_result(optimizer, tmp_path):
    losses = {
        train(tmp_path / m, *QUICK, f"model.optimizer={optimizer}", f"model.momentum={m}")["val"][
            "loss"
        ]
        for m in ("0.2", "0.8")
    }
    assert len(losses) == 2


def test_what_nothing_reads_is_named_with_the_nearest_key(tmp_path, capsys):
    unread = ("+model.learning_rate=5", "+epochs=3", "+hardware.device=1", "+model.prefers.splt=x")
    idle = ("model.loss=squared_error", "model.class_weighting=1", "data.fold=1")
    used = ("+size=512", "model.crop=${size}")
    train(tmp_path, *QUICK, "model=two_level_cnn", *unread, *idle, *used)
    warnings = [line for line in capsys.readouterr().err.splitlines() if "ignored" in line]
    for meant in ("model.lr?", "model.epochs?", "hardware.devices?", "model.prefers.split?"):
        assert any(line.endswith(meant) for line in warnings), warnings
    for setting in idle:
        assert any(setting.partition("=")[0] in line for line in warnings), warnings
    assert len(warnings) == len(unread) + len(idle)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("+trainer.callbacks=[{_target_: no.Such}]", "trainer.callbacks: no.Such"),
        ("+trainer.callbacks=[3]", "must list Lightning Callbacks"),
        ("model.optimizer={_target_: torch.optim.SGD, speed: 1}", "SGD refuses"),
        ("model.loss=hinge", "cross_entropy or squared_error"),
        ("data.fold=5", "give 0 to 4"),
        ("plugin=nowhere.py", "no such plugin file"),
    ],
)
def test_bad_settings_name_the_mend(setting, message, tmp_path):
    with pytest.raises(EcgzooError, match=message):
        train(tmp_path, *QUICK, setting)


@pytest.mark.parametrize(("model", "precision"), [("qrs_unet", "bf16-true"), ("spp", "64-true")])
def test_every_precision_ends_in_a_single_precision_model(model, precision, tmp_path):
    small = ("model.steps=2", "model.batch_size=4", f"hardware.precision={precision}")
    assert math.isfinite(train(tmp_path, *QUICK, f"model={model}", *small)["val"]["loss"])
    assert ecgzoo.load(tmp_path).network.head.weight.dtype == torch.float32


def test_a_database_of_ones_own_trains_a_regression(tmp_path):
    (tmp_path / "my_conf/data").mkdir(parents=True)
    (tmp_path / "my_conf/data/sines.yaml").write_text("_target_: own_classes.Sines\ngain: 1.0\n")
    command = Command(tmp_path, *SINES, "hydra.run.dir=run")
    assert command.status == 0, command.output
    assert "always answering the training mean" in command.output
    assert "ignored" not in command.output
    rows = list(csv.DictReader((tmp_path / "run/predictions.csv").read_text().splitlines()))
    errors = [abs(float(row["truth"]) - float(row["predicted"])) for row in rows]

    def test_scores(gain):
        own = ("+data._target_=own_classes.Sines", f"+data.gain={gain}")
        return evaluate(tmp_path / str(gain), f"weights={tmp_path / 'run'}", *own)["test"]

    scores = test_scores(1.0)
    assert scores["mae"] == pytest.approx(sum(errors) / len(errors), 1e-4)
    assert scores["mae"] < scores["baseline_mae"] / 2
    assert test_scores(3.0)["mae"] > 2 * scores["mae"], "the option is not in the cache's key"


def test_a_run_of_the_first_release_resumes(tmp_path):
    """Its config lacks the newer keys, and its checkpoint the newer entries."""
    settings = (*TINY, "model.epochs=2")
    whole = train(tmp_path, *settings)
    (tmp_path / "results.json").unlink()
    config, checkpoint = OmegaConf.load(tmp_path / "config.yaml"), checkpoint_of(tmp_path)
    del config.plugin, config.data.fold, config.data.folds
    for key in ("fine_tuning", "freeze", "steps", "shares"):
        del config.model[key]
    OmegaConf.save(config, tmp_path / "config.yaml")
    checkpoint["EcgData"] = checkpoint.pop("CorpusDataModule")
    del checkpoint["card"], checkpoint["hyper_parameters"], checkpoint["class_weights"]
    torch.save(checkpoint, tmp_path / "last.ckpt")
    assert job(tmp_path, *settings).was_started()
    assert not job(tmp_path, *settings, "model.freeze=body").was_started()
    assert training.train(job(tmp_path, f"resume={tmp_path}")) == whole["val"]["accuracy"]


def test_cnn_fws_takes_any_labels_in_an_ascii_locale(tmp_path, monkeypatch):
    monkeypatch.setattr(io, "text_encoding", lambda encoding, *_: encoding or "ascii")
    small = ("data.patients=24", "model.network.design=c", "model.input.seconds=2")
    brief = ("model.epochs=1", "model.head.epochs=1", "data._target_=own_classes.InGerman")
    training.train(job(tmp_path, "model=cnn_fws", *small, *brief))
    assert ecgzoo.load(tmp_path).card.labels == ["unauffällig", "auffällig"]


def test_help_explains_the_groups_and_the_common_keys(tmp_path):
    command = Command(tmp_path, "--help")
    assert command.status == 0
    for words in ("model=", "resnet1d", "tensorboard", "model.init=", "data.split=", "_target_"):
        assert words in command.output
