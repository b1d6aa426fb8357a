"""The command line: its refusals, and sweeps on each launcher."""

import subprocess
import sys

import pytest
from commanding import TINY, Command
from omegaconf import OmegaConf
from running import results_of

QUICK = (*TINY, "model.epochs=1")
SWEEP = ("-m", "hydra.sweep.dir=sweep")
REFUSALS = {
    "model.lrr=1": "did you mean model.lr?",
    "model=sp": "choose from",
    "model.epochs=many": "a whole number",
    "model.lr=1,2": "add -m",
    "model=resnet1d data=mitbih": "it runs with data=",
    "model.loss=hinge": "model.loss must be",
    "hardware.precision=8": "hardware.*",
    "hardware.nodes=2": "torchrun or srun",
    "hardware=cuda": "use hardware=cpu",
    "resume=runs/none": "no training run",
    "-m model.lrr=1,2": "did you mean model.lr?",
}


@pytest.mark.parametrize("arguments", REFUSALS)
def test_a_refusal_is_one_line_and_leaves_no_run_folder(arguments, tmp_path, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    *first, last = arguments.split()
    command = Command(tmp_path, *first, *(() if "data=" in last else QUICK), last)
    assert command.status == 1
    *progress, message = command.output.splitlines()
    assert message.startswith("error: ") and REFUSALS[arguments] in message
    assert all("examples; writing" in line for line in progress), command.output
    assert not list(tmp_path.glob("runs/*"))


def test_a_parallel_sweep_outlives_a_failed_job_and_can_be_carried_on(tmp_path):
    jobs = (*SWEEP, *QUICK, "hardware.workers=1", "model.lr=-1,0.01,0.02")
    # A forked process could not end before joblib's idle workers do.
    launcher = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2")
    program = [sys.executable, "-m", "ecgzoo.train", *jobs, *launcher]
    command = subprocess.run(program, cwd=tmp_path, capture_output=True, text=True)
    assert command.returncode == 1
    assert "1 of the sweep's jobs failed:\n  sweep/0/failure.txt: model.lr=-1" in command.stderr
    finished, stopped = tmp_path / "sweep/1", tmp_path / "sweep/2"
    scores, written = results_of(stopped)["test"], (finished / "results.json").stat().st_mtime_ns

    (stopped / "results.json").unlink()
    again = Command(tmp_path, *jobs[:-1], "model.lr=0.03,0.01,0.02")
    assert again.status == 0, again.output
    assert again.output.count("epoch 1/1") == 1
    assert not list(tmp_path.rglob("failure.txt"))
    assert (finished / "results.json").stat().st_mtime_ns == written
    assert results_of(stopped)["test"] == scores

    other = Command(tmp_path, *jobs[:-1], "model.lr=0.5")
    assert other.status == 1 and "holds a finished run" in other.output


def test_submitit(tmp_path):
    command = Command(tmp_path, *SWEEP, *QUICK, "hydra/launcher=submitit_local", "seed=3")
    assert command.status == 0, command.output
    assert results_of(tmp_path / "sweep/0")["seed"] == 3


@pytest.mark.parametrize(("monitor", "best"), [("loss", min), ("auc", max)])
def test_a_search_goes_the_way_of_its_metric(monitor, best, tmp_path):
    search = ("hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", "model.lr=-1,0.0001,0.03")
    settings = (*QUICK, f"model.monitor={monitor}", "hydra.sweeper.n_jobs=1")
    command = Command(tmp_path, *SWEEP, *settings, *search)
    assert command.status == 1 and "jobs failed" in command.output, command.output
    scores = [results_of(path.parent)["val"][monitor] for path in tmp_path.rglob("results.json")]
    assert len(set(scores)) == 2
    assert OmegaConf.load(tmp_path / "sweep/optimization_results.yaml").best_value == best(scores)


def test_a_search_the_wrong_way_is_refused(tmp_path):
    search = ("hydra/sweeper=optuna", "hydra.sweeper.n_trials=1", "model=choice(two_level_cnn)")
    command = Command(tmp_path, *SWEEP, *QUICK, *search)
    assert command.status == 1
    assert "must minimize qrs.error_rate" in command.output and "Traceback" not in command.output
