from dataclasses import astuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.databases.ludb import Ludb
from ecgzoo.errors import EcgzooError
from ecgzoo.signal import delineation_rules
from ecgzoo.signal.delineation import delineate
from ecgzoo.simulation.simulator import simulate

# Centre and width in seconds, height in millivolts.
WAVES = {
    "p": (-0.17, 0.02, 0.15),
    "q": (-0.03, 0.007, -0.15),
    "r": (0.0, 0.009, 1.0),
    "s": (0.03, 0.008, -0.25),
    "t": (0.27, 0.04, 0.3),
}
RULES = ["improved", "paper"]


def drawn(fs=500, **heights):
    """Twelve beats, 0.9 s apart."""
    beats = np.arange(12) * 0.9 + 0.6
    lag = np.arange(round(11.5 * fs))[:, None] / fs - beats
    x = sum(
        (heights.get(name, height) * np.exp(-0.5 * ((lag - centre) / width) ** 2)).sum(axis=1)
        for name, (centre, width, height) in WAVES.items()
    )
    return x, fs, np.round(beats * fs).astype(int)


def seconds_from_r(places, fs, beats):
    return (places - beats)[1:-1] / fs


@pytest.mark.parametrize("rules", RULES)
@pytest.mark.parametrize("fs", [100, 360, 1000])
def test_peaks_are_where_they_were_drawn(rules, fs):
    x, _, beats = drawn(fs)
    waves = delineate(x, fs, beats, rules)
    for name in "pqst":
        found = seconds_from_r(getattr(waves, f"{name}_peak"), fs, beats)
        assert found == pytest.approx(WAVES[name][0], abs=0.011), name


@pytest.mark.parametrize("signs", [{}, {"p": -0.15, "t": -0.3}])
def test_waves_of_either_sign_on_a_drifting_baseline(signs):
    x, fs, beats = drawn(**signs)
    waves = delineate(x + 5 + 0.2 * np.sin(np.arange(len(x)) / fs), fs, beats)
    for name in "pt":
        centre, width, _ = WAVES[name]
        for point, widths in (("onset", -2.2), ("peak", 0), ("offset", 2.2)):
            found = seconds_from_r(getattr(waves, f"{name}_{point}"), fs, beats)
            assert found == pytest.approx(centre + widths * width, abs=0.6 * width)


@pytest.mark.parametrize("absent", "pqst")
def test_an_absent_wave_is_nan(absent):
    waves = delineate(*drawn(**{absent: 0}))
    for name in "pqst":
        assert (np.isnan(getattr(waves, f"{name}_peak")) == (name == absent)).all(), name


def test_the_paper_climbs_to_r_and_ends_waves_at_troughs():
    x, fs, beats = drawn()
    waves = delineate(x, fs, beats + np.resize([-6, 6], len(beats)), "paper")
    assert np.array_equal(astuple(waves), astuple(delineate(x, fs, beats, "paper")), equal_nan=True)
    assert np.isnan([waves.p_peak[0], waves.t_peak[-1]]).all()  # they lie in no RR interval
    assert (waves.p_offset[1:] <= waves.q_peak[1:]).all()
    assert (waves.s_peak[:-1] <= waves.t_onset[:-1]).all()


def test_fibrillation_and_ventricular_beats_mostly_have_no_p():
    def has_p(condition):
        made = simulate(120, condition=condition)
        waves = delineate(made.recording.signal[0], 360, made.annotations.samples)
        return np.isfinite(waves.p_peak), made.annotations.symbols

    found, symbols = has_p("ventricular")
    assert found[symbols == "N"].mean() > 0.95
    assert found[symbols == "V"].mean() < 0.3
    assert has_p("atrial_fibrillation")[0].mean() < 0.5


@pytest.mark.parametrize("rules", RULES)
def test_a_gap_takes_only_the_wave_it_touches(rules):
    x, fs, beats = drawn()
    x[beats[5] + 130 : beats[5] + 140] = np.nan
    waves = delineate(x, fs, beats, rules)
    assert np.flatnonzero(np.isnan(waves.t_peak[:-1])).tolist() == [5]
    assert np.isfinite(waves.p_peak[1:]).all()


def test_blocks_leave_no_seams(monkeypatch):
    made = simulate(90, condition="ventricular")
    given = made.recording.signal[0], 360, made.annotations.samples
    whole = astuple(delineate(*given))
    monkeypatch.setattr(delineation_rules, "BEATS_AT_ONCE", 25)
    assert np.array_equal(astuple(delineate(*given)), whole, equal_nan=True)


@pytest.mark.parametrize("rules", RULES)
@given(
    st.integers(1, 900), st.sets(st.integers(0, 899), max_size=9), st.sampled_from([0, 1, np.nan])
)
def test_any_marks_on_any_signal_give_ordered_waves_inside_it(rules, length, marks, gain):
    x = gain * np.random.default_rng(length).normal(size=length)
    beats = sorted({mark % length for mark in marks})
    places = np.array(astuple(delineate(x, 250, beats, rules)))
    assert places.shape == (8, len(beats))
    assert not ((places < 0) | (places >= length)).any()
    for wave in (places[:3], places[5:]):
        assert (np.isnan(wave).all(axis=0) | (np.diff(wave, axis=0) > 0).all(axis=0)).all()
    assert gain == 1 or np.isnan(places).all()


@pytest.mark.parametrize(
    "change",
    [
        {"r_peaks": [0.6, 1.5]},
        {"r_peaks": [50, 20]},
        {"r_peaks": [100]},
        {"x": np.zeros((2, 100))},
        {"fs": 10},
        {"rules": "best"},
    ],
)
def test_bad_input(change):
    with pytest.raises(EcgzooError):
        delineate(**{"x": np.zeros(100), "fs": 360, "r_peaks": [50]} | change)


def test_agrees_with_cardiologists(real_data):
    real_data("ludb")
    database, misses = Ludb(), []
    for record in (each for each in database.catalogue("beats").records if each.part == "val"):
        marked = database.waves(record, "II")
        waves = delineate(database.read(record).lead("II"), 500, marked["QRS"][:, 1])
        for name, found in (("P", waves.p_peak), ("T", waves.t_peak)):
            misses += [np.abs(np.nan_to_num(found) - peak).min() for peak in marked[name][:, 1]]
    assert np.mean(np.array(misses) <= 20) > 0.9  # within 40 ms
