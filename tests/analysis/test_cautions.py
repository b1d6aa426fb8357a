from dataclasses import replace

import numpy as np
import pytest

from ecgzoo.analysis.cautions import about_amplitude, about_lead, about_rate, why_unreadable
from ecgzoo.analysis.lead_choice import excerpt, is_known, lead_like, main_lead
from ecgzoo.analysis.times import clock, span
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import Recording


def spikes(height=1.0, seconds=10):
    return height * (np.arange(100 * seconds) % 80 == 40)


@pytest.mark.parametrize(
    ("samples", "fs", "reason"), [(20, 20, ""), (19, 20, "too short"), (99, 19.9, "too slow")]
)
def test_a_second_at_20_hz_is_the_least_that_is_read(samples, fs, reason):
    said = why_unreadable(Recording(np.zeros(samples), fs, "II"))
    assert reason in said if reason else said is None


@pytest.mark.parametrize(("fs", "warns"), [(19, False), (20, True), (99.4, True), (99.6, False)])
def test_a_readable_rate_under_100_hz_gets_a_warning(fs, warns):
    assert [text.startswith(f"{fs} Hz is under 100 Hz") for text in about_rate(fs)] == [
        True
    ] * warns


@pytest.mark.parametrize(
    ("heights", "words"),
    [
        ([0.16], None),
        ([7.9], None),
        ([0], None),
        ([0.14], "lead 0 spans 0.14 mV, not 0.15 to 8"),
        ([8.1], "lead 0 spans 8.1 mV"),
        ([0.01, 0.36, 50], None),
        ([0.2, 0.3, 1], "the typical lead spans 0.3 mV, not 0.35 to 4"),
        ([1, 4.1, 5], "the typical lead spans 4.1 mV"),
    ],
)
def test_the_middle_leads_swing_tells_of_a_wrong_unit(heights, words):
    leads = np.array([spikes(height) - 3.0 for height in heights])
    leads[:, :600], leads[:, 700] = np.nan, np.inf
    names = [str(number) for number in range(len(leads))]
    warnings = about_amplitude(Recording(leads, 100, names), names)
    assert words in warnings[0] if words else warnings == []


def test_a_model_warns_of_a_lead_that_it_did_not_learn_from():
    card = Card(
        name="net",
        task="beats",
        architecture={},
        preprocessing={},
        leads=["MLII", "V5", "ECG1"],
        labels=[],
    )
    assert about_lead("II", card) == about_lead("V1", replace(card, leads=[])) == []
    [warning] = about_lead("ECG1", card)
    assert warning == "net is made for lead II or V5: its results on lead ECG1 are less sure"
    every_lead = replace(card, training={"model": {"every_lead": True}})
    assert about_lead("V1", every_lead) and not about_lead(
        "V1", replace(every_lead, task="detection")
    )


def test_a_holters_modified_lead_stands_for_the_standard_one():
    assert lead_like("II", ["MLII", "II"]) == lead_like("MLII", ["II"]) == "II"
    assert (lead_like("II", ["V1", "MLII"]), lead_like("I", ["MLII"])) == ("MLII", None)
    assert is_known("II", ["MLII"]) and not is_known("ECG", ["ECG"])


def test_the_main_lead_is_the_best_named_one_that_is_clear():
    noise = np.random.default_rng(0).normal(size=1000)

    def chosen(trained_on=(), **leads):
        return main_lead(Recording(np.array(list(leads.values())), 100, list(leads)), trained_on)

    assert chosen(V1=spikes(), I=spikes(), II=spikes()) == ("II", [])
    assert chosen(["I", "V1"], V1=spikes(), I=spikes(), II=spikes()) == ("I", [])
    assert chosen(["V1"], V1=spikes(), II=spikes()) == ("II", [])
    assert chosen(["V1"], V2=spikes(), V1=spikes()) == ("V1", [])
    assert chosen(a=noise, b=spikes()) == ("b", [])
    assert chosen(V1=noise[::-1], II=noise) == ("II", [])
    lead, [warning] = chosen(V1=spikes(), I=0 * noise, II=noise)
    assert lead == "V1" and warning.startswith("lead II is noisy, flat or missing, so lead V1")


def test_an_excerpt_is_a_short_recording_or_reaches_over_all_of_a_long_one():
    short, long = (Recording(np.arange(count), 10, "II") for count in (1280, 100_000))
    assert np.array_equal(excerpt(short).signal, short.signal)
    [taken] = excerpt(long).signal
    assert (len(taken), taken[0], taken[-1]) == (1280, 0, 99_999)
    assert np.diff(taken).max() < 7000


@pytest.mark.parametrize(
    ("seconds", "length", "moment"),
    [
        (9.54, "9.5 s", "0:09"),
        (59.96, "1 min", "0:59"),
        (1806, "30 min 6 s", "30:06"),
        (3599.6, "1 h", "59:59"),
        (3727, "1 h 2 min", "1:02:07"),
    ],
)
def test_times_in_words(seconds, length, moment):
    assert (span(seconds), clock(seconds)) == (length, moment)
