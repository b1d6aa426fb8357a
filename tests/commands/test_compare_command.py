import csv
import json

import numpy as np
import pytest

from ecgzoo.commands.compare import compare
from ecgzoo.errors import EcgzooError


def write_run(folder, model, seed, value, *overrides, **changes):
    folder.mkdir(parents=True)
    (folder / "config.yaml").write_text("{}")
    results = {
        "model": model,
        "data": "mitbih",
        "split": "paper",
        "seed": seed,
        "overrides": [f"model={model}", f"seed={seed}", *overrides],
        "metric": "accuracy",
        "test": {"accuracy": value, "qrs": {"error_rate": value, "precision": None}},
    }
    (folder / "results.json").write_text(json.dumps(results | changes))


@pytest.fixture
def sweep(tmp_path):
    for seed in range(4):
        where = ["hardware=cpu", "+hardware.devices=1", "logger=wandb", "overwrite=true"][seed]
        write_run(tmp_path / "sweep" / f"a{seed}", "spp", seed, 0.90 + seed / 100, where)
        write_run(tmp_path / "sweep" / f"b{seed}", "cnn_fixed", seed, 0.80 + seed / 100)
    return tmp_path / "sweep"


@pytest.fixture
def compared(capsys, monkeypatch):
    monkeypatch.setattr("ecgzoo.runs.comparison_output.write_plot", lambda *_: None)

    def run(*paths, **options):
        compare(list(paths), as_json=True, **options)
        out, err = capsys.readouterr()
        return json.loads(out) | {"warnings": err}

    return run


def test_mean_deviation_and_p(sweep, compared):
    best, other = compared(sweep)["groups"]
    assert (best["name"], best["n"], best["best"], best["p"]) == ("model=spp", 4, True, None)
    assert best["mean"] == pytest.approx(0.915)
    assert best["deviation"] == pytest.approx((5 / 3) ** 0.5 / 100)
    assert other["p"] == pytest.approx(2 / 70)  # 2 of the 70 arrangements are this far apart


def test_lower_error_rates_win(sweep, compared):
    assert compared(sweep, metric="qrs.error_rate")["groups"][0]["name"] == "model=cnn_fixed"


def test_other_data_is_another_contest_and_other_settings_another_group(sweep, compared):
    write_run(sweep / "c", "spp", 0, 0.5, "data.split=patients", split="patients")
    write_run(sweep / "d", "spp", 0, 0.6, "data.labels=x")
    write_run(sweep / "e", "spp", 0, 0.7, "+trainer.max_epochs=1")
    write_run(sweep / "f", "spp", 4, 0.9, "data.split=paper", "data=mitbih")
    groups = compared(sweep)["groups"]
    assert {(g["name"], g["data"], g["split"], g["n"], g["best"]) for g in groups} == {
        ("model=spp", "mitbih", "paper", 5, True),
        ("model=cnn_fixed", "mitbih", "paper", 4, False),
        ("model=spp trainer.max_epochs=1", "mitbih", "paper", 1, False),
        ("model=spp", "mitbih", "patients", 1, True),
        ("model=spp", "mitbih data.labels=x", "paper", 1, True),
    }


def test_no_run_counts_twice(sweep, compared):
    (sweep / "loop").symlink_to(sweep)
    write_run(sweep / "copy", "spp", 0, 0.90)
    result = compared(sweep / "a1", sweep, sweep / "a0" / ".." / "a2")
    assert [group["seeds"] for group in result["groups"]] == [[0, 1, 2, 3]] * 2
    assert result["warnings"].count("left out") == 1


def test_failed_jobs_are_listed_and_lose_nothing(sweep, compared):
    (sweep / "a0" / "results.json").unlink()
    (sweep / "a1" / "results.json").write_text('{"model": "sp')
    for folder in ("early/.hydra", "a2/wandb/files"):
        (sweep / folder).mkdir(parents=True)
        (sweep / folder / "config.yaml").write_text("{}")
    result = compared(sweep)
    assert result["unfinished"] == [str(sweep / name) for name in ("a0", "a1", "early")]
    assert [group["n"] for group in result["groups"]] == [2, 4]


def test_table_csv_and_plot_keep_text_as_text(sweep, capsys):
    write_run(sweep / "odd", "spp", 0, -0.5, r"note=[red]$\x$" + "\x1b[2J", data="=cmd()")
    compare([sweep])
    out = capsys.readouterr().out
    assert "model=cnn_fixed 4 0.81500 0.01291 0.029" in " ".join(out.split())
    assert "[red]" in out and "\x1b" not in out
    rows = list(csv.DictReader((sweep / "compare.csv").read_text().splitlines()))
    assert (rows[0]["data"], rows[0]["mean"], len(rows)) == ("'=cmd()", "-0.5", 3)
    assert (sweep / "compare.png").read_bytes().startswith(b"\x89PNG")


