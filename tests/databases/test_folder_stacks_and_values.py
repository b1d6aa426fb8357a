import pickle

import numpy as np
import pytest
from device_files import write_workbook
from printouts import heart, pdf, strip
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError
from ecgzoo.databases.folder import Folder

MANY = np.stack([beats(500, leads=1, seed=seed) for seed in range(12)] * 2)
AGES = [23 + 3 * n for n in range(12)]


@pytest.fixture
def catalogue(tmp_path):
    np.savez(tmp_path / "stack.npz", ecg=MANY, fs=FS)

    def run(heading, cells, **options):
        rows = "".join(f"stack.npz;{index};{cell}\n" for index, cell in enumerate(cells))
        (tmp_path / "labels.csv").write_text(f"file;index;{heading}\n{rows}")
        return Folder(tmp_path, **options).catalogue("labels")

    return run


def test_rows_name_the_recordings_of_a_stack_in_a_workbook(tmp_path):
    np.savez(tmp_path / "stack.npz", ecg=MANY, fs=FS)
    (tmp_path / "letter.pdf").write_bytes(b"%PDF")
    rows = [["File", "Index", "Label"], ["stack", 10, "af"], ["stack.npz[2]", None, "normal"]]
    write_workbook(tmp_path / "labels.xlsx", [["About this study"]], rows)
    folder = Folder(tmp_path)
    found = folder.catalogue("labels")
    assert [(r.name, r.labels) for r in found.records] == [
        ("stack.npz[2]", ("normal",)),
        ("stack.npz[10]", ("af",)),
    ]
    assert_holds(folder.read(found.records[0]), MANY[2], ("ECG",))
    assert_holds(pickle.loads(pickle.dumps(folder)).read(found.records[1]), MANY[10], ("ECG",))
    assert "22 of the folder's recordings" in str(found.notes)
    assert "1 file was passed over" in str(found.notes)


def test_a_bare_name_means_the_samples_rather_than_their_printout(tmp_path):
    np.savez(tmp_path / "a.npz", ecg=MANY[0], fs=FS)
    for name in ("a.pdf", "b.pdf"):
        (tmp_path / name).write_bytes(pdf(strip(heart(4)["I"])))
    (tmp_path / "labels.csv").write_text("file,label\na,af\nb,normal\n")
    records = Folder(tmp_path).catalogue("labels").records
    assert [record.name for record in records] == ["a.npz", "b.pdf"]


def test_rows_that_name_no_single_recording_are_reported(catalogue, tmp_path):
    rows = "stack.npz,a\nstack.npz[24],b\nstack.npz[3],a\nstack[3],b\n"
    (tmp_path / "labels.csv").write_text(f"file,label\n{rows}")
    with pytest.raises(EcgzooError, match=r"(?s)line 2.*holds 24.*line 3.*0 to 23.*also on line 4"):
        Folder(tmp_path).catalogue("labels")


@pytest.mark.parametrize(
    ("cells", "options", "task"),
    [
        (AGES, {}, "regression"),
        (["0,5", "1,25", "2"], {}, "regression"),
        ([0, 1, 2, 1], {}, None),
        ([0, 1, 2, 1], {"task": "regression"}, "regression"),
        (AGES, {"task": "classification"}, None),
        (range(12), {}, None),
        ([164889003 + 7 * n for n in range(12)], {}, None),
    ],
)
def test_numbers_are_a_quantity_unless_they_look_like_codes(catalogue, cells, options, task):
    found = catalogue("label", cells, **options)
    assert found.task == task
    if task:
        values = [(float(str(cell).replace(",", ".")),) for cell in cells]
        assert ([r.values for r in found.records], found.classes) == (values, ("label",))
    else:
        assert [r.labels for r in found.records] == [(str(cell),) for cell in cells]


def test_another_column_with_missing_and_wrong_values(catalogue):
    cells = [f"x;{age}" for age in [*AGES, "", "NA"]]
    found = catalogue("label;Age", cells, labels="age")
    assert (found.classes, len(found.records)) == (("Age",), 12)
    assert "2 of the 14 rows give no Age" in str(found.notes)
    with pytest.raises(EcgzooError, match="line 16: the Age '>89' is not a number"):
        catalogue("label;Age", [*cells, "x;>89"], labels="age")
    with pytest.raises(EcgzooError, match="can take file, index, label, Age"):
        catalogue("label;Age", cells, labels="weight")
