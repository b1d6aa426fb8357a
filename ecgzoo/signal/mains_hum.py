"""Find mains hum and its harmonics, and subtract them.

A notch filter rings after every QRS complex. Here the hum's size and phase are the median over
about a second, which a complex does not move, and a lead without hum is left as it is.
"""

import numpy as np
from numpy.typing import NDArray

from ecgzoo.signal.gaps import bridge_gaps
from ecgzoo.signal.peaks import windows_around

MAINS_HZ = (50.0, 60.0)  # the two frequencies of the world's grids
# The others are our choices.
HARMONICS = (1, 2, 3, 4, 5)  # multiples of those that are taken out
BLOCK_SECONDS = 0.2  # whole cycles of both, and short enough to follow a grid that is 2 Hz off
BLOCKS_EITHER_SIDE = 3  # over which the hum is averaged
MIN_ALIAS_HZ = 40.0  # a harmonic that the sampling folds to below this lies among the heart's own
NYQUIST_MARGIN_HZ = 3.5  # any nearer, a block cannot tell a sine from its mirror image
MIN_COHERENCE = 0.7  # of the phase from block to block: about 1 for hum, and 0 for noise
MIN_HUM_SHARE = 0.004  # share of the lead's deviation


def _amplitudes(blocks: np.ndarray, cycles_per_sample: float) -> NDArray[np.complex64]:
    """Leads x blocks: the size and phase of a sine in each, counted from the block's start."""
    size = blocks.shape[2]
    weights = np.hanning(size + 2)[1:-1, None]
    phase = 2 * np.pi * cycles_per_sample * np.arange(size)
    # Weighted least squares, with an offset, stays right for a sine near half the rate.
    basis = np.stack([np.cos(phase), -np.sin(phase), np.ones(size)], axis=1)
    probe = np.linalg.solve(basis.T @ (weights * basis), (weights * basis).T)[:2].T
    # Without BLAS, whose idle threads would slow the networks.
    parts = [np.einsum("lbs,s->lb", blocks, column.astype(np.float32)) for column in probe.T]
    return (parts[0] + 1j * parts[1]).astype(np.complex64)


def _find(blocks: np.ndarray, fs: float, hertz: float) -> tuple[float, NDArray[np.bool_]]:
    """The exact frequency of a steady sine near `hertz`, and which leads have it."""
    size = blocks.shape[2]
    amplitudes = _amplitudes(blocks, hertz / fs)
    turns = amplitudes[:, 1:] * amplitudes[:, :-1].conj() * np.exp(-2j * np.pi * hertz * size / fs)
    coherence = (turns / (np.abs(turns) + 1e-30)).mean(axis=1)
    deviation = blocks[:, :: max(1, blocks.shape[1] // 64)].std(axis=(1, 2))
    large = np.sqrt(np.abs(turns)).mean(axis=1) > MIN_HUM_SHARE * deviation
    # A few blocks of noise agree by chance.
    least = max(MIN_COHERENCE, 2.5 / turns.shape[1] ** 0.5)
    humming = large & (np.abs(coherence) > least)
    return hertz + float(np.angle(coherence[humming].sum())) * fs / (2 * np.pi * size), humming


def _hum(blocks: np.ndarray, fs: float, hertz: float, length: int) -> NDArray[np.float32]:
    leads, count, size = blocks.shape
    starts = np.exp(2j * np.pi * hertz / fs * size * np.arange(count + 1))
    steady = _amplitudes(blocks, hertz / fs) / starts[:-1]
    # At either end the window moves inward, and so never rests on one block.
    reach = min(BLOCKS_EITHER_SIDE, (count - 1) // 2)
    centres = np.arange(count + 1).clip(reach, count - 1 - reach)
    cycle = np.exp(2j * np.pi * hertz / fs * np.arange(size)).astype(np.complex64)
    hum = np.empty((leads, length), np.float32)
    for row, lead in zip(hum, steady, strict=True):
        around = windows_around(lead, centres, reach, reach + 1)
        usual = np.sort(around.real)[:, reach] + 1j * np.sort(around.imag)[:, reach]
        row[:] = ((usual * starts).astype(np.complex64)[:, None] * cycle).real.ravel()[:length]
    return hum


def without_mains_hum(signal: NDArray[np.float32], fs: float) -> NDArray[np.float32]:
    """Take hum of 50 or 60 Hz out of the leads that have it.

    Args:
        signal: Leads x samples, with NaN where they are missing.
        fs: Their rate in hertz.

    Returns:
        `signal` itself if it has no hum, and otherwise a clean copy.
    """
    size = round(BLOCK_SECONDS * fs)
    count = signal.shape[1] // max(size, 1)
    if count < 8 or fs < 2 * MIN_ALIAS_HZ:
        return signal
    blocks = bridge_gaps(signal)[:, : count * size].reshape(len(signal), count, size)
    some = blocks[:, :: max(1, count // 256)]
    candidates = [hertz for hertz in MAINS_HZ if _is_separable(hertz, fs)]
    mains = max(candidates, key=lambda hertz: _typical_size(some, hertz / fs), default=0.0)
    clean = signal
    for harmonic in HARMONICS:
        if not _is_separable(mains * harmonic, fs):
            continue
        hertz, humming = _find(blocks, fs, mains * harmonic)
        if humming.any():
            clean = clean.copy() if clean is signal else clean
            # Where a lead is lost and constant, it stays so.
            moving = np.diff(signal[humming], append=np.inf) != 0
            moving[:, 1:] |= moving[:, :-1].copy()
            clean[humming] -= moving * _hum(blocks[humming], fs, hertz, signal.shape[1])
            blocks = bridge_gaps(clean)[:, : count * size].reshape(blocks.shape)
        elif harmonic == 1:
            break
    return clean


def _is_separable(hertz: float, fs: float) -> bool:
    """Whether a sine, once sampled, lies clear of the heart's band and of half the rate."""
    folded = abs((hertz + fs / 2) % fs - fs / 2)
    return MIN_ALIAS_HZ < folded < fs / 2 - NYQUIST_MARGIN_HZ


def _typical_size(blocks: np.ndarray, cycles_per_sample: float) -> float:
    """Of a sine, summed over the leads. The median passes over the QRS complexes."""
    sizes = np.sort(np.abs(_amplitudes(blocks, cycles_per_sample)), axis=1)
    return float(sizes[:, sizes.shape[1] // 2].sum())
