import numpy as np

from ecgzoo.scoring.waves import PointTally


def test_points_pair_within_150_ms_and_are_false_only_where_the_lead_was_marked():
    looked = np.arange(2000) < 1500
    truth = np.array([500, 0, -1, 1000])
    found = np.array([1076, 10, np.nan, 425, 1600, 2000])
    tally = PointTally()
    for _ in range(2):
        tally.add(truth, found, looked, fs=500)
    assert tally.figures() == {
        "marked": 6,
        "sensitivity": 0.6667,
        "precision": 0.6667,
        "mean_error_ms": -65,
        "deviation_ms": 85,
        "mean_absolute_error_ms": 85,
    }


def test_nothing_marked_leaves_every_rate_undefined():
    figures = PointTally().figures()
    assert figures.pop("marked") == 0 and set(figures.values()) == {None}


def test_errors_are_given_to_a_tenth_of_a_millisecond():
    figures = PointTally(marked=3, extra=3, errors_ms=[-1, 2, 6]).figures()
    assert (figures["mean_error_ms"], figures["deviation_ms"]) == (2.3, 2.9)
    assert figures["precision"] == 0.5
