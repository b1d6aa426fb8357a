"""The samples of one WFDB segment in physical units, and their checksums."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ecgzoo.io.source import Signal
from ecgzoo.io.wfdb.header import Header
from ecgzoo.io.wfdb.signal_file import Digital, SignalFile


class Segment:
    """The signals `rows` of a header that has no segments. A null signal is all missing."""

    def __init__(self, header: Header, rows: Sequence[int]) -> None:
        self.header, self.rows = header, rows
        stored = [header.signals[row].file for row in rows if not header.signals[row].is_null]
        self.files = [SignalFile(header, name) for name in dict.fromkeys(stored)]
        self.frames = header.length or min((file.frames for file in self.files), default=0)
        self._damaged: dict[str, bool] = {}

    def fill(self, out: Sequence[Signal] | Signal, start: int, stop: int) -> None:
        """Write frames in physical units. What is not stored is left as it is.

        Args:
            out: An array for each signal.
            start: The first frame.
            stop: The frame after the last.
        """
        whole = (start, stop) == (0, self.frames)
        for file in self.files:
            totals: Counter[int] = Counter()
            # A skewed signal's samples lie so many frames later in the file.
            skew = max(spec.skew for spec in file.specs)
            for first, frames in file.blocks(start, min(stop + skew, self.frames)):
                physical = file.physical(frames)
                for lead, row in zip(out, self.rows, strict=True):
                    if row in file.columns:
                        spec = self.header.signals[row]
                        at = first - spec.skew - start
                        kept = physical[max(0, -at) : max(0, stop - start - at), file.columns[row]]
                        lead[max(0, at) * spec.per_frame :][: kept.size] = kept.ravel()
                if whole:
                    totals.update(self._sums(file, frames))
            if whole:
                self._damaged[file.name] = self._differs(totals)

    def damaged(self) -> list[str]:
        """The files that do not match their checksums. One that was not read whole is read now."""
        for file in self.files:
            if file.name not in self._damaged and self._checked(file):
                totals: Counter[int] = Counter()
                for _, frames in file.blocks(0, self.frames):
                    totals.update(self._sums(file, frames))
                self._damaged[file.name] = self._differs(totals)
        return [name for name, damaged in self._damaged.items() if damaged]

    def _checked(self, file: SignalFile) -> list[int]:
        """The signals of `file` that have a checksum, which counts only with a stated length."""
        rows = [row for row in self.rows if row in file.columns and self.header.length]
        return [row for row in rows if self.header.signals[row].checksum]

    def _sums(self, file: SignalFile, frames: Digital) -> dict[int, int]:
        with np.errstate(invalid="ignore"):
            sums = np.einsum("ij->j", frames.astype(np.int64)).tolist()
        return {row: sum(sums[file.columns[row]]) for row in self._checked(file)}

    def _differs(self, totals: Counter[int]) -> bool:
        return any((n - self.header.signals[row].checksum) % 2**16 for row, n in totals.items())
