import gzip
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from waveforms import FS, assert_holds, beats

from ecgzoo.errors import EcgzooError
from ecgzoo.io.reading import read
from ecgzoo.io.text import delimited as text_reader

SIGNAL = beats(600)
TIMES = np.arange(600) / FS
BOTH, UNNAMED = ("II", "V1"), ("ECG1", "ECG2")
MIDNIGHT = datetime(2024, 2, 1) - timedelta(seconds=1)


def rows(template):
    """`t` is seconds, `when` a date, `a` and `b` millivolts, and `u` is `a` in microvolts."""
    return "".join(
        template.format(
            i=i, t=t, ms=t * 1000, when=MIDNIGHT + timedelta(seconds=t), a=a, b=b, u=a * 1000
        )
        + "\n"
        for i, (t, a, b) in enumerate(zip(TIMES, *SIGNAL, strict=True))
    )


TABLE = "Time (s),II (mV),V1 (mV)\n" + rows("{t:.3f},{a:.3f},{b:.3f}")
GERMAN = TABLE.replace(",", ";").replace(".", ",")
WATCH = (
    'Name,Test Person\nDate of Birth,"Jan 1, 1970"\nRecorded Date,2024-01-01 10:00:00 +0100\n'
    "Sample Rate,250 hertz\n\nLead,Lead II\nUnit,µV\n\n" + rows("{u:.3f}")
)


@pytest.fixture
def read_text(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "ecg.csv").write_bytes(text.encode(encoding))
        return read(tmp_path / "ecg.csv", **options)

    return run


TWO_LEADS = {
    "plain": TABLE,
    "decimal commas": GERMAN,
    "tabs": GERMAN.replace(";", "\t"),
    "bars": TABLE.replace(",", " | "),
    "spaces": TABLE.replace(",", "   "),
    "spaces and decimal commas": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "old line ends": TABLE.replace("\n", "\r"),
    "doubled line ends": TABLE.replace("\n", "\r\r\n"),
    "trailing separators": TABLE.replace("\n", ",\n") + ",,,\n,,,\n",
    "typographic minus": GERMAN.replace("-", "\u2212"),
    "title and footer": "sep=;\nResting ECG, room 4;;\nLow pass;300 Hz\n\n" + GERMAN + "\nEnd\n",
    "comment": TABLE.replace("\n1.000", "\n# battery low\n1.000"),
    "row of units": "Zeit,II,V1\n(ms),(mV),(mV)\n" + rows("{ms:.0f},{a},{b}"),
    "time last": "II,note,V1,elapsed_ms\n" + rows("{a},at rest,{b},{ms:.0f}"),
    "unknown word for time": "Χρόνος,II,V1\n" + rows("{t},{a},{b}"),
    "other channels": "n,t,HR,II,Resp (V),V1,acc_x\n" + rows("{i},{t},60,{a},{b},{b},{a}"),
    "iso dates": "when,II,V1\n" + rows("{when},{a},{b}"),
    "zoned dates": "when,II,V1\n" + rows("{when:%Y-%m-%dT%H:%M:%S.%f}+01:00,{a},{b}"),
    "local dates": "Datum;II;V1\n"
    + rows("{when:%d.%m.%Y %H:%M:%S,%f};{a};{b}").replace("0.", "0,").replace(";1.", ";1,"),
    "twelve-hour clock": "Date,Time,II,V1\n" + rows("{when:%x},{when:%I:%M:%S.%f %p},{a},{b}"),
    "rate above": "# fs = 250\n# II V1\n" + rows("{a} {b}"),
    "period above": "Interval=\t0.004 s\nChannelTitle=\tII\tV1\nRange=\t10 V\t10 V\n"
    + rows("{t}\t{a}\t{b}"),
    "row numbers of R": '"t" "II" "V1"\n'
    + "".join(f'"{i + 1}" {i / FS} {a} {b}\n' for i, (a, b) in enumerate(SIGNAL.T)),
    "along rows": pd.DataFrame([TIMES, *SIGNAL], ["time", *BOTH]).to_csv(header=False),
    "pandas index": pd.DataFrame({"time": TIMES, "II": SIGNAL[0], "V1": SIGNAL[1]}).to_csv(),
    "pandas timedeltas": pd.DataFrame(SIGNAL.T, pd.to_timedelta(TIMES, "s"), BOTH).to_csv(),
}


