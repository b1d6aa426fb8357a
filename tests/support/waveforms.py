"""A small ECG-like signal for tests of reading, in whole microvolts so that text keeps it."""

import numpy as np

FS = 250


def beats(samples=1000, leads=2, fs=FS, seed=0):
    """Leads x samples in millivolts: a spike every 0.8 s over noise."""
    rng = np.random.default_rng(seed)
    spikes = np.exp(-(((np.arange(samples) / fs % 0.8 - 0.3) / 0.02) ** 2))
    heights = rng.uniform(1.3, 1.8, (leads, 1))
    return (heights * spikes - 0.15 + rng.normal(0, 0.05, (leads, samples))).round(3)


def assert_holds(recording, signal, leads, fs=FS, tolerance=1e-5):
    assert (recording.leads, recording.fs) == (leads, fs)
    np.testing.assert_allclose(recording.signal, np.atleast_2d(signal), atol=tolerance)
