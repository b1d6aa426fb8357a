"""Every P, QRS and T wave of one lead, from a wave segmenter."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.wave_leads import WaveLead
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.signal.gaps import blank_flat
from ecgzoo.signal.wave_marks import WAVES, wave_edges


def mark_waves(model: StoredModel, lead: ArrayLike, fs: float) -> dict[str, NDArray[np.int64]]:
    """Mark the waves of every beat in one lead.

    Args:
        model: A wave segmenter, such as `ecgzoo.load("wave_unet")`.
        lead: The samples of one lead, in any unit. A wave that touches a missing or flat stretch,
            or an end of the lead, is left out.
        fs: Their rate in hertz.

    Returns:
        For "P", "QRS" and "T", a row of onset and offset samples at `fs` for each wave.
    """
    samples = np.asarray(lead, dtype=np.float32)
    if not isinstance(model.input, WaveLead):
        raise EcgzooError(f"{model.card.name} does not mark waves; use wave_unet")
    if samples.ndim != 1 or not 0 < fs < np.inf:
        raise EcgzooError(
            f"cannot mark a signal of shape {samples.shape} at {fs} Hz; pass one lead and its rate"
        )
    if not len(samples):
        return {wave: np.zeros((0, 2), np.int64) for wave in WAVES}
    x, stretch = model.input.encode(samples, fs)
    lost = np.concatenate(
        [[0], np.flatnonzero(~np.isfinite(blank_flat(samples, fs))), [len(samples) - 1]]
    )
    waves = {}
    for wave, edges in wave_edges(model.logits([x]).argmax(axis=1), model.input.fs).items():
        # The true ends lie half a step outside the first and last sample, on average.
        rows = np.round((edges + np.array([-0.5, 0.5])) / stretch).astype(np.int64)
        whole = np.searchsorted(lost, rows[:, 0]) == np.searchsorted(lost, rows[:, 1], "right")
        waves[wave] = rows[whole]
    return waves
