"""Tables of labels as laboratories, pandas and the makers of data sets write them."""

import csv
import shutil

import numpy as np
import pytest
from waveforms import beats

from ecgzoo import EcgzooError
from ecgzoo.data.splits import by_folds, by_patient
from ecgzoo.databases.folder import Folder

COUNT = 24


@pytest.fixture
def root(tmp_path):
    """Recordings named 001 and so on, two folders down."""
    for number in range(1, COUNT + 1):
        (tmp_path / "data" / f"p{number}").mkdir(parents=True)
        np.save(file_of(tmp_path, number), beats(300, leads=1, seed=number))
    return tmp_path


def file_of(root, number):
    return root / "data" / f"p{number}" / f"{number:03}.npy"


def catalogue(root, text, **options):
    (root / "labels.csv").write_text(text, encoding="utf-8")
    found = Folder(root, fs=100, units="mV", **options).catalogue("labels")
    return found, sorted(found.records, key=lambda record: record.files[0].name)


def of_column(root, cells, heading="label", separator=",", **options):
    with (root / "labels.csv").open("w", encoding="utf-8", newline="") as file:
        rows = [(file_of(root, n).relative_to(root), cell) for n, cell in enumerate(cells, start=1)]
        csv.writer(file, delimiter=separator).writerows([("file", heading), *rows])
    return catalogue(root, (root / "labels.csv").read_text("utf-8"), **options)


@pytest.mark.parametrize(
    ("cells", "separator", "values"),
    [
        (["987", "1,202", "35"], ",", [987, 1202, 35]),
        (["1,202", "3.5"], ",", [1202, 3.5]),
        (["1,202", "12,345,678", "1,000.5"], ";", [1202, 12345678, 1000.5]),
        (["1,202", "0,987"], ",", [1.202, 0.987]),
        (["1,202", "2,345"], ";", [1.202, 2.345]),
        (["1.202", "2.345"], ";", [1.202, 2.345]),
        (["1.202", "2.345,5"], ";", [1202, 2345.5]),
        (["1\u202f202,5", "1'300"], ";", [1202.5, 1300]),
        (["1,202", "2,345"], ",", None),
        (["1,202", "987"], ";", None),
        (["1.202", "987"], ";", None),
        (["1,202", "1,5", "2.5"], "\t", None),
    ],
)
def test_the_column_tells_thousands_from_decimals(root, cells, separator, values):
    if values is None:
        with pytest.raises(EcgzooError, match=r"line 2: .* may be 1202 or 1\.202"):
            of_column(root, cells, separator=separator, task="regression")
    else:
        _, records = of_column(root, cells, separator=separator, task="regression")
        assert [record.values[0] for record in records] == values


@pytest.mark.parametrize(
    "cells",
    [
        ["<5"] * 12 + [7, 12, 30, 44, 210],
        ["< 5"] * 4 + [6, 7, 8, 9],
        ["≤0.01"] * 9 + [0.02, 0.4],
        ["haemolysed"] * 10 + list(range(40, 76, 3)),
    ],
)
def test_measurements_among_limits_do_not_become_classes(root, cells):
    with pytest.raises(EcgzooError, match=r"1 problem.*\n.*is not a number.*more lines like it"):
        of_column(root, cells)
    assert of_column(root, cells, task="classification")[0].task is None


@pytest.mark.parametrize("cells", [["<40", "40-60", ">60"], [0, 1, 2, "3+"], ["none", "Na", "-"]])
def test_bands_and_grades_stay_classes(root, cells):
    assert set(of_column(root, cells)[0].classes) == set(map(str, cells))


@pytest.mark.parametrize(
    "rows",
    [
        '001,N\n002,"AF\n003,N\n004,AF\n',
        '001,N\n002,"AF\n003,N\n004,"AF"\n',
        '001,N\n002,"AF\n003,N\n004,AF"\n005,AF\n',
        '001,N\n002,"AF',
        '001,N\n002,"AF\n' + "003,N\n" * 30_000,
    ],
    ids=range(5),
)
def test_an_open_quote_is_refused_by_its_line(root, rows):
    with pytest.raises(EcgzooError, match="quote in the row on line 3 is never closed"):
        catalogue(root, f"file,label\n{rows}")


def test_a_quoted_cell_may_have_lines(root):
    text = 'note,file,labels\n"seen\ntwice, once" ,001,"AF\nPVC, LBBB"\n5" tall,002,N\n'
    assert [r.labels for r in catalogue(root, text)[1]] == [("AF", "PVC", "LBBB"), ("N",)]


@pytest.mark.parametrize("heading", ["label", "labels", "outcome"])
def test_a_missing_label_is_no_class(root, heading):
    found, records = of_column(root, ["AF", "NA", "N", "nan", "n/a"], heading, labels=heading)
    assert (found.classes, len(records)) == (("N", "AF"), 2)
    assert f"3 of the 5 rows give no {heading}" in str(found.notes)


