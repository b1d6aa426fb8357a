import numpy as np
from tiny_databases import annotations_of

from ecgzoo.signal import simulate
from ecgzoo.signal.wave_marks import UNMARKED, marked_waves, sample_classes, wave_edges

# As in the QT Database: no T onset, and a U wave.
BEAT = [(0, "("), (10, "p"), (20, ")"), (40, "("), (50, "N"), (60, ")"), (120, "t"), (140, ")")]
U_WAVE = [(155, "u"), (165, ")")]


def marks_at(*starts):
    pairs = [(start + at, symbol) for start in starts for at, symbol in BEAT + U_WAVE]
    return marked_waves(annotations_of(pairs, 250))


def test_a_u_wave_does_not_lengthen_the_t_wave():
    assert marks_at(100)["T"].tolist() == [[UNMARKED, 220, 240]]


def test_what_nobody_marked_is_unknown():
    classes = sample_classes(marks_at(100, 300, 500, 700, 1300), 250, 1600, 250)
    wanted = {50: -1, 110: 1, 130: 0, 150: 2, 195: -1, 230: 3, 275: 0, 1150: -1, 1550: -1}
    assert {at: classes[at] for at in wanted} == wanted


def test_edges_come_back_at_another_rate():
    edges = wave_edges(sample_classes(marks_at(100, 300), 250, 1200, 500), 500)
    assert edges["QRS"].tolist() == [[280, 320], [680, 720]]


def test_simulated_marks_hold_the_simulated_waves():
    truth = simulate(10, 500, condition="ventricular", noise=0)
    lead, classes = truth.recording.signal[0], sample_classes(truth.waves, 500, 5000, 500)
    assert (classes[truth.annotations.samples] == 2).all()
    assert np.abs(lead[classes == 0]).mean() < 0.3 * np.abs(lead[classes == 1]).mean()
    assert not len(simulate(10, condition="atrial_fibrillation").waves["P"])
