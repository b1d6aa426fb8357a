import csv
import json
import re

import numpy as np
import pytest
import torch
from lightning import Trainer
from omegaconf import OmegaConf
from running import evaluate, small_data, train
from untrained import MODELS

import ecgzoo
from ecgzoo.commands.compare import compare
from ecgzoo.databases.synthetic import Synthetic
from ecgzoo.modules.classifier import start_at_prevalence
from ecgzoo.modules.recipe import build_optimizer
from ecgzoo.networks.resnet1d import Resnet1d
from ecgzoo.runs.job import CONF
from ecgzoo.signal import simulate

OF_BEATS = ("data.patients=16", "data.seconds=30")
SPP = ("model=spp", *OF_BEATS, "model.batch_size=16", "model.epochs=4")


def tiny(model):
    text = (CONF / "model" / f"{model}.yaml").read_text()
    sizes = [f"data.{key}={value}" for key, value in small_data(model).items()]
    sizes += ["model.steps=2"] * bool(re.search("^steps:", text, re.MULTILINE))
    head = ("model.head.epochs=2",) if "branches" in text else ()
    return (f"model={model}", "data=synthetic", "model.epochs=1", *sizes, *head)


def weights(folder):
    return (folder / "model/weights.safetensors").read_bytes()


@pytest.fixture(scope="module")
def spp_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spp")
    return folder, train(folder, *SPP, rendered=True)


@pytest.mark.parametrize("model", MODELS)
def test_every_model_trains_and_evaluation_gives_the_same_figures(model, tmp_path):
    results = train(tmp_path / "run", *tiny(model))
    again = evaluate(tmp_path / "again", f"weights={tmp_path / 'run'}", "data=synthetic")
    assert results["test"]["examples"] > 0
    assert again["test"] == results["test"]
    assert again["records"] == results["records"]
    written = [(tmp_path / run / "predictions.csv").read_text() for run in ("run", "again")]
    assert written[0] == written[1] and written[0].startswith("record,")


def test_a_run_learns_and_leaves_its_folder(spp_run):
    folder, results = spp_run
    assert results["test"]["accuracy"] > max(0.8, results["test"]["largest_class"])
    for name in (
        "config.yaml",
        "last.ckpt",
        "plots/confusion_matrix.png",
        "plots/learning_curves.png",
    ):
        assert (folder / name).stat().st_size
    (log,) = folder.glob("logs/*/metrics.csv")
    assert len(log.read_text().splitlines()) == 1 + 4
    card = json.loads((folder / "model/card.json").read_text())
    assert card["command"].startswith("python -m ecgzoo.train model=spp ")
    assert card["scores"]["test"]["accuracy"] == results["test"]["accuracy"]


def test_the_seed_decides_the_result(spp_run, tmp_path):
    for seed in (0, 1):
        train(tmp_path / str(seed), *SPP, f"seed={seed}")
    assert weights(spp_run[0]) == weights(tmp_path / "0") != weights(tmp_path / "1")


def test_shared_patients_are_owned_up_to(spp_run, tmp_path, capsys):
    folder, results = spp_run
    assert results["shared_patients"] == 16
    assert "data.split=patients" in results["notes"][-1]
    apart = train(tmp_path / "apart", *SPP, "data.split=patients", "model.epochs=1")
    assert apart["shared_patients"] == 0
    assert not set(apart["records"]["test"]) & set(apart["records"]["train"])
    capsys.readouterr()
    evaluate(tmp_path / "leak", f"weights={folder}", "data=synthetic", "data.split=patients")
    assert "Train and test share patients" in capsys.readouterr().out


def test_an_unfit_pair_is_refused_with_the_pairs_that_fit(tmp_path):
    with pytest.raises(ecgzoo.EcgzooError, match=r"annotated beats.*data=.*mitbih.*svdb"):
        train(tmp_path / "run", "model=spp", "data=ptbxl")
    with pytest.raises(ecgzoo.EcgzooError, match=r"needs lead I, .*data=.*folder, .*ptbxl, syn"):
        train(tmp_path / "run", "model=cnn_a", "data=mitbih_rhythms")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("labels", "rows"), [("[N,/,A,V,L,R]", range(6)), ("[V,N,E]", [3, 0])])
def test_fine_tuning_keeps_the_heads_rows_for_known_labels(spp_run, tmp_path, labels, rows):
    frozen = ("model.lr=0", "model.epochs=1", f"model.input.labels={labels}")
    train(tmp_path, *SPP, f"model.init={spp_run[0]}", *frozen)
    old, new = ecgzoo.load(spp_run[0]).network, ecgzoo.load(tmp_path).network
    assert torch.equal(old.dense.weight, new.dense.weight)
    assert torch.equal(old.head.weight[list(rows)], new.head.weight[: len(rows)])


