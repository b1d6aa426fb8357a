import json
import shutil
import unicodedata
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hydra.utils import instantiate
from omegaconf import OmegaConf
from waveforms import assert_holds, beats

from ecgzoo.annotations import Annotations
from ecgzoo.databases.folder import Folder
from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.annotations import write_annotations

TABLE = (
    "file,label,patient,split\n"
    "a.csv,Vorhofflimmern ä,007,train\nb.npy,normal,7,Training\nward/c.hea,normal,P2,test\n"
)


@pytest.fixture
def root(tmp_path):
    """Three formats at three rates; b.npy gives neither rate nor unit."""
    columns = np.c_[np.arange(1000) / 500, beats().T]
    np.savetxt(
        tmp_path / "a.csv", columns, "%.3f", ",", header="t (s),V1 (mV),II (mV)", comments=""
    )
    np.save(tmp_path / "b.npy", beats(leads=1, seed=1) * 1000)
    (tmp_path / "ward").mkdir()
    wfdb.wrsamp(
        "c", 128, ["mV"], ["V5"], beats(leads=1).T, fmt=["16"], write_dir=str(tmp_path / "ward")
    )
    return tmp_path


def catalogue(root, table, need="labels", encoding="utf-8"):
    (root / "labels.csv").write_bytes(table.encode(encoding))
    return Folder(root, fs=250, units="uV").catalogue(need)


def summary(found):
    return [(r.name, r.labels, r.patient, r.part, r.lead) for r in found.records]


@pytest.mark.parametrize(
    ("table", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.replace(",", ";").replace("\n", ";\r\n") + ";;;;\r\n", "cp1252"),
        (TABLE.replace(",", "\t"), "utf-16"),
        (
            "Study 4,,,\n\n" + TABLE.replace("file", "File name").replace("patient", "Patient ID"),
            "utf-8-sig",
        ),
        (unicodedata.normalize("NFD", TABLE.replace(",", " , ")), "utf-8"),
        (TABLE.replace("ward/c.hea", "ward\\c.dat").replace(".npy", ""), "utf-8"),
    ],
    ids=range(6),
)
def test_tables_as_spreadsheets_save_them(root, table, encoding):
    found = catalogue(root, table, encoding=encoding)
    assert summary(found) == [
        ("a.csv", ("Vorhofflimmern ä",), "007", "train", "II"),
        ("b.npy", ("normal",), "007", "train", "ECG"),
        ("ward/c.hea", ("normal",), "P2", "test", "V5"),
    ]
    assert (found.classes, found.multilabel) == (("normal", "Vorhofflimmern ä"), False)
    assert any("Windows-1252" in note for note in found.notes) == (encoding == "cp1252")


def test_settings_only_fill_in_what_a_file_leaves_out(root):
    a, b, c = catalogue(root, TABLE).records
    database = Folder(root, fs=250, units="uV")
    assert_holds(database.read(a), beats(), ("V1", "II"), fs=500)
    assert_holds(database.read(b), beats(leads=1, seed=1), ("ECG",), fs=250)
    assert database.read(c).fs == 128
    assert [file.name for file in c.files] == ["c.hea", "c.dat"]


def test_several_labels_and_no_patients(root):
    found = catalogue(root, "file,labels\na.csv,\"AF, PVC;LBBB\"\nb.npy,\nward/c,['AF']\n")
    assert (found.classes, found.multilabel) == (("AF", "LBBB", "PVC"), True)
    assert [record.labels for record in found.records] == [("AF", "PVC", "LBBB"), (), ("AF",)]
    assert len({record.patient for record in found.records}) == 3
    assert "each file is taken as its own patient" in found.notes[0]


def test_notes_on_copies_and_files_left_out(root):
    shutil.copy(root / "a.csv", root / "d.csv")
    notes = "\n".join(catalogue(root, "file,label,patient\na.csv,x,1\nd.csv,y,2\n").notes)
    assert "a.csv and d.csv hold the same signal" in notes
    assert "2 of the folder's recordings are not in labels.csv" in notes


