"""Which channels become leads, and what `--leads` takes."""

import numpy as np
import pytest
from device_files import microvolts, twelve_leads
from scipy.signal import medfilt
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError, read
from ecgzoo.io.limb_leads import ORDERS
from ecgzoo.leads import TWELVE_LEADS

SIGNAL = beats(600, leads=4)


@pytest.fixture
def record(tmp_path):
    def write(*names):
        microvolts(SIGNAL[: len(names)]).T.tofile(tmp_path / "r.dat")
        lines = "".join(f"r.dat 16 1000 16 0 0 0 0 {name}\n" for name in names)
        (tmp_path / "r.hea").write_text(f"r {len(names)} {FS}\n{lines}")
        return tmp_path / "r"

    return write


@pytest.fixture
def table(tmp_path):
    def write(heading, signal=SIGNAL):
        columns = signal[: heading.count(";") + 1] if heading else signal
        np.savetxt(tmp_path / "a.csv", columns.T, "%.3f", ";", header=heading, comments="")
        return tmp_path / "a.csv"

    return write


HOLTER = ["CM5", "CC5", "CM2", "ML5", "D3", "mod.V1", "V1-V2", "X", "MCL1", "E-S", "RA-LL"]


@pytest.mark.parametrize("name", [*HOLTER, "EEG EKG1-REF"])
def test_holter_and_pair_names_are_leads(record, name):
    assert_holds(read(record("II", name)), SIGNAL[:2], ("II", name))
    assert_holds(read(record(name, "CM4", "Resp")), SIGNAL[:2], (name, "CM4"))


@pytest.mark.parametrize(
    ("heading", "leads"),
    [
        ("X;Y;Z", ("X", "Y", "Z")),
        ("vx;vy;vz", ("vx", "vy", "vz")),
        ("LA-RA;ECG LL-RA;unit7_ECG_LL-LA_24BIT;ECG CM5", ("I", "II", "III", "CM5")),
        ("D1;D2;D3;aVR", ("I", "II", "III", "aVR")),
    ],
)
def test_headings_of_other_lead_systems(table, heading, leads):
    assert_holds(read(table(heading), fs=FS), SIGNAL[: len(leads)], leads)


def test_what_might_be_a_lead_is_not_dropped_without_a_word(record, table):
    assert read(record("II", "chest", "C3-M2", "ECGHR")).warnings == (
        "not taken as leads: chest; choose with --leads",
    )
    recording = read(table("ecg;x;y;z"), fs=FS)
    assert recording.leads == ("ECG",)
    assert "not taken as leads: x, y, z" in recording.warnings[0]


@pytest.mark.parametrize(
    "heading", ["", "ch1;ch2;ch3", "II;II;V1", "ecg_raw;ecg_clean", "EKG1;EKG2"]
)
def test_every_name_that_is_printed_can_be_chosen(table, heading):
    whole = read(table(heading), fs=FS)
    for row, name in enumerate(whole.leads):
        assert_holds(read(table(heading), fs=FS, leads=name), SIGNAL[row], (name,))
    backwards = read(table(heading), fs=FS, leads=whole.leads[::-1])
    assert_holds(backwards, whole.signal[::-1], whole.leads[::-1])


@pytest.mark.parametrize("leads", ["chest, left,II", '"chest, left",II', ["chest, left", "II"]])
def test_a_name_with_a_comma(record, leads):
    path = record("II", "chest, left")
    assert_holds(read(path, leads=leads), SIGNAL[[1, 0]], ("chest, left", "II"))
    with pytest.raises(EcgzooError, match='can take II, "chest, left"'):
        read(path, leads="V9")


@pytest.mark.parametrize(
    ("heading", "listed"),
    [("left;right", "left, right"), ("Left;Right;HR", "Left, Right"), ("Ann;Lee", "ECG1, ECG2")],
)
def test_a_refusal_lists_names_that_work(table, heading, listed):
    with pytest.raises(EcgzooError, match=f"pass --leads with {listed}.*ecgzoo info"):
        read(table(heading), fs=FS)
    assert_holds(read(table(heading), fs=FS, leads=listed), SIGNAL[:2], tuple(listed.split(", ")))


@pytest.mark.parametrize("order", ORDERS, ids=" ".join)
def test_twelve_unnamed_columns_in_a_common_order(tmp_path, order):
    signal = twelve_leads()
    leads = dict(zip(TWELVE_LEADS, signal, strict=True)) | {"-aVR": -signal[3]}
    np.save(tmp_path / "a.npy", [leads[name] for name in order])
    assert_holds(read(tmp_path / "a.npy", fs=FS), signal, TWELVE_LEADS)
    assert_holds(read(tmp_path / "a.npy", fs=FS, leads="aVF,I"), signal[[5, 0]], ("aVF", "I"))


def test_lead_2_is_not_lead_ii_among_numbered_columns(table):
    path = table(";".join(f"lead {n}" for n in range(12)), twelve_leads())
    assert_holds(read(path, fs=FS, leads="II"), twelve_leads()[1], ("II",))


def test_twelve_columns_that_were_filtered_one_by_one(table):
    signal = medfilt(twelve_leads(), (1, 5))
    assert read(table("", signal), fs=FS).leads == TWELVE_LEADS


def test_twelve_columns_in_no_known_order_get_the_reason(table):
    path = table("", twelve_leads()[[0, 1, 5, 3, 4, 2, *range(6, 12)]])
    assert "no 12-lead findings" in read(path, fs=FS).warnings[-1]
    with pytest.raises(EcgzooError, match="name all 12 in order"):
        read(path, fs=FS, leads="II")
