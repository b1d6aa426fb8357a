from collections import Counter

import numpy as np
import pytest
from loopback import serve
from tiny_databases import annotations_of, write_checksums, write_record

from ecgzoo.databases import rhythm_windows
from ecgzoo.databases.mitbih_rhythms import MitBihRhythms
from ecgzoo.databases.rhythm_windows import rhythm_starts
from ecgzoo.databases.rhythms import SUBJECTS, Rhythms
from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.annotations import read_annotations


def each_second(symbols, fs):
    return [(fs * second + fs // 2, s) for second, s in enumerate(symbols) if s != " "]


def tones(fs, seconds, *hertz):
    return np.sin(2 * np.pi * np.outer(hertz, np.arange(fs * seconds) / fs)).sum(axis=0)


@pytest.mark.parametrize("fs", [128, 360])
@pytest.mark.parametrize(
    ("beats", "rhythms", "expected"),
    [
        ("NNNNNNNN", {}, "normal"),
        ("NNNNNNNN", {0: "(AFIB", 7: "(N", 16: "(AFIB"}, "normal"),
        ("NNNVNNNN", {}, ""),
        ("NNNANNNN", {}, ""),
        ("NNNxNNNN", {}, ""),
        ("NNNNNNNN", {0: "(SBR"}, ""),
        ("NN~   ~N", {}, ""),
        ("        ", {}, ""),
        ("NNANNSNN", {}, "supraventricular"),
        ("NNNNNNNN", {10: "(SVTA", 12: "(N"}, "supraventricular"),
        ("NNANNANN", {15: "(AFL"}, ""),
        ("NNaNNaNN", {8: "(AFIB"}, "atrial_fibrillation"),
        ("NNNNNNNN", {9: "(AFIB"}, ""),
        ("NNNNNNNN", {0: "(AFIB", 15: "(N"}, ""),
        ("        ", {0: "(AFIB"}, ""),
    ],
)
def test_the_class_of_the_second_window(fs, beats, rhythms, expected):
    marks = each_second(f"NNNNNNNN{beats}NNNNNNNN", fs)
    marks += [(second * fs, rhythm) for second, rhythm in rhythms.items()]
    found = rhythm_starts(annotations_of(marks, fs), 3 * 1024, 1024)
    assert "".join(label for label, starts in found.items() if 1024 in starts) == expected


@pytest.fixture
def both(tmp_path):
    """The same 5 Hz in each database, under its own rate, offset and high-frequency noise."""
    marks = [*each_second("N" * 80, 360), (0, "(N"), (64 * 360, "(AFIB")]
    for name in ("201", "202", "217"):
        signal = [tones(360, 80, 5, 100) - 0.5]
        write_record(tmp_path / "mitdb" / name, ["MLII"], 360, signal, marks=marks)
    marks = each_second("N" * 8 + "NS" * 4 + "N" * 8, 128)
    write_record(tmp_path / "svdb/800", ["ECG1"], 128, [tones(128, 24, 5, 55)], marks=marks)
    return tmp_path


def test_windows_are_spread_and_keep_their_patient(both):
    records = MitBihRhythms(both, windows=2).catalogue("labels").records
    assert [f"{record.name} {record.labels[0][0]}" for record in records] == [
        *(f"{n}@{rest}" for n in (201, 202) for rest in ("2048 n", "6144 n", "8192 a", "9216 a")),
        *("800@0 n", "800@2048 n", "800@1024 s"),
    ]
    assert len({record.patient for record in records}) == 2
    assert {record.part for record in records} == {None}


def test_windows_look_alike_whatever_their_database(both, monkeypatch):
    opened, read_wfdb = [], rhythm_windows.read_wfdb
    monkeypatch.setattr(rhythm_windows, "read_wfdb", lambda p: opened.append(p) or read_wfdb(p))
    database = MitBihRhythms(both)
    for record in database.catalogue("labels").records:
        window = database.read(record)
        assert (window.fs, window.signal.shape) == (128, (1, 1024))
        assert np.abs(window.signal[0] - tones(128, 8, 5))[16:-16].max() < 0.03
    assert [path.name for path in opened] == ["201", "202", "800"]


def test_the_papers_source_downloads_its_18_subjects(tmp_path, monkeypatch):
    marks = {
        "nsrdb": each_second("N" * 24, 128),
        "svdb": each_second("NS" * 12, 128),
        "afdb": [(30, "(N"), (7 * 250, "(AFIB"), (17 * 250, "(N")],
    }
    for source, names in SUBJECTS.values():
        folder, fs = tmp_path / "site" / source.slug / "1.0.0", 250 if "af" in source.slug else 128
        for name in (*names, "unwanted"):
            signal = [tones(fs, 24, 5), np.zeros(fs * 24)]
            write_record(folder / name, ["ECG1", "ECG2"], fs, signal, marks=marks[source.slug])
        write_checksums(folder)
    database = Rhythms(windows=1)
    with serve(tmp_path / "site") as server:
        monkeypatch.setenv("ECGZOO_MIRROR", server.url)
        monkeypatch.setenv("ECGZOO_DATA", str(tmp_path / "data"))
        records = database.catalogue("labels").records
    assert len(server.requests) == 3 + 18 * 3
    for label in SUBJECTS:
        parts = Counter(record.part for record in records if record.labels == (label,))
        assert parts == {"train": 2, "val": 1, "test": 3}
    assert records[-1].name == "04908@1024"
    assert np.abs(database.read(records[-1]).signal[0] - tones(128, 8, 5)).max() < 0.03
    assert len(Rhythms(tmp_path / "data").download()) == 3


@pytest.mark.parametrize("options", [{"samples": 10}, {"windows": 0}, {"windows": "all"}])
def test_bad_sizes_are_refused(options):
    with pytest.raises(EcgzooError, match="whole number"):
        MitBihRhythms(**options)


def test_real_afdb_annotations_give_windows_inside_episodes(real_data):
    marks = read_annotations(real_data("excerpts") / "afdb-no-signal/00735.atr")
    starts = rhythm_starts(marks, 4_000_000, 1024)["atrial_fibrillation"] * 250 / 128
    assert starts.tolist() == list(range(884_000, 948_000, 2000))  # AF is 882,859 to 948,876


def test_real_windows_avoid_unreadable_stretches(real_data):
    import wfdb

    real_data("svdb")
    folder = real_data("mitdb") / "1.0.0"
    records = MitBihRhythms(windows=1000).catalogue("labels").records
    fibrillating = {r.name[:3] for r in records if r.labels == ("atrial_fibrillation",)}
    assert fibrillating == {"201", "202", "203", "210", "219", "221", "222"}
    for name in ("105", "203"):
        marks = wfdb.rdann(str(folder / name), "atr")
        noise = np.array(marks.symbol) == "~"
        times, unreadable = marks.sample[noise] * 128 / 360, marks.subtype[noise] == -1
        starts = np.array([int(r.name[4:]) for r in records if r.name[:3] == name])
        assert unreadable.any() and len(starts)
        for place in np.flatnonzero(unreadable):
            assert not ((starts < times[place + 1]) & (starts + 1024 > times[place])).any()


def test_real_normal_windows_hardly_tell_their_database(real_data):
    real_data("mitdb"), real_data("svdb")
    database = MitBihRhythms(windows=5)
    measures = {"mitbih": {}, "svdb": {}}
    for record in database.catalogue("labels").records:
        if record.labels == ("normal",):
            x = database.read(record).signal[0]
            power = np.abs(np.fft.rfft(x * np.hanning(len(x)))) ** 2
            bands = power[:-1].reshape(8, -1).sum(axis=1)  # 8 Hz each
            rows = measures[record.patient.partition("/")[0]].setdefault(record.patient, [])
            rows.append([np.ptp(x), x.std(), *bands / bands.sum()])
    first, second = (
        np.array([np.median(rows, axis=0) for rows in patients.values()])
        for patients in measures.values()
    )
    auc = (first[:, None] > second).mean(axis=(0, 1))
    assert np.abs(auc - 0.5).max() < 0.16
