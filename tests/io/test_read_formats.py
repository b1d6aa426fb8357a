import gzip
import json
import pickle
import subprocess
import sys
import zipfile

import edfio
import numpy as np
import pytest
from device_files import twelve_leads
from scipy.io import savemat
from waveforms import FS, assert_holds, beats

from ecgzoo.errors import EcgzooError
from ecgzoo.io import limits
from ecgzoo.io.folder_walk import FolderWalk
from ecgzoo.io.reading import read
from ecgzoo.leads import TWELVE_LEADS

SIGNAL = beats()
BOTH = ("II", "V1")


def test_shared_recordings(shared):
    folder = shared("recordings")
    for case in json.loads((folder / "expected.json").read_text())["files"]:
        if case.get("refused"):
            with pytest.raises(EcgzooError, match=case["file"]):
                read(folder / case["file"], **case["arguments"])
            continue
        recording = read(folder / case["file"], **case["arguments"])
        lead = recording.signal[0]
        found = (recording.fs, len(lead), np.isnan(lead).sum(), np.nanmin(lead), np.nanmax(lead))
        keys = ("fs", "samples", "missing", "first_lead_min_mv", "first_lead_max_mv")
        assert found == pytest.approx([case[key] for key in keys], abs=1e-3), case["file"]


def test_real_physiobank_exports(real_data):
    paths = list(FolderWalk(real_data("excerpts") / "nsrdb-first-minute"))
    assert len(paths) == 18
    for path in paths:
        digital = np.frombuffer(path.read_bytes()[-2 * 7680 :], "<i2")
        assert_holds(read(path), digital / 200, ("ECG1",), fs=128)


def write_edf(path, file=edfio.Edf, signal=edfio.EdfSignal):
    signals = [
        signal(np.sin(np.arange(128)), 32, label="Resp"),
        signal(SIGNAL[0] * 1000, FS, label="ECG II", physical_dimension="uV"),
        signal(SIGNAL[1], FS, label="v1", physical_dimension="mV"),
        signal(SIGNAL[1, ::2], FS / 2, label="EKG2", physical_dimension="mV"),
        signal(SIGNAL[1], FS, label="EEG C3", physical_dimension="uV"),
    ]
    file(signals, patient=edfio.Patient(name="Secret"), annotations=[]).write(path)
    return path


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_edf_and_bdf(tmp_path, kinds):
    path = write_edf(tmp_path / "night.rec", *kinds)
    recording = read(path)
    assert_holds(recording, SIGNAL, BOTH, tolerance=1e-4)
    assert recording.warnings == ("left out for another rate: ECG2; choose with --leads",)
    assert_holds(read(path, leads="ekg2"), SIGNAL[1, ::2], ("ekg2",), FS / 2, tolerance=1e-4)
    with pytest.raises(EcgzooError, match="differ in rate"):
        read(path, leads="II,EKG2")
    with pytest.raises(EcgzooError, match="no lead V5; --leads can take Resp, II, V1"):
        read(path, leads="V5")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 7 // 10])
    with pytest.raises(EcgzooError, match="holds 2 of the 4 data records"):
        read(path)


