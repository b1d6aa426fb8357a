"""How well the points of P, QRS and T waves agree with marked ones."""

from dataclasses import dataclass, field

import numpy as np

from ecgzoo.scoring.ec57 import WINDOW_MS, match


@dataclass
class PointTally:
    """Counts and errors of one kind of point, such as T offsets, over any number of leads."""

    marked: int = 0
    extra: int = 0
    errors_ms: list[float] = field(default_factory=list)

    def add(self, truth: np.ndarray, found: np.ndarray, looked: np.ndarray, fs: float) -> None:
        """Match the points found in one lead to the marked ones, within 150 ms.

        Args:
            truth: The marked samples. NaN and negative samples stand for no point.
            found: The samples to judge, likewise.
            looked: For each sample, whether the lead was marked there. Only there does an unmatched
                point count as false.
            fs: The sampling rate in Hz.
        """
        truth, found = (np.sort(each[each >= 0]).astype(np.int64) for each in (truth, found))
        partner = match(truth, found, round(fs * WINDOW_MS / 1000))
        others = np.delete(found, partner[partner >= 0])
        self.marked += len(truth)
        self.extra += int(looked[others[others < len(looked)]].sum())
        self.errors_ms.extend((found[partner[partner >= 0]] - truth[partner >= 0]) * 1000 / fs)

    def figures(self) -> dict[str, float | None]:
        """Rates, and the errors (found minus marked) in milliseconds. None is undefined."""
        errors, hits = np.array(self.errors_ms), len(self.errors_ms)
        return {
            "marked": self.marked,
            "sensitivity": round(hits / self.marked, 4) if self.marked else None,
            "precision": round(hits / (hits + self.extra), 4) if hits + self.extra else None,
            "mean_error_ms": round(float(errors.mean()), 1) if hits else None,
            "deviation_ms": round(float(errors.std()), 1) if hits else None,
            "mean_absolute_error_ms": round(float(np.abs(errors).mean()), 1) if hits else None,
        }
