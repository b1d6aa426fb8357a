"""The wavelet MLP's nine features of one lead."""

from dataclasses import dataclass

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array
from ecgzoo.inputs.record_input import RecordInput


@INPUTS.register("wavelet_features")
@dataclass(frozen=True, kw_only=True)
class WaveletFeatures(RecordInput):
    """`rr_features` adds measures of how irregular the rhythm is, which the paper lacks."""

    wavelet: str = "db8"
    levels: int = 6
    rr_features: bool = False

    @property
    def shape(self) -> tuple[int, ...]:
        from ecgzoo.signal.rhythm_features import FEATURE_NAMES, RR_FEATURE_NAMES

        names = FEATURE_NAMES + RR_FEATURE_NAMES if self.rr_features else FEATURE_NAMES
        return (len(names),)

    def example(self, window: Array, fs: float) -> Array:
        from ecgzoo.signal.r_peaks import find_r_peaks
        from ecgzoo.signal.rhythm_features import rr_irregularity, wavelet_features

        x = self.fitted(window, fs)[0]
        peaks = find_r_peaks(x, self.fs)
        features = wavelet_features(x, self.fs, self.wavelet, self.levels, peaks)
        if self.rr_features:
            return np.append(features, rr_irregularity(peaks, self.fs))
        return features
