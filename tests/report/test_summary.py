import re

import numpy as np
import pytest
from predictions import predicted

from ecgzoo.analysis.prediction import Event, Finding, Measurements, Span
from ecgzoo.recording import Recording
from ecgzoo.report.page import render_page
from ecgzoo.report.summary import summary
from ecgzoo.report.wording import headline, share

RECORDING = Recording(np.zeros(10_000), 100, ("II",))


def topics(prediction):
    """What the summary says under each of its topics."""
    said = {}
    for line in summary("ecg", prediction).splitlines()[1:]:
        topic, text = re.fullmatch(r"  (.*?) {2,}(.*)", line).groups()
        said.setdefault(topic or list(said)[-1], []).append(text)
    return said


def test_the_rhythm_comes_first_with_its_burden_episodes_and_events():
    rhythm = [
        (0, 40, "sinus"),
        (40, 50, "af"),
        (50, 55, "sinus"),
        (55, 80, "af"),
        (80, 100, "noise"),
    ]
    prediction = predicted(
        RECORDING,
        [1, 2, 5.5, 8.5, 9, 9.4, 9.8, 10.2, 12],
        rhythm=[Span(*each) for each in rhythm],
        events=[
            Event(2, 5.5, "pause"),
            Event(5.5, 8.5, "pause"),
            Event(9, 10.2, "ventricular_run"),
        ],
        measurements=Measurements(heart_rate=70.2, min_heart_rate=41, max_heart_rate=150, qt=401.0),
    )
    said = topics(prediction)
    assert next(iter(said)) == "rhythm"
    assert said["rhythm"] == [
        "sinus rhythm: 45 s (45%)",
        "atrial fibrillation or flutter: 35 s (35%) in 2 episodes, the longest 25 s from 0:55",
        "noise: 20 s (20%)",
    ]
    assert said["AF burden"][0].startswith("43.8%")
    assert said["events"] == [
        "2 pauses: the longest 3.5 s, from 0:02",
        "1 ventricular run: 4 beats at 150 per minute, from 0:09",
    ]
    assert said["heart rate"] == ["70 per minute, lowest 41, highest 150"]
    assert said["intervals"] == ["QT 401 ms"]


def test_a_run_without_countable_beats_has_a_length_and_no_rate():
    flutter = predicted(RECORDING, [10, 10.5, 60], events=[Event(10, 40, "ventricular_run")])
    assert topics(flutter)["events"][0] == "1 ventricular run: 30 s, from 0:10"


def test_an_estimate_is_said():
    prediction = predicted(RECORDING, estimates={"age": 61.237})
    assert topics(prediction)["estimates"] == ["age: 61.24"]
    assert "61.24" in render_page("ecg", RECORDING, prediction)


def test_noise_has_no_rate_and_is_not_said_to_be_free_of_events():
    noise = [Span(0, 100, "noise")]
    said = topics(predicted(RECORDING, [1, 2, 3], rhythm=noise, measurements=Measurements()))
    assert said["heart rate"] == ["unknown"] and "events" not in said
    assert topics(predicted(RECORDING, [1, 2, 3]))["events"][0].startswith("no pause")


@pytest.mark.parametrize(
    ("labels", "opening"),
    [
        (["af"], "atrial fibrillation or flutter"),
        (
            ["sinus", "sinus", "sinus", "ventricular"],
            "ventricular tachycardia, flutter or fibrillation; mostly sinus",
        ),
        (["ventricular", "ventricular", "sinus"], "mostly ventricular tachycardia"),
        (["sinus", "af"], "several rhythms, with atrial fibrillation"),
        (["noise", "noise", "noise", "sinus"], "mostly noise"),
    ],
)
def test_the_headline_never_hides_a_notable_rhythm(labels, opening):
    size = 100 / len(labels)
    rhythm = [Span(n * size, (n + 1) * size, label) for n, label in enumerate(labels)]
    assert headline(predicted(RECORDING, rhythm=rhythm)).startswith(opening)


def test_an_unlikely_finding_is_only_possible_and_a_measured_one_has_no_percentage():
    chances = {"SBRAD": 0.03, "IMI": 0.9, "SARRH": 0.22}
    present = [Finding(label, f"a {label}", p, [(0, 2.5)]) for label, p in chances.items()]
    prediction = predicted(
        RECORDING, findings=chances, present=present, grounds={"SBRAD": "48 a minute"}
    )
    said = topics(prediction)
    assert said["findings"] == ["a SBRAD (SBRAD): 48 a minute", "a IMI (IMI): 90%"]
    assert said["possible only"] == ["a SARRH (SARRH): 22%"]
    before, after = render_page("ecg", RECORDING, prediction).split("Possible only")
    assert "A IMI" in before and "A SARRH" in after and ">3%" not in before + after


def test_withheld_findings_give_their_reason_and_no_probability():
    prediction = predicted(RECORDING, findings={"IMI": 0.77}, withheld="the cables look swapped")
    for text in (summary("ecg", prediction), render_page("ecg", RECORDING, prediction)):
        assert "withheld" in text and "cables look swapped" in text
        assert "77%" not in text and "IMI" not in text


def test_a_share_is_rounded_neither_to_nothing_nor_to_all():
    assert [share(n, 10_000) for n in (0, 1, 1250, 9999, 10_000)] == [
        *("0%", "<0.1%", "12.5%", ">99.9%", "100%")
    ]