@pytest.mark.parametrize(
    "cells",
    [
        ["{'NORM': 100.0, 'SR': 0.0}", "{'AF': 50.0}", "{}"],
        ['{"NORM": true, "SR": true, "AF": false}', '{"NORM": 0, "AF": 1}', '{"AF": 0}'],
        ["['NORM' 'SR']", "[np.str_('AF')]", "[]"],
        ["('NORM', 'SR')", "{'AF'}", "set()"],
        ["[NORM, SR]", "AF", ""],
    ],
)
@pytest.mark.parametrize("heading", ["label", "scp_codes"])
def test_lists_and_dictionaries_give_their_labels(root, cells, heading):
    found, records = of_column(root, cells, heading, labels=heading)
    assert found.multilabel and [r.labels for r in records] == [("NORM", "SR"), ("AF",), ()]


def test_commas_separate_only_where_the_column_shows_it(root):
    def labels(*cells):
        return of_column(root, cells, "dx", labels="dx")[1][0].labels

    assert labels("164889003,59118001", "426783006") == ("164889003", "59118001")
    assert labels("AF, PVC", "AF", "PVC") == ("AF", "PVC")
    assert labels("MI, old", "MI", "(AFIB") == ("MI, old",)


@pytest.mark.parametrize("cell", ["{'NORM': 100.0", "'SR']", "{'AF': 'no'}", "[['AF'], ['N']]"])
def test_a_broken_list_is_refused(root, cell):
    with pytest.raises(EcgzooError, match=r"line 2: the labels? .* list"):
        of_column(root, [cell, "N"], "labels")


def test_identical_recordings_never_cross_a_split(root):
    for number in range(1, COUNT, 2):
        shutil.copy(file_of(root, number), file_of(root, number + 1))
    _, records = of_column(root, "AANN" * (COUNT // 4))
    for seed in range(5):
        rng = np.random.default_rng(seed)
        for split in (by_patient(records, rng), by_folds(records, 3, 0, rng)):
            pairs = [set(indices // 2) for indices in split.values()]
            assert all(pairs) and sum(map(len, pairs)) == COUNT // 2


def test_a_duplicate_of_a_test_recording_does_not_train(root):
    shutil.copy(file_of(root, 1), file_of(root, 3))
    rows = "001,A,x,train\n002,N,x,train\n003,A,y,test\n004,N,z,train\n"
    found, records = catalogue(root, f"file,label,patient,split\n{rows}")
    assert [record.files[0].stem for record in records] == ["003", "004"]
    assert "002.npy is unused" in str(found.notes)


@pytest.mark.parametrize("spelling", ["{:03}", "{}", "{}.0", "p{}", "{:03}.npy", "p{0}/{0:03}"])
def test_a_data_sets_own_table(root, spelling):
    rows = "".join(f"{n},{spelling.format(n)},{n % 3 + 1},{n % 2},{n // 2}x\n" for n in range(1, 9))
    text = f"Study,,Outcomes,,People\n,exam,grade,ill,who\n{rows}"
    for options in ({}, {"files": "exam"}):
        found, records = catalogue(root, text, labels="ill", patients="who", **options)
        assert [(r.files[0], r.labels, r.patient) for r in records] == [
            (file_of(root, n), (str(n % 2),), f"{n // 2}x") for n in range(1, 9)
        ]
        assert ("The column exam names the files." in found.notes) == (not options)


def test_what_cannot_be_told_is_asked(root):
    text = "exam,visit,label\n1,2,A\n2,1,N\n"
    with pytest.raises(EcgzooError, match=r"exam and visit name recordings; choose with data\.f"):
        catalogue(root, text)
    with pytest.raises(EcgzooError, match=r"data\.files can take exam, visit, label"):
        catalogue(root, text, files="id")
    shutil.copy(file_of(root, 1), root / "data" / "p2")
    assert len(catalogue(root, text, files="exam")[1]) == 2  # Equal copies leave no doubt.
    shutil.copy(file_of(root, 3), root / "data" / "p2" / "001.npy")
    with pytest.raises(EcgzooError, match="'1' fits several files"):
        catalogue(root, text, files="exam")


def test_a_table_without_headings_of_a_partial_copy(root):
    text = "001,N\n002,A\n003,N\n777,A\n"
    with pytest.raises(EcgzooError, match="line 4: '777' is not in the folder"):
        catalogue(root, text)
    found, records = catalogue(root, text, skip_missing=True)
    assert [record.labels for record in records] == [("N",), ("A",), ("N",)]
    assert "1 of the 4 rows name no file" in str(found.notes)


def test_a_fault_of_many_rows_or_files_is_reported_once(root):
    rows = [f"gone{n},A,fold{n}\n" for n in range(363)] + [f"{n:03},N,\n" for n in range(1, 21)]
    (root / "labels.csv").write_text("file,label,split\n" + "".join(rows))
    with pytest.raises(EcgzooError) as refusal:
        Folder(root).catalogue("labels")
    title, missing, split, rate = str(refusal.value).splitlines()
    assert "3 problems" in title and "362 more lines like it: 3, 4, 5" in missing
    assert "'fold0'" in split and "pass data.fs" in rate and "19 more recordings" in rate


def test_the_table_of_brugada_huca_as_it_comes(real_data):
    found = Folder(real_data("brugada-huca") / "1.0.0", "metadata.csv", labels="brugada")
    records = found.catalogue("labels").records
    assert (len(records), len({record.patient for record in records})) == (363, 363 - 4)
    assert sum(record.labels != ("0",) for record in records) == 76
