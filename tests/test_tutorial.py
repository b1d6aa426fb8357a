"""The tutorial runs as written, but for fewer folds and epochs, and its notebook is current."""

import json
import shlex

import pytest
from commanding import Command
from in_process import ecgzoo_command

from benchmarks.notebook import NOTEBOOK, blocks_of, notebook

SMALLER = {
    "range(40)": "range(12)",
    "folds = 5": "folds = 2",
    "max_epochs=20": "max_epochs=1",
    "steps=16": "steps=2",
}


def test_the_notebook_is_made_from_the_page():
    assert NOTEBOOK.read_text(encoding="utf-8") == notebook(), "run `make tables`"


@pytest.mark.filterwarnings("ignore::UserWarning:lightning")
def test_the_notebook_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PL_GLOBAL_SEED", "0")  # The page sets it, and it must not outlive the test.
    monkeypatch.setenv("PL_SEED_WORKERS", "0")
    cells = [cell for cell in json.loads(notebook())["cells"] if cell["cell_type"] == "code"]
    sources = ["".join(cell["source"]) for cell in cells]
    code, names = "\n".join(source for source in sources if "%%bash" not in source), {}
    for usual, smaller in SMALLER.items():
        assert usual in code
        code = code.replace(usual, smaller)
    exec(code, names)
    assert names["features"].shape == (12, 960) and names["shares"].min() > 0

    (shell,) = blocks_of("bash")
    lines = shell.replace("\\\n", "").replace("range(5)", "range(2)").splitlines()
    *runs, comparison = (shlex.split(line)[1:] for line in lines)
    for program, *arguments in runs:
        smaller = ["data.folds=2", "model.epochs=1"] if program == "train" else ["data.folds=2"]
        command = Command(tmp_path, *arguments, *smaller, program=program)
        assert command.status == 0, command.output
    groups = json.loads(ecgzoo_command(*comparison, "--json")[1])["groups"]
    assert [(group["folds"], group["patients"]) for group in groups] == [(2, 12)] * 3
    assert sum(group["difference_interval"] is not None for group in groups) == 2
