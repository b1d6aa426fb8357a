"""Long recordings that are read in pieces, and the irregular EDF and WFDB files among them."""

import tracemalloc

import edfio
import numpy as np
import pytest
import wfdb
from device_files import ishne, microvolts, twelve_leads
from scipy.io import savemat
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError, Recording, read
from ecgzoo.io import edf, on_disk
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.limb_leads import EIGHT_LEADS
from ecgzoo.io.reading import open_recording
from ecgzoo.io.wfdb import signal_file

SIGNAL, BOTH = beats(), ("II", "V1")
FORMATS = ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"]


@pytest.fixture
def all_is_long(monkeypatch):
    monkeypatch.setattr(on_disk, "MAX_SAMPLES_LOADED", 0)
    monkeypatch.setattr(signal_file, "BLOCK_SAMPLES", 250)
    monkeypatch.setattr(edf, "BLOCK_BYTES", 2500)


def write_wfdb(folder, name="r", form="16", length=1000, checksum=0, file=None):
    """Any bytes are samples, but for two bits in formats 310 and 311."""
    content = np.random.default_rng(0).integers(0, 2**32, 4000, dtype="<u4")
    content &= {"310": 0xFFFEFFFE, "311": 0x3FFFFFFF}.get(form, 0xFFFFFFFF)
    file = file or f"{name}.dat"
    content.tofile(folder / file)
    lines = "".join(f"{file} {form} 200(3) 12 0 5 {checksum} 0 {lead}\n" for lead in BOTH)
    (folder / f"{name}.hea").write_text(f"{name} 2 {FS} {length}\n{lines}")
    return folder / name


def write_segments(folder):
    write_wfdb(folder, "a")
    write_wfdb(folder, "b", "212")
    (folder / "null.hea").write_text("null 2 250 70\n~ 0\n~ 0\n")
    (folder / "all.hea").write_text("all/5 2 250\nnull 70\na 1000\n~ 30\nnull 70\nb 1000\n")
    return folder / "all"


def write_edf(folder, file=edfio.Edf, kind=edfio.EdfSignal, unit="mV", changes=()):
    signals = [
        kind(lead, FS, label=name, physical_dimension=unit)
        for name, lead in zip(BOTH, SIGNAL, strict=True)
    ]
    file(signals, annotations=[]).write(path := folder / "a.edf")
    for old, new in changes:
        path.write_bytes(path.read_bytes().replace(old, new))
    return path


def write_ishne(folder):
    (folder / "a.ecg").write_bytes(ishne(twelve_leads()[[0, 1, *range(6, 12)]], EIGHT_LEADS))
    return folder / "a.ecg"


