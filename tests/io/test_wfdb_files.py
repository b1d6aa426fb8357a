import tracemalloc

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st
from waveforms import FS, assert_holds, beats

from ecgzoo.annotations import Annotations
from ecgzoo.errors import EcgzooError
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.reading import read
from ecgzoo.io.wfdb import signal_file
from ecgzoo.io.wfdb.annotations import read_annotations, write_annotations
from ecgzoo.io.wfdb.record import open_wfdb, read_wfdb


def write(folder, name, signal, leads, fmt="16", unit="mV", gain=1000):
    count = len(leads)
    wfdb.wrsamp(
        name,
        FS,
        [unit] * count,
        list(leads),
        p_signal=signal.T,
        fmt=[fmt] * count,
        adc_gain=[gain] * count,
        baseline=[7] * count,
        write_dir=str(folder),
    )
    return folder / name


@pytest.mark.parametrize("fmt", ["16", "212", "24", "80", "516"])
@pytest.mark.parametrize("leads", [("II",), ("I", "II"), ("I", "II", "V1")])
def test_samples_equal_those_of_wfdb(tmp_path, monkeypatch, fmt, leads):
    monkeypatch.setattr(signal_file, "BLOCK_SAMPLES", 37)
    signal = beats(301, len(leads))
    signal[0, 40:45] = np.nan
    path = write(tmp_path, "r", signal, leads, fmt, gain=50 if fmt == "80" else 1000)
    expected = wfdb.rdrecord(str(path)).p_signal.T
    assert np.isnan(expected).sum() == 5
    recording = read_wfdb(path)
    assert_holds(recording, expected, leads)
    assert not recording.warnings
    stored = open_wfdb(path.with_suffix(".hea")).locate(list(range(len(leads))))
    for start, stop in [(3, 300), (100, 301)]:
        np.testing.assert_allclose(stored.read(start, stop), expected[:, start:stop], atol=1e-6)


@pytest.mark.parametrize(
    ("database", "record"),
    [
        ("mitdb", "1.0.0/114"),
        ("svdb", "1.0.0/800"),
        ("ludb", "1.0.1/data/1"),
        ("ptb-xl", "1.0.3/records100/00000/00001_lr"),
        ("ptbdb", "1.0.0/patient003/s0017lre"),
    ],
)
def test_real_records_equal_those_of_wfdb(real_data, database, record):
    path = real_data(database) / record
    recording = read_wfdb(path)
    expected = wfdb.rdrecord(str(path), channels=list(range(len(recording.leads))))
    assert len(recording.leads) == min(12, wfdb.rdheader(str(path)).n_sig)
    frank = ("not taken as leads: vx, vy, vz; choose with --leads",)
    assert recording.warnings == (frank if database == "ptbdb" else ())
    np.testing.assert_array_equal(recording.signal, expected.p_signal.T.astype(np.float32))


def test_any_name_of_a_record_and_its_units(tmp_path):
    folder = tmp_path / "a [copy] *"
    folder.mkdir()
    write(folder, "r", beats(leads=3) * 1000, ["ii", "RESP", "v1"], "24", unit="uV", gain=1)
    for name in ("r", "r.hea", "r.dat"):
        assert_holds(read(folder / name), beats(leads=3)[[0, 2]], ("II", "V1"))


def test_gain_of_zero_and_an_absent_file_of_other_signals(tmp_path):
    np.array([200, -100, 50, 0], "<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 3 128 2  8:04:00\nr.dat 16 0 12 0 0 0 0 ECG1\nr.dat 16 0 12 0 0 0 0 ECG2\n"
        "r.xyz 16 2000 16 0 0 0 0 vx\n"
    )
    recording = read_wfdb(tmp_path / "r")
    assert_holds(recording, [[1, 0.25], [-0.5, 0]], ("ECG1", "ECG2"), fs=128)
    assert "not calibrated" in recording.warnings[-1]


def test_several_samples_per_frame_keep_their_rate(tmp_path):
    np.array([1, 2, 90, 3, 4, 90], "<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(
        "r 2 125 2\nr.dat 16x2 10/mV 16 0 0 0 0 II\nr.dat 16 1/mmHg 16 0 0 0 0 ABP\n"
    )
    assert_holds(read(tmp_path / "r"), [0.1, 0.2, 0.3, 0.4], ("II",))


def test_segments_are_joined_by_name_with_gaps(tmp_path):
    signal = beats(300)
    write(tmp_path, "a", signal[:, :100], ["II", "V1"])
    write(tmp_path, "b", signal[1:, 150:] * 1000, ["V1"], unit="uV", gain=1)
    (tmp_path / "all.hea").write_text("all/4 2 250 300\nplan 0\na 100\n~ 50\nb 150\n")
    (tmp_path / "plan.hea").write_text(
        "plan 2 250 0\n~ 0 1000/mV 16 0 0 0 0 II\n~ 0 1000/mV 16 0 0 0 0 V1\n"
    )
    signal[0, 100:] = signal[1, 100:150] = np.nan
    assert_holds(read(tmp_path / "all"), signal, ("II", "V1"))
    piece = open_wfdb(tmp_path / "all.hea").locate([0, 1]).read(90, 200)
    np.testing.assert_allclose(piece, signal[:, 90:200], atol=1e-3)
    assert list(FolderWalk(tmp_path)) == [tmp_path / "all.hea"]