def test_fine_tuning_is_gentle_except_where_told_and_never_ends_worse(spp_run, tmp_path):
    ruinous = ("model.lr=3", "model.epochs=1", "model.freeze=body")
    results = train(tmp_path, "model=spp", *OF_BEATS, f"model.init={spp_run[0]}", *ruinous)
    used = OmegaConf.load(tmp_path / "config.yaml").model
    assert (used.lr, used.batch_size) == (3, used.fine_tuning.batch_size)
    assert results["epoch"] == 0 and weights(tmp_path) == weights(spp_run[0])
    last = torch.load(tmp_path / "last.ckpt", weights_only=True)["state_dict"]
    first = ecgzoo.load(spp_run[0]).network.state_dict()
    changed = {name for name in first if not torch.equal(first[name], last[f"network.{name}"])}
    assert changed == {"head.weight", "head.bias"}


def test_only_a_head_with_new_labels_learns_faster():
    for labels, rates in ((["N", "V"], [1e-4]), (["N", "E"], [1e-4, 3e-3])):
        module = ecgzoo.create_module("spp", labels, pretrained=True)
        groups = build_optimizer(module.recipe, module.network, Trainer(logger=False)).param_groups
        assert [group["lr"] for group in groups] == pytest.approx(rates)
    assert groups[1]["params"][0] is module.network.head.weight


@pytest.mark.parametrize("recipe", ["spp_recipe", "wavelet_recipe"])
def test_the_papers_own_recipes_learn(recipe, tmp_path):
    small = OF_BEATS if recipe == "spp_recipe" else ("data.patients=36",)
    train(tmp_path, f"experiment={recipe}", "data=synthetic", "model.epochs=2", *small)
    first, last = torch.load(tmp_path / "last.ckpt", weights_only=True)["history"]
    # Saturated sigmoids would stay at half the number of wrong classes, which is 1 or more.
    assert last["train_loss"] < first["train_loss"] < 0.6


def test_predictions_give_the_scores_again(spp_run):
    folder, results = spp_run
    rows = list(csv.DictReader((folder / "predictions.csv").read_text().splitlines()))
    assert len(rows) == results["test"]["examples"]
    right = [row["truth"] == max("N/AVLR", key=lambda c: float(row[f"p_{c}"])) for row in rows]
    assert np.mean(right) == pytest.approx(results["test"]["accuracy"])
    database = Synthetic(patients=16, seconds=30)
    records = {record.name: record for record in database.catalogue("beats").records}
    for row in rows[::40]:
        beats = database.annotations(records[row["record"]]).beats()
        (place,) = np.flatnonzero(beats.samples == round(float(row["time"]) * beats.fs))
        assert beats.symbols[place] == row["truth"]


def test_folds_test_each_patient_once_and_compare_pools_them(tmp_path, capsys):
    kfold = (*tiny("wavelet_mlp"), "data.split=kfold", "data.folds=2")
    folds = [train(tmp_path / f"runs/{n}", *kfold, f"data.fold={n}") for n in range(2)]
    tested = [name for fold in folds for name in fold["records"]["test"]]
    assert len(tested) == len(set(tested)) == 36
    assert not any(fold["shared_patients"] for fold in folds)
    again = evaluate(tmp_path / "again", f"weights={tmp_path / 'runs/1'}", "data=synthetic")
    assert again["test"] == folds[1]["test"]

    capsys.readouterr()
    compare([tmp_path / "runs"], metric="f1", as_json=True)
    (group,) = json.loads(capsys.readouterr().out)["groups"]
    files = tmp_path.glob("runs/*/predictions.csv")
    rows = [row for file in files for row in csv.DictReader(file.read_text().splitlines())]
    true, called = (np.array([row[key] for row in rows]) for key in ("truth", "predicted"))
    f1 = [
        2 * sum((true == c) & (called == c)) / (sum(true == c) + sum(called == c)) for c in {*true}
    ]
    assert (group["n"], group["folds"], group["mean"]) == (1, 2, pytest.approx(np.mean(f1)))


def test_a_whole_database_can_be_evaluated_but_not_trained_on(tmp_path):
    whole = ("data=synthetic", "data.patients=36", "data.split=all")
    assert evaluate(tmp_path / "all", "weights=wavelet_mlp", *whole)["test"]["examples"] == 36
    with pytest.raises(ecgzoo.EcgzooError, match="for evaluation"):
        train(tmp_path / "run", "model=wavelet_mlp", *whole)