@pytest.mark.parametrize("name", TWO_LEADS)
def test_layouts_of_two_leads(read_text, monkeypatch, name):
    monkeypatch.setattr(text_reader, "BLOCK_CHARACTERS", 3000)
    recording = read_text(TWO_LEADS[name])
    assert_holds(recording, SIGNAL, BOTH)
    assert "more cells" not in str(recording.warnings)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
@pytest.mark.parametrize("heading", ["", "t,II,V1\n"])
@pytest.mark.parametrize("end", ["", ","])
def test_a_stray_cell_is_reported_with_its_line(read_text, monkeypatch, separator, heading, end):
    monkeypatch.setattr(text_reader, "BLOCK_CHARACTERS", 3000)
    text = heading + rows("{t:.3f},{a},{b}" + end)
    for time in ("1.000", "1.100"):
        text = text.replace(f"\n{time},", f"\n{time},0.5,")
    warnings = read_text(text.replace(",", separator), fs=FS).warnings
    assert f"line {251 + bool(heading)} and 1 more: more cells" in str(warnings)


def test_a_headed_column_that_few_rows_reach_is_no_stray_cell(read_text):
    lines = TABLE.splitlines()
    lines[0], lines[100] = lines[0] + ",event", lines[100] + ",cough"
    recording = read_text("\n".join(lines))
    assert_holds(recording, SIGNAL, BOTH)
    assert "more cells" not in str(recording.warnings)


@pytest.mark.parametrize("first", ["0.1x25", "-0.125?", "0.O25"])
def test_a_damaged_first_sample_is_no_heading(read_text, first):
    with pytest.raises(EcgzooError, match="line 1 has text"):
        read_text(f"{first}\n" + rows("{a}"), fs=FS)


@pytest.mark.parametrize(
    ("template", "line"),
    [
        (template, line)
        for template in ["{a}", "{a},{b}", "{t},{a},{b}", "{i};{u:.0f};{u:.0f}"]
        for line in [1, 2, 5, 6]
        if (template, line) != ("{a}", 1)  # A lone word above one column is its heading.
    ],
)
@pytest.mark.parametrize("column", [0, -1])
def test_a_word_in_the_first_rows_never_drops_samples_silently(read_text, template, line, column):
    separator = ";" if ";" in template else ","
    table = [row.split(separator) for row in rows(template).splitlines()[50:]]
    table[line - 1][column] = "oops"
    try:
        said = str(read_text("\n".join(map(separator.join, table)), fs=FS).warnings)
    except EcgzooError as error:
        assert f"line {line} has text" in str(error)
    else:
        assert "line 1 is taken as a title" in said
        assert line <= 2 or ";" in template


@pytest.mark.parametrize("title", ["Age,54", "time,1", "Heart rate,72.5"])
def test_a_setting_above_bare_columns_is_no_sample(read_text, title):
    recording = read_text(f"{title}\n" + rows("{a},{b}"), fs=FS)
    assert recording.samples == 600
    assert "as a title" not in str(recording.warnings)


@pytest.mark.parametrize("title", ["v1.2", "1.2.3", "12-lead", "0.5-40 Hz", "2.5V", "0.5-40"])
def test_a_title_with_a_number_is_no_sample(read_text, title):
    assert read_text(f"{title}\n" + rows("{a}"), fs=FS, leads="II").signal.shape == (1, 600)


ONE_LEAD = {
    "watch": WATCH,
    "saved again by a spreadsheet": WATCH.replace("\n", ",\n"),
    "french": 'Nom,X\nFréquence d’échantillonnage,"250,0\xa0hertz"\n\nDérivation,Dérivation II\n'
    "Unité,µV\n\n" + rows('"{u:.3f}"').replace(".", ","),
    "finnish": "Näytetaajuus,250 hertsiä\n\nKytkentä,Kytkentä II\nYksikkö,µV\n\n"
    + rows("{u:.3f}").replace(".", ",").replace("-", "\u2212"),
    "chinese": "姓名,某人\n采样率,250 赫兹\n\n导联,导联II\n单位,µV\n\n" + rows("{u:.1f}"),
    "whole numbers": "ms,Lead II\n" + rows("{ms:.0f},{u:.0f}"),
    "minutes": "time (min),II\n"
    + "".join(f"{t / 60},{a}\n" for t, a in zip(TIMES, SIGNAL[0], strict=True)),
    "rows of another sensor": "t,II,acc\n" + rows("{t},{a},\n{t},,9.8"),
    "cut off in its last line": "t,II\n" + rows("{t},{a}") + "2.",
    "lead and unit above": "Sample rate,250\nUnit,uV\nLead,II\n" + rows("{t},{u}"),
    "volts": "t,II [V]\n" + rows("{t},{a}e-3"),
    "inferred volts": "t,II\n" + rows("{t},{a}e-3"),
}


