"""What the bundled beat classifier promises, on simulated leads that it never trained on."""

import numpy as np
import pytest
import torch
from waveforms import drawn_ecg

import ecgzoo
from ecgzoo.networks.beat_cnn import BeatCnn
from ecgzoo.pretrained.inference import scan_batch
from ecgzoo.signal import simulate

FS = 250
BEAT = np.arange(80)


@pytest.fixture(scope="module")
def labels_of():
    model = ecgzoo.load("beat_cnn")
    labels = np.array(model.card.labels)
    return lambda x, beats: labels[model.classify_beats(x, FS, beats).argmax(axis=1)]


def test_padding_has_no_say():
    torch.manual_seed(0)
    network, x = BeatCnn((97, 0), 5, likeness=True).eval(), torch.rand(1, 97, 11) + 0.3
    torch.testing.assert_close(network(torch.nn.functional.pad(x, (0, 40)))[..., :11], network(x))


def test_likeness_leaves_no_seams():
    network = BeatCnn((97, 0), 1, likeness=True).double().eval()
    x, network.chunk = torch.rand(97, 457, dtype=torch.double) + 0.3, 150
    torch.testing.assert_close(
        scan_batch(network, x[None])[0], network(x[None])[0], atol=1e-11, rtol=0
    )


@pytest.mark.parametrize(
    "intervals",
    [
        pytest.param(0.9 * np.exp(0.22 * np.sin(BEAT)), id="deep sinus arrhythmia"),
        pytest.param(np.linspace(0.36, 0.6, 80), id="recovery from exercise"),
        pytest.param(np.where(BEAT == 40, 3.2, 0.8), id="a pause"),
        pytest.param(np.where(BEAT % 25 == 20, 1.6, 0.8), id="dropped beats"),
        pytest.param(np.where(BEAT == 3, 2.6, 0.8)[:10], id="a pause in ten seconds"),
    ],
)
def test_sinus_beats_are_normal_at_any_intervals(labels_of, intervals):
    assert set(labels_of(*drawn_ecg(intervals, FS))) == {"N"}


def test_a_missed_beat_makes_no_other_early(labels_of):
    x, beats = drawn_ecg(np.full(80, 0.8), FS)
    assert set(labels_of(x, np.delete(beats, [20, 50, 51]))) == {"N"}


@pytest.mark.parametrize(
    ("condition", "symbol", "label"),
    [
        ("supraventricular", "A", "S"),
        ("ventricular", "V", "V"),
        ("ventricular_tachycardia", "V", "V"),
        ("left_bundle_branch_block", "L", "N"),
        ("right_bundle_branch_block", "R", "N"),
    ],
)
def test_beats_get_their_class_even_as_the_majority(labels_of, condition, symbol, label):
    calls = []
    for seed in range(4):
        simulation = simulate(40, FS, seed=seed, condition=condition)
        marks = simulation.annotations
        called = labels_of(simulation.recording.signal[0], marks.samples)
        calls += called[marks.symbols == symbol].tolist()
    assert calls.count(label) > 0.85 * len(calls)


@pytest.mark.parametrize("inside", [1, 4, 8])
def test_a_complex_that_an_end_cuts_is_not_ectopic(labels_of, inside):
    x, beats = drawn_ecg(np.full(12, 0.8), FS)
    start = beats[0] - inside
    assert set(labels_of(x[start : beats[-1] + inside], beats - start)) <= {"N", "Q"}