def test_segments_of_fixed_layout_equal_those_of_wfdb(tmp_path):
    write(tmp_path, "a", beats(100), ["II", "V1"])
    write(tmp_path, "b", beats(80, seed=1), ["II", "V1"], "212", gain=200)
    (tmp_path / "all.hea").write_text("all/2 2 250 180\na 100\nb 80\n")
    expected = wfdb.rdrecord(str(tmp_path / "all")).p_signal.T
    assert_holds(read(tmp_path / "all"), expected, ("II", "V1"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("250 1000", "250 999999999999", "r.dat is cut off"),
        ("r 2", "r 3", "not a WFDB header"),
        ("r.dat", "gone.dat", "gone.dat is missing"),
        ("r.dat", "../r.dat", "not a WFDB header"),
        ("r.dat 16", "r.dat 99", "format 99"),
        ("2 250", "2 0", "not a WFDB header"),
    ],
)
def test_a_damaged_record_is_named(tmp_path, old, new, cause):
    path = write(tmp_path, "r", beats(), ["I", "II"])
    header = path.with_suffix(".hea")
    header.write_text(header.read_text().replace(old, new))
    with pytest.raises(EcgzooError, match=cause) as refusal:
        read_wfdb(path)
    assert str(path) in str(refusal.value)


def test_altered_samples_are_noticed(tmp_path, capsys):
    path = write(tmp_path, "r", beats(), ["I", "II"])
    with path.with_suffix(".dat").open("rb+") as file:
        file.write(bytes(100))
    assert "checksum" in read_wfdb(path).warnings[0]
    assert str(path) in capsys.readouterr().err


def test_a_long_record_needs_little_more_memory_than_its_signal(tmp_path):
    frames = 8_000_000
    (tmp_path / "r.dat").write_bytes(bytes(3 * frames))
    (tmp_path / "r.hea").write_text(f"r 2 360 {frames}\n" + "r.dat 212 200 12 0 0 0 0 ECG\n" * 2)
    tracemalloc.start()
    try:
        signal = read(tmp_path / "r").signal
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert signal.shape == (2, frames)
    assert peak < 1.4 * signal.nbytes


MARKS = st.lists(
    st.tuples(
        st.integers(1, 3000) | st.integers(1, 2**33),
        st.sampled_from("NVA+~[]/()ptr"),
        st.sampled_from(["", "(N", "(AFIB"]),
    ),
    min_size=1,
    max_size=20,
)


@given(MARKS, st.sampled_from([360, 512.508]))
def test_annotations_pass_to_and_from_wfdb(tmp_path_factory, marks, fs):
    steps, symbols, notes = zip(*marks, strict=True)
    samples, folder = np.cumsum(steps), tmp_path_factory.mktemp("marks")
    write_annotations(folder / "ours.qrs", Annotations(samples, np.array(symbols), fs, notes))
    theirs = wfdb.rdann(str(folder / "ours"), "qrs")
    assert (list(theirs.sample), theirs.fs) == (list(samples), fs)
    assert (tuple(theirs.symbol), tuple(theirs.aux_note)) == (symbols, notes)

    numbers = np.arange(len(samples)) % 3
    wfdb.wrann(
        "theirs",
        "atr",
        samples,
        list(symbols),
        numbers,
        numbers,
        numbers,
        aux_note=list(notes),
        fs=fs,
        write_dir=str(folder),
    )
    ours = read_annotations(folder / "theirs.atr")
    assert (list(ours.samples), ours.fs) == (list(samples), fs)
    assert (tuple(ours.symbols), ours.notes) == (symbols, notes)


def test_no_beats_under_any_name(tmp_path):
    path = tmp_path / "Müller (2).v1.qrs"
    write_annotations(path, Annotations(np.array([], int), np.array([], str), 130.0))
    marks = read_annotations(path)
    assert (len(marks.beats().samples), marks.fs) == (0, 130)


def test_where_the_rate_of_annotations_comes_from(tmp_path):
    wfdb.wrann("r", "atr", np.array([5]), ["N"], write_dir=str(tmp_path))
    with pytest.raises(EcgzooError, match=r"r\.atr.*--fs"):
        read_annotations(tmp_path / "r.atr")
    assert read_annotations(tmp_path / "r.atr", otherwise=100).fs == 100
    (tmp_path / "r.hea").write_text("r 0 128 0\n")
    assert read_annotations(tmp_path / "r.atr", otherwise=100).fs == 128
    assert read_annotations(tmp_path / "r.atr", 200).fs == 200


@pytest.mark.parametrize("content", [b"", b"\x05\x04", b"\x05\x04\0", b"sample,symbol\n5,N\n"])
def test_damaged_annotations_are_named(tmp_path, content):
    (tmp_path / "r.atr").write_bytes(content)
    with pytest.raises(EcgzooError, match=r"r\.atr: cut off"):
        read_annotations(tmp_path / "r.atr", 360)
