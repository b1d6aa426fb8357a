"""Carts' files with several groups of leads, odd rates, or a calibration pulse."""

import struct

import numpy as np
import pytest
from device_files import aecg, dicom, four_by_three, mortara, muse, schiller, scp, twelve_leads
from scipy.signal import resample_poly
from waveforms import FS, assert_holds, drawn_ecg

from ecgzoo import EcgzooError, read
from ecgzoo.leads import TWELVE_LEADS

SIGNAL = twelve_leads(10 * FS)
PULSE = np.repeat([0.0, 1, 0], [25, 50, 25])


def with_groups(*groups):
    return dicom(SIGNAL, TWELVE_LEADS, groups=groups)


@pytest.mark.parametrize("timed", [True, False])
def test_each_lead_of_a_4_by_3_layout_lies_in_its_column(read_bytes, timed):
    own_column = np.arange(12)[:, None] // 3 == np.arange(10 * FS) // 625
    own_column[1] = True
    recording = read_bytes(with_groups(*four_by_three(SIGNAL, timed)))
    assert_holds(recording, np.where(own_column, SIGNAL, np.nan), TWELVE_LEADS)
    assert bool(recording.warnings) != timed


def test_groups_are_placed_by_their_times_and_a_later_ecg_is_left_out(read_bytes):
    def at(seconds, rows):
        return "", SIGNAL[rows], TWELVE_LEADS[rows], {"MultiplexGroupTimeOffset": 1000 * seconds}

    recording = read_bytes(with_groups(at(5, slice(6, 12)), at(5, slice(6)), at(900, slice(12))))
    assert_holds(recording, SIGNAL, TWELVE_LEADS)
    assert "further strips" in recording.warnings[0]


def test_a_median_beat_without_a_label_is_not_the_ecg(read_bytes):
    beat = ("", SIGNAL[:, :300], TWELVE_LEADS)
    assert_holds(read_bytes(with_groups(beat, ("", SIGNAL[1:2], ["II"]))), SIGNAL[1], ("II",))
    with pytest.raises(EcgzooError, match="at most median beats"):
        read_bytes(with_groups(beat))


@pytest.mark.parametrize("syntax", ["1.2.840.10008.1.2", "1.2.840.10008.1.2.1"])
@pytest.mark.parametrize("start", ["mark", "meta information", "data set"])
def test_dicom_without_its_preamble(read_bytes, syntax, start):
    content = dicom(SIGNAL, TWELVE_LEADS, syntax=syntax)
    data_set = 144 + int.from_bytes(content[140:144], "little")
    cut = {"mark": 128, "meta information": 132, "data set": data_set}[start]
    assert_holds(read_bytes(content[cut:]), SIGNAL, TWELVE_LEADS)


@pytest.mark.parametrize(("coding", "subtype"), [("MB", "ULAW"), ("AB", "ALAW")])
def test_companded_dicom_samples_equal_those_of_libsndfile(read_bytes, tmp_path, coding, subtype):
    import soundfile

    (tmp_path / "raw").write_bytes(bytes(range(256)))
    expected, _ = soundfile.read(
        tmp_path / "raw", dtype="int16", samplerate=FS, channels=1, format="RAW", subtype=subtype
    )
    elements = {"WaveformBitsAllocated": 8, "WaveformSampleInterpretation": coding}
    elements["WaveformData"] = bytes(range(256))
    content = with_groups(("RHYTHM", SIGNAL[:1, :256], ["I"], elements))
    assert_holds(read_bytes(content), expected / 1000, ("I",))