def test_run_folders_are_left_untouched(sweep, compared, tmp_path):
    compared(sweep / "a0")
    compared(sweep / "a0", sweep / "b0", out=tmp_path / "new")
    assert list(tmp_path.rglob("compare.csv")) == [tmp_path / "new" / "compare.csv"]


def test_bad_input_names_the_mend(sweep, tmp_path):
    (tmp_path / "empty").mkdir()
    for paths, options, message in [
        ([tmp_path / "gone"], {}, "not a folder"),
        ([tmp_path / "empty"], {}, "no finished run"),
        ([sweep], {"metric": "qrs.precision"}, "one of accuracy, qrs.error_rate"),
        ([sweep], {"out": sweep / "a0" / "config.yaml"}, "cannot write"),
    ]:
        with pytest.raises(EcgzooError, match=message):
            compare(paths, **options)


@pytest.fixture
def settings_sweep(tmp_path):
    """The rate that validates best is not the one that tests best."""
    for rate, val, test in (("0.1", 0.7, 0.9), ("0.01", 0.8, 0.6)):
        scores = {"accuracy": val, "loss": val}
        write_run(tmp_path / rate, "spp", 0, test, f"model.lr={rate}", val=scores)
    return tmp_path


def test_among_settings_the_best_is_chosen_by_validation(settings_sweep, compared, capsys):
    best, _ = compared(settings_sweep)["groups"]
    assert (best["name"], best["best"], best["mean"]) == ("model.lr=0.01", True, 0.6)
    assert (best["ranked_by"], best["ranked_mean"]) == ("val.accuracy", 0.8)
    compare([settings_sweep])
    assert "ranked by val.accuracy" in capsys.readouterr().out


@pytest.mark.parametrize(("metric", "mean"), [("val.loss", 0.7), ("test.accuracy", 0.9)])
def test_the_metric_can_say_which_part_ranks(settings_sweep, compared, metric, mean):
    best, _ = compared(settings_sweep, metric=metric)["groups"]
    assert (best["name"], best["mean"]) == ("model.lr=0.1", mean)


def test_folds_are_pooled_by_their_counts(tmp_path, compared):
    for fold, (tp, fn) in enumerate([(90, 10), (1, 1)]):
        qrs = {"tp": tp, "fp": 0, "fn": fn, "error_rate": fn / (tp + fn)}
        kfold = {"split": "kfold", "folds": 3, "fold": fold, "test": {"qrs": qrs}}
        write_run(tmp_path / str(fold), "qrs_unet", 0, 0, f"data.fold={fold}", **kfold)
    result = compared(tmp_path, metric="qrs.error_rate")
    (group,) = result["groups"]
    assert (group["n"], group["folds"], len(group["runs"])) == (1, 2, 2)
    assert group["mean"] == 11 / 102
    assert "only 2 of its 3 folds" in result["warnings"]


def auc_by_pairs(truth, scores):
    return (np.sign(scores[truth][:, None] - scores[~truth]).mean() + 1) / 2


def write_folds(folder, truth, scores, *overrides, copies=1, **changes):
    """Two folds of disease against control. Each patient has `copies` equal recordings."""
    for fold in range(2):
        own = np.arange(fold, len(truth), 2)
        test = {"auc": auc_by_pairs(truth[own], scores[own]), "confusion": [], "examples": len(own)}
        kfold = {"split": "kfold", "folds": 2, "fold": fold, "metric": "auc", "test": test}
        write_run(folder / str(fold), "resnet1d", 0, 0, *overrides, **kfold, **changes)
        lines = ["record,patient,truth,predicted,p_-,p_+"]
        for n in np.repeat(own, copies):
            names = [["'-", "'+"][int(is_case)] for is_case in (truth[n], scores[n] > 0.5)]
            lines.append(f"r{n},P{n},{','.join(names)},{1 - scores[n]},{scores[n]}")
        (folder / str(fold) / "predictions.csv").write_text("\n".join(lines))


@pytest.fixture
def cohort():
    """The truth, and the scores of a weak model and of one that is a little better on everyone."""
    rng = np.random.default_rng(0)
    truth, noise = rng.random(120) < 0.3, rng.normal(size=120)
    return truth, *(1 / (1 + np.exp(-noise - gain * truth)) for gain in (1.0, 1.3))


