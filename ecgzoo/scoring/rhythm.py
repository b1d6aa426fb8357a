"""Rhythms against a reference: by time, by episode, and by the label that covers most of a record.

Where the reference allows several rhythms, calling one of them is neither right nor wrong.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ecgzoo.episodes import RHYTHMS, Episode
from ecgzoo.scoring.ratios import rates, ratio
from ecgzoo.spans import Span, Stretch, covered, seconds_in, stretches_of, united


@dataclass
class RhythmScore:
    """Counts that add up over records, each under (what is counted, rhythm)."""

    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def __add__(self, other: "RhythmScore") -> "RhythmScore":
        return RhythmScore(self.counts + other.counts)

    def as_dict(self) -> dict[str, Any]:
        """For each rhythm that is there or called, its scores. `f1` is their mean by time."""
        rhythms = {name: self._of(name) for name in RHYTHMS}
        rhythms = {
            n: each for n, each in rhythms.items() if each["seconds"] or each["false_seconds"]
        }
        present = [each["time"]["f1"] for each in rhythms.values() if each["seconds"]]
        right, wrong = (sum(self.counts[key, n] for n in RHYTHMS) for key in ("tp", "fn"))
        return {
            "accuracy": ratio(right, right + wrong),
            "f1": ratio(sum(present), len(present)),
            "rhythms": rhythms,
        }

    def _of(self, rhythm: str) -> dict[str, Any]:
        def count(what: str) -> float:
            return self.counts[what, rhythm]

        return {
            "seconds": round(count("tp") + count("fn"), 2),
            "false_seconds": round(count("fp"), 2),
            "time": rates(count("tp"), count("fp"), count("fn")),
            "episodes": {
                "count": count("episodes"),
                "sensitivity": ratio(count("found"), count("episodes")),
                "precision": ratio(count("confirmed"), count("confirmed") + count("false")),
            },
            "records": rates(count("record_tp"), count("record_fp"), count("record_fn")),
        }


def score_rhythm(reference: Sequence[Episode], called: Sequence[Span]) -> RhythmScore:
    """The score of one record. An episode counts as found, or as true, if it overlaps at all.

    The record counts by its `main_rhythm` if the reference is one episode.
    """
    counts: dict[tuple[str, str], Any] = {}
    for rhythm in RHYTHMS:
        sure = united((a, b) for a, b, allowed in reference if allowed == (rhythm,))
        ruled_out = united((a, b) for a, b, allowed in reference if rhythm not in allowed)
        calls = stretches_of(called, rhythm)
        found = _overlap(sure, calls)
        true = _overlap(calls, sure)
        false = _overlap(calls, ruled_out)
        tallies = {
            "tp": float(found.sum()),
            "fn": seconds_in(sure) - float(found.sum()),
            "fp": float(false.sum()),
            "episodes": len(sure),
            "found": int(np.count_nonzero(found)),
            "confirmed": int(np.count_nonzero(true)),
            "false": int(np.count_nonzero((false > 0) & (true == 0))),
        }
        if len(reference) == 1 and called:
            answered = main_rhythm(called) == rhythm
            tallies["record_tp" if answered else "record_fn"] = len(sure)
            tallies["record_fp"] = len(ruled_out) if answered else 0
        counts |= {(what, rhythm): value for what, value in tallies.items()}
    return RhythmScore(Counter(counts))


def main_rhythm(spans: Iterable[Span]) -> str:
    """The label that covers the most time."""
    seconds: dict[str, float] = {}
    for start, stop, label in spans:
        seconds[label] = seconds.get(label, 0) + stop - start
    return max(seconds, key=seconds.__getitem__)


def _overlap(stretches: list[Stretch], others: list[Stretch]) -> np.ndarray:
    return covered(others, *np.reshape(stretches, (-1, 2)).T)
