from collections import Counter

import pytest
from tiny_databases import write_ptbxl, write_record

from ecgzoo.databases.ptbdb import PtbDb
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.databases.ptbxl_tables import read_tables
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS

ROWS = [
    (11, 1, {"NORM": 100.0, "SR": 0.0}),
    (11, 1, {"ASMI": 100.0, "PVC": 0.0}),
    (12, 8, {"ASMI": 50.0}),
    (12, 8, {"NDT": 100.0}),
    (13, 9, {"NORM": 100.0, "IRBBB": 100.0}),
    (14, 10, {"SR": 0.0}),
    (15, 10, {"NORM": 50.0, "IRBBB": 100.0}),
]


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return write_ptbxl(tmp_path_factory.mktemp("ptbxl"), ROWS)


def catalogue(root, **options):
    return PtbXl(root, **options).catalogue("labels")


def counts(found):
    return Counter(label for record in found.records for label in record.labels)


@pytest.mark.parametrize(
    ("labels", "selection", "expected"),
    [
        ("superclass", "all", "1:NORM 2:MI 3:MI 4:STTC 5:CD,NORM 7:CD,NORM"),
        ("subclass", "all", "1:NORM 2:AMI 3:AMI 4:STTC 5:IRBBB,NORM 7:IRBBB,NORM"),
        ("form", "all", "2:PVC 4:NDT"),
        ("rhythm", "all", "1:SR 6:SR"),
        ("all", "db", "1:NORM,SR 5:IRBBB,NORM 7:IRBBB,NORM"),
        ("normal_abnormal", "all", "1:normal 2:abnormal 3:abnormal 4:abnormal 5:normal 7:normal"),
        ("normal_abnormal", "da", "1:normal 2:abnormal 4:abnormal 5:normal 7:abnormal"),
        ("infarction", "all", "1:normal 2:infarction 3:infarction"),
    ],
)
def test_label_sets_and_selections(root, labels, selection, expected):
    found = catalogue(root, labels=labels, selection=selection)
    assert " ".join(f"{r.name}:{','.join(r.labels)}" for r in found.records) == expected
    assert set(counts(found)) <= set(found.classes) == set(found.descriptions)
    assert found.multilabel == ("normal" not in expected)


def test_both_sets_share_norm(root):
    found = catalogue(root, labels="superclass_all")
    assert found.classes[:5] == found.label_sets["superclass"]
    assert (len(found.label_sets["all"]), len(found.classes)) == (6, 10)
    assert found.records[1].labels == ("ASMI", "MI", "PVC")
    assert [record.part for record in found.records] == ["train"] * 4 + ["val", "test", "test"]
    assert [record.patient for record in found.records[:3]] == ["11", "11", "12"]


def test_infarction_is_named_a_stand_in(root):
    assert "stand-in" in " ".join(catalogue(root, labels="infarction").notes)


def test_500_hz_is_read_only_when_wanted_and_whole(tmp_path):
    write_ptbxl(tmp_path, ROWS[:2], (100, 500))

    def read(**options):
        database = PtbXl(tmp_path, **options)
        found = database.catalogue("labels")
        recording = database.read(found.records[0])
        assert recording.leads == TWELVE_LEADS
        return recording.fs, len(found.records), "upsampled" in found.notes[0]

    assert read() == (100, 2, False)
    assert read(wanted_fs=500) == (500, 2, False)
    (tmp_path / "records500/00000/00002_hr.dat").unlink()
    assert read(wanted_fs=500) == (100, 2, True)
    assert read(rate=500) == (500, 1, False)


def test_a_damaged_table_is_named_with_its_line(tmp_path):
    table = write_ptbxl(tmp_path, ROWS[:2]) / "ptbxl_database.csv"
    table.write_text(table.read_text()[:-70])
    with pytest.raises(EcgzooError, match=r"ptbxl_database\.csv: line 3"):
        catalogue(tmp_path)


