import numpy as np
import pytest

from ecgzoo.analysis.rhythm.beat_samples import beat_samples

FS = 250
PEAKS = np.arange(100, 20 * FS - 100, 190)
MIDDLES = (PEAKS + 3) / FS


def spiky():
    return np.exp(-0.5 * ((np.arange(20 * FS)[:, None] - PEAKS) / 3) ** 2).sum(axis=1, dtype="f4")


@pytest.mark.parametrize("noise", [0.0, 1.0, np.nan])
@pytest.mark.parametrize("seconds", [(6, 12), (16, 20)])
def test_beats_keep_their_time_where_only_the_main_lead_is_spoilt(noise, seconds):
    leads, (start, stop) = np.stack([spiky(), spiky()]), seconds
    part = leads[0, start * FS : stop * FS]
    part[:] = noise * np.random.default_rng(0).normal(size=len(part))
    assert beat_samples(MIDDLES, leads[0], leads, FS).tolist() == PEAKS.tolist()


def test_a_beat_in_a_short_gap_of_the_main_lead_keeps_its_time():
    leads = np.stack([spiky(), spiky()])
    leads[0, PEAKS[5] - 50 : PEAKS[5] + 50] = np.nan
    assert beat_samples(MIDDLES, leads[0], leads, FS).tolist() == PEAKS.tolist()


def test_beats_stay_at_their_middles_if_the_main_lead_is_lost_throughout():
    leads = np.stack([0 * spiky(), spiky()])
    assert beat_samples(MIDDLES, leads[0], leads, FS).tolist() == (PEAKS + 3).tolist()


def test_wide_complexes_that_fill_every_lead_still_get_their_peaks():
    wave = np.abs(np.arange(20 * FS, dtype="f4") % 80 - 40)
    peaks = np.arange(80, 20 * FS - 80, 80)
    middles = peaks + np.resize([1, -1, 0], len(peaks))
    found = beat_samples(middles / FS, wave, np.stack([wave, -wave]), FS)
    assert found.tolist() == peaks.tolist()
