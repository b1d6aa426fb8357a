"""A patient's usual P wave and QRS-T complex in every lead, and their ventricular beats."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.levelling import without_baseline
from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.draws import FS, Lead

FINE_FS = 4 * FS  # Hz: fine enough to place a wave by its nearest sample
# Our choices.
MIN_TEMPLATE_BEATS = 4
MIN_TEMPLATE_RR_SECONDS = 0.45  # any faster, and no P wave stands clear of the T wave
MAX_ONSET_SECONDS = 0.16  # from the onset of the widest QRS to its mark
FLAT_SLOPE = 0.1  # share of the steepest slope of the QRS that counts as flat
QT_AT_60_SECONDS = 0.43  # from a beat's mark to the end of a long T wave, at 60 a minute
MAX_PR_SECONDS = 0.44  # from the middle of a P wave to its beat's mark
HALF_P_SECONDS = 0.075  # half the length that is cut out for a P wave
MIN_P_HEIGHT = 0.02  # share of the QRS height
MIN_P_CORRELATION = 0.6  # of the single P waves with their median
# A ventricular beat stands free of its neighbours' waves with these intervals.
MIN_COUPLING_SECONDS = 0.44
MIN_PAUSE_AFTER_V_SECONDS = 0.68
QRS_END_SECONDS = 0.06  # after a beat's mark


@dataclass(frozen=True)
class Wave:
    """Leads x samples at `FINE_FS` that begin and end at zero, and `start` seconds from a mark."""

    signal: NDArray[np.floating]
    start: float

    @property
    def stop(self) -> float:
        """Seconds from the mark to the wave's end."""
        return self.start + float(self.signal.shape[1]) / FINE_FS


@dataclass(frozen=True)
class Template:
    """A sinus beat in two parts.

    Attributes:
        atrial: The P wave, whose mark is its middle.
        ventricular: The QRS complex and the T wave.
        pr: Seconds from the mark of the one to that of the other.
        rr: The usual interval of the beats that it was made of, in seconds.
    """

    atrial: Wave
    ventricular: Wave
    pr: float
    rr: float


def _without_chord(rows: Lead) -> Lead:
    """Less the straight line that joins the two ends of each row."""
    rise = np.linspace(0, 1, rows.shape[-1], dtype=np.float32)
    return rows - rows[..., :1] - (rows[..., -1:] - rows[..., :1]) * rise


def _wave(rows: Lead, start: float) -> Wave:
    return Wave(resample(_without_chord(rows), FS, FINE_FS), start)


def _qrs_onset(slope: Lead, mark: int) -> int:
    """The last sample before the complex at which 30 ms of flat trace end."""
    flat = slope < FLAT_SLOPE * slope[mark - 8 : mark + 8].max()
    earliest = mark - round(MAX_ONSET_SECONDS * FS)
    for end in range(mark - 3, earliest, -1):
        if flat[end - 4 : end].all():
            return end - 1
    return earliest + int(slope[earliest : mark - 3].argmin())


