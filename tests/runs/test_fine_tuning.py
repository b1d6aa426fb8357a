"""Fine-tuning has the same settings from Python and from the command line."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest
import torch
import yaml
from commanding import Command
from lightning import Trainer
from running import evaluate, job, train

import ecgzoo
from ecgzoo import EcgzooError, create_datamodule, create_module
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.modules.callbacks import KeepBest, SeedEachEpoch
from ecgzoo.modules.fws_stages import fit_in_stages
from ecgzoo.pretrained.card import pack_patients
from ecgzoo.runs.command_line import with_model_of_weights
from ecgzoo.runs.fine_tuning import fitted_to

pytestmark = [
    pytest.mark.usefixtures("no_plots"),
    pytest.mark.filterwarnings("ignore::UserWarning:lightning"),
]
PLAIN = Path(__file__).parents[1] / "pretrained/stored/plain_resnet1d"
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
TWO_CLASSES = {"patients": 120, "labels": "normal_abnormal"}


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tuned")
    data = [f"data.{key}={value}" for key, value in TWO_CLASSES.items()]
    return folder, train(folder, f"model.init={PLAIN}", "model.epochs=2", *data)


def test_python_gives_the_very_model_of_the_command_line(tuned):
    data = create_datamodule("synthetic", model="resnet1d", **TWO_CLASSES)
    torch.manual_seed(0)
    module = create_module("resnet1d", data.labels, pretrained=PLAIN)
    trainer = Trainer(max_epochs=2, callbacks=[SeedEachEpoch(0), KeepBest()], **QUIET)
    trainer.fit(module, data)
    ours, theirs = module.to_model(), ecgzoo.load(tuned[0])
    assert data.batch_size == 32 and trainer.global_step == 4
    torch.testing.assert_close(ours.network.state_dict(), theirs.network.state_dict())
    assert ours.card.thresholds == pytest.approx(theirs.card.thresholds)


def test_the_batch_is_the_users_or_else_the_recipes():
    module = create_module("resnet1d", ["a", "b"], pretrained=PLAIN)
    for model, options, size in [
        ("resnet1d", {}, 384),
        ("resnet1d", {"pretrained": PLAIN}, 32),
        (module, {}, 32),
        (ecgzoo.load(PLAIN), {}, 32),
        (module, {"batch_size": 384}, 384),
    ]:
        assert create_datamodule("synthetic", model, **options).batch_size == size
    data = create_datamodule("synthetic", "resnet1d")
    for wanted, size in ((module.hparams["loading"], 32), ({}, 384)):
        data.adopt(wanted)
        assert data.batch_size == size


def test_the_datas_own_loader_takes_on_the_recipes_batch_too():
    data = create_datamodule("synthetic", model="resnet1d", **TWO_CLASSES)
    module = create_module("resnet1d", data.labels, pretrained=PLAIN)
    trainer = Trainer(max_epochs=1, **QUIET)
    trainer.fit(module, data.train_dataloader())
    assert data.batch_size == 32 and trainer.global_step == 2


@pytest.mark.parametrize("own_loaders", [False, True])
def test_the_starting_weights_compete_and_a_loaders_patients_are_unknown(own_loaders, tuned):
    start = ecgzoo.load(tuned[0])
    data = create_datamodule("synthetic", model="resnet1d", **TWO_CLASSES)
    module, best = create_module("resnet1d", data.labels, pretrained=start, lr=1.0), KeepBest()
    loaders = (data.train_dataloader(), data.val_dataloader()) if own_loaders else (data,)
    lazily = {"num_sanity_val_steps": 0, "check_val_every_n_epoch": 2}
    Trainer(max_epochs=2, callbacks=[best], **lazily, **QUIET).fit(module, *loaders)
    model = module.to_model()
    assert best.epoch == 0
    torch.testing.assert_close(model.network.state_dict(), start.network.state_dict())
    assert model.card.has_seen(data.corpus.patients("train"))

    start = replace(start, card=replace(start.card, seen_patients=pack_patients(["ward/1"])))
    module = create_module("resnet1d", data.labels, pretrained=start)
    module.see_training_data(loaders[0])
    card = module.to_model().card
    assert card.has_seen(["ward/1"]) and card.lists_all_patients != own_loaders


def test_the_crops_are_the_networks_unless_the_user_chose_them():
    module = create_module("resnet1d", ["a", "b"], network={"crop": 125, "widths": [4]})
    assert create_datamodule("synthetic", module).loading.crop == 125
    assert create_datamodule("synthetic", module.to_model()).loading.crop == 125
    assert create_datamodule("synthetic", module, crop=500).loading.crop == 500


def test_python_is_warned_of_idle_settings_too(capsys):
    limits = {"normal": 9, "abnorml": 9}
    data = create_datamodule("synthetic", "resnet1d", fold=1, class_limits=limits, **TWO_CLASSES)
    small = {"network": {"widths": [4]}, "loss": torch.nn.CrossEntropyLoss()}
    create_module("resnet1d", data.labels, **small)
    create_module("resnet1d", data.labels, class_weighting=1, **small)
    lines = [line for line in capsys.readouterr().err.splitlines() if "is ignored" in line]
    ignored = [line.split()[1] for line in lines]
    assert ignored == ["data.fold", "model.class_limits.abnorml", "model.class_weighting"]


def test_cnn_fws_gives_the_rate_and_epochs_to_its_head_or_trains_whole(tmp_path, capsys):
    settings = ("model.init=cnn_fws", "data.patients=24", "model.epochs=1", "model.lr=0.01")
    assert train(tmp_path / "head", *settings, "model.freeze=null")["epochs"] == 1
    (optimizer,) = torch.load(tmp_path / "head/stages/head/last.ckpt")["optimizer_states"]
    assert optimizer["param_groups"][0]["max_lr"] == 0.01
    warnings = capsys.readouterr().err
    assert "model.freeze is ignored" in warnings and warnings.count("is ignored") == 1
    train(tmp_path / "whole", *settings, "model.branches=null", "data.labels=rhythms")
    sources = ("cnn_fws", tmp_path / "head", tmp_path / "whole")
    start, head, whole = (next(ecgzoo.load(each).network.parameters()) for each in sources)
    assert torch.equal(head, start) and not torch.equal(whole, start)


def test_fit_in_stages_keeps_pretrained_branches():
    data = create_datamodule("synthetic", "cnn_fws", patients=24)
    module = create_module("cnn_fws", data.labels, pretrained=True)
    found = fit_in_stages(module, data, lambda stage: Trainer(max_epochs=1, **QUIET))
    ours, theirs = module.network, ecgzoo.load("cnn_fws").network
    torch.testing.assert_close(ours.branches.state_dict(), theirs.branches.state_dict())
    assert not torch.equal(ours.head.head.weight, theirs.head.head.weight)
    assert [kept for each in found.values() for kept in each.kept] == theirs.head.mask.tolist()


def rows_of(folder):
    return list(csv.DictReader((folder / "predictions.csv").read_text().splitlines()))


def test_two_classes_get_a_calibration_and_a_threshold_that_decides(tuned, tmp_path):
    model = ecgzoo.load(tuned[0])
    negative, positive = model.card.labels
    assert model.card.calibration["scale"] != 1 and sum(model.card.thresholds.values()) == 1
    limit = sum(sorted(float(row[f"p_{positive}"]) for row in rows_of(tuned[0]))[2:4]) / 2
    card = replace(model.card, thresholds={negative: 1 - limit, positive: limit})
    replace(model, card=card).save(tmp_path / "keen")
    results = evaluate(tmp_path / "run", f"weights={tmp_path / 'keen'}", "data=synthetic")
    rows = rows_of(tmp_path / "run")
    reached = [float(row[f"p_{positive}"]) >= card.thresholds[positive] for row in rows]
    assert [row["predicted"] for row in rows] == [positive if r else negative for r in reached]
    assert sum(row[1] for row in results["test"]["confusion"]) == len(rows) - 3


def test_cfg_shows_the_settings_that_the_run_uses(tuned, tmp_path):
    data = [f"data.{key}={value}" for key, value in TWO_CLASSES.items()]
    flags = ("--cfg", "job", "--resolve", "--package", "model")
    command = Command(tmp_path, f"model.init={PLAIN}", "model.epochs=2", *data, *flags)
    assert command.status == 0, command.output
    shown = yaml.safe_load(command.output)
    assert shown == yaml.safe_load((tuned[0] / "config.yaml").read_text())["model"]
    assert (shown["name"], shown["batch_size"], shown["epochs"]) == ("resnet1d", 32, 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"leads": list(TWELVE_LEADS[::-1])}, "in that order, not V6, V5"),
        ({"leads": ["I"]}, "anylead_net"),
        ({"fs": 250}, "read 100 Hz, not 250"),
    ],
)
def test_an_input_that_the_weights_would_misread_is_refused(changes, message, tmp_path):
    ((key, value),) = changes.items()
    with pytest.raises(EcgzooError, match=message):
        train(tmp_path, f"model.init={PLAIN}", f"model.input.{key}={value}")
    with pytest.raises(EcgzooError, match=message):
        create_module("resnet1d", pretrained=PLAIN, input=changes)
    with pytest.raises(EcgzooError, match=message):
        create_module("resnet1d", ["a", "b"], input=changes).start_from(ecgzoo.load(PLAIN))


def test_weights_for_any_leads_take_a_subset_in_any_order():
    small = {"widths": [4], "rhythm_width": 4, "joint_width": 4, "members": 1}
    start = create_module("anylead_net", ["a", "b"], network=small).to_model()
    module = create_module("anylead_net", pretrained=start, input={"leads": ["V2", "I"]})
    assert module.input.leads == ("V2", "I")


def test_weights_bring_their_own_rate_order_and_crop():
    design = {
        "input": {"fs": 50, "leads": list(TWELVE_LEADS[::-1])},
        "network": {"crop": 100, "widths": [4]},
    }
    start = create_module("resnet1d", ["a", "b"], **design).to_model()
    model = fitted_to(job(None, "model=resnet1d", "model.network.widths=[4]"), start).config.model
    assert (model.input.fs, model.input.leads[0], model.crop) == (50, "V6", 100)
    assert create_module("resnet1d", pretrained=start).input == start.input


def test_the_weights_name_the_model_unless_something_else_does():
    swept = ["-m", f"model.init=resnet1d,'{PLAIN}'", "seed=1"]
    assert with_model_of_weights(swept) == ["-m", "model=resnet1d", *swept[1:]]
    for left_alone in (["model.init=null"], ["experiment=challenge2017", "model.init=rhythm_net"]):
        assert with_model_of_weights(left_alone) == left_alone
    with pytest.raises(EcgzooError, match="weights of resnet1d and spp"):
        with_model_of_weights(["-m", "model.init=spp,resnet1d"])


def test_weights_of_another_model_are_refused_before_any_data_is_read(tmp_path):
    with pytest.raises(EcgzooError, match="use model=resnet1d"):
        train(tmp_path, "model=spp", f"model.init={PLAIN}", "data=mitbih")


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("model.learning_rate", "model.lr"),
        ("lr", "model.lr"),
        ("model.pretrained", "model.init"),
        ("model.num_classes", "data.labels"),
    ],
)
def test_the_names_of_other_libraries_lead_to_ours(key, meant, tmp_path):
    command = Command(tmp_path, f"{key}=1")
    assert command.status == 1 and f"did you mean {meant}?" in command.output


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: create_module("spp", num_classes=2), "each label, so did you mean labels"),
        (lambda: create_module("spp", init="spp"), "did you mean pretrained"),
        (lambda: create_module("spp", max_epochs=2), "to the Trainer, as max_epochs"),
        (lambda: create_module("spp", 2), "give names"),
        (lambda: create_datamodule("mitbih", "spp", learning_rate=1), "give lr to create_module"),
    ],
)
def test_python_knows_them_too(make, message):
    with pytest.raises(EcgzooError, match=message):
        make()
