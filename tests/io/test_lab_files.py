"""HDF5, MAT 7.3, Parquet, workbooks and WAV, and files that hold many recordings."""

import tracemalloc
from datetime import datetime, timedelta

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from device_files import microvolts, twelve_leads, write_mat73, write_workbook
from scipy.io import savemat, wavfile
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError, read
from ecgzoo.io.arrays import hdf5, numpy_files, read_ahead
from ecgzoo.io.files import may_hold_many
from ecgzoo.io.options import Options
from ecgzoo.io.reading import RecordingFile
from ecgzoo.leads import TWELVE_LEADS

SIGNAL, BOTH = beats(600), ("II", "V1")
MANY = np.stack([beats(600, seed=seed) for seed in range(3)])
TIMES = [datetime(2020, 1, 2) + timedelta(seconds=i / FS) for i in range(600)]


def write_hdf5(path, variables, attributes=None):
    with h5py.File(path, "w") as file:
        for name, value in variables.items():
            file[name] = value
        for name, values in (attributes or {}).items():
            file[name].attrs.update(values)


def write_rows(path, separator=",", inside=",", around='"{}"'):
    lines = [separator.join(["date", "Sample rate (Hz)", "II", "V1", "unit", "note"])]
    for record in MANY:
        cells = [around.format(inside.join(map(str, lead))) for lead in record]
        lines.append(separator.join(["today", "250", *cells, "mV", '"two\nlines"']))
    path.write_text("\n".join(lines) + "\n\n")


ONE = {
    "hdf5 with attributes": lambda path: write_hdf5(
        path,
        {"exam/ecg": microvolts(SIGNAL).T * 2 + 9, "exam/resp": np.zeros(9000)},
        {
            "exam/ecg": {"units": "mV", "adc_gain": 2000, "baseline": 9, "leads": BOTH},
            "exam/resp": {"fs": 25, "units": "V"},
            "/": {"sampling_rate": FS},
        },
    ),
    "hdf5 with a group a lead": lambda path: write_hdf5(
        path, {"II/data": SIGNAL[0], "V1/data": SIGNAL[1], "fs": FS}
    ),
    "hdf5 table": lambda path: write_hdf5(
        path, {"table": np.rec.fromarrays([np.arange(600) / FS, *SIGNAL], names=["t", *BOTH])}
    ),
    "mat as AcqKnowledge exports it": lambda path: savemat(
        path,
        {"data": np.c_[np.ones(600), SIGNAL.T], "labels": ["RSP", *BOTH], "isi": 4}
        | {"isi_units": "ms", "units": ["Volts", "mV", "mV"]},
        appendmat=False,
    ),
    "mat 7.3": lambda path: write_mat73(path, ecg=SIGNAL * 1000, Fs=FS, leads=BOTH, unit="uV"),
    "parquet with dates": lambda path: pq.write_table(
        pa.table({"when": TIMES, "II (mV)": SIGNAL[0], "V1": SIGNAL[1], "who": ["x"] * 600}), path
    ),
    "parquet with metadata": lambda path: pq.write_table(
        pa.table({"II": SIGNAL[0], "V1": SIGNAL[1]}, metadata={"fs": "250"}), path
    ),
    "parquet with facts in every row": lambda path: pq.write_table(
        pa.table({"II": SIGNAL[0], "V1": SIGNAL[1], "fs": [FS] * 600, "unit": ["mV"] * 600}), path
    ),
    "workbook": lambda path: write_workbook(
        path, [["notes"]], [["Study 4"], [], ["time", *BOTH], *zip(TIMES, *SIGNAL, strict=True)]
    ),
}


@pytest.mark.parametrize("name", ONE)
def test_one_recording(tmp_path, name):
    ONE[name](tmp_path / "file")
    assert_holds(read(tmp_path / "file"), SIGNAL, BOTH)


@pytest.mark.parametrize("samples", [microvolts(SIGNAL), SIGNAL.astype("f4")])
def test_wav(tmp_path, samples):
    wavfile.write(tmp_path / "a.wav", FS, samples.T)
    units = "1000/mV" if samples.dtype.kind == "i" else None
    assert_holds(read(tmp_path / "a.wav", units=units), SIGNAL, ("ECG1", "ECG2"))
    (tmp_path / "a.wav").write_bytes((tmp_path / "a.wav").read_bytes()[:-400])
    with pytest.raises(EcgzooError, match="cut off"):
        read(tmp_path / "a.wav")


@pytest.mark.parametrize(("peak", "dtype"), [(32_000, "i2"), (9000, "i2"), (0.01, "f4")])
def test_a_wav_file_of_any_loudness_gets_the_size_of_an_ecg(tmp_path, peak, dtype):
    wavfile.write(tmp_path / "a.wav", FS, (SIGNAL[0] / SIGNAL.max() * peak).astype(dtype))
    recording = read(tmp_path / "a.wav")
    assert np.ptp(recording.signal) == pytest.approx(1, abs=0.1)
    assert "scale is unknown" in recording.warnings[0]


FACTS = {"fs": FS, "leads": BOTH}
STACKS = {
    "a.npz": lambda path: np.savez(path, signal=MANY, y=[0, 1, 0], fs=[FS] * 3, leads=BOTH),
    "numbered.npz": lambda path: np.savez(path, *MANY, **FACTS),
    "a.h5": lambda path: write_hdf5(
        path, {"tracings": MANY.swapaxes(1, 2), "id": [7, 8, 9]} | FACTS
    ),
    "groups.h5": lambda path: write_hdf5(
        path,
        {f"patient{n}/ecg": record for n, record in zip((1, 2, 10), MANY, strict=True)} | FACTS,
    ),
    "a.mat": lambda path: savemat(path, {"data": MANY} | FACTS),
    "last.mat": lambda path: write_mat73(path, data=MANY.T, **FACTS),
    "structs.mat": lambda path: savemat(path, {"s": [{"ecg": r} | FACTS for r in MANY]}),
    "a.parquet": lambda path: pq.write_table(
        pa.table({"II": list(MANY[:, 0]), "V1": list(MANY[:, 1]), "fs": [FS] * 3}), path, 2
    ),
    "a.csv": write_rows,
    "brackets.tsv": lambda path: write_rows(path, "\t", ", ", "[{}]"),
    "spaces.csv": lambda path: write_rows(path, ";", " ", "{}"),
    "sheets.xlsx": lambda path: write_workbook(path, *([["fs", FS], BOTH, *r.T] for r in MANY)),
}


