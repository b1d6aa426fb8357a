"""The committed results, and how their figures are written in tables."""

import json
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, stdev

RESULTS = Path(__file__).parents[2] / "results"


@dataclass(frozen=True)
class Runs:
    """Runs that differ only in their seed."""

    rows: list[dict]

    def __len__(self) -> int:
        return len(self.rows)

    def values(self, key: str) -> list[float]:
        return [row[key] for row in self.rows]

    def show(self, key: str, digits: int = 3, factor: int = 1, unit: str = "") -> str:
        """The mean, and the deviation if there are several."""
        values = [factor * value for value in self.values(key)]
        spread = f" ± {stdev(values):,.{digits}f}" if len(set(values)) > 1 else ""
        return f"{mean(values):,.{digits}f}{spread}{unit}"

    def percent(self, key: str, digits: int = 1) -> str:
        return self.show(key, digits, 100, "%")

    def count(self, key: str) -> str:
        return self.show(key, 0)

    @property
    def command(self) -> str:
        return self.rows[0]["overrides"]


def study(name: str) -> list[dict]:
    return json.loads((RESULTS / "runs" / f"{name}.json").read_text())


def runs(name: str, *overrides: str) -> Runs:
    """Those of a study that have these overrides, and the fewest others."""
    rows = [row for row in study(name) if set(overrides) <= set(shlex.split(row["overrides"]))]
    plainest = min((row["overrides"] for row in rows), key=len)
    return Runs([row for row in rows if row["overrides"] == plainest])


def benchmark(name: str) -> dict:
    return json.loads((RESULTS / "benchmarks" / f"{name}.json").read_text())["figures"]


def table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    titles = list(headings)
    lines = [titles, ["---"] * len(titles), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
