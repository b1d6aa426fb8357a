import numpy as np
import pytest
from loopback import serve
from scipy.io import savemat
from tiny_databases import write_checksums, write_record

from ecgzoo.databases.chapman import Chapman
from ecgzoo.databases.qtdb import Qtdb
from ecgzoo.leads import TWELVE_LEADS


def write_chapman(folder, diagnoses):
    for number, codes in diagnoses.items():
        path = folder / "WFDBRecords" / "01" / "010" / f"JS{number:05}"
        write_record(path, TWELVE_LEADS, 500, comments=[f"Dx: {codes}"] if codes else [])
        header = path.with_suffix(".hea")
        header.write_text(header.read_text().replace(".dat 16", ".mat 16+24"))
        samples = np.fromfile(path.with_suffix(".dat"), "<i2").reshape(-1, 12).T
        savemat(path.with_suffix(".mat"), {"val": samples}, format="4")
    return folder


def test_codes_become_statements_and_a_damaged_header_is_left_out(tmp_path, capsys):
    diagnoses = {1: "426177001,270492004,1", 7: "164890007,59931005", 8: "", 9: "42"}
    database = Chapman(write_chapman(tmp_path, diagnoses))
    records = database.catalogue("labels").records
    assert [each.labels for each in records] == [("SBRAD", "1AVB"), ("AFLT", "INVT", "STTC"), ()]
    assert "JS00008 is left out" in capsys.readouterr().err
    assert database.read(records[0]).leads == TWELVE_LEADS


@pytest.mark.parametrize("step", [1, 3, 6])
def test_two_thirds_of_any_thinned_copy_test(tmp_path, step):
    folder = write_chapman(tmp_path, dict.fromkeys(range(1, 19, step), "426783006"))
    parts = [record.part for record in Chapman(folder).catalogue("labels").records]
    assert parts.count("test") == len(parts) * 2 // 3


@pytest.mark.parametrize("leads", [("D3", "CM5"), ("MLII", "V5")])
def test_qtdb_gives_both_leads_the_same_marks(tmp_path, leads):
    marks = [(10, "("), (20, "N"), (30, ")"), (60, "t"), (80, ")")]
    write_record(tmp_path / "sele0104", leads, 250, marks=marks, annotator="q1c")
    database = Qtdb(tmp_path)
    catalogue = database.catalogue("waves")
    [record] = catalogue.records
    assert catalogue.missing == 104
    for lead in database.read(record).leads:
        waves = database.waves(record, lead)
        assert (waves["QRS"].tolist(), waves["T"].tolist()) == ([[10, 20, 30]], [[-1, 60, 80]])


def test_both_download_every_record_that_the_site_lists(tmp_path, monkeypatch):
    chapman = write_chapman(tmp_path / "site/ecg-arrhythmia/1.0.0", {1: "1", 2: "1"})
    qtdb = tmp_path / "site/qtdb/1.0.0"
    write_record(qtdb / "sel30", ("ECG1", "ECG2"), 250, marks=[(20, "N")], annotator="q1c")
    for folder, listing in ((chapman, "WFDBRecords/01/010/"), (qtdb, "sel30")):
        (folder / "RECORDS").write_text(listing)
        write_checksums(folder)
    with serve(tmp_path / "site") as server:
        monkeypatch.setenv("ECGZOO_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("ECGZOO_MIRROR", server.url)
        found = [*Chapman().catalogue("labels").records, *Qtdb().catalogue("waves").records]
    assert [record.name for record in found] == ["JS00001", "JS00002", "sel30"]
