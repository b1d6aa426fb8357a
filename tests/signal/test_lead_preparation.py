import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo import EcgzooError, Recording
from ecgzoo.inputs.beat_sequence import BeatSequence
from ecgzoo.inputs.lead_windows import LeadWindows
from ecgzoo.signal import resample, simulate
from ecgzoo.signal.gaps import blank_flat, bridge_gaps, spans_gap
from ecgzoo.signal.levelling import level
from ecgzoo.signal.peaks import are_noise, pick_peaks, snap_to_peaks
from ecgzoo.signal.resampling import resampled_rate


def tone(hertz, fs, count):
    return np.sin(2 * np.pi * hertz * np.arange(count) / fs)


@given(st.floats(100, 2048), st.sampled_from([100, 128, 360, 500, 1000]))
def test_resampling_keeps_a_tone_in_place(fs, target):
    y = resample(tone(11, fs, round(4 * fs)) + 3, fs, target)
    expected = tone(11, resampled_rate(fs, target), len(y)) + 3
    assert abs(len(y) - 4 * target) <= 1 + 0.006 * target
    assert np.abs(y - expected)[target // 5 : -target // 5].max() < 0.005


def test_resampling_removes_what_would_alias():
    assert np.abs(resample(tone(100, 360, 3600), 360, 128)[30:-30]).max() < 0.005


@given(st.floats(1e-3, 1e3), st.sampled_from([-1, 1]), st.floats(-20, 20))
def test_levelling_ignores_gain_sign_and_offset(gain, sign, offset):
    x = simulate(30, 128).recording.signal[0]
    changed = (sign * gain * (x + offset)).astype(np.float32)
    np.testing.assert_allclose(level(changed, 128), level(x, 128), atol=1e-3)


@pytest.mark.parametrize("through_arrests", [False, True])
def test_leads_are_levelled_together_as_each_is_alone(through_arrests):
    leads = simulate(21, 100, leads=["I", "II", "aVR", "V1"]).recording.signal.copy()
    leads[0], leads[1, 300:1500] = 3.0, 0.0
    alone = [level(lead, 100, through_arrests) for lead in leads]
    assert np.array_equal(level(leads, 100, through_arrests), alone)
    assert not alone[0].any()
    assert np.median(np.abs(alone[3][:2000]).reshape(10, -1).max(axis=1)) == pytest.approx(1, 0.1)


def test_one_wild_sample_spoils_only_its_own_moment():
    x = simulate(60, 128).recording.signal[0]
    wild = np.where(np.arange(len(x)) == 100, 1e9, x).astype(np.float32)
    np.testing.assert_allclose(level(wild, 128)[2560:], level(x, 128)[2560:], atol=1e-4)


@given(st.lists(st.floats(0, 1, width=32), min_size=1, max_size=80, unique=True))
def test_peaks_are_those_of_the_plain_definition(values):
    scores, edged = np.array(values, np.float32), [-1, *values, -1]
    maxima = [n for n, v in enumerate(values) if v > max(edged[n], edged[n + 2], 0.5)]
    near = {n: [values[m] for m in maxima if abs(m - n) < 5.4] for n in maxima}
    assert pick_peaks(scores, 0.5, 30).tolist() == [n for n in maxima if values[n] == max(near[n])]


@pytest.mark.parametrize("sign", [1, -1])
def test_beats_snap_to_the_peak(sign):
    x = (sign * np.exp(-(((np.arange(1000) - 500) / 4) ** 2)) + 2).astype(np.float32)
    assert snap_to_peaks(x, 360, np.array([490, 500, 511])).tolist() == [500] * 3


def test_only_peaks_that_are_both_rare_and_small_are_noise():
    x = np.random.default_rng(0).normal(size=6000).astype(np.float32)
    x[3000] = 20
    rare, regular = np.array([10, 1500, 3000]), np.arange(10, 6000, 150)
    assert are_noise(x, 100, rare, np.ones(3)).tolist() == [True, True, False]
    assert not are_noise(x, 100, regular, np.ones(len(regular))).any()


def test_gaps_are_bridged_by_straight_lines():
    x = np.array([np.nan, 1, np.nan, np.inf, 4, np.nan], np.float32)
    assert bridge_gaps(x).tolist() == [1, 1, 2, 3, 4, 4]


def test_only_long_flat_stretches_are_blanked():
    x = np.random.default_rng(0).normal(size=2000).astype(np.float32)
    x[130:280], x[955:1160] = 0, 5
    assert np.flatnonzero(np.isnan(blank_flat(x, 100))).tolist() == list(range(955, 1160))


def test_no_interval_spans_a_gap():
    x = simulate(30, 100).recording.signal[0].copy()
    x[330:380], x[540] = np.nan, np.nan
    beats = np.array([100, 200, 300, 500, 600, 1900, 2000])
    assert spans_gap(x, 100, beats).tolist() == [False, False, True, False, True, False]
    runs = list(BeatSequence(fs=128, labels=["N", "V"]).encode(x, 100, beats))
    assert [covered for _, covered in runs] == [slice(0, 3), slice(3, 5), slice(5, 7)]
    assert all(abs(rr - 1) < 0.25 for columns, _ in runs for rr in columns[0])


def test_beats_look_the_same_wherever_in_the_qrs_they_were_marked():
    simulation, sequence = simulate(30), BeatSequence(fs=128, labels=["N", "V"])
    lead, beats = simulation.recording.signal[0], simulation.annotations.samples
    moved = beats + np.random.default_rng(0).integers(-14, 15, len(beats))
    ((exact, _),), ((shifted, _),) = (sequence.encode(lead, 360, marks) for marks in (beats, moved))
    np.testing.assert_allclose(shifted, exact, atol=0.02)
    np.testing.assert_allclose(exact[0, 1:], np.diff(beats) / 360, atol=0.005)


def test_windows_take_leads_by_name_and_skip_what_is_missing():
    signal = np.stack([tone(1, 200, 7000), 2 * tone(1, 200, 7000)])
    signal[0, 2100:3900] = np.nan
    windows = LeadWindows(fs=100, seconds=10, leads=["AVR", "i"])
    found = list(windows.encode(Recording(signal, 200, ("I", "avr"))))
    assert [start for _, start in found] == [0, 20]
    np.testing.assert_allclose(found[0][0].max(axis=1), [2, 1], atol=0.02)
    with pytest.raises(EcgzooError, match="needs 5 s of aVR, I"):
        list(windows.encode(Recording(signal[:, :900], 200, ("I", "aVR"))))
