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


def drawn_ecg(intervals, fs, t_wave=(0.3, 0.25, 0.04)):
    """Like beats of bell-shaped waves after `intervals` in seconds, and the sample of each.

    `t_wave` is that wave's height, and its seconds from the R peak and in width.
    """
    beats = np.round(np.cumsum(intervals) * fs).astype(np.int64)
    seconds = np.arange(-fs, fs + 1) / fs
    waves = [(0.12, -0.16, 0.022), (1, 0, 0.011), (-0.2, 0.03, 0.01), t_wave]
    shape = sum(size * np.exp(-0.5 * ((seconds - at) / width) ** 2) for size, at, width in waves)
    x = np.random.default_rng(0).normal(0, 0.005, beats[-1] + 3 * fs)
    for beat in beats:
        x[beat : beat + len(shape)] += shape
    return x[fs : beats[-1] + fs + round(0.6 * fs)].astype(np.float32), beats