@pytest.mark.parametrize("name", STACKS)
def test_each_recording_of_a_file(tmp_path, name):
    STACKS[name](path := tmp_path / name)
    assert may_hold_many(path)
    with RecordingFile(path) as file:
        assert list(file.indices) == [0, 1, 2]
        for index in (2, 0, 1):
            assert_holds(file.read(index=index), MANY[index], BOTH)
    assert_holds(read(f"{path}[1]"), MANY[1], BOTH)
    for index in (None, 3, 0.5):
        with pytest.raises(EcgzooError, match="holds 3 recordings; pass an index from 0 to 2"):
            read(path, index=index)


def test_a_stack_of_one_lead_is_not_one_recording_of_several(tmp_path):
    np.save(tmp_path / "a.npy", MANY[:, 0, :, None])
    assert_holds(read(tmp_path / "a.npy", fs=FS, index=-1), MANY[2, 0], ("ECG",))
    np.save(tmp_path / "a.npy", twelve_leads()[..., None])
    assert read(tmp_path / "a.npy", fs=FS).leads == TWELVE_LEADS


def test_one_of_a_huge_stack_costs_only_its_own_memory(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        stack = file.create_dataset("x", (100_000, 600, 2), "f4", chunks=(1, 600, 2))
        stack[99_999] = SIGNAL.T
    tracemalloc.start()
    try:
        recording = read(tmp_path / "a.h5", fs=FS, leads=BOTH, index=99_999)
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()
    assert_holds(recording, SIGNAL, BOTH)


def test_hdf5_leads_to_no_other_file_and_cannot_promise_any_size(tmp_path):
    write_hdf5(tmp_path / "other.h5", {"ecg": SIGNAL})
    SIGNAL.tofile(tmp_path / "raw")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["linked"] = h5py.ExternalLink(tmp_path / "other.h5", "ecg")
        file.create_dataset("ecg", SIGNAL.shape, "f8", external=str(tmp_path / "raw"))
    with pytest.raises(EcgzooError, match="no array of samples"):
        read(tmp_path / "a.h5", fs=FS)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("ecg", (10**9,), "f4", chunks=True)
    with pytest.raises(EcgzooError, match="over the limit"):
        read(tmp_path / "a.h5", fs=FS)


def test_an_array_of_twelve_leads_is_preferred_and_others_can_be_chosen(tmp_path):
    signal = twelve_leads()
    variables = {"ECG12Lead": signal.T, "ECG12Lead_bwr": 2 * signal.T, "XYZ": signal[:3].T}
    savemat(tmp_path / "a.mat", variables | {"fs": FS})
    recording = read(tmp_path / "a.mat")
    assert_holds(recording, signal, TWELVE_LEADS)
    assert "not taken as leads: ECG12Lead_bwr, XYZ" in recording.warnings[0]
    assert_holds(read(tmp_path / "a.mat", leads="ECG12Lead_bwr"), 2 * signal, TWELVE_LEADS)
    assert_holds(read(tmp_path / "a.mat", leads=TWELVE_LEADS), signal, TWELVE_LEADS)
    assert_holds(read(tmp_path / "a.mat", leads="II"), signal[1], ("II",))


@pytest.mark.parametrize("count", [10, 300, 1200])
@pytest.mark.parametrize("suffix", ["csv", "npy"])
def test_a_table_of_beats_is_refused_by_name(tmp_path, count, suffix):
    rows = np.c_[np.resize(beats(187, leads=10), (count, 187)), np.arange(count) % 5]
    np.savetxt(tmp_path / "a.csv", rows, "%g", ",")
    np.save(tmp_path / "a.npy", rows)
    with pytest.raises(EcgzooError, match="table of separate beats"):
        read(tmp_path / f"a.{suffix}", fs=125)


@pytest.mark.parametrize("name", ["fortran.npy", "gzipped.h5"])
def test_an_interleaved_stack_is_read_in_blocks_and_in_any_order(tmp_path, monkeypatch, name):
    stack = np.stack([SIGNAL.T * (1 + number / 50) for number in range(50)]).astype("f4")
    np.save(tmp_path / "fortran.npy", np.asfortranarray(stack))
    with h5py.File(tmp_path / "gzipped.h5", "w") as file:
        file.create_dataset("ecg", data=stack, chunks=(16, 100, 1), compression="gzip")
    monkeypatch.setattr(read_ahead, "MAX_BLOCK_BYTES", 20 * stack[0].nbytes)
    stored = hdf5._Dataset if name.endswith("h5") else numpy_files._Mapped
    reads, original = [], stored.__getitem__
    monkeypatch.setattr(stored, "__getitem__", lambda *a: reads.append(a) or original(*a))
    options = Options.parse(FS, "mV", BOTH)
    with RecordingFile(tmp_path / name) as file:
        for index in range(50):
            assert_holds(file.read(options, index), stack[index].T, BOTH)
        assert len(reads) <= 5
        for index in np.random.default_rng(0).permutation(50):
            assert_holds(file.read(options, index), stack[index].T, BOTH)
