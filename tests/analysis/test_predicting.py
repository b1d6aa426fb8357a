from dataclasses import replace

import numpy as np
import pytest
import torch

import ecgzoo
from ecgzoo.analysis import lead_choice
from ecgzoo.analysis.model import Model
from ecgzoo.analysis.old_calls import fold_to_aami
from ecgzoo.analysis.reading import predict
from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import INPUTS
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.networks.base import Network
from ecgzoo.networks.resnet1d import Resnet1d
from ecgzoo.pretrained.card import Card
from ecgzoo.recording import Recording
from ecgzoo.signal import simulate

FS = 250


def ecg(seconds=30, leads=("II",), fs=FS, **options):
    return simulate(seconds, fs, seed=3, leads=leads, **options)


def warned(prediction, words):
    return any(words in warning for warning in prediction.warnings)


class Tallest(Network):
    """Says `tall` for a window with a sample over 5 mV."""

    def __init__(self):
        super().__init__()
        self.head = torch.nn.Linear(1, 1)

    def forward(self, x):
        height = x.amax(dim=(1, 2)) - 5
        return torch.stack([height, -height], dim=1)


def record_classifier(network, leads, **card):
    preprocessing = {"name": "lead_windows", "fs": 100, "seconds": 10, "leads": leads}
    card = Card(
        name="made_up",
        task="records",
        architecture={},
        preprocessing=preprocessing,
        leads=leads or ["II"],
        labels=["tall", "short"],
        **card,
    )
    return Model(card, network.eval(), INPUTS.build(preprocessing))


