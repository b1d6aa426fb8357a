"""The table by itself, with rows that are written down rather than made by models."""

import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from cohorts import disk_full_at, rows_of, simulated
from hypothesis import given
from hypothesis import strategies as st
from predictions import predicted

from ecgzoo.analysis.prediction import Event, Span
from ecgzoo.cohort import table as tables
from ecgzoo.cohort.entries import Entry, counted
from ecgzoo.cohort.identity import snapshot
from ecgzoo.cohort.rows import Layout
from ecgzoo.cohort.settings import Settings
from ecgzoo.cohort.table import open_table
from ecgzoo.errors import EcgzooError

LAYOUT = Layout(Settings("these settings"), findings=["NORM"], embedding_size=2)
both_formats = pytest.mark.parametrize("name", ["t.csv", "t.parquet"])


def files(folder, names="abcde"):
    for name in names:
        (folder / name).write_text(name)
    return [Entry(str(folder / name), folder / name) for name in names]


def run(path, entries, layout=LAYOUT, stop_at=None, failing=(), **fields):
    """The names that were read."""
    prediction, read = predicted(simulated(0), [1, 2, 3], **fields), []
    with open_table(path, layout) as table:
        for entry in table.to_read(entries):
            if len(read) == stop_at:
                raise KeyboardInterrupt
            read.append(Path(entry.name).name)
            checksum = snapshot(entry.source).checksum
            row = layout.row(entry, checksum, prediction, np.array([0.5, -2]))
            table.add(layout.failed_row(entry, checksum, "no ECG") if read[-1] in failing else row)
    return "".join(read)


def names_in(path):
    return "".join(Path(row["file"]).name for row in rows_of(path))


def test_a_row_has_the_reading_and_leaves_out_what_is_unknown(tmp_path):
    rhythm = [Span(0, 2, "noise"), Span(2, 8, "af"), Span(8, 10, "sinus")]
    events, findings = [Event(3, 6, "pause")], {"NORM": 0.123456}
    run(tmp_path / "t.parquet", files(tmp_path), rhythm=rhythm, events=events, findings=findings)
    row = rows_of(tmp_path / "t.parquet")[0]
    expected = {"rhythm": "af", "af_seconds": 6, "af_burden": 0.75, "heart_rate": 60, "qt": None}
    expected |= {"beats": 3, "beats_N": 3, "beats_V": 0, "pauses": 1, "p_NORM": 0.1235}
    assert row | expected | {"embedding": [0.5, -2], "error": None} == row
    run(tmp_path / "t.csv", files(tmp_path), cards=())
    row = rows_of(tmp_path / "t.csv")[0]
    assert (row["beats"], row["rhythm"], row["embedding_1"]) == ("", "", "-2.0")


@both_formats
def test_a_stopped_run_is_carried_on_and_a_finished_one_only_gains_new_files(tmp_path, name):
    entries, path = files(tmp_path), tmp_path / "out" / name
    with pytest.raises(KeyboardInterrupt):
        run(path, entries[:4], stop_at=2)
    assert run(path, entries[:4]) == "cd"
    assert run(path, entries[:4]) == ""
    assert run(path, [entries[4], *entries]) == "e"
    assert names_in(path) == "abcde" and list(path.parent.iterdir()) == [path]


@both_formats
@given(share=st.floats(0, 1))
def test_a_kill_at_any_byte_loses_and_doubles_nothing(tmp_path_factory, name, share):
    folder = tmp_path_factory.mktemp("cut")
    entries, path = files(folder, "abcdя"), folder / name
    with pytest.raises(KeyboardInterrupt):
        run(path, [*entries, *files(folder, "z")], stop_at=5)
    (growing,) = folder.glob(f"{name}*")
    content = growing.read_bytes()
    growing.write_bytes(cut := content[: round(share * len(content))])
    assert len(run(path, entries)) == 5 - max(0, cut.count(b"\n") - 1)
    assert names_in(path) == "abcdя"


