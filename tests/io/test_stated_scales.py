"""Gains, factors, missing-value marks and sensors that a file states beside its samples."""

import json

import h5py
import numpy as np
import pytest
from device_files import microvolts, write_mat73, write_sensors
from scipy.io import savemat
from waveforms import FS, assert_holds, beats

from ecgzoo import read

SIGNAL, BOTH = beats(600), ("II", "V1")
FACTS = {"fs": FS, "leads": BOTH}


@pytest.mark.parametrize("write", [lambda path, **v: savemat(path, v), write_mat73, np.savez])
@pytest.mark.parametrize("unit", [{"units": "mV"}, {}])
@pytest.mark.parametrize("whole", [True, False])
def test_a_gain_applies_to_counts_that_are_stored_as_doubles(tmp_path, write, unit, whole):
    counts = (SIGNAL * 200).round() if whole else SIGNAL * 200
    with (tmp_path / "a").open("wb") as file:
        write(
            tmp_path / "a" if write is write_mat73 else file,
            ecg=counts,
            gain=200.0,
            **FACTS,
            **unit,
        )
    assert_holds(read(tmp_path / "a"), counts / 200, BOTH)


@pytest.mark.parametrize(
    "stated",
    [
        {"ecg": SIGNAL, "adc_gain": 200, "baseline": 1024, "units": "mV"},
        {"ecg": SIGNAL, "adc_gain": 200},
        {"ecg": SIGNAL, "scale_factor": 0.005, "units": "mV"},
        {"ecg": (SIGNAL * 1000).round(), "adc_gain": 200, "units": "uV"},
    ],
)
def test_a_gain_beside_converted_samples_is_not_applied_again(tmp_path, stated):
    savemat(tmp_path / "a.mat", stated | FACTS)
    assert_holds(read(tmp_path / "a.mat"), SIGNAL, BOTH)


def test_a_gain_in_a_json_file_applies(tmp_path):
    np.save(tmp_path / "a.npy", (SIGNAL * 4000).round() + 50)
    stated = {"gain": 4000, "baseline": 50, "units": "mV"}
    (tmp_path / "a.json").write_text(json.dumps(FACTS | stated))
    assert_holds(read(tmp_path / "a.npy"), SIGNAL, BOTH)


@pytest.mark.parametrize("dtype", ["i2", "f4"])
def test_nwb(tmp_path, dtype):
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        for name, rate, conversion in (("Accelerometer", 25.0, 3.0), ("ECG", FS, 1e-6)):
            series = file.create_group(f"acquisition/{name}")
            series["data"] = ((microvolts(SIGNAL).T + 100) * [1, 2]).astype(dtype)[: int(3 * rate)]
            series["data"].attrs.update(conversion=conversion, offset=-1e-4, unit="volts")
            series["data"].attrs["resolution"] = -1.0
            series["channel_conversion"] = [1.0, 0.5]
            series["starting_time"] = 0.0
            series["starting_time"].attrs.update(rate=rate, unit="seconds")
    assert_holds(read(tmp_path / "a.nwb"), SIGNAL, ("ECG1", "ECG2"))


@pytest.mark.parametrize(
    ("stored", "fill", "attributes"),
    [
        (
            microvolts(SIGNAL[0] - 2),
            -32767,
            {"_FillValue": -32767, "scale_factor": 1e-3, "add_offset": 2},
        ),
        (SIGNAL[0].astype("f4"), -999.9, {"missing_value": -999.9}),
        (SIGNAL[0].astype("f4"), 9.969209968386869e36, {}),
    ],
)
def test_netcdf(tmp_path, stored, fill, attributes):
    gap = np.arange(600) // 50 == 3
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["ecg"] = np.where(gap, fill, stored).astype(stored.dtype)
        file["ecg"].attrs.update(attributes, units="mV")
        file["time"] = np.arange(600) * 1000 / FS
        file["time"].attrs["units"] = "milliseconds since 2020-01-02"
    recording = read(tmp_path / "a.nc")
    assert_holds(recording, np.where(gap, np.nan, SIGNAL[0]), ("ECG",))
    assert "no unit" not in str(recording.warnings)


