"""Attacks of supraventricular tachycardia and Wenckebach groups, beside their look-alikes."""

import numpy as np
import pytest
from drawn_beats import FS, P_WAVE, QRST, drawn

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.analysis.reading import predict
from ecgzoo.analysis.wenckebach import in_wenckebach_groups
from ecgzoo.recording import Recording
from ecgzoo.spans import labels_at

WIDE = np.array([[0, 0.035, -1.8], [0.17, 0.05, 0.8]])


def read(*parts):
    return predict(Recording(drawn(90, *parts), FS, "II"))


def around_an_attack(cycle, beats):
    before = np.arange(1, 30, 0.8)
    attack = before[-1] + cycle * np.arange(1, beats + 1)
    return np.r_[before, np.arange(attack[-1] + 1.1, 89, 0.8)], attack


@pytest.mark.parametrize(("cycle", "beats"), [(0.32, 60), (0.42, 60), (0.42, 12)])
def test_an_abrupt_tachycardia_with_the_usual_qrs_is_supraventricular(cycle, beats):
    sinus, attack = around_an_attack(cycle, beats)
    prediction = read((P_WAVE, sinus), (QRST, sinus), (QRST * [0.9, 1, 1], attack))
    [run] = prediction.events
    assert run.kind == "supraventricular_run"
    assert (run.start, run.stop) == pytest.approx((attack[0], attack[-1]), abs=0.05)
    assert set(labels_at(prediction.rhythm, attack[1:-1])) == {"other"}


def test_an_abrupt_tachycardia_with_another_qrs_stays_ventricular():
    sinus, attack = around_an_attack(0.32, 60)
    prediction = read((P_WAVE, sinus), (QRST, sinus), (WIDE, attack))
    assert [event.kind for event in prediction.events] == ["ventricular_run"]


def test_a_rate_that_climbs_slowly_stays_sinus():
    beats = 1 + np.cumsum(np.interp(np.arange(135), [20, 45, 90, 115], [0.8, 0.5, 0.5, 0.8]))
    prediction = read((P_WAVE, beats), (QRST, beats))
    assert not prediction.events and [span.label for span in prediction.rhythm] == ["sinus"]


def wenckebach(conducted):
    sinus = np.arange(1, 89, 0.9)
    place = np.arange(len(sinus)) % (conducted + 1)
    delays = 0.1 * (place / (conducted - 1)) ** 0.6
    return sinus, (sinus + delays)[place < conducted], sinus[place < conducted]


@pytest.mark.parametrize("conducted", [3, 5])
def test_a_wenckebach_block_that_goes_on_has_no_early_beats(conducted):
    sinus, beats, _ = wenckebach(conducted)
    prediction = read((P_WAVE, sinus), (QRST, beats))
    assert prediction.beat_counts == {"N": len(beats)} and not prediction.events


def test_the_same_timing_without_a_blocked_p_wave_is_no_block():
    sinus, beats, conducted = wenckebach(3)

    def found(p_waves):
        lead = drawn(90, (P_WAVE, p_waves), (QRST, beats)).astype(np.float32)
        return in_wenckebach_groups(BeatShapes(lead, FS, beats), np.ones(len(beats), bool))

    assert found(sinus).mean() > 0.9 and not found(conducted).any()