@both_formats
@pytest.mark.parametrize("size", [100, 1200, 6000])
def test_a_full_disk_is_one_line_and_loses_nothing(tmp_path, name, size):
    names = [chr(code) for code in range(0x410, 0x410 + (6 if "parquet" in name else 60))]
    entries, path = files(tmp_path, names), tmp_path / name
    with pytest.raises(EcgzooError, match="same command to carry on"), disk_full_at(size):
        run(path, entries)
    run(path, entries)
    assert names_in(path) == "".join(names)


def test_a_kill_between_the_rewrite_and_the_journals_removal_doubles_nothing(tmp_path):
    entries, path = files(tmp_path), tmp_path / "t.parquet"
    with pytest.raises(KeyboardInterrupt):
        run(path, entries, stop_at=4)
    journal = (tmp_path / "t.parquet.partial").read_bytes()
    run(path, entries)
    (tmp_path / "t.parquet.partial").write_bytes(journal)
    assert (run(path, entries), names_in(path)) == ("", "abcde")


@both_formats
def test_failed_and_changed_files_are_read_again_in_their_place(tmp_path, name):
    entries, path = files(tmp_path), tmp_path / name
    run(path, entries, failing="b")
    assert [row["error"] or "" for row in rows_of(path)] == ["", "no ECG", "", "", ""]
    (tmp_path / "d").write_text("another recording")
    (tmp_path / "e").unlink()
    assert run(path, entries, warnings=["again"]) == "bd"
    assert [row["warnings"] or "" for row in rows_of(path)] == ["", "again", "", "again", ""]
    assert names_in(path) == "abcde" and not any(row["error"] for row in rows_of(path))


@both_formats
def test_another_file_or_other_settings_are_refused_and_left_alone(tmp_path, name):
    entries, path = files(tmp_path), tmp_path / name
    run(path, entries)
    ours = path.read_bytes()
    for content, layout, words in [
        (
            ours,
            Layout(Settings("other settings"), ["NORM"], embedding_size=2),
            "other models or options",
        ),
        (ours, Layout(Settings("these settings"), ["NORM"]), "other columns"),
        (b"file,age\na,63\n", LAYOUT, "other columns"),
        (b"my notes", LAYOUT, "other columns"),
    ]:
        path.write_bytes(content)
        with pytest.raises(EcgzooError, match=words):
            run(path, entries, layout)
        assert path.read_bytes() == content


def test_two_runs_do_not_write_one_table(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "LOCK_TIMEOUT_SECONDS", 0)
    with open_table(tmp_path / "t.csv", LAYOUT), pytest.raises(EcgzooError, match="another run"):
        run(tmp_path / "t.csv", files(tmp_path))


def test_cells_stay_text_and_names_stay_paths(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["=1+1", "'=1+1", "@a", "007", 'a,"b', "two\nlines"]
    entries = [Entry(name, entry.source) for name in names for entry in files(tmp_path, [name])]
    run(Path("t.csv"), entries, warnings=["=cmd()"])
    rows = rows_of(Path("t.csv"))
    expected = ["./=1+1", "./'=1+1", "./@a", "./007", 'a,"b', r"two\nlines"]
    assert [row["file"] for row in rows] == expected and rows[0]["warnings"] == "'=cmd()"
    assert run(Path("t.csv"), entries + files(tmp_path, names)) == ""


def test_memory_does_not_grow_with_the_rows(tmp_path):
    def peak(count):
        tracemalloc.start()
        entries = (Entry(f"{number}.hea", tmp_path, number) for number in range(count))
        with open_table(tmp_path / "t.csv", LAYOUT) as table:
            with counted(table.to_read(entries)) as (listed, total):
                for entry in listed:
                    table.add(LAYOUT.failed_row(entry, "c", "") | {"error": None})
            assert total + table.counts["kept"] == count
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few = peak(700)
    assert peak(2000) < few + 50_000
