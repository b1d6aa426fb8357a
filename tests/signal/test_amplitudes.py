import numpy as np
import pytest

from ecgzoo.signal.amplitudes import levelled, wave_amplitudes
from ecgzoo.signal.median_beats import median_beat
from ecgzoo.signal.qrs_ends import qrs_ends

FS = 250
TIME = np.arange(320) / FS
AT = {"p_onset": 0.3, "p_offset": 0.4, "qrs_onset": 0.5, "qrs_offset": 0.6, "t_offset": 0.95}


def wave(start, stop, height):
    return height * np.sin(np.pi * np.clip((TIME - start) / (stop - start), 0, 1)) ** 2


def test_each_wave_has_its_signed_height_above_the_onset_of_the_qrs():
    qrs = wave(0.5, 0.524, -0.2) + wave(0.524, 0.568, 1.5) + wave(0.568, 0.6, -0.4)
    usual = wave(0.3, 0.4, 0.15) + qrs + wave(0.7, 0.95, 0.4)
    raised = np.interp(TIME, [0.57, 0.59, 0.8, 0.9], [0, 0.2, 0.2, 0])
    qs = wave(0.3, 0.4, -0.1) + wave(0.5, 0.57, -1) + raised + wave(0.7, 0.8, 0.1)
    beat = levelled(np.array([usual + 3, qs - 1], np.float32), FS, 0.5)
    wanted = [[0.15, -0.2, 1.5, -0.4, 0, 0, 0.4], [-0.1, -1, 0, 0, 0.2, 0.2, 0.3]]
    np.testing.assert_allclose(wave_amplitudes(beat, FS, AT), wanted, atol=0.01)
    unbounded = wave_amplitudes(beat, FS, {"qrs_onset": 0.5, "qrs_offset": 0.6})
    assert np.isnan(unbounded[:, [0, -1]]).all()


def test_the_qrs_lasts_from_the_earliest_onset_to_the_latest_end():
    leads = [wave(0.51, 0.59, 1.5)] * 10 + [wave(0.5, 0.55, -0.8), wave(0.56, 0.62, 0.8)]
    ends = qrs_ends(np.array(leads, np.float32), FS, 0.51, 0.59)
    assert ends == pytest.approx((0.5, 0.62), abs=0.005)


def test_a_lead_with_long_gaps_gets_the_median_of_the_beats_that_it_has():
    cycle = (wave(0.3, 0.4, 0.15) + wave(0.52, 0.6, 1) + wave(0.7, 0.95, 0.4))[:FS]
    x = np.tile(cycle, (3, 10)).astype(np.float32) * np.float32([[1], [-2], [1]])
    x[1, : 5 * FS] = x[1, round(7.5 * FS) :] = x[2] = np.nan
    signal = median_beat(x, FS, 140 + FS * np.arange(10), np.ones(10, np.float32)).signal
    np.testing.assert_allclose(signal[1], -2 * signal[0], atol=1e-5)
    assert np.isnan(signal[2]).all()