@pytest.mark.parametrize("kinds", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_pauses_in_edf_become_gaps(tmp_path, kinds):
    path = write_edf(tmp_path / "night.edf", *kinds)
    content = path.read_bytes().replace(b"DF+C", b"DF+D").replace(b"+3\x14\x14", b"+5\x14\x14")
    path.write_bytes(content)
    expected = np.insert(SIGNAL, [3 * FS] * 2 * FS, np.nan, axis=1)
    assert_holds(read(path), expected, BOTH, tolerance=1e-4)


@pytest.mark.parametrize(
    "array", [SIGNAL, SIGNAL.T, SIGNAL[None], (SIGNAL * 1000).round().astype(">i2")]
)
def test_numpy_arrays_either_way_round(tmp_path, array):
    np.save(tmp_path / "ecg.npy", array)
    assert_holds(read(tmp_path / "ecg.npy", fs=FS, leads=BOTH), SIGNAL, BOTH)
    with pytest.raises(EcgzooError, match="--fs"):
        read(tmp_path / "ecg.npy")
    with pytest.raises(EcgzooError, match="--leads has 1 names for 2 channels"):
        read(tmp_path / "ecg.npy", fs=FS, leads="II")


@pytest.mark.parametrize("save", [savemat, lambda path, content: np.savez(path, **content)])
@pytest.mark.parametrize(
    "content",
    [
        {"signal": SIGNAL * 1000, "Fs": FS, "leads": BOTH, "units": "uV", "age": 61},
        {"II": SIGNAL[0], "V1": SIGNAL[1], "t": np.arange(1000) / FS, "peaks": [75, 275]},
        {"data": SIGNAL.T, "resp": SIGNAL[0], "sampling_rate": FS, "leads": BOTH},
    ],
)
def test_named_variables(tmp_path, save, content):
    path = tmp_path / ("ecg.mat" if save is savemat else "ecg.npz")
    save(path, content)
    assert_holds(read(path), SIGNAL, BOTH)


def test_a_matlab_struct(tmp_path):
    savemat(tmp_path / "a.mat", {"ECG": {"sex": "F", "data": SIGNAL}}, do_compression=True)
    assert_holds(read(tmp_path / "a.mat", fs=FS), SIGNAL, ("ECG1", "ECG2"))


@pytest.mark.parametrize("version", ["4", "5"])
def test_matlab_with_a_header_or_info(tmp_path, version):
    path = tmp_path / "A1.mat"
    savemat(path, {"val": (SIGNAL * 1000 + 24).round().astype("i2")}, format=version)
    (tmp_path / "A1.info").write_text(
        "val has 2 rows (signals) and 1000 columns (samples/signal)\nSampling frequency: 250 Hz\n"
        "Row\tSignal\tGain\tBase\tUnits\n1\tECG II\t1000\t24\tmV\n2\tV1\t1\t24\tuV\n"
    )
    assert_holds(read(path), SIGNAL, BOTH)
    (tmp_path / "A1.hea").write_text(
        "A1 2 500 1000 05-Feb-2020 11:39:16\n"
        "A1.mat 16+24 1000/mV 16 24 0 0 0 I\nA1.mat 16x1+24 1000.0(24)/mv 16 0 0 0 0 aVR\n"
    )
    assert_holds(read(path), SIGNAL, ("I", "aVR"), fs=500)
    assert list(FolderWalk(tmp_path)) == [tmp_path / "A1.hea"]


def test_eight_leads_are_completed(tmp_path):
    signal, rows = twelve_leads(), [6, 7, 8, 9, 10, 11, 0, 1]
    names = [TWELVE_LEADS[row] for row in rows]
    np.save(tmp_path / "bare.npy", signal[rows])
    np.savez(tmp_path / "named.npz", signal=signal[rows], leads=names, fs=FS)
    assert_holds(read(tmp_path / "bare.npy", fs=FS, leads=names), signal, TWELVE_LEADS)
    assert_holds(read(tmp_path / "named.npz"), signal, TWELVE_LEADS)
    assert_holds(read(tmp_path / "named.npz", leads="aVF,I"), signal[[5, 0]], ("aVF", "I"))


@pytest.mark.parametrize(
    ("name", "content", "hint"),
    [
        ("a.xml", '<?xml version="1.0"?><RestingECG>'.encode("utf-16"), "XML"),
        ("a", bytes(128) + b"DICM", "DICOM"),
        ("a.ecg", bytes(16) + b"SCPECG", "SCP"),
        ("a.pdf", b"%PDF-1.4", "PDF"),
        ("a.npy", pickle.dumps([1.0]), "pickle"),
        ("a.json", b'{"ecg": [1, 2]}', "JSON"),
        ("a.mat", b"MATLAB 7.3 MAT-file" + bytes(200), "not a readable HDF5 or MAT 7.3"),
        ("a.mat", b"MATLAB 5.0" + b"\1" * 200, "not a readable MAT"),
        ("a.edf", b"0       Secret", "not a readable EDF"),
        ("a.dat", bytes(range(256)), r"\.hea"),
        ("a.csv", b"", "empty"),
    ],
    ids=range(11),
)
def test_other_formats_get_a_hint(tmp_path, name, content, hint):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(EcgzooError, match=f"{name}: .*{hint}"):
        read(tmp_path / name)


def test_unfit_containers(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([{}, {}]), allow_pickle=True)
    np.save(tmp_path / "batch.npy", np.zeros((5, 12, 100)))
    np.save(tmp_path / "cut.npy", SIGNAL)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "cut.npy").read_bytes()[:-8])
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
    for name, hint in {
        "objects.npy": "never loaded",
        "batch.npy": "holds 5 recordings; pass an index",
        "cut.npy": "cut off",
        "book.xlsx": "not a readable workbook",
        "absent.csv": "no such file",
        "": "is a folder",
    }.items():
        with pytest.raises(EcgzooError, match=hint):
            read(tmp_path / name, fs=FS)


def test_size_limits_hold_after_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BYTES_ALWAYS_UNPACKED", 1000)
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(b"0\n" * 10**6))
    np.savez_compressed(tmp_path / "a.npz", np.zeros(10**6))
    savemat(tmp_path / "a.mat", {"a": {"b": np.zeros(10**6)}}, do_compression=True)
    for name in ("a.csv.gz", "a.npz", "a.mat"):
        with pytest.raises(EcgzooError, match="unpacks to over the limit"):
            read(tmp_path / name, fs=FS)
    np.save(tmp_path / "a.npy", SIGNAL)
    for limit in ("MAX_SAMPLES", "MAX_BYTES"):
        with monkeypatch.context() as patch, pytest.raises(EcgzooError, match="limit"):
            patch.setattr(limits, limit, 1999)
            read(tmp_path / "a.npy", fs=FS)


@pytest.mark.parametrize(
    "options", [{"fs": 0}, {"fs": np.nan}, {"fs": "x"}, {"units": "kg"}, {"leads": "II,ii"}]
)
def test_bad_options_name_their_flag(tmp_path, options):
    with pytest.raises(EcgzooError, match=f"--{next(iter(options))} must"):
        read(tmp_path / "a.npy", **options)


def test_one_entry_per_recording(tmp_path):
    recordings = ["a.hea", "b.mat", "c.CSV", "deep/d.txt.gz", "e.edf"]
    others = ["a.dat", "a.atr", "b.info", "labels.csv", "README.txt", "._c.csv", ".git/f.csv"]
    for name in recordings + others:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    assert list(FolderWalk(tmp_path)) == [tmp_path / name for name in recordings]


def test_common_formats_load_no_slow_library(tmp_path):
    (tmp_path / "r.dat").write_bytes(bytes(30))
    (tmp_path / "r.hea").write_text("r 1 360 20\nr.dat 212 200 12 0 0 0 0 II\n")
    (tmp_path / "r.csv").write_text("t,II\n0,1\n0.01,2\n0.02,1\n")
    code = (
        "import sys; from ecgzoo.io.reading import read; [read(name) for name in sys.argv[1:]]; "
        "print({'wfdb', 'pandas', 'scipy', 'torch'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", code, tmp_path / "r", tmp_path / "r.csv"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "set()\n"
