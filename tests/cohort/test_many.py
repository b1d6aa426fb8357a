import json
import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from cohorts import rows_of, simulated, write_cohort
from in_process import ecgzoo_command

import ecgzoo
from ecgzoo.analysis import reading
from ecgzoo.cohort.predicting import predict, predict_each
from ecgzoo.errors import EcgzooError


@pytest.fixture(scope="module")
def headers(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("ecgs"), 10, twelve=8)


@pytest.fixture(scope="module")
def predictions(headers):
    return predict(headers[0].parent, jobs=1)


def test_one_gives_a_prediction_and_many_a_list_with_the_same_numbers(headers, predictions):
    assert [each.source for each in predictions] == list(map(str, headers))
    for number, source in [(4, headers[4]), (6, str(headers[6])), (9, ecgzoo.read(headers[9]))]:
        alone, together = predict(source), predictions[number]
        assert (alone.beats, alone.findings) == (together.beats, together.findings)
        assert alone.as_dict() == together.as_dict()
    assert len(predict([headers[9]])) == 1 and predict([]) == []


def test_it_is_the_plain_reading(headers, predictions):
    plain, batched = reading.predict(ecgzoo.read(headers[3])), predictions[3]
    assert batched.findings == pytest.approx(plain.findings, abs=1e-5) and plain.findings
    assert [beat[:3] for beat in batched.beats] == [beat[:3] for beat in plain.beats]


def test_the_table_agrees_with_the_json_and_has_embeddings(headers, predictions, tmp_path):
    table = tmp_path / "t.parquet"
    flags = ("--table", table, "--embeddings", "--json", "--jobs", 1, "--device", "cpu")
    status, output, _ = ecgzoo_command("predict", headers[0], headers[1], headers[9], *flags)
    printed, rows = [json.loads(line) for line in output.splitlines()], rows_of(table)
    assert status == 0 and printed[1] == {"file": str(headers[1]), **predictions[1].as_dict()}
    for row, said in zip(rows, printed, strict=True):
        findings = {f"p_{label}": value for label, value in said["findings"].items()}
        assert row | findings | said["measurements"] | {"beats": len(said["beats"])} == row
    expected = ecgzoo.load("resnet1d").embed(ecgzoo.read(headers[1]))
    assert rows[1]["embedding"] == pytest.approx(expected, abs=1e-4)
    # One lead gets findings, but not the embedding, which needs twelve.
    assert rows[2]["embedding"] is None and 0 < rows[2]["p_NORM"] < 1


def test_a_bad_file_raises_or_has_its_error_beside_the_others(headers, tmp_path):
    sources = [headers[9], tmp_path / "absent.edf", simulated(1), tmp_path]
    with pytest.raises(EcgzooError, match=r"absent\.edf: no such file"):
        predict(sources, "qrs_unet", jobs=1)
    outcomes = predict_each(iter(sources), "qrs_unet", jobs=1)
    assert [each.error is None for each in outcomes] == [True, False, True, False]
    rows = rows_of(predict(sources, "qrs_unet", jobs=1, table=tmp_path / "t.csv"))
    assert [row["error"][:12] for row in rows] == ["", "no such file", "", "no recording"]


def test_a_fault_of_ours_costs_one_recording(monkeypatch):
    real, recordings = reading.predict, [simulated(seed) for seed in range(3)]
    monkeypatch.setattr(
        reading, "predict", lambda r, m: 1 / (r is not recordings[1]) and real(r, m)
    )
    errors = [each.error for each in predict_each(recordings, "qrs_unet", jobs=1)]
    assert errors[::2] == [None, None] and "ZeroDivisionError" in str(errors[1])


def test_a_stack_gives_each_recording_and_a_folder_says_what_it_passed_over(tmp_path):
    np.save(tmp_path / "stack.npy", np.stack([simulated(seed).signal.T for seed in range(3)]))
    (tmp_path / "consent.pdf").write_bytes(b"%PDF-1.4")
    flags = ("--fs", 100, "--units", "mV", "--leads", "II", "--model", "qrs_unet", "--jobs", 1)
    for _ in range(2):  # The table lies among the recordings, and is not taken for one.
        status, _, errors = ecgzoo_command(
            "predict", tmp_path, *flags, "--table", tmp_path / "t.csv"
        )
        assert status == 0 and "1 file was passed over" in errors
    rows = rows_of(tmp_path / "t.csv")
    assert [row["file"] for row in rows] == [f"{tmp_path}/stack.npy[{n}]" for n in range(3)]
    one = json.loads(ecgzoo_command("predict", rows[2]["file"], *flags, "--json")[1])
    assert len(one["beats"]) == int(rows[2]["beats"]) == len(predict(simulated(2)).beats)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--table t.xlsx", ".csv or .parquet"),
        ("--embeddings", "--table"),
        ("--jobs 0", "--jobs"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:9", "leave --jobs out"),
        ("--scheduler nonsense://127.0.0.1:9", "no Dask scheduler"),
        ("--device cuda:99", "cannot use the device cuda:99"),
        ("--device abacus", "cannot use the device abacus"),
        ("--plugin absent.py", "no such plugin"),
    ],
)
def test_a_wrong_option_is_one_line(headers, flags, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, output, errors = ecgzoo_command("predict", *headers[:2], *flags.split())
    assert (status, output, errors.count("\n")) == (1, "", 1) and words in errors
    assert not list(tmp_path.iterdir())


def test_options_about_files_are_not_ignored_for_a_recording():
    with pytest.raises(EcgzooError, match="describe files"):
        predict(simulated(0), fs=250)


def test_reading_takes_one_thread_and_gives_the_others_back(monkeypatch):
    real, before, during = reading.predict, torch.get_num_threads(), []

    def spied(*arguments):
        during.append(torch.get_num_threads())
        return real(*arguments)

    monkeypatch.setattr(reading, "predict", spied)
    torch.set_num_threads(2)
    try:
        predict(simulated(0), "qrs_unet")
        assert (during, torch.get_num_threads()) == ([1], 2)
    finally:
        torch.set_num_threads(before)


def test_the_command_sets_thread_counts_before_any_library_reads_them():
    code = "import os, ecgzoo.cli, ecgzoo.commands.predict as p; p._keep_libraries_to_one_thread()"
    code += "; print(os.environ['OPENBLAS_NUM_THREADS'])"
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "8"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"1"
