"""One set of wave boundaries for a median beat, from each lead's own wave probabilities."""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.gaps import runs
from ecgzoo.signal.wave_marks import SHORTEST_WAVE_SECONDS, WAVE_CLASSES

P, QRS, T = (WAVE_CLASSES.index(name) for name in ("P", "QRS", "T"))
# These are our choices, and `benchmarks.accuracy.twelve_leads` scores the intervals they give.
MIN_WAVE_PROBABILITY = 0.35
"""The mean probability over the leads from which a sample may belong to a wave."""
MIN_PEAK_PROBABILITY = {P: 0.65, QRS: 0.6, T: 0.5}  # over the leads; set on LUDB
LEEWAY_SECONDS = 0.06  # by which one lead's wave may reach past the common one
# A wave lower than this share of the QRS, in every lead, has no boundary that can be told.
MIN_HEIGHT_SHARE = 0.015

Floats = NDArray[np.float32]


def common_boundaries(
    beat: Floats, probabilities: Floats, fs: float, peak: int
) -> dict[str, float]:
    """Those of p_onset, p_offset, qrs_onset, qrs_offset and t_offset that can be told, in seconds.

    The leads' mean finds each wave. Every lead then places its ends, and the middle half of those
    places are averaged, with more weight where the wave is taller.

    Args:
        beat: Leads x samples.
        probabilities: Leads x samples x `WAVE_CLASSES`.
        fs: The sampling rate in Hz.
        peak: The sample of the R peak.
    """
    mean = probabilities.mean(axis=0)

    def spans(wave: int) -> NDArray[np.int64]:
        found = runs(mean[:, wave] > MIN_WAVE_PROBABILITY)
        return found[found[:, 1] - found[:, 0] >= SHORTEST_WAVE_SECONDS * fs]

    def ends(wave: int, candidates: NDArray[np.int64]) -> tuple[float, float] | None:
        if not len(candidates):
            return None
        start, stop = candidates[0]
        return _ends(beat, probabilities[:, :, wave], fs, start, stop, MIN_PEAK_PROBABILITY[wave])

    complexes, leeway = spans(QRS), LEEWAY_SECONDS * fs
    own = complexes[(complexes[:, 0] - leeway < peak) & (peak < complexes[:, 1] + leeway)]
    # A notched complex can come in two parts.
    own = np.array([[own[0, 0], own[-1, 1]]]) if len(own) else own
    qrs = ends(QRS, own)
    if not qrs:
        return {}
    found = {"qrs_onset": qrs[0], "qrs_offset": qrs[1]}
    first, last = own[0]
    previous = complexes[complexes[:, 1] < first, 1].max(initial=0)
    following = complexes[complexes[:, 0] > last, 0].min(initial=len(mean))

    before, after = spans(P), spans(T)
    before = before[(before[:, 0] > previous) & (before[:, 0] < first)]
    after = after[(after[:, 1] > last) & (after[:, 0] < following)]
    p = ends(P, _strongest(mean[:, P], before))
    if p and p[0] < qrs[0]:
        found |= {"p_onset": p[0], "p_offset": min(p[1], qrs[0])}
    after = _strongest(mean[:, T], after)
    t = ends(T, after[after[:, 1] < len(mean)])
    if t and t[1] > qrs[1]:
        found["t_offset"] = t[1]
    return found


def _strongest(probability: Floats, spans: NDArray[np.int64]) -> NDArray[np.int64]:
    return spans[np.argsort([-probability[start:stop].sum() for start, stop in spans])[:1]]


def _ends(
    beat: Floats, probability: Floats, fs: float, start: int, stop: int, least_sure: float
) -> tuple[float, float] | None:
    """The onset and offset, in seconds, of the wave that lies at about `start` to `stop`."""
    leeway = round(LEEWAY_SECONDS * fs)
    core = start + int(probability[:, start:stop].sum(axis=0).argmax())
    # Each lead's probability as one hill, whose area on either side is the distance to its foot.
    rising = np.maximum.accumulate(probability[:, max(0, start - leeway) : core + 1], axis=1)
    falling = np.maximum.accumulate(probability[:, core : stop + leeway][:, ::-1], axis=1)
    sure, heights = np.minimum(rising[:, -1], falling[:, -1]), np.ptp(beat[:, start:stop], axis=1)
    if sure.mean() < least_sure or heights.max() < MIN_HEIGHT_SHARE * np.ptp(beat, axis=1).max():
        return None
    before, after = (
        _middle_half(side.sum(axis=1) / (side[:, -1] + 1e-9) - 0.5, sure * heights)
        for side in (rising, falling)
    )
    return float((core - before) / fs), float((core + after) / fs)


def _middle_half(values: Floats, weights: Floats) -> float:
    """The weighted mean of `values` between their weighted quartiles."""
    order = values.argsort()
    passed = weights[order].cumsum()
    reached = np.minimum(np.maximum(passed / passed[-1], 0.25), 0.75)
    shares = reached - np.concatenate([[0.25], reached[:-1]])
    return float(2 * shares @ values[order])
