import csv
import json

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
    monkeypatch.setattr("ecgzoo.report.comparison.write_plot", lambda *_: None)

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
