import csv
import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import ecgzoo
from ecgzoo import cli, demo
from ecgzoo.io.wfdb.annotations import write_annotations
from ecgzoo.pretrained import sources
from ecgzoo.pretrained.card import read_card, write_card
from ecgzoo.report.text_table import csv_table
from ecgzoo.signal import simulate

TRUTH = simulate(20, 360, seed=2, condition="ventricular")


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs the command, and gives its status, its output and its errors."""
    monkeypatch.setattr(cli.gc, "set_threshold", lambda _: None)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            cli.main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command


def record(folder, name="ecg"):
    folder.mkdir(exist_ok=True)
    samples = TRUTH.recording.signal.T.astype(float)
    wfdb.wrsamp(name, 360, ["mV"], ["II"], samples, fmt=["16"], write_dir=str(folder))
    return folder / f"{name}.hea"


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def modules_after(*arguments):
    code = "import sys, atexit; atexit.register(lambda: print(*sys.modules)); "
    code += "from ecgzoo.cli import main; main()"
    output = subprocess.check_output([sys.executable, "-c", code, *arguments], text=True)
    return set(output.splitlines()[-1].split())


def test_listing_models_loads_no_torch():
    assert "torch" not in modules_after("models")


def test_predicting_loads_nothing_it_does_not_need(tmp_path):
    loaded = modules_after("predict", record(tmp_path))
    heavy = "lightning hydra torchmetrics matplotlib scipy pandas numba wfdb jinja2 requests"
    assert "torch" in loaded and not loaded & set(heavy.split())


def test_a_closed_pipe_is_quiet():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "ecgzoo.cli", "--version"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, b"")


def test_help_and_version(run):
    assert run("--version") == (0, f"ecgzoo {ecgzoo.__version__}\n", "")
    listed = run("--help")[1].split("Commands:")[1].split()
    assert {"predict", "score", "models", "download", "pull", "publish", "export"} < set(listed)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("predict {ecg} --model nonesuch", "qrs_unet"),
        ("predict {ecg} --model resnet1d", "ecg.hea: resnet1d needs lead I,"),
        ("predict {ecg} {ecg} --fs -1", "--fs"),
        ("predict {ecg} --out {ecg}", "not a folder"),
        ("predict {ecg} --out {ecg}/below", "Not a directory"),
        ("predict {empty}", "no recording"),
        ("download nonesuch", "mitbih"),
    ],
)
def test_a_failure_is_one_line(run, tmp_path, arguments, words):
    (tmp_path / "empty").mkdir()
    places = {"ecg": record(tmp_path), "empty": tmp_path / "empty"}
    status, output, errors = run(*(word.format(**places) for word in arguments.split()))
    assert (status, output, errors.count("\n")) == (1, "", 1)
    assert errors.startswith("error: ") and words in errors


def test_json_has_a_line_a_file_and_a_bad_file_stops_nothing(run, tmp_path):
    good = [record(tmp_path, name) for name in ("a", "c")]
    (tmp_path / "b.csv").write_text("no ECG here")
    status, output, errors = run("predict", tmp_path, "--json")
    assert status == 1 and "b.csv" in errors
    first, second = map(json.loads, output.splitlines())
    assert list(first)[:6] == ["file", "fs", "leads", "beats", "findings", "warnings"]
    assert [first["file"], second["file"]] == list(map(str, good))
    assert list(first["beats"][0]) == ["time", "label", "probability"]
    times = [beat["time"] for beat in first["beats"]]
    assert times == pytest.approx(TRUTH.annotations.samples / 360, abs=0.1)


def test_flags_describe_a_bare_array(run, tmp_path):
    np.save(tmp_path / "x.npy", TRUTH.recording.signal[0] * 1000)
    flags = ["--fs", 360, "--units", "uV", "--leads", "II"]
    status, output, errors = run("predict", tmp_path / "x.npy", *flags)
    assert (status, errors) == (0, "")
    assert "20 s, lead II at 360 Hz" in output
    assert f"{len(TRUTH.annotations.samples)} in lead II" in output


def test_out_writes_what_score_wfdb_and_spreadsheets_read(run, tmp_path):
    ecg, out = record(tmp_path / "in"), tmp_path / "out"
    write_annotations(ecg.with_suffix(".atr"), TRUTH.annotations)
    beats = json.loads(run("predict", ecg, "--out", out, "--json")[1])["beats"]
    assert {"ecg.beats.csv", "ecg.ecgzoo", "ecg.html", "ecg.events.csv"} <= set(names(out))
    qrs = json.loads(run("score", ecg.parent, out, "--whole", "--json")[1])["qrs"]
    assert (qrs["tp"], qrs["fp"], qrs["fn"]) == (len(TRUTH.annotations.samples), 0, 0)
    marks = wfdb.rdann(str(out / "ecg"), "ecgzoo")
    rows = list(csv.DictReader((out / "ecg.beats.csv").read_text().splitlines()))
    assert marks.symbol == [row["label"] for row in rows] == [beat["label"] for beat in beats]
    assert list(marks.sample) == [int(row["sample"]) for row in rows]


def test_out_renews_its_own_files_and_no_others(run, tmp_path):
    one, other, out = record(tmp_path / "a"), record(tmp_path / "b"), tmp_path / "out"
    for spelling in (one, one.with_suffix("")):
        run("predict", spelling, other, "--out", out)
        assert [name for name in names(out) if "html" in name] == ["ecg-2.html", "ecg.html"]
    for number, name in enumerate(["ecg.beats.csv", "ecg-3.html"], 3):
        edited = (out / name).read_bytes().replace(b"N", b"V")
        (out / name).write_bytes(edited)
        assert f"ecg-{number}.*" in run("predict", one, "--out", out)[2]
        assert (out / name).read_bytes() == edited


def test_out_beside_the_input_spares_it_and_is_not_read_back(run, tmp_path):
    ecg = tmp_path / "ecg.csv"
    demo.write_simulated_ecg(ecg)
    before = ecg.read_bytes()
    (tmp_path / "ecg.html").write_text("mine")
    for _ in range(2):
        status, output, _ = run("predict", tmp_path, "--out", tmp_path, "--json")
        assert status == 0
    assert (ecg.read_bytes(), (tmp_path / "ecg.html").read_text()) == (before, "mine")
    rows = csv.DictReader((tmp_path / "ecg-2.findings.csv").read_text().splitlines())
    written = {row["label"]: float(row["probability"]) for row in rows}
    assert written == json.loads(output)["findings"] != {}
    run("predict", ecg, "--out", tmp_path, "--model", "qrs_unet")
    assert not (tmp_path / "ecg-2.findings.csv").exists()


def test_csv_cells_are_not_formulas():
    assert csv_table([["=1+1", -1.5, None, "a,b"]]) == '\'=1+1,-1.5,,"a,b"\r\n'


def test_models_fit_a_terminal(run):
    output = run("models")[1]
    assert max(map(len, output.splitlines())) <= 80
    entries = json.loads(run("models", "--json")[1])["models"]
    assert sorted(entry["name"] for entry in entries) == sources.bundled_names()
    recommended = [entry["name"] for entry in entries if entry["recommended"]]
    assert recommended == [name for name in sources.RECOMMENDED if name in sources.bundled_names()]
    assert all(name in output and name in run("--help")[1] for name in recommended)


@pytest.mark.parametrize(("unseen", "shown"), [(True, "accuracy 58.2%"), (False, "-")])
def test_models_show_no_score_from_seen_patients(run, tmp_path, monkeypatch, unseen, shown):
    scores = {"metric": "accuracy", "unseen_patients": unseen, "test": {"accuracy": 0.582}}
    write_card(replace(read_card(sources.locate("qrs_unet")), scores=scores), tmp_path / "old")
    (tmp_path / "old" / "weights.safetensors").write_bytes(bytes(2000))
    monkeypatch.setattr(sources, "BUNDLED", tmp_path)
    title, _, row, *_ = run("models")[1].splitlines()
    assert "paper" in title and "2 kB" in row and row.endswith(f"  {shown}")


def test_train_and_evaluate_hand_their_arguments_to_hydra(tmp_path):
    def command(*arguments):
        start = [sys.executable, "-m", "ecgzoo.cli"]
        return subprocess.run([*start, *arguments], cwd=tmp_path, capture_output=True, text=True)

    assert command("train", "model=cnn_a", "--cfg", "job", "-p", "model.name").stdout == "cnn_a\n"
    assert "Score trained weights on a database" in command("evaluate", "--help").stdout
