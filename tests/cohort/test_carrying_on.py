"""Each recording keeps one row, whichever way a later run comes upon it."""

import csv
import os
import shutil
import stat
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from cohorts import rows_of, simulated, write_cohort
from in_process import ecgzoo_command
from tiny_databases import write_record

import ecgzoo
from ecgzoo.analysis import reading
from ecgzoo.io.reading import RecordingFile

both_formats = pytest.mark.parametrize("name", ["t.csv", "t.parquet"])
ARRAYS = {"fs": 100, "units": "mV"}


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def readings(monkeypatch):
    """The recordings that were read so far."""
    real, seen = reading.predict, []
    monkeypatch.setattr(reading, "predict", lambda *given: seen.append(given[0]) or real(*given))
    return seen


def tabled(sources, table, **options):
    return rows_of(ecgzoo.predict(sources, "qrs_unet", table=table, jobs=1, **options))


def column(rows, name):
    return [row[name] or "" for row in rows]


def save(path, seed=0):
    Path(path).parent.mkdir(exist_ok=True)
    with Path(path).open("wb") as file:
        np.save(file, simulated(seed).signal[0])


def save_stack(path, seeds):
    np.save(path, np.stack([simulated(seed).signal.T for seed in seeds]))


@both_formats
@pytest.mark.parametrize("second_seed", [0, 1], ids=["same samples", "other samples"])
def test_two_sites_with_the_same_names_keep_their_rows(tmp_path, monkeypatch, name, second_seed):
    for site, seed in (("north", 0), ("south", second_seed)):
        save(tmp_path / site / "a.npy", seed)
        monkeypatch.chdir(tmp_path / site)
        rows = tabled(".", f"../{name}", **ARRAYS)
    assert column(rows, "file") == ["a.npy", "a.npy"]
    assert column(rows, "path") == [str(tmp_path / site / "a.npy") for site in ("north", "south")]


@both_formats
def test_another_working_folder_a_link_or_a_move_doubles_nothing(
    tmp_path, monkeypatch, readings, name
):
    write_cohort(tmp_path / "study" / "ecgs", 2)
    first = tabled("study/ecgs", f"study/{name}")
    Path("link").symlink_to("study/ecgs")
    assert tabled("link", f"study/{name}") == first
    monkeypatch.chdir("study/ecgs")
    assert tabled(["r001.dat", "../ecgs/r000"], f"../{name}") == first
    monkeypatch.chdir(tmp_path)
    Path("study").rename("moved")
    rows = tabled("moved/ecgs", f"moved/{name}")
    assert column(rows, "file") == ["moved/ecgs/r000.hea", "moved/ecgs/r001.hea"]
    assert column(rows, "beats") == column(first, "beats") and len(readings) == 2


def test_recordings_in_memory_are_known_by_what_they_hold(readings):
    tabled([simulated(0), simulated(1)], "t.csv")
    assert len(tabled([simulated(2), simulated(2)], "t.csv")) == 4
    assert len(tabled([simulated(2), simulated(1), simulated(2)], "t.csv")) == len(readings) == 4
    corrected = [replace(simulated(0), fs=125), replace(simulated(1), leads=("I",))]
    rows = tabled(corrected, "t.csv")
    assert column(rows, "fs") == ["125.0", "100.0", "100.0", "100.0"]
    assert column(rows, "leads") == ["II", "I", "II", "II"]
    assert len(tabled([replace(simulated(2), age=9)], "t.csv")) == 4 and readings[-1].age == 9


def test_a_pattern_names_each_recording_once(tmp_path):
    headers = write_cohort(tmp_path / "archive", 2)
    headers[0].with_suffix(".atr").write_bytes(b"\0\0")
    save("archive/x.npy")
    Path("archive/x.json").write_text('{"fs": 100, "units": "mV"}')
    for _ in range(2):  # The second time, the pattern names the table too.
        rows = tabled(sorted(Path("archive").glob("*")), "archive/t.csv")
        assert [Path(row["file"]).name for row in rows] == ["r000.hea", "r001.hea", "x.npy"]
    assert len(tabled(Path("archive").glob("r001.*"), "lazy.csv")) == 1
    flags = ("--model", "qrs_unet", "--json", "--jobs", 1)
    status, output, _ = ecgzoo_command("predict", *Path("archive").glob("r*"), *flags)
    assert (status, len(output.splitlines())) == (0, 2)


def test_a_file_that_changes_while_it_is_read_is_read_again(monkeypatch):
    save("a.npy")
    real = reading.predict

    def interrupted(*given):
        np.save("a.npy", simulated(1).signal[0, :800])
        return real(*given)

    with monkeypatch.context() as patch:
        patch.setattr(reading, "predict", interrupted)
        (row,) = tabled("a.npy", "t.csv", **ARRAYS)
    assert "changed while it was read" in row["error"] and not row["beats"]
    assert column(tabled("a.npy", "t.csv", **ARRAYS), "duration") == ["8.0"]