def test_folds_are_pooled_and_their_difference_is_paired(tmp_path, cohort, compared, capsys):
    truth, weak, better = cohort
    write_folds(tmp_path / "scratch", truth, weak, monitor="auc", val={"auc": 0.99})
    write_folds(tmp_path / "tuned", truth, better, "model.init=x", monitor="loss", val={"auc": 0.8})
    result = compared(tmp_path, baseline=tmp_path / "scratch")
    tuned, scratch = result["groups"]
    assert (tuned["name"], tuned["best"], scratch["baseline"]) == ("model.init=x", True, True)
    assert "different scores (auc, loss)" in result["warnings"]
    assert (tuned["mean"], tuned["patients"]) == (pytest.approx(auc_by_pairs(truth, better)), 120)
    by_fold = [auc_by_pairs(truth[fold::2], better[fold::2]) for fold in range(2)]
    assert tuned["fold_mean"] == pytest.approx(np.mean(by_fold))
    in_order = truth[np.argsort(-better)]
    precisions = np.cumsum(in_order) / np.arange(1, 121)
    assert tuned["auprc"] == pytest.approx(precisions[in_order].mean())

    draws = np.random.default_rng(1).integers(120, size=(600, 120))
    naive = np.array([[auc_by_pairs(truth[d], s[d]) for s in (better, weak)] for d in draws])
    ends = np.percentile([naive[:, 0], naive[:, 0] - naive[:, 1]], [2.5, 97.5], axis=1).T
    np.testing.assert_allclose(tuned["interval"], ends[0], atol=0.015)
    np.testing.assert_allclose(tuned["difference_interval"], ends[1], atol=0.005)
    # The two intervals overlap, and only pairing shows that the gain is sure.
    assert tuned["interval"][0] < scratch["mean"] and tuned["p"] < 0.01

    compare([tmp_path])
    assert f"{-tuned['difference']:+.4f} (" in capsys.readouterr().out


def test_more_recordings_of_the_same_patients_are_no_more_evidence(tmp_path, cohort, compared):
    for copies in (1, 4):
        write_folds(tmp_path / str(copies), *cohort[:2], f"copies={copies}", copies=copies)
    one, four = compared(tmp_path)["groups"]
    assert four["interval"] == pytest.approx(one["interval"])


@pytest.mark.parametrize("kept", [0, 50, 400])
def test_predictions_that_are_cut_short_give_no_interval(tmp_path, cohort, compared, kept):
    write_folds(tmp_path, *cohort[:2])
    file = tmp_path / "0/predictions.csv"
    file.write_text(file.read_text()[:kept])
    result = compared(tmp_path)
    assert result["groups"][0]["interval"] is None and "no interval" in result["warnings"]


def test_a_run_that_was_tested_on_its_training_patients_beats_no_clean_one(tmp_path, compared):
    write_run(tmp_path / "leaky/a", "spp", 0, 0.99, shared_patients=7)
    write_run(tmp_path / "leaky/b", "cnn_fixed", 0, 0.95, shared_patients=9)
    write_run(tmp_path / "clean", "beat_cnn", 0, 0.8, shared_patients=0)
    result = compared(tmp_path)
    ranked = [
        (group["mean"], group["best"], group["shared_patients"]) for group in result["groups"]
    ]
    assert ranked == [(0.8, True, 0), (0.99, False, 7), (0.95, False, 9)]
    assert "7 of its test patients were in training" in result["warnings"]
    result = compared(tmp_path / "leaky")
    assert [group["best"] for group in result["groups"]] == [True, False]
    assert "warning" not in result["warnings"]


def test_one_leaky_fold_marks_its_cross_validation(tmp_path, capsys):
    for fold, shared in enumerate([0, 5]):
        kfold = {"split": "kfold", "folds": 2, "fold": fold, "shared_patients": shared}
        test = {"accuracy": 0.9, "examples": 10}
        write_run(tmp_path / str(fold), "spp", 0, 0.9, test=test, **kfold)
    compare([tmp_path / "0", tmp_path / "1"])
    out, err = capsys.readouterr()
    assert "shared:" in out and "5 of its test patients" in err


def write_config(folder, data, beat_labels=None):
    config = {"data": data, "model": {"input": {"labels": beat_labels}}}
    (folder / "config.yaml").write_text(json.dumps(config))


def test_tables_go_by_the_data_that_was_used_and_not_by_its_spelling(tmp_path, compared):
    for model, labels, root, typed in [
        ("resnet1d", "superclass_all", "ecgs", []),
        ("cnn_a", "superclass_all", "./ecgs/", ["data.selection=all"]),
        ("hrank_cnn", "infarction", "ecgs", []),
    ]:
        write_run(tmp_path / model, model, 0, 0.9, f"data.root={root}", *typed, data="ptbxl")
        write_config(tmp_path / model, {"root": root, "labels": labels, "selection": "all"})
    result = compared(tmp_path, baseline=tmp_path / "resnet1d")
    tables = {group["name"].removeprefix("model="): group["data"] for group in result["groups"]}
    assert tables["resnet1d"] == tables["cnn_a"] != tables["hrank_cnn"]
    assert "has no run with accuracy on ptbxl data.labels=infarction" in result["warnings"]


def test_other_classes_of_beats_share_a_table_only_for_ec57s_scores(sweep, compared):
    write_config(sweep / "a0", {}, ["N", "V", "L"])
    write_config(sweep / "b0", {}, ["N", "V"])
    for metric, tables in (("accuracy", 2), ("qrs.error_rate", 1)):
        groups = compared(sweep / "a0", sweep / "b0", metric=metric)["groups"]
        assert sum(group["best"] for group in groups) == tables
