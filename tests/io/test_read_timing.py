import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecgzoo.io.timing import UnusableTimes, fit_timing


def assert_finds(times, fs, kept, tolerance=2e-4):
    timing = fit_timing(times)
    assert timing.rate(1) == pytest.approx(fs, rel=tolerance)
    positions = np.arange(len(times)) if timing.positions is None else timing.positions
    np.testing.assert_array_equal(positions, kept)


@pytest.mark.parametrize("fs", [100, 128, 130, 250, 257, 360, 512.508, 600, 700, 900, 1000, 1024])
@pytest.mark.parametrize("decimals", [0, 2, 3, 4, 9])
def test_rounded_times_give_the_rate_and_no_gaps(fs, decimals):
    rows = np.arange(round(30 * fs))
    assert_finds((rows / fs + 0.1234).round(decimals), fs, rows)


@given(
    st.sampled_from([128, 130, 250, 360, 500, 512.508, 1000]),
    st.sampled_from([3, 5]),
    st.lists(st.tuples(st.integers(1, 4000), st.integers(1, 600)), min_size=1, max_size=4),
)
def test_dropped_rows_are_found(fs, decimals, gaps):
    kept = np.arange(5000)
    for start, length in gaps:
        kept = kept[(kept < start) | (kept >= start + length)]
    assert_finds((kept / fs).round(decimals), fs, kept)


@pytest.mark.parametrize("fs", [130, 360, 500])
def test_many_single_drops(fs):
    kept = np.flatnonzero(np.random.default_rng(0).random(5000) > 0.05)
    assert_finds((kept / fs).round(3), fs, kept - kept[0])
    kept = np.flatnonzero(np.arange(5000) % 50 != 49)
    assert_finds((kept / fs).round(3), fs, kept)


@pytest.mark.parametrize("lost", [0, 400])
def test_jitter_is_not_loss(lost):
    kept = np.delete(np.arange(8000), slice(3000, 3000 + lost))
    delays = np.random.default_rng(0).exponential(0.002, len(kept))
    delays[5000] = 0.2  # a stall, which the next rows make up
    times = np.maximum.accumulate(kept / 250 + delays) + 1e-6 * np.arange(len(kept))
    assert_finds(times, 250, kept, tolerance=1e-3)


@pytest.mark.parametrize("spread", [0, 1e-5, np.nan])
@pytest.mark.parametrize("lost", [0, 2])
def test_rows_that_arrive_in_packets(spread, lost):
    kept = np.delete(np.arange(73 * 100), slice(73 * 40, 73 * (40 + lost)))
    times = kept // 73 * 73 / 130 + np.where(kept % 73, spread * (kept % 73), 0)
    assert_finds(times, 130, kept, tolerance=1e-3)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([0, 1, 2, 1, 4], "backwards at sample 4"),
        ([5, 5, 5, 5], "hardly advance"),
        ([*range(100), 1e12], "leap far ahead at sample 101"),
    ],
)
def test_unusable_times(times, cause):
    with pytest.raises(UnusableTimes, match=cause):
        fit_timing(np.array(times, dtype=float))