@pytest.mark.parametrize("option", ["labels", "selection", "rate"])
def test_bad_options_are_refused(option):
    with pytest.raises(EcgzooError, match=f"data.{option}=250 is unknown; choose"):
        PtbXl(**{option: 250})


def test_ptbdb_labels_come_from_headers(tmp_path):
    reasons = {
        "patient001/s1": "Myocardial infarction",
        "patient001/s2": "Myocardial infarction",
        "patient002/s3": "Healthy control",
        "patient003/s4": "Heart failure (NYHA 2)",
        "patient004/s5": "Unstable angina",
        "patient005/s6": "n/a",
        "patient006/s7": "Palpitation",
    }
    for name, reason in reasons.items():
        comments = [f"Reason for admission: {reason}", "Additional diagnoses: Dysrhythmia"]
        write_record(tmp_path / name, ["v1", "v2"], 1000, comments=comments)
    two, nine = (PtbDb(tmp_path, labels).catalogue("labels") for labels in ("two", "nine"))
    assert [record.patient for record in two.records] == ["patient001"] * 2 + ["patient002"]
    assert (two.classes, two.missing, nine.missing) == (("normal", "infarction"), 445, 516)
    assert counts(nine) == {"infarction": 2, "normal": 1, "cardiomyopathy": 1, "angina": 1}


def test_real_ptbdb_reads_with_or_without_frank_leads(real_data):
    database = PtbDb(real_data("ptbdb"))
    found = {record.name: record for record in database.catalogue("labels").records}
    for name in ("patient001/s0010_re", "patient003/s0017lre"):
        recording = database.read(found[name])
        assert (recording.leads, recording.fs) == (TWELVE_LEADS, 1000)
        assert found[name].labels == ("infarction",)


def test_real_ptbxl_has_the_published_labels(real_data):
    found = catalogue(real_data("ptb-xl"), labels="superclass_all")
    assert (len(found.records), len(found.classes), found.missing) == (21_799, 75, 0)
    assert [counts(found)[label] for label in found.classes[:5]] == [9514, 5469, 5235, 4898, 2649]
    assert sum(record.part == "test" for record in found.records) == 2198


def test_real_ages_leave_out_those_that_are_hidden(real_data):
    found = catalogue(real_data("ptb-xl"), labels="age")
    ages = [record.values[0] for record in found.records]
    assert (found.task, len(ages), ages[0], max(ages)) == ("regression", 21_799 - 293, 56, 89)


def test_real_da_is_the_papers_table_1(real_data):
    folder = real_data("ptb-xl") / "1.0.3"
    database = PtbXl(folder, "normal_abnormal", "da")
    found = database.catalogue("labels")
    assert (len(found.records), counts(found)["normal"]) == (17_221, 7172)
    entries, statements = read_tables(folder)
    kept = {record.name for record in found.records}
    certain = [
        {statements[code].superclass for code, sure in entry.likelihoods.items() if sure == 100}
        - {""}
        for entry in entries
        if entry.name in kept
    ]
    table = Counter(label for labels in certain for label in labels)
    assert table == {"NORM": 7172, "MI": 2975, "STTC": 4565, "CD": 4778, "HYP": 1468}
    assert sum("NORM" in labels and len(labels) > 1 for labels in certain) == 140
    sizes = database.paper_sizes(found)
    assert sizes["train"] == {"normal": 5188, "abnormal": 5188}  # 5,198 x 7,172 / 7,185
    assert 7169 < sum(row["normal"] for row in sizes.values()) <= 7172


def test_real_db_is_close_to_the_papers_table_2(real_data):
    found = catalogue(real_data("ptb-xl"), labels="normal_abnormal", selection="db")
    assert len({record.patient for record in found.records}) == len(found.records)
    assert (len(found.records), counts(found)["normal"]) == pytest.approx((14_908, 6590), rel=0.002)