@both_formats
def test_a_rewritten_table_keeps_its_mode_and_its_link(name):
    save("a.npy")
    tabled("a.npy", f"store/{name}", **ARRAYS)
    Path("store", name).chmod(0o600)
    Path(name).symlink_to(f"store/{name}")
    np.save("a.npy", simulated(1).signal[0, :800])
    tabled("a.npy", name, **ARRAYS)
    assert Path(name).is_symlink() and stat.S_IMODE(Path(name).stat().st_mode) == 0o600
    assert float(rows_of(Path("store", name))[0]["duration"]) == 8
    assert [file.name for file in Path("store").iterdir()] == [name]


@pytest.mark.parametrize("embeddings", [False, True])
def test_a_last_row_without_a_newline_stays(embeddings):
    for name in "abc":
        save(f"{name}.npy")
    first = tabled(["a.npy", "b.npy"], "t.csv", embeddings=embeddings, **ARRAYS)
    Path("t.csv").write_bytes(Path("t.csv").read_bytes().rstrip())
    rows = tabled("c.npy", "t.csv", embeddings=embeddings, **ARRAYS)
    assert rows[:2] == first and len(rows) == 3
    Path("t.csv").write_bytes(Path("t.csv").read_bytes()[:-3])
    assert tabled("c.npy", "t.csv", embeddings=embeddings, **ARRAYS) == rows


def test_a_column_of_the_users_own_outlasts_a_new_reading():
    save("a.npy")
    tabled("a.npy", "t.csv", **ARRAYS)
    heading, row = Path("t.csv").read_text().splitlines()
    Path("t.csv").write_text(f"site,{heading}\nnorth,{row}\n")
    np.save("a.npy", simulated(1).signal[0, :800])
    (row,) = tabled("a.npy", "t.csv", **ARRAYS)
    assert (row["site"], row["duration"]) == ("north", "8.0")


@both_formats
def test_the_rows_of_a_stack_follow_what_it_holds(name):
    def files_after_a_run():
        return column(tabled("s.npy", name, **ARRAYS), "file")

    Path("s.npy").write_bytes(b"\x93NUMPY")
    assert files_after_a_run() == ["s.npy"]
    save_stack("s.npy", [0, 1, 2])
    assert files_after_a_run() == ["s.npy[0]", "s.npy[1]", "s.npy[2]"]
    assert len(tabled("s.npy[1]", name, **ARRAYS)) == 3
    Path("s.npy").write_bytes(b"\x93NUMPY")
    assert files_after_a_run() == ["s.npy[0]", "s.npy[1]", "s.npy[2]", "s.npy"]
    save_stack("s.npy", [1, 2])
    assert files_after_a_run() == ["s.npy[0]", "s.npy[1]"]


def test_an_error_goes_once_a_folder_has_recordings_or_a_signal_its_header(tmp_path):
    Path("empty").mkdir()
    write_record(tmp_path / "r", ("II",), 100, simulated(0).signal)
    Path("r.hea").rename("header")
    assert all(column(tabled(["empty", "r.dat"], "t.csv"), "error"))
    write_cohort(Path("empty"), 1)
    Path("header").rename("r.hea")
    assert column(tabled(["empty", "r.dat"], "t.csv"), "error") == ["", ""]


@both_formats
def test_names_are_true_paths_and_no_formulas(readings, name):
    names = ["山田\u3000太郎.npy", "می\u200cرود.npy", "a;=1+1;.npy", 'b,;"=1;.npy', "c\xa0d.npy"]
    for each in names:
        save(f"ecgs/{each}")
    Path("ecgs/e;@SUM(1);.npy").write_text("no array")
    rows = tabled("ecgs", name, **ARRAYS)
    assert sorted(column(rows, "file")) == sorted(map(str, Path("ecgs").iterdir()))
    assert tabled("ecgs", name, **ARRAYS) == rows and len(readings) == len(names)
    if name == "t.csv":
        lines = Path(name).read_text("utf-8").split("\n")
        cells = [cell for line in csv.reader(lines, delimiter=";") for cell in line]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]


def test_names_that_print_alike_have_a_row_each():
    for seed, name in enumerate(["a\nb.npy", "a\\nb.npy", os.fsdecode(b"\xff.npy")]):
        save(f"ecgs/{name}", seed)
    rows = tabled("ecgs", "t.csv", **ARRAYS)
    shutil.copytree("ecgs", "copy")
    assert len(rows) == 3 and len(tabled(["ecgs", "copy"], "t.csv", **ARRAYS)) == 6


def test_a_stack_is_opened_twice_however_long_it_is(monkeypatch):
    save_stack("s.npy", [0] * 24)
    real, opened = RecordingFile.__init__, []
    monkeypatch.setattr(RecordingFile, "__init__", lambda *given: opened.append(real(*given)))
    assert len(tabled("s.npy", "t.csv", **ARRAYS)) == 24
    assert len(opened) == 2  # to count its recordings, and to read them


def test_a_recording_of_a_stack_is_given_only_its_own_facts():
    """Going through those of all the others would take a time that grows with the stack."""
    signals = np.stack([simulated(seed, ("I", "II")).signal for seed in range(3)])
    leads = np.array([["I", "II"], ["V1", "V2"], ["II", "V5"]])
    np.savez("s.npz", ecg=signals, fs=100, leads=leads, units=np.array(["mV", "uV", "mV"]))
    second = ecgzoo.read("s.npz", index=1)
    assert second.leads == ("V1", "V2") and np.allclose(second.signal * 1000, signals[1])
