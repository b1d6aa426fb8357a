"""All that is known of what a heart did during one recording."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ecgzoo.episodes import Episode
from ecgzoo.spans import Stretch


@dataclass(frozen=True, eq=False)
class Reference:
    """Rhythms, beats and P waves, each as far as they are known. Times are in seconds.

    Attributes:
        episodes: The rhythms.
        beats: The time of each beat, in order.
        classes: For each beat, the AAMI classes that it may have, as in "N" or "NV".
        beats_known: The stretches in which every beat is listed.
        p_waves: The time of the middle of each P wave, in order.
        blocked: For each P wave, whether an atrioventricular block kept it from the ventricles.
        p_known: The stretches in which every P wave is listed.
        holds_run: A stretch with a ventricular run somewhere in it, as before a true alarm.
    """

    episodes: list[Episode]
    beats: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    classes: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, "U5"))
    beats_known: list[Stretch] = field(default_factory=list)
    p_waves: NDArray[np.float64] = field(default_factory=lambda: np.zeros(0))
    blocked: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, bool))
    p_known: list[Stretch] = field(default_factory=list)
    holds_run: Stretch | None = None