def test_all_problems_are_reported_together(root):
    (root / "ward/c.dat").write_bytes(b"")
    (root / "labels.csv").write_text(
        "file,label,patient,split\na.csv,AF,p1,train\nb.npy,af,P1,test\nward/c,,p2,\n"
        "gone.csv,N,,holdout\n./a.csv,N,p3,,extra\n"
    )
    with pytest.raises(EcgzooError) as refusal:
        Folder(root).catalogue("labels")
    title, *lines = str(refusal.value).splitlines()
    expected = [
        "line 3: patient 'P1' is in test here and in train on line 2",
        "line 3: the label 'af' is 'AF' on line 2",
        "line 4: has no label",
        "line 5: 'gone.csv' is not in the folder",
        "line 5: has no patient",
        "line 5: the split 'holdout'",
        "line 6: './a.csv' is also on line 2",
        "line 6: has more cells than headings",
        "b.npy: gives no sampling rate; pass data.fs",
        "c.hea: c.dat is cut off",
    ]
    assert "10 problems" in title
    assert [text for text, line in zip(expected, lines, strict=True) if text not in line] == []


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("name,label\na.csv,x\n", "no column `file`"),
        ("file,patient\na.csv,x\n", "`label`"),
        ("file,label\n", "no rows"),
        ("file,label\na.csv,x\nb.npy,x\n", "too few different labels"),
        ("file,label\na.csv,x;y\nb.npy,x\n", "several labels"),
        ("file,label\na.csv,#N/A\nb.npy,x\n", "not plain text"),
    ],
)
def test_unusable_tables(root, table, cause):
    with pytest.raises(EcgzooError, match=cause):
        catalogue(root, table)


def annotate(path, samples, fs):
    write_annotations(path, Annotations(np.array(samples), np.array(["N", "V"]), fs))


def test_beats_come_at_the_rate_of_their_recording(root):
    annotate(root / "a.atr", [300, 1100], 1000)
    wfdb.wrann("b", "atr", np.array([75, 275]), ["N", "V"], write_dir=str(root))
    annotate(root / "ward/c.atr", [75, 275], 128)
    database = Folder(root, fs=250)
    marks = [database.annotations(record) for record in database.catalogue("beats").records]
    assert [(m.samples.tolist(), m.fs) for m in marks] == [
        ([150, 550], 500),
        ([75, 275], 250),
        ([75, 275], 128),
    ]
    found = catalogue(root, "file,patient,split\na.csv,x,val\nb.npy,y,unused\n", "beats")
    assert summary(found) == [("a.csv", (), "x", "val", "II")]
    assert found.records[0].files == (root / "a.csv", root / "a.atr")


def test_all_bad_annotations_are_reported_together(root):
    annotate(root / "a.qrs", [300, 9000], 500)
    (root / "b.qrs").write_bytes(b"\1")
    causes = r"(?s)a\.qrs: has a beat at 18\.0 s.*b\.qrs: cut off.*c\.qrs: no such annotation"
    with pytest.raises(EcgzooError, match=causes):
        Folder(root, fs=250, annotator="qrs").catalogue("beats")


def test_the_config_and_what_renews_the_cache(root):
    config = OmegaConf.load(Path(__file__).parents[2] / "conf/data/folder.yaml")
    assert config.pop("split") == "patients"
    with pytest.raises(EcgzooError, match=r"data\.root=DIR"):
        Folder(config.root)
    with pytest.raises(EcgzooError, match=r"labels\.csv: no such table"):
        instantiate(config, root=str(root)).catalogue("labels")
    changes = [{}, {"fs": 250}, {"units": "uV"}, {"leads": ["II"]}, {"annotator": "qrs"}]
    databases = [instantiate(config, root=str(root), **change) for change in changes]
    assert len({json.dumps(database.identity()) for database in databases}) == len(changes)
