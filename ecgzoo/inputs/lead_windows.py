"""Windows of named leads, in millivolts."""

from collections.abc import Sequence
from dataclasses import dataclass

from ecgzoo.inputs.base import INPUTS, Array
from ecgzoo.inputs.record_input import RecordInput
from ecgzoo.signal.short_arrays import median


@INPUTS.register("lead_windows")
@dataclass(frozen=True, kw_only=True)
class LeadWindows(RecordInput):
    """Band-passed between the two frequencies of `band`, or else only centred."""

    band: Sequence[float] | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self.leads) if self.leads else 1, self.samples)

    def example(self, window: Array, fs: float) -> Array:
        if self.band is None:
            return self.fitted(window - median(window)[:, None], fs)
        from ecgzoo.signal.filters import bandpass

        low, high = self.band
        return self.fitted(bandpass(window, fs, low, high), fs)
