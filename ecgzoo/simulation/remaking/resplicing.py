"""Add a patient's P waves and complexes up again in a planned course, in several leads."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from ecgzoo.simulation.remaking.courses import JUNCTIONAL_BEAT, PACED_BEAT, WIDE_ESCAPE_BEAT, Course
from ecgzoo.simulation.remaking.draws import FS, Lead, log_uniform, smooth_noise
from ecgzoo.simulation.remaking.plans import Atria
from ecgzoo.simulation.remaking.templates import FINE_FS, Template, Wave, add_wave
from ecgzoo.spans import stretches_of

# The waves that go on through each kind of episode.
FIBRILLATING = ("fibrillation", "blocked_fibrillation", "fibrillating_standstill")
FLUTTERING = ("flutter", "fluttering_standstill")


def _bump(wave: Wave, centre: float, width: float) -> np.ndarray:
    seconds = wave.start + np.arange(wave.signal.shape[1]) / FINE_FS
    return np.exp(-0.5 * ((seconds - centre) / width) ** 2)


def _per_lead(rng: Generator, leads: int, low: float, high: float) -> np.ndarray:
    """A column of factors from `low` to `high`, each of either sign."""
    sizes = np.exp(rng.uniform(np.log(low), np.log(high), (leads, 1)))
    return sizes * rng.choice([-1, 1], (leads, 1))


def _ectopic_p(rng: Generator, sinus: Wave) -> Wave:
    """Another focus gives a P wave of another size and sign."""
    leads, size = len(sinus.signal), max(float(np.abs(sinus.signal).max()), 0.03)
    own = _bump(sinus, rng.uniform(-0.01, 0.01), rng.uniform(0.012, 0.025))
    signal = (
        sinus.signal * rng.uniform(-1, 1.1, (leads, 1))
        + own * rng.normal(0, 0.5, (leads, 1)) * size
    )
    return replace(sinus, signal=signal)


def _from_focus(rng: Generator, focus: Wave, leads: int, rounded: bool) -> Wave:
    """A ventricular beat in `leads` leads, of which one may hardly show it."""
    signal = focus.signal[rng.permutation(len(focus.signal))[np.arange(leads) % len(focus.signal)]]
    signal = signal + 0.4 * rng.normal(size=(leads, 1)) * np.roll(signal, 1, axis=0)
    if rounded:
        spread = log_uniform(rng, 0.003, 0.035) * FINE_FS
        kernel = np.exp(-0.5 * (np.arange(-50, 51) / spread) ** 2)
        signal = np.stack([np.convolve(row, kernel / kernel.sum(), "same") for row in signal])
    heights = np.ptp(signal, axis=1, keepdims=True) + 1e-3
    sizes = _per_lead(rng, leads, 0.6, 2.2)
    sizes[1:] *= np.where(rng.random((leads - 1, 1)) < 0.2, 0.3, 1)
    return replace(focus, signal=rng.permutation(signal * sizes / heights))


def _atrial_waves(rng: Generator, leads: int, length: int, cycle: float | None) -> np.ndarray:
    """The sawtooth of flutter with its `cycle` in seconds, or else the ripple of fibrillation."""
    if cycle:
        phase = 2 * np.pi * np.arange(length) / FS / cycle
        size = np.abs(_per_lead(rng, leads, 0.3, 1)) * log_uniform(rng, 0.03, 0.2)
        shifts = rng.uniform(0, 2 * np.pi, (leads, 1))
        skew, sharp = rng.uniform(-0.8, 0.8, (leads, 1)), rng.uniform(0.2, 0.6, (leads, 1))
        parts = [sharp**n * np.sin((n + 1) * (phase + shifts) + n * skew) for n in range(4)]
        return size * sum(parts)
    rows, hertz, size = [], rng.uniform(4.5, 8), log_uniform(rng, 0.008, 0.07)
    for _ in range(leads):
        pace = hertz * np.exp(rng.uniform(0.1, 0.3) * smooth_noise(rng, length, 25))
        phase = 2 * np.pi * np.cumsum(pace) / FS
        waxing = size * log_uniform(rng, 0.4, 1.3) * np.exp(0.4 * smooth_noise(rng, length, 50))
        rows.append(waxing * (np.sin(phase) + 0.35 * np.sin(2 * phase)))
    return np.stack(rows)


def _ventricular_waves(rng: Generator, leads: int, length: int) -> np.ndarray:
    """Ventricular fibrillation, whose waves all leads share."""
    pace = rng.uniform(3.3, 7) * np.exp(rng.uniform(0.05, 0.22) * smooth_noise(rng, length, 25))
    phase, size = 2 * np.pi * np.cumsum(pace) / FS, log_uniform(rng, 0.15, 0.7)
    rows = []
    for _ in range(leads):
        own = phase + 0.8 * smooth_noise(rng, length, 70) + rng.uniform(0, 6.3)
        waxing = size * log_uniform(rng, 0.6, 1.4) * np.exp(0.35 * smooth_noise(rng, length, 60))
        rows.append(waxing * (np.sin(own) + rng.uniform(0, 0.3) * np.sin(2 * own + 1)))
    return np.stack(rows)


def resplice(
    rng: Generator, course: Course, template: Template, focus: Wave, seconds: float
) -> tuple[Lead, np.ndarray]:
    """Draw a course with one patient's waves.

    Args:
        rng: The random numbers.
        course: What fires, and when.
        template: The patient's sinus beat, with a QRS height of about 1 in each lead.
        focus: A ventricular beat, which may be another patient's and have other leads.
        seconds: How much of the course to draw.

    Returns:
        Leads x samples at `FS`, and for each event the time of its P wave, or NaN if it has none.
    """
    leads, events = len(template.atrial.signal), course.events
    signal = np.zeros((leads, round(seconds * FS)), np.float32)
    times = np.array([event.time for event in events])
    beats = times[[bool(event.label) for event in events]]
    usual_rr = float(np.median(np.diff(beats))) if len(beats) > 1 else 1.0

    conducted = template.ventricular
    # Some T waves are made tall, above all at slow rates, where they could pass for beats.
    if rng.random() < (0.4 if usual_rr > 1.2 else 0.08):
        late = rng.uniform(0.24, 0.34) * template.rr**0.5
        t_wave = _bump(conducted, late, rng.uniform(0.1, 0.18) * late)
        tall = t_wave * _per_lead(rng, leads, 0.1, 0.9)
        conducted = replace(conducted, signal=conducted.signal + tall)
    single = _from_focus(rng, focus, leads, rounded=False)
    in_run = _from_focus(rng, focus, leads, rounded=rng.random() < 0.6)
    ectopic_p = _ectopic_p(rng, template.atrial)
    p_size = log_uniform(rng, 0.7, 1.5)
    qt, run_width = rng.uniform(0.92, 1.12), rng.uniform(1, 1.4)
    # A first-degree block, as far as the rate leaves room.
    is_blocked = rng.random() < 0.15
    extra_delay = rng.uniform(0.03, 0.25) * min(usual_rr, 1)
    pr = template.pr + extra_delay if is_blocked else template.pr
    pr -= max(0.0, template.rr - usual_rr) * rng.uniform(0, 0.06)
    ectopic_pr = rng.uniform(0.11, 0.22)
    spike = _per_lead(rng, leads, 0.3, 1) * log_uniform(rng, 0.3, 4)
    aberrant, unsteady = rng.choice([0, 0, 0.3]), log_uniform(rng, 0.02, 0.25)
    breaths = np.sin(2 * np.pi * times / rng.uniform(3, 7)) + 0.5 * rng.normal(size=len(times))
    depths = rng.normal(0, 0.06, (leads, 1))

    tachycardias = stretches_of(course.spans, "ventricular_tachycardia")
    p_times = np.full(len(events), np.nan)
    last, mean_rr = -usual_rr, usual_rr
    for number, (time, label, atria, delay) in enumerate(events):
        gains = np.exp(depths * breaths[number])
        if atria == Atria.SINUS:
            p_times[number] = time - pr - delay + 0.003 * rng.normal()
            add_wave(signal, template.atrial, p_times[number], p_size * gains * course.scatter(0.1))
        elif atria == Atria.ECTOPIC:
            p_times[number] = time - ectopic_pr
            add_wave(signal, ectopic_p, p_times[number], gains)
        if not label:
            continue
        rr, last = min(time - last, 2), time
        mean_rr += 0.15 * (rr - mean_rr)
        if label == "V" and any(start < time <= stop for start, stop in tachycardias):
            gains = gains * np.exp(unsteady * rng.normal(size=(leads, 1)))
            add_wave(
                signal, in_run, time, gains, run_width * course.scatter(0.04), min(rr, 0.5) / 0.6
            )
        elif label in ("V", WIDE_ESCAPE_BEAT, PACED_BEAT):
            width = run_width if label == PACED_BEAT else course.scatter(0.04)
            add_wave(signal, single, time, gains, width, min(mean_rr / 0.8, 1.8) ** 0.5)
        else:
            if label == JUNCTIONAL_BEAT or (label == "S" and rng.random() < aberrant):
                gains = gains * np.exp(0.1 * rng.normal(size=(leads, 1)))
            repolarisation = qt * (mean_rr / template.rr) ** 0.45
            add_wave(signal, conducted, time, gains, course.scatter(0.02), repolarisation)
        if label == PACED_BEAT and 0.1 < time < seconds:
            signal[:, round((time - 0.07 * run_width) * FS), None] += spike

    for start, stop, kind in course.spans:
        first, end = round((start + 0.2) * FS), round((stop + 0.2) * FS)
        part = signal[:, first:end]
        if kind in FIBRILLATING + FLUTTERING:
            cycle = course.flutter_cycle if kind in FLUTTERING else None
            part += _atrial_waves(rng, leads, part.shape[1], cycle)
        elif kind == "ventricular_fibrillation":
            part = signal[:, first + FS // 2 : end]
            part += _ventricular_waves(rng, leads, part.shape[1])
    return signal, p_times
