"""Tables that version 0.2.0 wrote about the spikes below are carried on whole."""

import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
from cohorts import rows_of

import ecgzoo
from ecgzoo.cohort import settings

WRITTEN = Path(__file__).with_name("written_by_0.2.0")
OLD = rows_of(WRITTEN / "files.csv")
OPTIONS = {"fs": 100, "units": "mV", "jobs": 1}


def spikes(period):
    return (np.arange(1000) % period == 0).astype("<i2")


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """The recordings of files.csv, with the broken one mended, and other models than it had."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(settings, "RECOMMENDED", ("spp",))
    Path("ecgs").mkdir()
    for name, period in zip("abcd", (70, 80, 90, 100), strict=True):
        np.save(f"ecgs/{name}.npy", spikes(period))
    shutil.copy(WRITTEN / "files.csv", "t.csv")


def carried_on(sources, table="t.csv"):
    return rows_of(ecgzoo.predict(sources, table=table, **OPTIONS))


def keeps(row, old):
    return row | old == row


@pytest.mark.parametrize("folder", [".", "ecgs"])
def test_rows_stay_as_they_are_and_columns_are_added(tmp_path, monkeypatch, capsys, folder):
    text = Path("t.csv").read_text()
    Path("t.csv").write_text(text.replace(",sdnn,", ",dropped_since,"))
    old = rows_of(Path("t.csv"))
    np.save("ecgs/c.npy", spikes(60))
    monkeypatch.chdir(folder)
    rows = carried_on(tmp_path / "ecgs", tmp_path / "t.csv")
    assert list(rows[0])[: len(old[0])] == list(old[0])
    assert keeps(rows[0], old[0]) and keeps(rows[1], old[1]) and not rows[0]["sdnn"]
    assert [row["path"] for row in rows] == [str(tmp_path / "ecgs" / f"{n}.npy") for n in "abcd"]
    assert [row["settings"] == old[0]["settings"] for row in rows] == [True, True, False, False]
    assert not rows[3]["error"] and "another version of ecgzoo (3;" in capsys.readouterr().err
    assert carried_on(tmp_path / "ecgs", tmp_path / "t.csv") == rows


def test_another_site_with_the_same_names_replaces_no_row(monkeypatch):
    Path("site/ecgs").mkdir(parents=True)
    monkeypatch.chdir("site")
    np.save("ecgs/a.npy", spikes(65))
    rows = carried_on("ecgs", "../t.csv")
    assert len(rows) == 5 and all(map(keeps, rows, OLD))


@pytest.mark.parametrize("changed", [{"fs": 125}, {"model": "qrs_unet"}, {"embeddings": True}])
def test_other_choices_are_still_refused(changed):
    with pytest.raises(ecgzoo.EcgzooError, match="name another --table"):
        ecgzoo.predict("ecgs", table="t.csv", **OPTIONS | changed)
    assert Path("t.csv").read_bytes() == (WRITTEN / "files.csv").read_bytes()


def test_a_parquet_table_and_its_journal():
    options = pyarrow.csv.ConvertOptions(strings_can_be_null=True)
    table = pyarrow.csv.read_csv("t.csv", convert_options=options)
    pyarrow.parquet.write_table(table.slice(0, 2), "t.parquet")
    lines = [[*table.schema.names, 0], *table.to_pylist()[1:]]
    Path("t.parquet.partial").write_text("".join(json.dumps(line) + "\n" for line in lines))
    rows = carried_on("ecgs", "t.parquet")
    assert len(rows) == 4 and all(map(keeps, rows[:3], table.to_pylist()))
    assert not rows[3]["error"] and not Path("t.parquet.partial").exists()


def test_recordings_in_memory():
    shutil.copy(WRITTEN / "in_memory.csv", "t.csv")
    (old,) = rows_of(Path("t.csv"))
    for period, count in ((60, 2), (75, 2)):
        recording = ecgzoo.Recording(spikes(period), 100, "II")
        rows = rows_of(ecgzoo.predict([recording], "qrs_unet", table="t.csv"))
        assert len(rows) == count and keeps(rows[0], old)


def test_a_table_of_today_outlasts_the_next_upgrade(monkeypatch):
    (first,) = carried_on("ecgs/a.npy", "new.csv")
    monkeypatch.setattr(settings, "__version__", "9.0")
    monkeypatch.setattr(settings, "RECOMMENDED", ("cnn_a",))
    rows = carried_on(["ecgs/a.npy", "ecgs/b.npy"], "new.csv")
    assert rows[0] == first and rows[1]["settings"].startswith("ecgzoo 9.0 recommended ")