@pytest.mark.parametrize("name", ONE_LEAD)
def test_layouts_of_one_lead(read_text, name):
    assert_holds(read_text(ONE_LEAD[name]), SIGNAL[0], ("II",))


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings(read_text, encoding):
    recording = read_text(WATCH, encoding)
    assert_holds(recording, SIGNAL[0], ("II",))
    assert not recording.warnings


WITHOUT_NAMES = {
    "commas": rows("{a},{b}"),
    "index": rows("{i},{a},{b}"),
    "whole numbers": pd.DataFrame((SIGNAL.T * 1000).round().astype(int)).to_csv(
        header=False, index=False
    ),
    "numpy": rows("{a:.18e} {b:.18e}"),
    "pandas": pd.DataFrame(SIGNAL.T).to_csv(),
    "pandas without index": pd.DataFrame(SIGNAL.T).to_csv(index=False),
    "pandas along rows": pd.DataFrame(SIGNAL).to_csv(),
    "along rows": pd.DataFrame(SIGNAL).to_csv(header=False, index=False, sep=";", decimal=","),
    "channels": "sample,ch1,ch2\n" + rows("{i},{a},{b}"),
    "time in steps of one": "time,ch1,ch2\n" + rows("{i},{a},{b}"),
}


@pytest.mark.parametrize("name", WITHOUT_NAMES)
def test_a_rate_is_never_guessed_and_columns_can_be_named(read_text, name):
    with pytest.raises(EcgzooError, match="--fs"):
        read_text(WITHOUT_NAMES[name])
    assert_holds(read_text(WITHOUT_NAMES[name], fs=FS), SIGNAL, UNNAMED)
    assert_holds(read_text(WITHOUT_NAMES[name], fs=FS, leads="ii,v1"), SIGNAL, BOTH)
    assert_holds(read_text(WITHOUT_NAMES[name], fs=FS, leads="_,V1"), SIGNAL[1], ("V1",))


@pytest.mark.parametrize("template", ["{a}", "{a:.3f},", "{u:.0f}", "{u:.2f}"])
@pytest.mark.parametrize("decimal", ".,")
def test_one_bare_column(read_text, template, decimal):
    assert_holds(read_text(rows(template).replace(".", decimal), fs=FS), SIGNAL[0], ("ECG",))


def test_dropped_rows_and_missing_cells_become_gaps(read_text):
    lines, expected = TABLE.splitlines(), SIGNAL.copy()
    lines[11], lines[21], lines[31] = "0.040,,#N/A", "0.080,inf,nan", "0.120"
    del lines[101:151]
    expected[:, [10, 20, 30, *range(100, 150)]] = np.nan
    recording = read_text("\n".join(lines))
    assert_holds(recording, expected, BOTH)
    assert "skip 50 samples" in recording.warnings[0]


def test_lead_v_is_not_in_volts(read_text):
    assert_holds(read_text("t,II,V\n" + rows("{t},{a},{b}")), SIGNAL, ("II", "V"))


def test_a_flat_start_and_a_packet_counter(read_text):
    values = np.r_[np.zeros(2500), SIGNAL[0]]
    text = "".join(f"{i % 16};{value:g}\n" for i, value in enumerate(values)).replace(".", ",")
    assert_holds(read_text(text, fs=FS), values, ("ECG",))


def test_empty_lines_without_times(read_text):
    lines, expected = rows("{a}").splitlines(), SIGNAL[0].copy()
    lines[100:110], lines[200] = [""] * 10, '""'
    lines.insert(300, "")
    expected[[*range(100, 110), 200]] = np.nan
    assert_holds(read_text("\n".join(lines) + "\n\n\n", fs=FS), expected, ("ECG",))


