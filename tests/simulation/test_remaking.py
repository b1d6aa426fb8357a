"""Remade ECGs show what their labels say."""

import numpy as np
import pytest

from ecgzoo.annotations import AAMI_CLASS
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.signal import simulate
from ecgzoo.signal.r_peaks import find_r_peaks
from ecgzoo.simulation.remaking.artefacts import detector_mistakes, motion
from ecgzoo.simulation.remaking.draws import FS
from ecgzoo.simulation.remaking.marking import mark_beats
from ecgzoo.simulation.remaking.pieces import Piece, at_another_speed, finished
from ecgzoo.simulation.remaking.plans import BASE_RHYTHMS, Atria, Event, plan
from ecgzoo.simulation.remaking.splicing import normal_waves, splice, ventricular_waves


def simulated(condition, seconds=60, leads=("II",), seed=1):
    simulation = simulate(seconds, FS, seed=seed, leads=leads, condition=condition, noise=0.003)
    labels = np.array([AAMI_CLASS[symbol] for symbol in simulation.annotations.symbols])
    return simulation.recording.signal, simulation.annotations.samples, labels


@pytest.fixture(scope="module")
def parts():
    (x,), beats, labels = simulated("ventricular")
    return normal_waves(x, beats, labels), ventricular_waves(x, beats, labels)


def beats_of(rhythm, seed):
    events = [event for event in plan(np.random.default_rng(seed), 96, rhythm) if event.label]
    return np.diff([event.time for event in events]), np.array([event.label for event in events])


@pytest.mark.parametrize("rhythm", BASE_RHYTHMS)
def test_a_plan_has_its_beats_at_intervals_that_a_heart_can_make(rhythm):
    for seed in range(10):
        rr, labels = beats_of(rhythm, seed)
        assert len(labels) == 96
        assert 0.2 < rr.min() <= rr.max() < 9


@pytest.mark.parametrize("rhythm", ["sinus", "fast", "pauses", "blocks", "fibrillation"])
def test_neither_a_rate_nor_a_pause_makes_a_beat_s(rhythm):
    assert all("S" not in beats_of(rhythm, seed)[1] for seed in range(10))


@pytest.mark.parametrize("rhythm", ["atrial_runs", "sick_sinus"])
def test_planned_s_beats_come_sooner_than_the_sinus_beats(rhythm):
    for seed in range(10):
        rr, labels = beats_of(rhythm, seed)
        assert rr[labels[1:] == "S"].mean() < 0.85 * rr[labels[1:] == "N"].mean()


def test_a_classical_detector_finds_spliced_beats_at_their_marks(parts):
    rng = np.random.default_rng(0)
    x, beats, _ = splice(rng, plan(rng, 40, "sinus"), *parts)
    assert find_r_peaks(x, FS) == pytest.approx(beats, abs=2)


def test_each_event_gets_its_own_waves(parts):
    kinds = [("N", Atria.SINUS), ("", Atria.SINUS), ("N", Atria.SILENT), ("V", Atria.SILENT)]
    events = [Event(1.5 * n, *kind) for n, kind in enumerate(kinds)]
    x, beats, labels = splice(np.random.default_rng(1), events, *parts)
    at = beats[0] + round(1.5 * FS) * np.arange(4)
    p_waves = np.array([np.ptp(x[n - 32 : n - 18]) for n in at])
    complexes = np.array([np.ptp(x[n - 4 : n + 10]) for n in at])
    assert labels.tolist() == ["N", "N", "V"]
    assert (p_waves > 0.03).tolist() == [True, True, False, False]
    assert (complexes > 0.3).tolist() == [True, False, True, True]


def test_marks_follow_their_beats_to_an_infants_rate_and_through_a_cut():
    (x,), beats, labels = simulated("normal", 20)
    rates = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        piece = finished(rng, at_another_speed(rng, Piece(x, beats, labels)), 0, mistakes=False)
        assert np.median(piece.x[piece.beats]) > np.percentile(piece.x, 90)
        rates.append(60 * FS / np.median(np.diff(piece.beats)))
    assert 150 < max(rates) < 270


def test_a_detector_is_fooled_where_the_noise_is():
    rng, beats = np.random.default_rng(0), np.arange(50, 120 * FS, 100)
    added = np.float32(motion(rng, 120 * FS) * (np.arange(120 * FS) > 60 * FS))
    _, false = detector_mistakes(rng, added, beats)
    assert len(false) > 3
    assert false.min() > 59.8 * FS
    assert np.abs(false[:, None] - beats).min() > 0.1 * FS


@pytest.mark.parametrize(
    ("condition", "finding"),
    [("normal", "sinus"), ("ventricular", "ventricular"), ("supraventricular", "atrial")],
)
def test_a_strip_is_labelled_as_it_was_simulated(condition, finding):
    signal, beats, labels = simulated(condition, 15, TWELVE_LEADS)
    found, given = mark_beats(signal, finding)
    nearest = np.abs(found[:, None] - beats).argmin(axis=1)
    assert len(found) >= len(beats) - 2
    assert np.abs(found - beats[nearest]).max() < 0.06 * FS
    assert given[1:].tolist() == labels[nearest][1:].tolist()


@pytest.mark.parametrize(
    ("condition", "finding"),
    [("ventricular", "sinus"), ("supraventricular", "sinus"), ("normal", "ventricular")],
)
def test_a_strip_that_belies_its_statement_gets_no_labels(condition, finding):
    assert mark_beats(simulated(condition, 15, TWELVE_LEADS)[0], finding) is None