def test_cnn_fws_reuses_a_branch_only_of_the_same_split(tmp_path):
    train(tmp_path / "c", *tiny("cnn_c"))
    reusing = (*tiny("cnn_fws"), "model.network.design=c", f"model.branches.c={tmp_path / 'c'}")
    with pytest.raises(ecgzoo.EcgzooError, match="another split"):
        train(tmp_path / "leak", *reusing, "seed=1")
    results = train(tmp_path / "joint", *reusing, rendered=True)
    branch, joint = ecgzoo.load(tmp_path / "c").network, ecgzoo.load(tmp_path / "joint").network
    assert torch.equal(branch.features.convs[0].weight, joint.branches["c"].convs[0].weight)
    assert joint.head.mask.sum() == results["branches"]["cnn_c"]["kept"]
    assert (tmp_path / "joint/plots/elimination.png").stat().st_size
    assert not (tmp_path / "joint/stages/cnn_c").exists()


def test_resnet1d_trains_on_one_lead(tmp_path):
    train(tmp_path, *tiny("resnet1d"), "model.input.leads=[I]", rendered=True)
    assert (tmp_path / "plots/roc.png").stat().st_size
    logits, _ = ecgzoo.load(tmp_path).classify_windows(simulate(10, leads=["I"]).recording)
    assert logits.shape == (1, 5)


def test_each_label_starts_at_its_prevalence():
    network = Resnet1d((12, 250), 2, widths=[4])
    start_at_prevalence(network, np.array([[1, 0]] * 9 + [[0, 0]] * 89))
    torch.testing.assert_close(network.head.bias.sigmoid(), torch.tensor([0.1, 0.01]))


def test_a_finished_model_survives_mistakes_made_with_overwrite(spp_run):
    folder, before = spp_run[0], weights(spp_run[0])
    with pytest.raises(ecgzoo.EcgzooError, match="holds a trained model"):
        evaluate(folder, f"weights={folder}", "data=synthetic", "overwrite=true")
    with pytest.raises(ecgzoo.EcgzooError, match="nowhere"):
        train(folder, "model=spp", "data=mitbih", f"data.root={folder}/nowhere", "overwrite=true")
    assert weights(folder) == before


def test_fine_tuning_cnn_fws_keeps_what_elimination_chose(tmp_path):
    train(tmp_path, *tiny("cnn_fws"), "model.init=cnn_fws", "data.labels=rhythms")
    mask = ecgzoo.load(tmp_path).network.head.mask
    assert torch.equal(mask, ecgzoo.load("cnn_fws").network.head.mask)
    assert not mask.all()


@pytest.mark.parametrize("echo", ["[]", "[1]"])
def test_a_recipe_for_another_task_takes_the_shape_of_any_weights(tmp_path, echo):
    shape = ("model.network.widths=[8,8,8,8]", f"model.network.echo_dilations={echo}")
    train(tmp_path / "start", *tiny("rhythm_net"), *shape)
    recipe = ("experiment=challenge2017", "data=synthetic", "data.labels=rhythms", "model.epochs=1")
    train(tmp_path / "tuned", *recipe, f"model.init={tmp_path / 'start'}", "model.lr=0")
    start, tuned = ecgzoo.load(tmp_path / "start"), ecgzoo.load(tmp_path / "tuned")
    assert tuned.card.preprocessing["name"] == "levelled_window" and tuned.network.pooled
    assert torch.equal(tuned.network.stem.conv.weight, start.network.stem.conv.weight)


def test_weights_are_scored_on_data_that_has_some_of_their_labels(tmp_path):
    results = evaluate(tmp_path, "weights=resnet1d", "data=synthetic", "data.patients=36")
    assert results["test"]["given"]["auc"] == results["test"]["auc"] > 0.6
    assert any("has no example of" in note for note in results["notes"])


def test_a_long_record_counts_once_in_validation_and_test(tmp_path):
    results = train(tmp_path, *tiny("wavelet_mlp"), "data.seconds=25")
    for part in ("val", "test"):
        assert results[part]["examples"] == len(results["records"][part])


def test_one_class_is_nothing_to_learn_from(tmp_path):
    with pytest.raises(ecgzoo.EcgzooError, match="only one of the classes N, E"):
        train(tmp_path, *SPP, "model.input.labels=[N,E]")
