import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgzoo
from ecgzoo.errors import EcgzooError
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.signal import hrankgram, resample, scale_to_unit

METHODS = ["determinant", "singular_values"]


def by_definition(x, stride=25, *, window=50, lags=50, epsilon=None, method="determinant"):
    order = (window + 1) // 2
    starts = [s for s in range(0, len(x), stride) if s + (window - 1) * lags < len(x)]
    pieces = [x[s::lag][:window] for lag in range(1, lags + 1) for s in starts]
    matrices = np.array([[p[i : i + order] for i in range(order)] for p in pieces], dtype=float)
    matrices = matrices.reshape(-1, order, order)
    if method == "singular_values":
        ranks = (np.linalg.svd(matrices, compute_uv=False) > (epsilon or 0.1)).sum(axis=1)
    else:
        ranks = np.zeros(len(matrices), int)
        for m in range(1, order + 1):
            ranks[np.abs(np.linalg.det(matrices[:, :m, :m])) > (epsilon or 2.2e-16)] = m
    return ranks.reshape(lags, len(starts))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


@given(
    length=st.integers(0, 300),
    stride=st.integers(1, 30),
    window=st.integers(1, 24),
    lags=st.integers(1, 6),
    epsilon=st.sampled_from([None, 1e-9, 0.03]),
    method=st.sampled_from(METHODS),
)
def test_any_setting_equals_the_definition(length, **settings):
    x = 0.03 * noise(length, seed=length).cumsum()
    np.testing.assert_array_equal(hrankgram(x, **settings), by_definition(x, **settings))


@pytest.mark.parametrize(("method", "epsilon"), [("determinant", 1e-12), ("singular_values", 0.1)])
def test_coarse_quantisation_and_its_zero_pivots(method, epsilon):
    # Every seventh sample makes the first pivot of H - εI zero.
    x = np.round(noise(400)) * 0.05
    x[::7] = 0.1
    settings = {"stride": 3, "lags": 3, "epsilon": epsilon, "method": method}
    np.testing.assert_array_equal(hrankgram(x, **settings), by_definition(x, **settings))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("sequence", "rank"),
    [
        (lambda t: 0 * t, 0),
        (lambda t: 0 * t + 7.3, 1),
        (lambda t: 0.99**t, 1),
        (lambda t: t / 64, 2),
        (lambda t: np.sin(t / 2), 2),
        (lambda t: np.sin(t / 2) + np.cos(t * 1.3) + 1, 5),
    ],
)
def test_linear_recurrences_have_their_known_rank(method, sequence, rank):
    image = hrankgram(sequence(np.arange(200.0)), 5, lags=2, epsilon=1e-7, method=method)
    assert set(image.ravel()) == {rank}


@pytest.mark.parametrize("method", METHODS)
def test_an_impulse_has_full_rank_after_zero_minors(method):
    image = hrankgram(np.arange(80) == 24, 1, lags=1, method=method)
    assert image[0].tolist() == [*range(25, 0, -1), *[0] * 6]


@pytest.mark.parametrize(("length", "columns"), [(0, 0), (2450, 0), (2451, 1), (2476, 2)])
def test_columns_are_the_windows_that_fit(length, columns):
    assert scale_to_unit(hrankgram(np.ones(length))).shape == (50, columns)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("gap", [np.nan, np.inf])
def test_only_windows_with_a_missing_sample_are_marked(method, gap):
    x = 0.02 * noise(500)
    expected = hrankgram(x, 7, lags=4, method=method)
    x[250] = gap
    for row, column in np.ndindex(expected.shape):
        if 250 in range(7 * column, 500, row + 1)[:50]:
            expected[row, column] = -1
    np.testing.assert_array_equal(hrankgram(x, 7, lags=4, method=method), expected)
    assert (hrankgram(np.full(500, gap), lags=4, method=method) == -1).all()


def test_batches_and_threads_change_nothing(monkeypatch):
    x = 0.02 * noise(5000, 3).T
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    alone = [hrankgram(row) for row in x]
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    np.testing.assert_array_equal(hrankgram(x), alone)


@pytest.mark.parametrize(
    "bad", [{"stride": 0}, {"window": 2.5}, {"lags": -1}, {"epsilon": np.nan}, {"method": "svd"}]
)
def test_bad_settings_are_named(bad):
    with pytest.raises(EcgzooError, match=next(iter(bad))):
        hrankgram(np.ones(3000), **bad)


def test_each_image_is_scaled_alone():
    scaled = scale_to_unit([[[4, 6, 12, -1]], [[5, 5, 5, 5]], [[-1, -1, -1, -1]]])
    assert scaled.tolist() == [[[0, 0.25, 1, 0]], [[0] * 4], [[0] * 4]]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("database", "record"),
    [("ptbdb", "1.0.0/patient001/s0010_re"), ("ptb-xl", "1.0.3/records100/00000/00001_lr")],
)
def test_real_ecg_equals_the_definition(real_data, database, record, method):
    recording = read_wfdb(real_data(database) / record)
    x = resample(recording.lead("V2"), recording.fs, 1000)[:10_000]
    image = hrankgram(x, 190, method=method)
    assert len(np.unique(image)) > 10
    assert np.mean(image == by_definition(x, 190, method=method)) >= 0.999


def test_it_runs_with_nowhere_to_cache(tmp_path):
    # Permissions do not stop root, so files stand where the cache folders would go.
    ignore = shutil.ignore_patterns("__pycache__", "*.safetensors")
    shutil.copytree(Path(ecgzoo.__file__).parent, tmp_path / "ecgzoo", ignore=ignore)
    blocker = tmp_path / "ecgzoo" / "signal" / "__pycache__"
    blocker.touch()
    folders = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocker))
    code = "import ecgzoo.signal as s; print(s.__file__, s.hrankgram([1.0] * 50, lags=1))"
    output = subprocess.check_output(
        [sys.executable, "-c", code], cwd=tmp_path, env=os.environ | folders, text=True
    )
    assert output.strip() == f"{blocker.with_name('__init__.py')} [[1]]"