WRITERS = {
    **{form: lambda folder, form=form: write_wfdb(folder, form=form) for form in FORMATS},
    "frames, a skew and a bad checksum": lambda f: write_wfdb(f, form="212x3:5", checksum=1),
    "segments": write_segments,
    "edf": write_edf,
    "bdf without a unit": lambda f: write_edf(f, edfio.Bdf, edfio.BdfSignal, unit=""),
    "pauses": lambda f: write_edf(f, changes=[(b"DF+C", b"DF+D"), (b"+3\x14\x14", b"+5\x14\x14")]),
    "ishne": write_ishne,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_piece_equals_the_slice_of_a_whole_read(tmp_path, all_is_long, name):
    path = WRITERS[name](tmp_path)
    whole, opened = read(path), open_recording(path)
    assert not isinstance(opened, Recording)
    for fact in ("fs", "leads", "warnings", "samples", "duration"):
        assert getattr(opened, fact) == getattr(whole, fact)
    edges = np.random.default_rng(0).integers(-50, whole.samples + 50, (20, 2)).tolist()
    for start, stop in [*edges, (0, 10**9), (10**9, 10**10), (7, 7)]:
        np.testing.assert_array_equal(
            opened.piece(start, stop).signal, whole.piece(start, stop).signal
        )


def test_a_month_opens_in_bounded_memory_and_two_do_not(tmp_path):
    month = 31 * 86_400 * 500
    write_wfdb(tmp_path, "a")
    (tmp_path / "a.hea").write_text((tmp_path / "a.hea").read_text().replace("250", "500"))
    (tmp_path / "r.hea").write_text(f"r/3 2 500\na 1000\n~ {month}\na 1000\n")
    tracemalloc.start()
    try:
        end = open_recording(tmp_path / "r").piece(month + 1000, month + 2000)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
    np.testing.assert_array_equal(end.signal, read(tmp_path / "a").signal)
    assert isinstance(open_recording(tmp_path / "a"), Recording)
    (tmp_path / "r.hea").write_text(f"r/2 2 500\na 1000\n~ {2 * month}\n")
    with pytest.raises(EcgzooError, match="days are over the limit of 32"):
        open_recording(tmp_path / "r")


def test_the_limit_in_days_holds_at_a_low_rate_too(tmp_path):
    write_wfdb(tmp_path, "a")
    (tmp_path / "r.hea").write_text(f"r/2 2 250\na 1000\n~ {33 * 86_400 * 250}\n")
    with pytest.raises(EcgzooError, match="days are over the limit of 32"):
        open_recording(tmp_path / "r")


@pytest.mark.parametrize("form", [*sorted(set(FORMATS) - {"61"}), "16x2", "16:7"])
def test_every_wfdb_format_equals_wfdb_and_has_its_checksum_compared(tmp_path, all_is_long, form):
    path = write_wfdb(tmp_path, form=form, length=999)
    theirs = np.array(wfdb.rdrecord(str(path), smooth_frames=False).e_p_signal, dtype="f4")
    per_frame = theirs.shape[1] // 999
    np.testing.assert_array_equal(read(path).signal, theirs)
    start, stop = 400 * per_frame, 601 * per_frame
    piece = open_recording(path).piece(start, stop)
    np.testing.assert_array_equal(piece.signal, theirs[:, start:stop])
    digital = wfdb.rdrecord(str(path), physical=False, smooth_frames=False, ignore_skew=True)
    right = int(digital.e_d_signal[0].sum()) % 2**16
    for checksum in (right, right + 1):
        path = write_wfdb(tmp_path, form=form, length=999, checksum=checksum)
        assert bool(read(path, leads="II").warnings) == (checksum != right)


def test_format_61_is_format_16_with_its_bytes_swapped(tmp_path):
    path = write_wfdb(tmp_path, "swapped", "61")
    np.fromfile(path.with_suffix(".dat"), "i2").byteswap().tofile(path.with_suffix(".dat"))
    np.testing.assert_array_equal(read(path).signal, read(write_wfdb(tmp_path)).signal)


def test_a_null_segment_is_a_gap(tmp_path):
    missing = np.isnan(read(write_segments(tmp_path)).signal).all(axis=0)
    assert np.flatnonzero(missing).tolist() == [*range(70), *range(1070, 1170)]


def test_a_signal_file_in_a_subfolder(tmp_path):
    expected = read(write_wfdb(tmp_path)).signal
    (tmp_path / "r.dat").unlink()
    (tmp_path / "signals").mkdir()
    write_wfdb(tmp_path, file="signals/r.dat")
    for name in ("r", "signals/r.dat"):
        assert_holds(read(tmp_path / name), expected, BOTH)
    assert list(FolderWalk(tmp_path)) == [tmp_path / "r.hea"]


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_header_with_a_mat_file_and_no_length(tmp_path, version):
    savemat(tmp_path / "r.mat", {"val": microvolts(SIGNAL)}, format=version)
    lines = "".join(f"r.mat 16+24 1000 16 0 0 0 0 {lead}\n" for lead in BOTH)
    (tmp_path / "r.hea").write_text(f"r 2 {FS}\n{lines}")
    assert_holds(read(tmp_path / "r"), SIGNAL, BOTH)


def test_irregular_edf_files(tmp_path):
    path = write_edf(tmp_path)
    content = path.read_bytes()
    start = int(content[184:192])
    for changed, samples, warning in [
        (content[:-10], 750, "last data record is incomplete"),
        (content + content[start:], 1000, "after its last data record were ignored"),
        (content[:236] + b"-1      " + content[244:], 1000, ""),
        (
            content[:244] + b"1,0     " + content[252:start].replace(b".", b",") + content[start:],
            1000,
            "",
        ),
    ]:
        path.write_bytes(changed)
        recording = read(path)
        assert_holds(recording, SIGNAL[:, :samples], BOTH, tolerance=1e-4)
        assert warning in str(recording.warnings) and len(recording.warnings) == bool(warning)
