import struct

import pytest

import ecgzoo
from ecgzoo.errors import EcgzooError
from ecgzoo.io.age import stated_age
from ecgzoo.signal import simulate

MUSE = "<DateofBirth>{}</DateofBirth><AcquisitionDate>03-15-2020</AcquisitionDate>"
AECG = '<effectiveTime><low value="20200315101500"/></effectiveTime><birthTime value="20110316"/>'
CARDIOSOFT = (
    "<ObservationDateTime><Hour>9</Hour><Day>15</Day><Month>3</Month><Year>2020</Year>"
    "</ObservationDateTime><BirthDateTime><Day>1</Day><Month>2</Month><Year>2015</Year>"
)
EDF = "0".ljust(8) + "id F {} name" + " " * 59 + "Startdate 15-MAR-2020 X X X".ljust(80)


def scp(*fields):
    body = b"".join(struct.pack("<BH", tag, len(value)) + value for tag, value in fields)
    return bytes(32) + struct.pack("<HII", 1, 16 + len(body), 43) + bytes(16) + body


@pytest.mark.parametrize(
    ("kind", "content", "years"),
    [
        ("wfdb", "r 1 500\n#Age: 9\n#Sex: Male", 9),
        ("wfdb", "r 1 500\n# <age>: 51 <sex>: F", 51),
        ("wfdb", "r 1 500\n# age: 18 months", 1.5),
        ("wfdb", "r 1 500\n# Age: 20 wk", 140 / 365.25),
        ("wfdb", "r 1 500\n# Age: 30d Sex: F", 30 / 365.25),
        ("wfdb", "r 1 500\n# Age: 18-month-old", 1.5),
        ("wfdb", "r 1 500\n# Age: 45 M", 45),
        ("wfdb", "r 1 500\n# Age: 45 male, diabetic", 45),
        ("wfdb", "r 1 500\n# Age: 45 Weight: 80", 45),
        ("text", "Age: 16 months\r\n0.1\r\n", 16 / 12),
        ("text", "Age,9 years old,,\n0.1\n", 9),
        ("text", "Date of Birth,11/2/2018\nRecorded Date,2020/03/15", 16 / 12),
        ("text", "Date of Birth,25/12/2010\nRecorded Date,15/03/2020", 9),
        ("wfdb", "r 1 500\n# 69 M 1085 1629 x1", 69),
        ("wfdb", "r 1 500\n# Age: NaN\n# Dosage: 3\n# stage: 2", None),
        ("wfdb", "r 1 500\n# Age: 300", None),
        ("muse", "<PatientAge>18</PatientAge>\n<AgeUnits>MONTHS</AgeUnits>", 1.5),
        ("muse", "<PatientAge>0</PatientAge>" + MUSE.format("11-02-2018"), 16 / 12),
        ("muse", MUSE.format("03-15-2020"), None),
        ("muse", MUSE.format("99-99-9999"), None),
        ("philips", '<age defaultage="50"><years>7</years></age>', 7),
        ("philips", '<age defaultage="50"><years></years></age>', None),
        ("mortara", '<SUBJECT AGE="6" AGE_UNITS="M"/>', 0.5),
        ("cardiosoft", '<Age units="YEARS">44</Age>', 44),
        ("cardiosoft", CARDIOSOFT, 5),
        ("aecg", AECG, 8),
        ("text", 'Date of Birth,"Jan 2, 2006"\nRecorded Date,2020-03-15 10:00:00', 14),
        ("text", "age,ecg\n3,0.1\n", None),
        ("edf", EDF.format("15-MAR-2004"), 16),
        ("edf", EDF.format("X" * 11), None),
        ("ishne", bytes(132) + struct.pack("<6h", 16, 3, 2004, 15, 3, 2020), 15),
        ("ishne", bytes(144), None),
        ("scp", scp((0, b"name\0"), (4, b"\x18\0\2")), 2),
        ("scp", scp((5, b"\xda\7\1\1"), (25, b"\xe4\7\3\1")), 10),
        ("scp", b"short", None),
    ],
)
def test_each_format_gives_its_age(tmp_path, kind, content, years):
    (tmp_path / "file").write_bytes(content.encode() if isinstance(content, str) else content)
    assert stated_age(kind, tmp_path / "file") == pytest.approx(years)


def test_the_age_of_a_header_reaches_the_recording_and_its_pieces(tmp_path):
    (tmp_path / "r.dat").write_bytes(
        (simulate(5, 250).recording.signal[0] * 200).astype("<i2").tobytes()
    )
    (tmp_path / "r.hea").write_text("r 1 250 1250\nr.dat 16 200 16 0 0 0 0 II\n#Age: 9\n")
    assert ecgzoo.read(tmp_path / "r.hea").piece(0, 10).select(["II"]).age == 9


@pytest.mark.parametrize("age", [-1, 300, float("nan"), "nine"])
def test_an_impossible_age_is_refused(age):
    with pytest.raises(EcgzooError, match="age must be 0 to 125"):
        ecgzoo.predict(simulate(5).recording, age=age)
