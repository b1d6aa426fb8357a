"""How the network's probabilities are moved by other leads, by the beats and by the length."""

from types import SimpleNamespace

import numpy as np
import pytest

from ecgzoo.analysis.beat_shapes import BeatShapes
from ecgzoo.analysis.rhythm_evidence import (
    rhythm_probabilities,
    wary_of_noise,
    with_evidence_of_beats,
)
from ecgzoo.episodes import RHYTHMS

STEP = 0.32
VENTRICULAR, NOISE = RHYTHMS.index("ventricular"), RHYTHMS.index("noise")


def lasting(seconds, **shares):
    return np.tile(np.float32([shares.get(name, 0) for name in RHYTHMS]), (int(seconds / STEP), 1))


def moved(probabilities, times, lead):
    shapes = BeatShapes(lead.astype(np.float32), 100, times)
    return with_evidence_of_beats(probabilities, STEP, shapes, np.zeros(len(times), bool))


def test_restless_beats_speak_for_noise_but_not_against_ventricular_fibrillation():
    rng, said = np.random.default_rng(0), lasting(30, sinus=0.2, ventricular=0.6, noise=0.2)
    calm = moved(said, np.arange(1, 29, 0.5), np.zeros(3000))
    restless = moved(said, np.cumsum(rng.uniform(0.3, 0.7, 50)), rng.normal(size=3000))
    assert (restless[:, NOISE] > 2 * calm[:, NOISE]).all()
    assert restless[:, VENTRICULAR] == pytest.approx(calm[:, VENTRICULAR])
    assert restless.sum(axis=1) == pytest.approx(1)


def test_a_clear_lead_shows_a_ventricular_rhythm_that_noise_hides_in_the_first():
    each = [lasting(30, sinus=0.1, noise=0.9), lasting(30, sinus=0.1, ventricular=0.9)]
    model = SimpleNamespace(logits=lambda leads: np.concatenate(each), probabilities=lambda p: p)
    voted = rhythm_probabilities(model, [np.ones(9), np.ones(9)], STEP)
    assert (voted[:, VENTRICULAR] > 0.8).all() and voted.sum(axis=1) == pytest.approx(1)


def test_a_short_recording_bears_less_noise_than_a_long_one():
    def is_noise(seconds, noise):
        said = lasting(seconds, sinus=1 - noise, noise=noise)
        return wary_of_noise(said, STEP)[0, NOISE] > 0.5

    assert is_noise(10, 0.15) and not is_noise(30, 0.15) and not is_noise(2, 0.02)
    assert is_noise(3600, 0.4)


@pytest.mark.parametrize(
    ("first", "then", "called"), [(1, 0.3, True), (1, 0.03, False), (0.01, 0.01, True)]
)
def test_the_ripple_that_is_left_of_a_ventricular_rhythm_is_none(first, then, called):
    time = np.arange(30 * 250) / 250
    lead = (np.where(time < 15, first, then) * np.sin(2 * np.pi * 4 * time)).astype(np.float32)
    said = lasting(30, sinus=0.1, ventricular=0.9)
    model = SimpleNamespace(logits=lambda leads: said, probabilities=lambda p: p)
    voted = rhythm_probabilities(model, [lead], STEP, [lead], 250)
    assert (voted[:40, VENTRICULAR] > 0.5).all()
    assert (voted[55:, VENTRICULAR if called else NOISE] > 0.5).all()
