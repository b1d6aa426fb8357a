"""Leads drawn wave by wave, for rhythms whose every P wave and complex a test must place."""

import numpy as np

FS = 250
# Rows of seconds from the R peak, width and millivolts.
P_WAVE = np.array([[-0.16, 0.022, 0.2]])
QRST = np.array([[-0.025, 0.008, -0.1], [0, 0.01, 1.6], [0.028, 0.01, -0.3], [0.24, 0.04, 0.3]])


def drawn(seconds, *parts):
    """Each part is rows of waves, and the times at which they come."""
    time = np.arange(seconds * FS) / FS
    lead = np.random.default_rng(0).normal(0, 0.005, len(time))
    for waves, beats in parts:
        for at, width, millivolts in waves:
            for beat in beats:
                lead += millivolts * np.exp(-0.5 * ((time - beat - at) / width) ** 2)
    return lead
