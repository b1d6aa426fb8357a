"""Sound files that are a little out of the ordinary, and what is said of those not read."""

import binascii
import struct
import tomllib
from pathlib import Path

import edfio
import h5py
import numpy as np
import pytest
import soundfile
from device_files import CARTS, ishne, microvolts, scp
from packaging.requirements import Requirement
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError, read

SIGNAL, BOTH = beats(1500), ("II", "V1")


def test_an_edf_pause_that_ends_on_half_a_sample_is_one_gap(tmp_path):
    lead = edfio.EdfSignal(SIGNAL[0], FS, label="II", physical_dimension="mV")
    room = [edfio.EdfAnnotation(0, None, "room for longer times")]
    edfio.Edf([lead], data_record_duration=0.1, annotations=room).write(tmp_path / "a.edf")
    content = bytearray((tmp_path / "a.edf").read_bytes().replace(b"EDF+C", b"EDF+D"))
    size = (len(content) - 768) // 60
    for record in range(60):
        stamp = f"+{record / 10 + (1.002 if record >= 6 else 0):.3f}\x14\x14".encode()
        end = 768 + (record + 1) * size
        content[end - size + 50 : end] = stamp.ljust(size - 50, b"\0")
    (tmp_path / "a.edf").write_bytes(content)
    signal = read(tmp_path / "a.edf").signal[0]
    assert np.flatnonzero(np.diff(np.isnan(signal))).tolist() in ([149, 399], [149, 400])
    np.testing.assert_allclose(signal[~np.isnan(signal)], SIGNAL[0], atol=1e-3)


@pytest.mark.parametrize("promised", [1500, 3000], ids=["a lead", "all leads"])
def test_bytes_after_an_ishne_recording_are_no_samples(read_bytes, promised):
    content = bytearray(ishne(SIGNAL, BOTH) + b"trailer" * 40)
    struct.pack_into("<i", content, 14, promised)
    recording = read_bytes(content)
    assert_holds(recording, SIGNAL, BOTH)
    assert recording.warnings == ("280 bytes after its last sample were ignored",)


def write_packets(path, order, times, phone=False):
    rows = np.concatenate([np.arange(75) + 75 * packet for packet in order])
    lines = [f"{times[row]:.0f};{SIGNAL[0, row] * 1000:.0f}\n" for row in rows]
    heading = "sensor timestamp [ns];ecg [uV]\n"
    if phone:  # it stamps rows as they come
        lines = [f"{4 * place};{line}" for place, line in enumerate(lines)]
        heading = f"phone timestamp [ms];{heading}"
    path.write_text(heading + "".join(lines))


@pytest.mark.parametrize("phone", [False, True])
@pytest.mark.parametrize("moved", [[1, 0, 2, 3, 4], [0, 2, 3, 4, 1], [0, 3, 2, 1, 4]])
def test_packets_out_of_order_are_sorted(tmp_path, moved, phone):
    write_packets(tmp_path / "a.txt", [*moved, *range(5, 20)], 6e17 + np.arange(1500) * 4e6, phone)
    recording = read(tmp_path / "a.txt")
    assert_holds(recording, SIGNAL[0], ("ECG",))
    assert "sorted by their times" in recording.warnings[0]


@pytest.mark.parametrize("step_back", [2.0, 2.002, 60.0])
def test_a_clock_that_starts_again_does_not_sort_the_rows(tmp_path, step_back):
    seconds = 100 + np.arange(1500) / FS - step_back * (np.arange(1500) >= 750)
    write_packets(tmp_path / "a.txt", range(20), seconds * 1e9)
    assert_holds(read(tmp_path / "a.txt", fs=FS), SIGNAL[0], ("ECG",))


def test_numbered_leads_in_millivolts_are_no_digital_pins(tmp_path):
    microvolts(SIGNAL).T.tofile(tmp_path / "r.dat")
    lines = "".join(f"r.dat 16 1000/mV 16 0 0 0 0 {name}\n" for name in ("D3", "D4"))
    (tmp_path / "r.hea").write_text(f"r 2 {FS}\n{lines}")
    assert_holds(read(tmp_path / "r"), SIGNAL, ("D3", "D4"))


@pytest.mark.parametrize("subtype", ["ULAW", "ALAW"])
def test_a_companded_wav_file_is_read(tmp_path, subtype):
    soundfile.write(tmp_path / "a.wav", SIGNAL[0] / 2, FS, subtype)
    assert_holds(read(tmp_path / "a.wav", units="16384/mV"), SIGNAL[0], ("ECG",), tolerance=0.04)


def test_a_wav_file_that_was_written_to_a_pipe_is_not_cut_off(tmp_path, read_bytes):
    soundfile.write(tmp_path / "a.wav", microvolts(SIGNAL[0]), FS)
    content = bytearray((tmp_path / "a.wav").read_bytes())
    content[4:8] = content[40:44] = b"\xff\xff\xff\x7f"
    assert_holds(read_bytes(content, units="uV"), SIGNAL[0], ("ECG",))


def test_an_unknown_hdf5_filter_is_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        unknown = {"compression": 32999, "allow_unknown_filter": True}
        dataset = file.create_dataset("ecg", (1500,), "f8", chunks=(1500,), **unknown)
        dataset.id.write_direct_chunk((0,), SIGNAL[0].tobytes())
    with pytest.raises(EcgzooError, match="filter 32999, which is not installed"):
        read(tmp_path / "a.h5", fs=FS)


def test_a_whole_scp_file_in_another_dialect_is_not_called_cut_off(read_bytes):
    stated = struct.pack("<HHB", 1000, 10**6 // FS, 0)
    content = scp(SIGNAL, BOTH)[2:].replace(stated, stated[:-1] + b"\7", 1)
    with pytest.raises(EcgzooError, match="is whole, but in a dialect"):
        read_bytes(struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content)


@pytest.mark.parametrize("name", sorted(set(CARTS) - {"holter.ecg", "lab.acq"}))
def test_a_file_that_is_cut_off_is_called_so(read_bytes, name):
    content = CARTS[name](SIGNAL, BOTH)
    with pytest.raises(EcgzooError, match="is cut off"):
        read_bytes(content[:-1000], name)


def test_urllib3_must_be_one_that_notices_a_short_reply():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    (urllib3,) = (r for r in map(Requirement, project["dependencies"]) if r.name == "urllib3")
    assert "1.26.20" not in urllib3.specifier