@pytest.mark.parametrize(("margin", "label"), [(0.1, "Q"), (0.4, "V")])
@pytest.mark.parametrize("end", [0, -1])
def test_a_beat_that_an_end_cuts_off_is_not_classed(end, margin, label):
    truth = ecg(120, condition="ventricular")
    ectopic = truth.annotations.samples[np.array(truth.annotations.symbols) == "V"]
    at, kept = ectopic[len(ectopic) // 2], round(margin * FS)
    part = (at - kept, truth.recording.samples) if end == 0 else (0, at + kept)
    assert predict(truth.recording.piece(*part)).beats[end].label == label


def test_default_finds_the_simulated_beats_and_their_classes():
    truth = ecg(60, condition="ventricular")
    prediction = predict(truth.recording)
    times = truth.annotations.samples / FS
    assert [beat.time for beat in prediction.beats] == pytest.approx(times, abs=0.1)
    wanted = np.array([AAMI_CLASS[symbol] for symbol in truth.annotations.symbols])
    assert np.mean(wanted == [beat.label for beat in prediction.beats]) > 0.85
    assert prediction.heart_rate == pytest.approx(60 / np.diff(times).mean(), rel=0.01)
    assert (prediction.unusable, prediction.warnings) == ([], [])


def test_each_task_answers_for_itself():
    recording = ecg(10, TWELVE_LEADS).recording
    found, classified, read = (
        ecgzoo.load(name).predict(recording) for name in ("qrs_unet", "beat_cnn", "anylead_net")
    )
    assert set(found.beat_counts) == {"Q"}
    samples = [beat.sample for beat in classified.beats]
    assert [beat.sample for beat in found.beats] == samples
    assert found.findings == classified.findings == {}
    assert read.beats == [] and "NORM" in read.findings
    both = predict(recording)
    assert ([beat.sample for beat in both.beats], both.findings) == (samples, read.findings)
    assert [both.card_for(task).name for task in ("detection", "beats")] == ["mark_net", "beat_net"]
    assert classified.card_for("beats").name == "beat_cnn" and classified.beats != both.beats


def test_labels_of_one_class_add_up():
    probabilities = np.array([[0.25, 0.2, 0.15, 0.4, 0], [0.1, 0, 0, 0.2, 0.7]], np.float32)
    labels, sums = fold_to_aami(probabilities, ["N", "L", "R", "V", "/"])
    assert labels == ["N", "Q"]
    assert sums == pytest.approx([0.6, 0.7])


@pytest.mark.parametrize("filling", [np.nan, np.inf, 0.0])
def test_no_interval_spans_a_gap(filling):
    recording = ecg().recording
    whole = predict(recording)
    recording.signal[0, 10 * FS : 13 * FS] = filling
    prediction = predict(recording)
    assert prediction.unusable == [(10, 13)]
    after = next(beat for beat in prediction.beats if beat.time >= 10)
    assert after.time >= 13 and after.rr is None
    assert prediction.heart_rate == pytest.approx(whole.heart_rate, rel=0.02)
    assert warned(prediction, "missing or flat for 3 s")


@pytest.mark.parametrize(
    ("samples", "fs", "reason"),
    [
        (np.zeros(0), FS, "too short"),
        (np.ones(1), FS, "too short"),
        (ecg(0.5).recording.signal[0], FS, "too short"),
        (np.full(10 * FS, np.nan), FS, "is missing"),
        (np.full(10 * FS, 0.3), FS, "is flat"),
        (np.arange(100.0), 0.001, "too slow"),
    ],
)
def test_nothing_to_find_is_an_empty_result_with_a_reason(samples, fs, reason):
    prediction = predict(Recording(np.tile(samples, (12, 1)), fs, TWELVE_LEADS))
    assert (prediction.beats, prediction.findings, prediction.heart_rate) == ([], {}, None)
    assert prediction.warnings[0].startswith("no beats") and reason in prediction.warnings[0]
    assert warned(prediction, "no findings")
    assert prediction.unusable_seconds == len(samples) / fs


def test_a_usable_named_lead_is_the_only_one_examined(monkeypatch):
    examined, clarity = [], lead_choice.clarity
    monkeypatch.setattr(lead_choice, "clarity", lambda *a: examined.append(a) or clarity(*a))
    assert predict(ecg(leads=("V1", "I", "II")).recording).lead == "II"
    assert len(examined) == 1


@pytest.mark.parametrize("damage", ["flat", "noise", "half missing"])
def test_a_bad_lead_gives_way(damage):
    recording = ecg(60, ("II", "V5")).recording
    if damage == "half missing":
        recording.signal[0, 30 * FS :] = np.nan
    else:
        recording.signal[0] = np.random.default_rng(0).normal(0, damage == "noise", 60 * FS)
    prediction = predict(recording)
    assert prediction.lead == "V5" and warned(prediction, "lead V5 is used instead")
    assert predict(replace(recording, leads=("a", "b"))).lead == "b"


def test_warnings_about_lead_amplitude_and_rate():
    recording = ecg().recording
    assert not predict(replace(recording, leads=("MLII",))).warnings
    odd = replace(recording, leads=("V3",), warnings=("from the reader",))
    assert warned(ecgzoo.load("beat_cnn").predict(odd), "results on lead V3")
    assert predict(odd).warnings == ["from the reader"]
    assert ecgzoo.load("qrs_unet").predict(odd).warnings == ["from the reader"]
    for gain in (1000, 0.001):
        assert warned(predict(replace(recording, signal=recording.signal * gain)), "amplitude")
    assert warned(predict(ecg(fs=64).recording), "under 100 Hz")


def test_findings_follow_the_card_and_point_at_their_window():
    recording = ecg(40, ("MLII",)).recording
    recording.signal[0, 24 * FS : 25 * FS] = 9
    card = {"multilabel": True, "descriptions": {"tall": "a tall wave"}}
    model = record_classifier(Tallest(), ["II"], thresholds={"tall": 0.01, "short": 0.999}, **card)
    prediction = model.predict(recording)
    assert prediction.findings["tall"] < 0.5 < prediction.findings["short"]
    [found] = prediction.present
    assert (found.label, found.description, found.stretches) == ("tall", "a tall wave", [(20, 30)])


def test_exclusive_labels_give_the_likeliest():
    prediction = record_classifier(Tallest(), None).predict(ecg(10).recording)
    assert [found.label for found in prediction.present] == ["short"]
    assert sum(prediction.findings.values()) == pytest.approx(1)


@pytest.mark.parametrize(("seconds", "spike", "crop"), [(30, 19.5, (17.5, 20)), (6, 0.5, (0, 2.5))])
def test_crops_narrow_a_finding_down(seconds, spike, crop):
    network = Resnet1d((1, 1000), 2, widths=[1])
    network.body, network.pooled = torch.nn.Identity(), torch.nn.Identity()
    network.head.weight.data = torch.eye(2).flip(0)  # `tall` is a crop's highest sample
    recording = ecg(seconds).recording
    recording.signal[0, round(spike * FS) : round((spike + 0.1) * FS)] = 20
    prediction = record_classifier(network, ["II"]).predict(recording)
    stretches = prediction.present[0].stretches
    assert stretches[0] == crop
    assert all(stop <= seconds for _, stop in stretches)


def test_a_model_without_its_leads_says_so():
    with pytest.raises(EcgzooError, match=r"needs lead V2, .* has II; .* --leads"):
        record_classifier(Tallest(), ["II", "V2"]).predict(ecg(10).recording)