@pytest.mark.parametrize(
    ("heading", "factor"),
    [
        ("ECG in micro volts", 1000),
        ("ECG_milli_volt", 1),
        ("ECG Micro Volts", 1000),
        ("ECG in µ V", 1000),
        ("ecg in milli-volts", 1),
    ],
)
def test_a_unit_of_two_words(tmp_path, heading, factor):
    rows = np.c_[np.arange(600) * 1000 / FS, SIGNAL[0] * factor]
    header = f"time in milli seconds,{heading}"
    np.savetxt(tmp_path / "a.csv", rows, "%g", ",", header=header, comments="", encoding="utf-8")
    recording = read(tmp_path / "a.csv")
    assert_holds(recording, SIGNAL[0], ("ECG",))
    assert not recording.warnings


def counts_of(lead, bits):
    return (lead / 2 / 3 * 2**bits + 2 ** (bits - 1)).round()


def test_hdf5_whose_arrays_name_their_sensors(tmp_path):
    first, second = counts_of(SIGNAL, 16)
    write_sensors(tmp_path / "a.h5", (FS, {"EDA": second, "ECG": first, "RAW": second}))
    assert_holds(read(tmp_path / "a.h5"), SIGNAL[0] / 2, ("ECG",), tolerance=1e-4)
    chosen = read(tmp_path / "a.h5", leads="channel_3")
    assert_holds(chosen, SIGNAL[1] / 2, ("channel_3",), tolerance=1e-4)


def test_each_device_of_a_file_has_its_own_rate(tmp_path):
    first, second = counts_of(SIGNAL, 16)
    write_sensors(tmp_path / "a.h5", (FS, {"ECG": first}), (500, {"ECG": second}))
    assert_holds(read(tmp_path / "a.h5", index=1), SIGNAL[1] / 2, ("ECG",), 500, tolerance=1e-4)


def test_the_one_analogue_channel_beside_digital_pins_is_the_ecg(tmp_path):
    columns = ["nSeq", "I1", "I2", "O1", "O2", "A2"]
    device = {"sensor": ["RAW"], "label": ["A2"], "column": columns, "sampling rate": FS}
    device["resolution"] = [4, 1, 1, 1, 1, 10]
    counts = counts_of(SIGNAL[0], 10)
    rows = "".join(f"{i % 16}\t1\t{i // 300}\t0\t0\t{n:.0f}\t\n" for i, n in enumerate(counts))
    (tmp_path / "a.txt").write_text(f"# {json.dumps({'d': device})}\n# EndOfHeader\n{rows}")
    assert_holds(read(tmp_path / "a.txt"), SIGNAL[0] / 2, ("ECG",), tolerance=2e-3)
    (tmp_path / "b.txt").write_text("\t".join(columns) + f"\n{rows}")
    assert_holds(read(tmp_path / "b.txt", fs=FS, units="100/mV"), counts / 100, ("ECG",))


@pytest.mark.parametrize("container", [list, tuple], ids=["array of structs", "cell of structs"])
def test_each_struct_of_a_mat_73_file_has_its_own_rate(tmp_path, container):
    rates = (FS, 500, 360)
    structs = [{"ecg": SIGNAL * n, "fs": fs, "leads": BOTH} for n, fs in enumerate(rates, 1)]
    write_mat73(tmp_path / "a.mat", s=container(structs))
    for index, fs in enumerate(rates):
        assert_holds(read(tmp_path / "a.mat", index=index), SIGNAL * (index + 1), BOTH, fs)


def test_shared_exports(shared):
    folder = shared("exports")
    recording = read(folder / "opensignals.h5")
    assert (recording.leads, recording.fs, recording.samples) == (("ECG",), 200, 2370)
    with h5py.File(folder / "opensignals.h5") as file:
        counts = next(iter(file.values()))["raw/channel_1"][:, 0]
    np.testing.assert_allclose(recording.signal[0], (counts / 2**16 - 0.5) * 3, atol=1e-6)
    recording = read(folder / "schiller.xml")
    assert (len(recording.leads), recording.fs, recording.samples) == (12, 500, 5000)
    assert not recording.warnings
