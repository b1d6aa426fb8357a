"""The calibration pulse that carts append to an ECG, and that converters carry into any format."""

from dataclasses import replace

import numpy as np

from ecgzoo.io.source import Signal
from ecgzoo.recording import Recording

MIN_PULSE_MILLIVOLTS = 0.4  # the pulse is 1 mV, and half of that in a computed aVL or aVF
MAX_PULSE_MILLIVOLTS = 2.1  # at double gain
MAX_RIPPLE_MILLIVOLTS = 0.03  # on a level stretch; a few steps of a cart's converter
MIN_LEVEL_SECONDS = 0.03  # the shortest level stretch of a Philips cart's pulse is 0.1 s
MAX_EDGE_SECONDS = 0.04  # a resampled edge rings, but is still shorter than any QRS complex
SEARCH_SECONDS = 3.0  # from the end; our choice, several times the length of a pulse
MAX_RESTING_SECONDS = 300.0  # carts record no longer, and longer files may be read in pieces
MIN_LEVEL_SAMPLES = 4  # our choice, since fewer are level by chance


def without_closing_pulse(recording: Recording) -> Recording:
    """Cut off a square wave at the end, which would otherwise be taken for a beat."""
    if recording.duration > MAX_RESTING_SECONDS:
        return recording
    tail = recording.signal[:, -round(SEARCH_SECONDS * recording.fs) :]
    end = recording.samples - _pulse_length(tail, recording.fs)
    if end in (0, recording.samples):
        return recording
    warnings = (*recording.warnings, "the calibration pulse at its end was left out")
    return replace(recording, signal=recording.signal[:, :end], warnings=warnings)


def _pulse_length(signal: Signal, fs: float) -> int:
    """The samples of a closing stretch that is level in all leads, but for steps of a pulse."""
    width = max(MIN_LEVEL_SAMPLES, round(MIN_LEVEL_SECONDS * fs))
    reach = width + round(MAX_EDGE_SECONDS * fs)  # from one level window to the next
    if signal.shape[1] < 2 * reach:
        return 0
    # A look at the very end spares most recordings the search.
    if not len(_level_windows(signal[:, -width - reach :], width)):
        return 0
    starts = _level_windows(signal, width)
    breaks = np.flatnonzero(np.diff(starts) > reach)
    if len(breaks):
        starts = starts[breaks[-1] + 1 :]
    steps = np.abs(np.diff(signal[:, starts], axis=1))
    of_a_pulse = (steps >= MIN_PULSE_MILLIVOLTS) & (steps <= MAX_PULSE_MILLIVOLTS)
    present = np.isfinite(steps).sum(axis=0)
    edges = np.flatnonzero(of_a_pulse.any(axis=0) & (of_a_pulse.sum(axis=0) >= present / 2))
    # A single step may be an electrode coming off, or the start of padding.
    if len(edges) < 2 and not _is_noiseless(signal, starts[edges], width):
        return 0
    return int(signal.shape[1] - _start_of_level(signal, int(starts[edges[0]]), width))


def _level_windows(signal: Signal, width: int) -> np.ndarray:
    """The first sample of each window of `width` in which no lead moves."""
    highest, lowest, covered = signal, signal, 1
    while covered < width:  # doubling the window is many times quicker than sliding it
        shift = min(covered, width - covered)
        highest = np.maximum(highest[:, shift:], highest[:, :-shift])
        lowest = np.minimum(lowest[:, shift:], lowest[:, :-shift])
        covered += shift
    ripple = np.fmax.reduce(highest - lowest, axis=0)
    return np.flatnonzero(ripple <= MAX_RIPPLE_MILLIVOLTS)


def _is_noiseless(signal: Signal, starts: np.ndarray, width: int) -> bool:
    """Whether there are windows at `starts` and all are exactly level, as no measurement is."""
    ripples = [np.nanmax(np.ptp(signal[:, start : start + width], axis=1)) for start in starts]
    return bool(ripples) and not any(ripples)


def _start_of_level(signal: Signal, start: int, width: int) -> int:
    """Go back from the level window at `start`, for as long as the signal stays in its band."""
    window, earlier = signal[:, start : start + width], signal[:, :start]
    ripple = np.nanmax(np.ptp(window, axis=1))
    outside = np.abs(earlier - np.median(window, axis=1, keepdims=True)) > 2 * ripple
    moving = np.flatnonzero(outside.any(axis=0))
    return int(moving[-1]) + 1 if len(moving) else 0
