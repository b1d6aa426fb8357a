"""P and T waves on LUDB's test records: both sets of rules beside NeuroKit2.

Every method gets the cardiologists' QRS peaks. The scale is the number of leads, lead II first.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import options, report
from ecgzoo.console import progress
from ecgzoo.databases.ludb import UNMARKED, Ludb
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.scoring.ec57 import WINDOW_MS, match
from ecgzoo.signal.delineation import delineate

LEADS = ("II", *(lead for lead in TWELVE_LEADS if lead != "II"))
POINTS = [(wave, point) for wave in "PT" for point in ("onset", "peak", "offset")]

Found = list[np.ndarray]
"""Sample numbers for each of `POINTS`."""


def ours(rules: Any, x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    waves = delineate(x, fs, beats, rules)
    return [getattr(waves, f"{wave.lower()}_{point}") for wave, point in POINTS]


def neurokit(method: str, x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(x.astype(np.float64), round(fs))
        _, waves = neurokit2.ecg_delineate(clean, beats, round(fs), method)
    return [np.array(waves[f"ECG_{wave}_{point.title()}s"], float) for wave, point in POINTS]


METHODS: dict[str, Callable[[np.ndarray, float, np.ndarray], Found]] = {
    "improved": partial(ours, "improved"),
    "paper": partial(ours, "paper"),
    "NeuroKit2 dwt": partial(neurokit, "dwt"),
    "NeuroKit2 prominence": partial(neurokit, "prominence"),
}


@dataclass
class Tally:
    marked: int = 0
    extra: int = 0
    errors_ms: list[float] = field(default_factory=list)

    def add(self, truth: np.ndarray, found: np.ndarray, span: tuple[int, int], fs: float) -> None:
        """An unmatched point counts against a method only where the cardiologists looked."""
        truth = np.sort(truth[truth != UNMARKED])
        found = np.sort(found[np.isfinite(found)]).astype(np.int64)
        partner = match(truth, found, round(fs * WINDOW_MS / 1000))
        others = np.delete(found, partner[partner >= 0])
        self.marked += len(truth)
        self.extra += int(((others >= span[0]) & (others <= span[1])).sum())
        self.errors_ms.extend((found[partner[partner >= 0]] - truth[partner >= 0]) * 1000 / fs)

    def figures(self) -> dict[str, float]:
        errors = np.array(self.errors_ms)
        return {
            "marked": self.marked,
            "sensitivity": round(len(errors) / self.marked, 4),
            "precision": round(len(errors) / (len(errors) + self.extra), 4),
            "mean_error_ms": round(float(errors.mean()), 1),
            "deviation_ms": round(float(errors.std()), 1),
            "mean_absolute_error_ms": round(float(np.abs(errors).mean()), 1),
        }


def main() -> None:
    chosen, database = options(__doc__), Ludb()
    records = [record for record in database.catalogue("beats").records if record.part == "test"]
    leads = LEADS[: chosen.scale]
    tallies: dict[str, Tally] = defaultdict(Tally)
    left_out = []
    for record in progress(records, "Delineating", len(records)):
        recording = database.read(record)
        for lead in leads:
            marked, x = database.waves(record, lead), recording.lead(lead)
            beats, results = marked["QRS"][:, 1], {}
            for name, method in METHODS.items():
                try:
                    results[name] = method(x, recording.fs, beats)
                except (ValueError, IndexError, ZeroDivisionError):
                    if not name.startswith("NeuroKit2"):
                        raise
            # A peer that cannot run on a lead is not charged for it.
            if len(results) < len(METHODS):
                left_out.append(f"{record.name} {lead}")
                continue
            every = np.concatenate(list(marked.values()))
            span = every[every != UNMARKED].min(), every.max()
            for place, (wave, point) in enumerate(POINTS):
                for name, found in results.items():
                    truth = marked[wave][:, place % 3]
                    tallies[f"{wave} {point}, {name}"].add(truth, found[place], span, recording.fs)
    about = {"records": len(records), "leads": " ".join(leads), "left out": left_out}
    report("delineation", chosen, about | {name: each.figures() for name, each in tallies.items()})


if __name__ == "__main__":
    main()
