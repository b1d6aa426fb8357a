"""The README and the docs do what they say."""

import importlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from tiny_databases import write_record

import ecgzoo
from benchmarks.tables import pages as tables
from docs.hooks import public_names
from ecgzoo.signal import simulate

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run(line, folder, **environment):
    program, *arguments = shlex.split(line, comments=True)
    start = {"python": [sys.executable], "ecgzoo": [Path(sys.executable).with_name("ecgzoo")]}
    settings = os.environ | {"OMP_NUM_THREADS": "1"} | environment
    done = subprocess.run(
        [*start[program], *arguments], cwd=folder, env=settings, capture_output=True, text=True
    )
    assert done.returncode == 0, f"{line}\n{done.stderr}"
    return done.stdout


def write_small_mitdb(folder):
    conditions = ("supraventricular", "ventricular")
    for seed, name in enumerate(("100", "101", "108")):
        simulation = simulate(60, seed=seed, leads=("MLII", "V1"), condition=conditions)
        marks = zip(simulation.annotations.samples, simulation.annotations.symbols, strict=True)
        write_record(folder / name, ("MLII", "V1"), 360, simulation.recording.signal, marks=marks)


def test_the_readmes_commands_run(tmp_path):
    write_small_mitdb(tmp_path / "data/mitdb/1.0.0")
    lines = [line for block in blocks("README.md", "bash") for line in block.splitlines()]
    recipe = re.search(r"^demo:.*\n\t\$\(BIN\)/(.*)", (ROOT / "Makefile").read_text(), re.M)[1]
    lines = [recipe if line.startswith("make demo") else line for line in lines]
    # The rest set up the environment that this test already runs in.
    lines = [line for line in lines if line.startswith(("python", "ecgzoo"))]
    shown = "".join(run(line, tmp_path, ECGZOO_DATA=str(tmp_path / "data")) for line in lines)
    assert "spp on synthetic" in shown and "spp on mitbih" in shown
    assert "Partial copy: 45 records" in shown
    assert list(tmp_path.glob("report/*.html"))
    (tmp_path / "example.py").write_text(blocks("README.md", "python")[0])
    assert "label" in run("python example.py", tmp_path)


def test_a_model_can_be_added_from_outside_as_the_guide_says(tmp_path):
    guide = "docs/architecture.md"
    for source in (*blocks(guide, "python"), *blocks(guide, "yaml")):
        file = tmp_path / source.splitlines()[0].removeprefix("# ")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(source)
    training, using = blocks(guide, "bash")
    assert "toy on synthetic" in run(training, tmp_path)
    write_record(tmp_path / "ecg", ("II",), 360, simulate(10).recording.signal)
    scored, predicted, _ = (run(line, tmp_path) for line in using.splitlines())
    assert "toy on synthetic" in scored and "toy" in predicted
    assert (tmp_path / "toy.onnx").stat().st_size

    plugin = tmp_path / "toy-1.dist-info"
    plugin.mkdir()
    (plugin / "METADATA").write_text("Name: toy\nVersion: 1\n")
    (plugin / "entry_points.txt").write_text("[ecgzoo.plugins]\ntoy = toy\n")
    path = os.pathsep.join([str(tmp_path), str(ROOT)])
    answer = run("ecgzoo predict ecg --model runs/toy --json", tmp_path, PYTHONPATH=path)
    assert "atrial_fibrillation" in answer


@pytest.mark.filterwarnings("ignore::UserWarning:lightning")
def test_training_from_python_runs_as_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PL_GLOBAL_SEED", "0")  # The page sets it, and it must not outlive the test.
    monkeypatch.setenv("PL_SEED_WORKERS", "0")
    exec("\n".join(blocks("docs/training-from-python.md", "python")), {"__name__": "page"})
    assert "features are kept" in capsys.readouterr().out
    assert ecgzoo.load(tmp_path / "my_model").card.name == "spp"


@pytest.mark.parametrize("page", tables.pages(), ids=lambda page: page.name)
def test_tables_are_current_and_links_lead_somewhere(page):
    text = page.read_text()
    assert tables.filled(text) == text, "run `make tables`"
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def test_the_manual_imports_only_public_names():
    public = {name for names in public_names().values() for name in names}
    taught = {
        f"{module}.{name.strip()}"
        for page in tables.pages()
        for module, names in re.findall(r"from (ecgzoo[\w.]*) import ([\w, ]+)", page.read_text())
        for name in names.split(",")
    }
    exported = {
        f"{package}.{name}"
        for package in ("ecgzoo", "ecgzoo.signal", "ecgzoo.modules")
        for name in importlib.import_module(package).__all__
    }
    assert (taught | exported) - public == {"ecgzoo.signal"}, "list them in docs/api.md"


def test_a_wheel_trains_and_predicts_from_another_folder(tmp_path):
    pip = "python -m pip install --quiet --no-deps --no-index --no-build-isolation --target site"
    run(f"{pip} {shlex.quote(str(ROOT))}", tmp_path)
    site = {"PYTHONPATH": str(tmp_path / "site")}
    where = run("python -c 'from ecgzoo.runs.job import CONF; print(CONF)'", tmp_path, **site)
    assert Path(where.strip()) == tmp_path / "site/ecgzoo/conf"
    small = "data.patients=6 data.seconds=20 model.epochs=1"
    assert "accuracy" in run(f"python -m ecgzoo.train model=spp {small}", tmp_path, **site)
    write_record(tmp_path / "ecg", ("II",), 360, simulate(10).recording.signal)
    run("ecgzoo predict ecg --out out", tmp_path, **site)
    assert (tmp_path / "out/ecg.html").exists()
