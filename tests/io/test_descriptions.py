"""What text files say about themselves above their tables, and in files beside them."""

import json

import numpy as np
import pytest
from waveforms import FS, assert_holds, beats

from ecgzoo import EcgzooError, read
from ecgzoo.io.files import recording_files

SIGNAL, BOTH = beats(600), ("II", "V1")


def rows(template):
    """`a` and `b` are millivolts, `A` and `B` microvolts, and `slow` rises like a breath."""
    return "".join(
        template.format(t=i / FS, a=a, b=b, A=round(a * 1000), B=round(b * 1000), slow=i**2 / 1e6)
        + "\n"
        for i, (a, b) in enumerate(SIGNAL.T)
    )


@pytest.fixture
def read_text(tmp_path):
    def run(text, **options):
        (tmp_path / "ecg.txt").write_text(text, "utf-8")
        return read(tmp_path / "ecg.txt", **options)

    return run


COUNTED = "a.acq\n4 msec/sample\n3 channels\nRSP100C\nVolts\nLead II\nmV\nV1\nuV\n"
ACROSS = "Interval=\t0.004 s\nDateTime=\t43832.37\t9:00\nChannelTitle=\tFlow\tII\tV1\n"
LISTS = {"SampleRate": FS, "channels": ["trigger", *BOTH], "units": ["V", "mV", "uV"]}
DESCRIBED = {
    "a counted list": COUNTED
    + "sec\tCH1\tCH2\tCH3\n\t600\t600\t600\n"
    + rows("{t}\t{slow}\t{a}\t{B}"),
    "without time": COUNTED + "CH1,CH2,CH3,\n600,600,600,\n" + rows("{slow},{a},{B},"),
    "along lines": ACROSS + "UnitName=\tl/s\tmV\tµV\n" + rows("{t}\t{slow}\t{a}\t{B}"),
    "ranges": ACROSS + "Range=\t10 V\t2,0 mV\t5000 µV\n" + rows("{slow}\t{a}\t{B}"),
    "a block a channel": "Sample Rate: 250Hz\n"
    + "".join(f"Channel #: {n}\nLabel: {n}\nRange: 32.768mv\n" for n in BOTH)
    + "[Data]\n"
    + rows("{A},{B}"),
    "a step": "fs: 250\nLeads: II V1\nResolution: 0.1 uV/LSB\n" + rows("{A}0 {B}0"),
    "a gain": "# fs = 250\n# gain = 10000 adu/mV\nII,V1\n" + rows("{A}0,{B}0"),
    "yaml": "---\nFs: 250\nChannels:\n"
    + "".join(f"  - name: {n}\n    unit: {u}\n" for n, u in zip(BOTH, ("mV", "uV"), strict=True))
    + "\n---\n\n"
    + rows("{a} {B}"),
    "json in a comment": f"# {json.dumps(LISTS)}\n" + rows("1\t{a}\t{B}"),
    "json of many lines": json.dumps(LISTS, indent=1) + "\n" + rows("1,{a},{B}"),
}


@pytest.mark.parametrize("name", DESCRIBED)
def test_names_rate_and_scale_come_from_the_lines_above(read_text, name):
    recording = read_text(DESCRIBED[name])
    assert_holds(recording, SIGNAL, BOTH)
    assert "no unit is given" not in str(recording.warnings)


def test_a_sensor_names_its_column_and_a_packet_counter_shows_lost_rows(read_text):
    counts = (SIGNAL[0] / 2 / 3 * 2**16 + 2**15).round()
    device = {
        "column": ["nSeq", "DI", "CH1", "CH2"],
        "label": ["CH1", "CH2"],
        "sensor": ["EDA", "ECG"],
        "resolution": [16, 16],
        "sampling rate": FS,
    }
    lines = [f"{i % 16}\t0\t7\t{count:.0f}\n" for i, count in enumerate(counts) if i != 100]
    text = f"# {json.dumps({'device': device})}\n# EndOfHeader\n{''.join(lines)}"
    expected = np.where(np.arange(600) == 100, np.nan, SIGNAL[0] / 2)
    assert_holds(read_text(text), expected, ("ECG",), tolerance=1e-4)
    assert_holds(read_text(text, leads="CH2"), expected, ("CH2",), tolerance=1e-4)


def test_a_bids_file_inherits_from_the_folders_above(tmp_path):
    path = tmp_path / "sub-01" / "func" / "sub-01_task-rest_physio.tsv"
    path.parent.mkdir(parents=True)
    path.write_text(rows("0\t{A}"))
    shared = {
        "SamplingFrequency": 100,
        "Columns": ["trigger", "cardiac"],
        "cardiac": {"Units": "uV"},
    }
    (tmp_path / "task-rest_physio.json").write_text(json.dumps(shared))
    (tmp_path / "task-rest_run-2_physio.json").write_text('{"Columns": ["cardiac", "trigger"]}')
    path.with_suffix(".json").write_text('{"SamplingFrequency": 250}')
    recording = read(path)
    assert_holds(recording, SIGNAL[0], ("ECG",))
    assert recording.warnings == (
        "the channel cardiac is taken as an ECG, but may be a pulse wave",
    )
    assert len(recording_files(path)) == 3


def test_an_array_has_a_sidecar_too_and_a_broken_one_is_mentioned(tmp_path):
    np.save(tmp_path / "a.npy", SIGNAL)
    (tmp_path / "a.json").write_text(json.dumps({"fs": FS, "leads": BOTH, "unit": "uV"}))
    assert_holds(read(tmp_path / "a.npy"), SIGNAL / 1000, BOTH)
    (tmp_path / "a.json").write_text("{")
    assert "a.json is no JSON" in read(tmp_path / "a.npy", fs=FS).warnings[0]


@pytest.mark.parametrize("template", ["{t}\t0\t{a}\t{b}", "0\t{a}\t{b}"])
def test_blocks_with_a_repeated_header_are_joined(read_text, template):
    first = ACROSS + rows(template)
    recording = read_text(first + "\n\n" + first.replace("43832.37\t9:00", "43832.38\t9:14"))
    assert_holds(recording, np.tile(SIGNAL, 2), BOTH)
    assert "the 2 blocks are read as one" in str(recording.warnings)
    for old, new in (("0.004 s", "0.002 s"), ("V1", "V2")):
        with pytest.raises(EcgzooError, match="has text"):
            read_text(first + first.replace(old, new))


@pytest.mark.parametrize("template", ["{slow},{a}", "{slow},({slow}),{B}"])
def test_a_list_that_does_not_fit_the_columns_is_refused(read_text, template):
    with pytest.raises(EcgzooError, match=r"lists 3 channels above 2|numbers"):
        read_text(COUNTED + rows(template))


def test_a_lead_that_is_off_is_a_gap(read_text):
    lines, expected = rows("{a}").splitlines(), SIGNAL[0].copy()
    lines[:3], lines[100:130] = ["!"] * 3, ["!"] * 30
    expected[:3] = expected[100:130] = np.nan
    assert_holds(read_text("\n".join(lines), fs=FS), expected, ("ECG",))


def test_a_first_sample_that_is_merely_the_highest_stays(read_text):
    values = np.roll(SIGNAL[0], -SIGNAL[0].argmax())
    assert_holds(read_text("\n".join(f"{v * 1000:.0f}" for v in values), fs=FS), values, ("ECG",))


def test_a_comment_after_a_row_is_no_stray_cell(read_text):
    text = "t (s)\tII (mV)\n" + rows("{t}\t{a}").replace("\n1.0\t", "\t#* stand up\n1.0\t")
    assert not read_text(text).warnings