def scp_with_period(microseconds):
    stated = struct.pack("<HH", 1000, 10**6 // FS)
    return scp(SIGNAL, TWELVE_LEADS).replace(stated, struct.pack("<HH", 1000, microseconds), 1)


ODD_RATES = {
    "DICOM": lambda: with_groups(("RHYTHM", SIGNAL, TWELVE_LEADS, {"SamplingFrequency": 128.5})),
    "aECG": lambda: aecg(SIGNAL, TWELVE_LEADS).replace(b'"0.004"', b'"0.0077821"'),
    "Mortara": lambda: mortara(SIGNAL, TWELVE_LEADS).replace(b'FREQ="250"', b'FREQ="128.5"'),
    "MUSE": lambda: muse(SIGNAL, TWELVE_LEADS).replace(
        b">250</SampleBase>", b">1285</SampleBase><SampleExponent>-1</SampleExponent>"
    ),
    "SCP-ECG": lambda: scp_with_period(7782),
}


@pytest.mark.parametrize("name", ODD_RATES)
def test_a_rate_is_not_rounded(read_bytes, name):
    assert read_bytes(ODD_RATES[name]()).fs == pytest.approx(128.5, abs=0.01)


def test_a_rounded_period_gives_the_whole_rate(read_bytes):
    assert read_bytes(scp_with_period(3333)).fs == 300
    assert read_bytes(aecg(SIGNAL, TWELVE_LEADS).replace(b'"0.004"', b'"0.002778"')).fs == 360


def test_listed_samples_of_an_unknown_vendor_need_a_scale(read_bytes):
    content = schiller(SIGNAL, TWELVE_LEADS, root="exam")
    assert_holds(read_bytes(content), SIGNAL, TWELVE_LEADS)
    with pytest.raises(EcgzooError, match="gives no scale"):
        read_bytes(content.replace(b"unitperbit", b"factor"))


@pytest.mark.parametrize(
    "heights", [[1, 1, 0, -1, 0.5, 0.5, *[1] * 6], np.linspace(0.98, 1.02, 12)]
)
def test_a_pulse_that_differs_between_leads_is_dropped(read_bytes, heights):
    content = aecg(np.hstack([SIGNAL, np.outer(heights, PULSE)]), TWELVE_LEADS)
    assert_holds(read_bytes(content), SIGNAL, TWELVE_LEADS)


def test_a_resampled_pulse_is_dropped(tmp_path):
    signal = resample_poly(np.hstack([SIGNAL, np.tile(PULSE, (12, 1))]), 2, 1, axis=1)
    np.save(tmp_path / "a.npy", signal)
    recording = read(tmp_path / "a.npy", fs=2 * FS)
    assert recording.leads == TWELVE_LEADS
    assert recording.duration == pytest.approx(10, abs=0.03)


@pytest.mark.parametrize("order", [range(12), [0, 1, *range(6, 12), 2, 3, 4, 5]])
def test_twelve_unnamed_leads_before_a_pulse(tmp_path, order):
    np.save(tmp_path / "a.npy", np.hstack([SIGNAL[order] / 4, np.tile(PULSE, (12, 1))]))
    assert_holds(read(tmp_path / "a.npy", fs=FS), SIGNAL / 4, TWELVE_LEADS)


def test_twelve_unnamed_leads_before_three_more(tmp_path):
    signal = np.vstack([SIGNAL, twelve_leads(10 * FS, seed=1)[:3]])
    np.save(tmp_path / "a.npy", signal)
    assert_holds(
        read(tmp_path / "a.npy", fs=FS), signal, (*TWELVE_LEADS, "ECG13", "ECG14", "ECG15")
    )
    assert_holds(
        read(tmp_path / "a.npy", fs=FS, leads="V1,ECG14"), signal[[6, 13]], ("V1", "ECG14")
    )


def test_a_clean_beat_or_a_loose_electrode_is_no_pulse(tmp_path):
    clean, _ = drawn_ecg([0.8] * 5, FS)
    loose = clean + (np.arange(len(clean)) > len(clean) - 30)
    for signal in (clean, loose):
        np.save(tmp_path / "a.npy", signal)
        assert read(tmp_path / "a.npy", fs=FS).samples == len(signal)
