"""Synthetic noise of the kinds that electrodes pick up, and a detector's mistakes in it."""

import math

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgzoo.signal.peaks import pick_peaks, snap_to_peaks, windows_around
from ecgzoo.simulation.remaking.draws import FS, Lead, log_uniform, smooth_noise

# The share of the leads that get each kind of noise; our choices.
MOTION_SHARE = 0.33
MUSCLE_SHARE = 0.15
RIPPLE_SHARE = 0.15
FFT_BLOCK = 1024  # samples; lengths that are no multiple of it can be slow to transform
# How near a false detection may come; our choices, after a detector's refractory period.
MIN_SECONDS_TO_FALSE_BEAT = 0.2
MIN_SECONDS_TO_FOUND_BEAT = 0.19
MIN_SECONDS_TO_MISSED_BEAT = 0.1  # any nearer, it would be that beat


def _band(x: NDArray[np.float64], low: float, high: float, order: float) -> NDArray[np.float64]:
    """Through causal filters, so that a jolt rises quickly and then decays. Its deviation is 1."""
    size = math.ceil(len(x) / FFT_BLOCK) * FFT_BLOCK
    s = 1j * np.fft.rfftfreq(size, 1 / FS)
    passed = np.fft.irfft(np.fft.rfft(x, size) * s / (s + low) / (1 + s / high) ** order)[: len(x)]
    scaled: NDArray[np.float64] = passed / (passed.std() + 1e-9)
    return scaled


def _bursts(rng: Generator, length: int) -> NDArray[np.float64]:
    """From 0 to 1: on for moments, for long stretches, or throughout."""
    slow = smooth_noise(rng, length, log_uniform(rng, 1.5, 40) * FS)
    return np.clip(3 * slow + rng.uniform(-2, 4), 0, 1)


def motion(rng: Generator, length: int) -> NDArray[np.float64]:
    """Electrode motion at `FS`: swings, with steps and jolts as steep as a wide QRS complex."""
    jolts = rng.normal(size=length) * (rng.random(length) < log_uniform(rng, 0.4, 8) / FS)
    # A lone jolt as brief as a narrow complex would teach a detector to pass over early beats.
    steps, briefest = (np.cumsum(jolts), 18) if rng.random() < 0.6 else (jolts, 7)
    sharp = _band(steps, log_uniform(rng, 0.3, 2), log_uniform(rng, 3, briefest), rng.uniform(2, 4))
    swings = _band(rng.normal(size=length), 0.3, log_uniform(rng, 0.8, 6), rng.uniform(1.5, 3))
    share = rng.uniform(0.2, 1.4)
    size = np.exp(rng.uniform(0, 0.5) * smooth_noise(rng, length, FS))
    mixed: NDArray[np.float64] = size * (np.sin(share) * sharp + np.cos(share) * swings)
    return mixed


def noise(rng: Generator, length: int, strongest: float) -> Lead:
    """For a lead whose QRS height is 1: a little hiss and wander, and at times more.

    Args:
        rng: Makes the random choices.
        length: Samples at `FS`.
        strongest: The largest deviation of electrode motion, in QRS heights.
    """
    total = log_uniform(rng, 0.001, 0.02) * rng.normal(size=length)
    total += log_uniform(rng, 0.005, 0.15) * smooth_noise(rng, length, rng.uniform(0.5, 3) * FS)
    if rng.random() < MOTION_SHARE:
        total += (
            strongest * log_uniform(rng, 1 / 15, 1) * _bursts(rng, length) * motion(rng, length)
        )
    if rng.random() < MUSCLE_SHARE:
        hiss = _band(rng.normal(size=length), log_uniform(rng, 2, 20), 40, 1)
        total += strongest * log_uniform(rng, 0.025, 0.25) * _bursts(rng, length) * hiss
    if rng.random() < RIPPLE_SHARE:
        phase = 2 * np.pi * log_uniform(rng, 4, 60) * np.arange(length) / FS
        total += log_uniform(rng, 0.01, 0.12) * np.sin(phase)
    return total.astype(np.float32)


def detector_mistakes(
    rng: Generator, added: Lead, beats: NDArray[np.int64]
) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Which of `beats` a detector misses, and the samples of the false beats that it finds.

    Both come where the `added` noise is as steep as a complex. Some beats are missed in the clear.

    Args:
        rng: Makes the random choices.
        added: The noise that was added, in QRS heights at `FS`.
        beats: The sample of each true beat.
    """
    lag = int(rng.integers(3, 9))  # from a narrow complex's half width to a wide one's
    padded = np.pad(added, lag + 1, mode="edge")
    smooth = (padded[:-2] + padded[1:-1] + padded[2:]) / 3
    steepness = np.abs(2 * smooth[lag:-lag] - smooth[: -2 * lag] - smooth[2 * lag :])
    threshold = log_uniform(rng, 0.3, 1.1)
    swamped = windows_around(steepness, beats, 16, 16).max(axis=1) > threshold
    in_the_clear = rng.choice([0, 0, 0, 0, 0.01, 0.04])
    missed = rng.random(len(beats)) < np.where(swamped, rng.uniform(0, 0.2), in_the_clear)
    false = snap_to_peaks(added, FS, pick_peaks(steepness, threshold, FS))
    false = false[np.diff(false, prepend=-FS) > MIN_SECONDS_TO_FALSE_BEAT * FS]
    distance = np.abs(false[:, None] - beats)
    free = (distance[:, ~missed] > MIN_SECONDS_TO_FOUND_BEAT * FS).all(axis=1)
    free &= (distance > MIN_SECONDS_TO_MISSED_BEAT * FS).all(axis=1)
    return missed, false[free & (rng.random(len(false)) < rng.uniform(0.05, 0.8))]
