"""What the QRS detectors scan."""

from dataclasses import dataclass

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array
from ecgzoo.inputs.detection_input import DetectionInput
from ecgzoo.signal.levelling import level


@INPUTS.register("levelled_lead")
@dataclass(frozen=True, kw_only=True)
class LevelledLead(DetectionInput):
    """The lead with its offset, gain and sign taken out."""

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, 0)

    def channels(self, x: Array) -> Array:
        return level(x, self.fs)[None]


@INPUTS.register("difference_signals")
@dataclass(frozen=True, kw_only=True)
class DifferenceSignals(DetectionInput):
    """The two-level CNN's filtered lead, as first differences and as differences of averages.

    The paper gives no unit: `levelled` brings peaks near 1, and without it they stay millivolts.
    """

    average: int = 5
    levelled: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        return (2, 0)

    def channels(self, x: Array) -> Array:
        from scipy.ndimage import uniform_filter1d

        from ecgzoo.signal.filters import wavelet_morphology_filter

        x = wavelet_morphology_filter(x, self.fs)
        if self.levelled:
            x = level(x, self.fs)
        means = np.pad(uniform_filter1d(x, self.average), (self.average, 0), mode="edge")
        return np.stack([np.diff(x, prepend=x[0]), means[self.average :] - means[: -self.average]])
