import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import wfdb
from cohorts import disk_full_at
from predictions import predicted

from ecgzoo.analysis.prediction import Event, Measurements, Span
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording
from ecgzoo.report.prediction_files import write_files

RECORDING = Recording(np.zeros(2000), 100, ("II",))
PREDICTION = predicted(
    RECORDING,
    [1, 4, 10, 12],
    {1: "V"},
    rhythm=[Span(0, 10, "sinus"), Span(10, 15, "af"), Span(15, 20, "noise")],
    events=[Event(1, 4, "pause")],
    unusable=[(15.0, 20.0)],
    measurements=Measurements(heart_rate=61.5, axis=-30.0),
    findings={"IMI": 0.8},
    withheld="swapped",
    findings_along_time=[Span(0, 10, "IMI")],
)


def test_the_files_hold_what_the_prediction_does(tmp_path):
    write_files(tmp_path, tmp_path / "ecg.npy", "<html>", PREDICTION)

    def rows(name):
        return list(csv.reader((tmp_path / f"ecg.{name}.csv").read_text().splitlines()))

    assert rows("beats")[0] == ["time", "sample", "label", "probability", "rr", "rhythm"]
    assert [row[-1] for row in rows("beats")[1:]] == ["sinus", "sinus", "af", "af"]
    assert rows("rhythm")[2] == ["10", "15", "af"]
    assert rows("events")[1:] == [["1", "4", "pause"], ["15.0", "20.0", "unusable"]]
    values = {name: value for name, value, _ in rows("measurements")}
    assert (values["heart_rate"], values["axis"], values["pr"]) == ("61.5", "-30.0", "")
    assert rows("findings")[1] == ["IMI", "", "0.8", "0", "swapped", ""]
    assert rows("findings_along_time")[1] == ["0", "10", "IMI"]

    marks = wfdb.rdann(str(tmp_path / "ecg"), "ecgzoo")
    assert (list(marks.sample), marks.symbol) == ([100, 400, 1000, 1200], list("NVNN"))


def test_renewing_leaves_no_stale_file_and_spares_a_users_own(tmp_path):
    source = tmp_path / "ecg.npy"
    write_files(tmp_path, source, "page", PREDICTION)
    assert write_files(tmp_path, source, "page", replace(PREDICTION, rhythm=[])).name == "ecg.html"
    mine = tmp_path / "ecg.rhythm.csv"
    assert not mine.exists()
    mine.write_text("mine")
    assert write_files(tmp_path, source, "page", PREDICTION).name == "ecg-2.html"
    assert mine.read_text() == "mine"
    assert write_files(tmp_path, source, "page", PREDICTION, 7).name == "ecg-0007.html"


@pytest.mark.parametrize("renewing", [False, True])
def test_a_full_disk_or_a_kill_leaves_the_files_ours(tmp_path, monkeypatch, renewing):
    source, page, replace_file = tmp_path / "ecg.npy", "page" * 1000, Path.replace
    if renewing:
        write_files(tmp_path, source, "page", replace(PREDICTION, rhythm=[]))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    with pytest.raises((EcgzooError, OSError), match="too large"), disk_full_at(2000):
        write_files(tmp_path, source, page, PREDICTION)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before

    def killed_at_the_page(file, target):
        if target == tmp_path / "ecg.html":
            raise KeyboardInterrupt
        return replace_file(file, target)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Path, "replace", killed_at_the_page)
        write_files(tmp_path, source, page, PREDICTION)
    assert write_files(tmp_path, source, page, PREDICTION).name == "ecg.html"
    assert not list(tmp_path.glob(".*"))