def test_options_replace_what_the_file_says_with_a_warning(read_text):
    recording = read_text(TABLE, fs=500, units="200/mV", leads=["V1"])
    assert_holds(recording, SIGNAL[1] / 200, ("V1",), fs=500)
    assert ["--fs" in recording.warnings[0], "--units" in recording.warnings[1]] == [True, True]


REFUSALS = {
    "text in a cell": (TABLE.replace("\n1.000,", "\n1.000,x"), "line 252 has text"),
    "text in the first row": (TABLE.replace("\n0.000,", "\n0.000,x"), "line 2 has text"),
    "text in every row": ("t,II\n" + rows("{t},({a})"), "line 2 has text"),
    "two recordings": (TABLE + TABLE.replace("V1", "V2"), "line 602 has text"),
    "backwards": (TABLE.replace("\n1.000,", "\n0.500,"), "backwards.*--fs"),
    "two rates": ("Sample rate: 500 Hz\n" + TABLE, "500 Hz.*250 Hz.*--fs"),
    "a filter is no rate": ("High cut,250 Hz\nHeart rate,72\n\n" + rows("{a}"), "--fs"),
    "unknown columns": ("t,left,right\n" + rows("{t},{a},{b}"), "--leads"),
    "unknown scale": ("t,II\n" + rows("{t},{a}e6"), "--units"),
    "intervals": ("time,RR (ms)\n" + rows("{i},{u:.0f}"), "no ECG channel"),
    "slow": ("time (s),value\n" + rows("{i},{a}"), "1 Hz is not that of an ECG"),
    "commas twice": (TABLE.replace(".", ","), "semicolons"),
    "thousands": ("t;II\n" + rows("{t};{u:,.0f}").replace(",", "."), "thousands"),
    "split numbers": (WATCH.replace(",", ";").replace(".000", ";789"), "decimal commas"),
    "leads in turn": ("t,lead,value\n" + rows("{t},I,{a}\n{t},II,{b}"), "one column per lead"),
    "many recordings": (rows("{a}," * 99 + "{b}"), "one recording per file"),
    "headings only": ("time,II\n", "no samples"),
}


@pytest.mark.parametrize("name", REFUSALS)
def test_refusals_name_the_file_and_the_cause(read_text, name):
    text, cause = REFUSALS[name]
    with pytest.raises(EcgzooError, match=rf"ecg\.csv: .*{cause}"):
        read_text(text)


@pytest.mark.parametrize("leads", [None, "V9", "I,II,III"])
@pytest.mark.parametrize(
    "text",
    [
        "Name,Secret\n" + rows("{t},{a}"),
        "Nimi,Secret\n" + rows("{t},{a}"),
        "ECG of Secret\n" + rows("{a}"),
        "Secret,Secret\n" + rows("{a},{b}"),
        "t,II\n" + rows("{t},{a}") + "Secret,Secret\n" + rows("{t},{a}"),
    ],
    ids=range(5),
)
def test_personal_details_are_never_repeated(read_text, text, leads):
    try:
        shown = repr(read_text(text, fs=FS, leads=leads))
    except EcgzooError as error:
        shown = str(error)
    assert "secret" not in shown.lower()


def test_gzipped_text(tmp_path):
    packed = gzip.compress(GERMAN.encode("utf-16"))
    (tmp_path / "ecg.csv.gz").write_bytes(packed)
    assert_holds(read(tmp_path / "ecg.csv.gz"), SIGNAL, BOTH)
    (tmp_path / "ecg.csv.gz").write_bytes(packed[:-100])
    with pytest.raises(EcgzooError, match="cut off"):
        read(tmp_path / "ecg.csv.gz")


PIECES = ["0", "1", "-2.5", "3,5", "1e999", "nan", "0:01", "time", "II", "mV", *',;\t "#\n\n\n']


@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join), st.integers(1, 9))
def test_any_text_is_read_or_refused(tmp_path_factory, text, repeats):
    path = tmp_path_factory.mktemp("text") / "ecg.csv"
    path.write_text(text * repeats)
    try:
        assert np.isfinite(read(path, fs=FS, units="mV").signal).any()
    except EcgzooError as error:
        assert str(error).startswith(str(path))
