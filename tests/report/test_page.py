import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from predictions import predicted

from ecgzoo.analysis.prediction import Event, Finding, Measurements, MedianBeat, Span
from ecgzoo.analysis.times import clock, span
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording
from ecgzoo.report import lanes, traces
from ecgzoo.report.ecg_paper import Excerpt, draw
from ecgzoo.report.median_sheet import median_sheets
from ecgzoo.report.page import render_page
from ecgzoo.report.rate_chart import rate_chart
from ecgzoo.report.summary import summary
from ecgzoo.signal import simulate


class Parsed(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def points(path):
    """Absolute points of each line of a path."""
    numbers = [re.findall(r"-?\d+", line) for line in path.split("M")[1:]]
    return [np.array(line, int).reshape(-1, 2).cumsum(axis=0) for line in numbers]


def test_paper_is_to_scale_keeps_a_narrow_peak_and_breaks_at_gaps():
    samples = np.zeros(8000, np.float32)
    samples[2001], samples[4000:6000] = 1, np.nan
    before, after = points(draw([[Excerpt("", samples)]], 2000, 4, zoom=1).path)
    x, y = before[before[:, 1].argmin()]
    assert (x, before[0, 1] - y) == (250, 100)  # 25 mm in, and 10 mm up
    assert before[-1, 0] <= 500 and after[0, 0] == 750
    assert len(before) < 600


def test_users_text_stays_text_and_nothing_is_fetched():
    text = '<script src="x">&</script>'
    signal = simulate(10, 100, leads=(*TWELVE_LEADS[:1], *TWELVE_LEADS)).recording.signal
    recording = Recording(signal, 100, (text, *TWELVE_LEADS))
    found = Finding(text, text, 0.8, [(2.5, 5)])
    prediction = predicted(
        recording,
        [1, 2],
        findings={text: 0.8},
        present=[found],
        warnings=[text],
        rhythm=[Span(0, 10, text)],
        findings_along_time=[Span(0, 5, text)],
    )
    page = render_page(f"{text}\udcff", recording, prediction)
    parsed = Parsed(page.encode().decode())
    assert not parsed.tags & {"script", "img", "iframe"}
    assert parsed.text.count(text) >= 6 and "Research use only" in parsed.text
    assert [value for key, value in parsed.attributes if key in ("src", "href")] == ["data:,"]
    assert set(re.findall(r"url\((.*?)\)", page)) == {"#grid"}


def test_a_long_recording_shows_its_telling_moments_on_a_small_page():
    recording = Recording(np.tile(simulate(60, 128).recording.signal, 6 * 60), 128, ("II",))
    times = np.delete(np.arange(0.5, recording.duration), [7200, 7201])
    gaps = [(second + 0.7, second + 0.8) for second in range(0, 3000)] + [(20000, 20000.3)]
    prediction = predicted(recording, times, {100: "V", 3600: "V", 3602: "V"}, unusable=gaps)
    captions = [strip.caption for strip in traces.strips(recording, prediction)]
    assert "59:56 · most V beats" in captions
    assert any(re.match(r"1:59:5\d.*longest RR interval, 3.00 s", each) for each in captions)
    assert "5:33:15 · longest unusable stretch" in captions
    assert len(render_page("day", recording, prediction)) < 200_000


def test_a_burst_of_noise_does_not_shrink_the_other_strips():
    signal = np.sin(np.arange(3000) / 9)
    signal[:500] *= 10
    recording = Recording(signal, 100, ("II",))
    assert [strip.gain for strip in traces.strips(recording, predicted(recording))] == [
        1.25,
        10,
        10,
    ]


class Month:
    """A recording that is too long to hold, and so can only be asked for pieces."""

    fs, leads, warnings = 100.0, ("II",), ()
    duration, samples, asked = 30 * 86400.0, 30 * 8640000, 0

    def piece(self, start, stop):
        self.asked += stop - start
        return Recording(np.sin(np.arange(start, stop) / 9), self.fs, self.leads)


def test_a_month_has_a_strip_for_each_rhythm_and_kind_of_event_and_a_few_seconds_show():
    month, half = Month(), Month.duration / 2
    rhythm = [Span(0, half, "af"), Span(half, half + 5, "ventricular")]
    rhythm.append(Span(half + 5, month.duration, "sinus"))
    events = [Event(100, 103, "pause"), Event(200, 204, "pause")]
    events += [Event(400, 403, "ventricular_run"), Event(600, 602, "supraventricular_run")]
    prediction = predicted(month, np.arange(1000.0), rhythm=rhythm, events=events)
    assert len(render_page("month", month, prediction)) < 200_000
    assert month.asked < 300 * month.fs

    strips = {
        strip.caption.partition(" · ")[2]: strip for strip in traces.strips(month, prediction)
    }
    assert strips["longest pause, 4 s"].events[0][:2] == (750, 1000)
    assert {"ventricular run, 4 beats at 60 per minute", "sinus rhythm"} <= set(strips)
    onset = next(strip for title, strip in strips.items() if title.startswith("onset of ventr"))
    assert [bar.style for bar in onset.rhythms] == ["af", "ventricular", "sinus"]
    paths = {line.key: path for line, path in lanes.rhythm_lanes(prediction)}
    assert (paths["af"], paths["ventricular"]) == ("M0 12v-12H180V12z", "M180 12v-6H181V12z")


def test_the_median_beat_is_to_scale_and_its_brackets_span_its_boundaries():
    signal = np.zeros((1, 320), np.float32)
    signal[0, 140] = 1
    boundaries = {"qrs_onset": 0.5, "qrs_offset": 0.6, "t_offset": 0.9}
    median = MedianBeat(signal=signal, fs=250, leads=("II",), beats=9, boundaries=boundaries)
    recording, measured = Recording(signal, 250, ("II",)), Measurements(qrs=100, qt=400)
    prediction = predicted(recording, median_beat=median, measurements=measured)
    (sheet,) = median_sheets(prediction)
    (line,) = points(sheet.paths[0])
    x, y = line[line[:, 1].argmin()]
    assert (x, line[0, 1] - y) == (0.56 * 10 * sheet.speed, 10 * sheet.gain)
    assert [bar[:3] for bar in sheet.brackets] == [(500, 100, "QRS 100"), (500, 400, "QT 400")]
    assert "9 beats in lead II alone" in render_page("beat", recording, prediction)


def test_the_rate_chart_puts_rates_on_its_own_ticks():
    recording = Recording(np.zeros(1000), 100, ("II",))
    prediction = predicted(recording, [1, 2, 2.5], unusable=[(5, 6)])
    chart = rate_chart(prediction)
    heights = {rate: y for y, rate in chart.rate_ticks}
    drawn = [float(number) for number in re.findall(r"\d+\.\d", chart.line)]
    assert drawn == pytest.approx([200, heights[60], 250, heights[120]], abs=0.1)
    assert chart.shaded == [(500, 100)]
    assert rate_chart(replace(prediction, beats=prediction.beats[:1])) is None
    assert rate_chart(replace(prediction, measurements=Measurements())) is None


@pytest.mark.parametrize("samples", [[], [1], [np.nan] * 900, [3e38, -3e38, np.inf] * 900])
def test_any_recording_gets_a_page_and_a_summary(samples):
    recording = Recording(np.tile(samples, (12, 1)), 100, TWELVE_LEADS)
    prediction = predicted(recording, unusable=[(0, recording.duration)])
    page = render_page("odd", recording, prediction)
    assert "unknown" in Parsed(page).text and not re.search(r"\b(nan|inf)\b", page)
    assert re.search("heart rate +unknown", summary("odd", prediction))


def test_times_in_words():
    lengths = [span(seconds) for seconds in (9.54, 59.99, 1805.6, 3599.9, 86400)]
    assert lengths == ["9.5 s", "1 min", "30 min 6 s", "1 h", "24 h"]
    assert [clock(seconds) for seconds in (7.9, 3727)] == ["0:07", "1:02:07"]