def template_of(signal: Lead, beats: NDArray[np.int64], rr: float) -> Template | None:
    """Split the median of sinus beats into its two parts, if it has a plain P wave.

    Args:
        signal: Leads x samples at `FS`.
        beats: The samples of normal beats that lie between normal beats.
        rr: Their usual interval in seconds.
    """
    before = round(min(rr, 0.6) * FS)
    after = round(min(rr, 0.75) * FS)
    beats = beats[(beats >= before) & (beats + after < signal.shape[1])]
    if len(beats) < MIN_TEMPLATE_BEATS or rr < MIN_TEMPLATE_RR_SECONDS:
        return None
    rows = signal[:, beats[:, None] + np.arange(-before, after)]
    rows = rows - rows.mean(axis=2, keepdims=True)
    # The mean of the middle third, which is nearly as robust as a median, and less noisy.
    usual = np.sort(rows, axis=1)[:, (len(beats) - 1) // 3 : -(len(beats) // 3)].mean(axis=1)
    slope = np.linalg.norm(np.diff(usual), axis=0)
    onset = _qrs_onset(slope, before)

    # The P wave is where the slope has most energy, between the last T wave and the complex.
    free = min(rr - QT_AT_60_SECONDS * rr**0.5, MAX_PR_SECONDS + HALF_P_SECONDS)
    first = before - round(free * FS)
    half = round(HALF_P_SECONDS * FS)
    if onset - first < 2 * half - 2:
        return None
    smooth = usual[:, first : onset - 2] + usual[:, first + 1 : onset - 1]
    energy = np.square(_without_chord(smooth)[:, 2:] - _without_chord(smooth)[:, :-2]).sum(axis=0)
    peak = int(np.convolve(energy, np.hanning(2 * half - 1), "same").argmax())
    near = slice(max(0, peak - half), peak + half)
    centre = np.average(np.arange(len(energy))[near], weights=energy[near] + 1e-12) + first + 1.5
    # At the very start of the stretch, it is the end of a T wave.
    if centre - first < 0.7 * half:
        return None
    start, stop = max(round(centre) - half, first), min(round(centre) + half, onset) + 1
    p_wave, singles = _without_chord(usual[:, start:stop]), _without_chord(rows[..., start:stop])
    height = np.linalg.norm(np.ptp(usual[:, onset : before + 10], axis=1))
    products = np.einsum("lbs,ls->b", singles, p_wave)
    sizes = np.sqrt(np.square(singles).sum(axis=(0, 2)) * np.square(p_wave).sum()) + 1e-9
    small = np.linalg.norm(np.ptp(p_wave, axis=1)) < MIN_P_HEIGHT * height
    if small or np.median(products / sizes) < MIN_P_CORRELATION:
        return None
    end = min(start + round(rr * FS), before + after)
    return Template(
        _wave(usual[:, start:stop], (start - centre) / FS),
        _wave(usual[:, onset:end], (onset - before) / FS),
        pr=(before - centre) / FS,
        rr=rr,
    )


def ventricular_beats(
    signal: Lead, beats: NDArray[np.int64], labels: NDArray[np.str_]
) -> list[Wave]:
    """Each V beat that stands free, in units of the typical lead's QRS height.

    Args:
        signal: Leads x samples at `FS`.
        beats: The sample of every beat.
        labels: Their AAMI classes.
    """
    rr = np.diff(beats) / FS
    has_room = (rr[:-1] > MIN_COUPLING_SECONDS) & (rr[1:] > MIN_PAUSE_AFTER_V_SECONDS)
    free = beats[1:-1][(labels[1:-1] == "V") & has_room]
    normal = beats[labels == "N"][:50]
    if not len(normal):
        return []
    complexes = signal.take(normal[:, None] + np.arange(-10, 11), axis=1, mode="clip")
    height = max(float(np.median(np.ptp(complexes, axis=2))), 1e-3)
    before, after = round(0.13 * FS), round(0.48 * FS)
    return [_wave(signal[:, at - before : at + after] / height, -before / FS) for at in free]


def add_wave(
    signal: Lead,
    wave: Wave,
    time: float,
    gains: np.ndarray | float = 1.0,
    width: float = 1.0,
    repolarisation: float = 1.0,
) -> None:
    """Add a wave to leads x samples at `FS`, in place.

    Args:
        signal: What it is added to.
        wave: With as many leads.
        time: Where its mark goes, in seconds.
        gains: A factor, or a column with one for each lead.
        width: Stretches the wave up to 60 ms after its mark.
        repolarisation: Stretches the rest.
    """
    knee = min(QRS_END_SECONDS, wave.stop)
    corners = [wave.start * width, knee * width, knee * width + (wave.stop - knee) * repolarisation]
    first = max(int((time + corners[0]) * FS) + 1, 0)
    stop = min(int((time + corners[2]) * FS), signal.shape[1])
    if stop > first:
        own = np.interp(np.arange(first, stop) / FS - time, corners, [wave.start, knee, wave.stop])
        places = ((own - wave.start) * FINE_FS + 0.5).astype(np.int64)
        signal[:, first:stop] += gains * wave.signal.take(places, axis=1, mode="clip")


def leftover(signal: Lead, beats: NDArray[np.int64], template: Template) -> Lead:
    """The noise of a stretch of sinus beats: what the template leaves, away from the complexes.

    Args:
        signal: Leads x samples at `FS`.
        beats: The sample of each sinus beat.
        template: The usual beat of that signal.
    """
    rest = signal.copy()
    step = round(template.rr * FS)
    beats = np.r_[beats[0] - step, beats, beats[-1] + step]
    for time in (beats / FS).tolist():
        add_wave(rest, template.atrial, time - template.pr, -1.0)
        add_wave(rest, template.ventricular, time, -1.0)
    places = np.arange(beats[1], beats[-2])
    clear = np.ones(signal.shape[1], bool)
    clear[(beats[:, None] + np.arange(-12, 16)).clip(0, len(clear) - 1)] = False
    kept = np.flatnonzero(clear)
    rows = [np.interp(places, kept, lead[kept]).astype(np.float32) for lead in rest]
    return np.stack([0.5 * (row - row.mean() + without_baseline(row, FS)) for row in rows])
