import numpy as np
import pytest

from ecgzoo.modules.segmenter import wave_scores


def test_only_marked_ends_are_scored_and_only_marked_time_counts_against():
    truth, found = np.zeros((2, 1000), int)
    truth[100:125], found[102:125] = 2, 2
    truth[140:180], truth[180:220], found[170:225] = -1, 3, 3  # a T wave without its onset
    found[400:425] = 2
    truth[700:], found[800:825] = -1, 2
    scores = wave_scores([(truth, found)], 250)
    onset = scores["qrs_onset"]
    assert (onset["sensitivity"], onset["precision"], onset["mean_error_ms"]) == (1, 0.5, 8)
    assert scores["t_onset"]["marked"] == 0 and scores["t_offset"]["mean_error_ms"] == 20
    assert scores["accuracy"] == pytest.approx(1 - (2 + 5 + 25) / 660)
