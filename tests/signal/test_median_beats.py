import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.signal.common_boundaries import common_boundaries
from ecgzoo.signal.frontal_axis import frontal_axis
from ecgzoo.signal.median_beats import BEFORE_SECONDS, median_beat

FS = 250
PEAK = round(BEFORE_SECONDS * FS)


def pulses(centres, width, length=5000):
    return np.exp(-0.5 * ((np.arange(length) - np.array(centres)[:, None]) / width) ** 2).sum(0)


def test_the_median_is_the_usual_beat_despite_wander_jitter_and_as_many_ectopics():
    normal = np.arange(200, 4700, 500)
    ectopic, rng = normal + 230, np.random.default_rng(0)
    lead = pulses(normal, 3) + 0.3 * pulses(normal + 70, 10) - 2 * pulses(ectopic, 9)
    x = np.stack([lead, -lead]) + np.linspace(0, 3, 5000) + rng.normal(0, 0.01, (2, 5000))
    beats = np.sort([*(normal + rng.choice([0, 8], len(normal))), *ectopic])
    median = median_beat(x.astype("f4"), FS, beats, np.resize(np.float32([1, 0.4]), len(beats)))
    assert median.members.tolist() == list(range(0, len(beats), 2))
    top = median.signal[0].argmax()
    assert abs(top - PEAK) <= 8
    wanted = lead[normal[0] - 40 : normal[0] + 110]
    assert median.signal[0, top - 40 : top + 110] == pytest.approx(wanted, abs=0.03)
    assert median.scatter == pytest.approx([0.007, 0.007], abs=0.004)


@given(st.integers(-179, 179), st.sampled_from([("I", "aVF"), ("II", "III", "aVL", "V1")]))
def test_the_axis_is_the_direction_of_the_dipole(degrees, leads):
    angles = {"I": 0, "II": 60, "III": 120, "aVL": -30, "aVF": 90, "V1": 7}
    sizes = [
        np.cos(np.radians(degrees - angles[name])) * (0.866 if name[0] == "a" else 1)
        for name in leads
    ]
    qrs = np.outer(sizes, pulses([15], 3, 30)) + 0.4
    assert frontal_axis(qrs, leads) == pytest.approx(degrees, abs=0.1)


def test_one_limb_lead_or_equal_deflections_give_no_axis():
    wave = pulses([15], 3, 40)
    assert frontal_axis(np.stack([wave, wave]), ("II", "V1")) is None
    both_ways = wave - pulses([25], 3, 40)
    assert frontal_axis(np.stack([both_ways, both_ways]), ("I", "II")) is None


def drawn(waves, leads=8):
    classes = np.zeros((leads, 320), int)
    for wave, start, stop in waves:
        classes[:, start:stop] = wave
    return (classes > 0) * np.sin(np.arange(320.0)), np.eye(4, dtype="f4")[classes]


def test_boundaries_belong_to_the_middle_beat_and_ignore_one_stray_lead():
    waves = [(2, 5, 30), (3, 45, 80), (1, 90, 115), (2, 130, 155), (3, 180, 230), (2, 260, 285)]
    beat, probabilities = drawn(waves)
    probabilities[0, 230:244] = np.eye(4)[3]
    found = common_boundaries(beat, probabilities, FS, PEAK)
    wanted = {"p_onset": 90, "p_offset": 115, "qrs_onset": 130, "qrs_offset": 155, "t_offset": 230}
    assert found == pytest.approx({name: (at - 0.5) / FS for name, at in wanted.items()})


def test_waves_of_other_beats_or_cut_short_are_not_taken():
    beat, probabilities = drawn([(1, 10, 35), (2, 50, 75), (2, 130, 155), (3, 250, 320)])
    assert set(common_boundaries(beat, probabilities, FS, PEAK)) == {"qrs_onset", "qrs_offset"}
    assert common_boundaries(*drawn([(2, 20, 45)]), FS, PEAK) == {}
