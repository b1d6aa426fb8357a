"""Hrankgrams of one lead, as images in [0, 1]."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ecgzoo.inputs.base import INPUTS, Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.signal.peaks import windows_around

# Our choices, for `beat_aligned`.
BEFORE_SECONDS = 0.4  # a beat-aligned image starts this long before each R peak
BEAT_SECONDS = 0.8  # and has columns for one cycle at 75 a minute


@INPUTS.register("hrank_images")
@dataclass(frozen=True, kw_only=True)
class HrankImages(RecordInput):
    """One image of lags x windows, from `ecgzoo.signal.hrankgram`.

    Attributes:
        stride: The samples between columns.
        window: As for `hrankgram`, and so are `lags`, `epsilon` and `method`.
        beat_aligned: Whether to average the images that start at the same point of each beat.
    """

    stride: int = 25
    window: int = 50
    lags: int = 50
    epsilon: float | None = None
    method: Literal["determinant", "singular_values"] = "determinant"
    beat_aligned: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.leads and len(self.leads) > 1:
            raise ValueError("it takes one lead")
        if self.method not in ("determinant", "singular_values"):
            raise ValueError("method must be determinant or singular_values")
        if min(self.stride, self.window, self.lags) < 1 or self._image_samples > self.samples:
            raise ValueError("seconds must be long enough for the window at every lag")
        if self._image_samples < self._span:
            raise ValueError(f"seconds must be {self._span / self.fs:g} or more")

    @property
    def _span(self) -> int:
        return (self.window - 1) * self.lags + 1

    @property
    def _image_samples(self) -> int:
        return self._span + round(BEAT_SECONDS * self.fs) - 1 if self.beat_aligned else self.samples

    @property
    def shape(self) -> tuple[int, ...]:
        return (1, self.lags, (self._image_samples - self._span) // self.stride + 1)

    def example(self, window: Array, fs: float) -> Array:
        from ecgzoo.signal.hankel import hrankgram, scale_to_unit

        x = self.fitted(window, fs)
        if self.beat_aligned:
            x = windows_around(x[0], self._starts(window[0], fs), 0, self._image_samples)
        ranks = hrankgram(
            x,
            self.stride,
            window=self.window,
            lags=self.lags,
            epsilon=self.epsilon,
            method=self.method,
        )
        return scale_to_unit(ranks.mean(axis=0, keepdims=True))

    def _starts(self, lead: Array, fs: float) -> np.ndarray:
        from ecgzoo.signal.r_peaks import find_r_peaks

        starts = np.round((find_r_peaks(lead, fs) / fs - BEFORE_SECONDS) * self.fs).astype(np.int64)
        starts = starts[(starts >= 0) & (starts + self._image_samples <= self.samples)]
        return starts if len(starts) else np.zeros(1, np.int64)
