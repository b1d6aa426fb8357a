"""How much of a recording each rhythm takes, and in how many episodes."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from ecgzoo.spans import Span, Stretch


class Total(NamedTuple):
    """The `seconds` that one rhythm takes in all, and the start and stop of its episodes."""

    label: str
    seconds: float
    episodes: list[Stretch]

    @property
    def longest(self) -> Stretch:
        """The episode that lasts longest."""
        return max(self.episodes, key=lambda episode: episode[1] - episode[0])


def rhythm_totals(rhythm: Sequence[Span]) -> list[Total]:
    """Each rhythm that occurs in the spans, the longest in all first.

    Noise does not end an episode: a day of fibrillation with a loose electrode is one episode.
    """
    seconds: dict[str, float] = defaultdict(float)
    episodes: dict[str, list[Stretch]] = defaultdict(list)
    last_read = None
    for start, stop, label in rhythm:
        seconds[label] += stop - start
        if label == last_read:
            episodes[label][-1] = (episodes[label][-1][0], stop)
        else:
            episodes[label].append((start, stop))
        if label != "noise":
            last_read = label
    totals = [Total(label, seconds[label], episodes[label]) for label in seconds]
    return sorted(totals, key=lambda total: -total.seconds)


def af_burden(rhythm: Sequence[Span]) -> float | None:
    """The share, from 0 to 1, that `af` has of the time that is not noise; None if all is."""
    seconds = {total.label: total.seconds for total in rhythm_totals(rhythm)}
    readable = sum(value for label, value in seconds.items() if label != "noise")
    return seconds.get("af", 0.0) / readable if readable else None
