"""Repeated runs side by side: mean, deviation, and whether the best is really ahead."""

import statistics
import textwrap
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgzoo.atomic import atomic_file, write_text
from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.report.run_search import Run
from ecgzoo.report.text_table import csv_table, printable, text_table
from ecgzoo.scoring.direction import lower_is_better
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.intervals import rank_sum_p

CSV_COLUMNS = ("name", "data", "split", "metric", "n", "mean", "deviation", "p", "best")
LONGEST_PLOT_LABEL = 60

Settings = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Group:
    """Runs that differ only in their seed."""

    name: str
    runs: list[Run]
    values: list[float]
    best: bool
    p: float | None
    """Against the best group of its contest; None for that group itself."""


@dataclass(frozen=True)
class Contest:
    """Groups that were scored on the same data and split by the same metric, the best first."""

    data: str
    split: str
    metric: str
    groups: list[Group]

    @property
    def title(self) -> str:
        direction = "lower" if lower_is_better(self.metric) else "higher"
        return f"test {self.metric} ({direction} is better) on {self.data}, split {self.split}"

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": group.name,
                "data": self.data,
                "split": self.split,
                "metric": self.metric,
                "n": len(group.values),
                "mean": statistics.fmean(group.values),
                "deviation": statistics.stdev(group.values) if len(group.values) > 1 else None,
                "p": group.p,
                "best": group.best,
                "seeds": [run.seed for run in group.runs],
                "values": group.values,
                "runs": [str(run.folder) for run in group.runs],
            }
            for group in self.groups
        ]


def compare_runs(runs: Sequence[Run], metric: str | None = None) -> list[Contest]:
    """Group and rank `runs` by `metric`, or each by its own headline metric."""
    if all(run.value(metric or run.metric) is None for run in runs):
        known = [name for name in flattened(runs[0].test) if name.count(".") < 2]
        raise EcgzooError(
            f"no run has a test figure {metric or runs[0].metric}; pass --metric with one of "
            f"{', '.join(known)}"
        )
    entries: dict[tuple[Settings, str], dict[Settings, dict[int, Run]]] = defaultdict(dict)
    for run in runs:
        name = metric or run.metric
        if run.value(name) is None:
            warn(f"{run.folder}: left out, as it has no test figure {name}")
            continue
        settings = tuple(sorted(run.settings.items()))
        data = tuple(item for item in settings if item[0].partition(".")[0] == "data")
        by_seed = entries[data, name].setdefault(settings, {})
        # One seed gives one result, so a repeat of it is no new evidence.
        if (first := by_seed.setdefault(run.seed, run)) is not run:
            warn(f"{run.folder}: left out, as it has the settings and seed of {first.folder}")
    varying = _varying([dict(settings) for groups in entries.values() for settings in groups])
    return [
        _contest(dict(data), name, [list(seeds.values()) for seeds in groups.values()], varying)
        for (data, name), groups in sorted(entries.items())
    ]


def _varying(settings: list[dict[str, str]]) -> list[str]:
    keys = dict.fromkeys(["model", *sorted(key for each in settings for key in each)])
    return [key for key in keys if len({each.get(key) for each in settings}) > 1]


def _contest(
    data: dict[str, str], metric: str, members: list[list[Run]], varying: list[str]
) -> Contest:
    def values(runs: list[Run]) -> list[float]:
        return [flattened(run.test)[metric] for run in runs]

    members = [sorted(runs, key=lambda run: run.seed) for runs in members]
    members.sort(
        key=lambda runs: statistics.fmean(values(runs)), reverse=not lower_is_better(metric)
    )
    groups = []
    for place, runs in enumerate(members):
        own = runs[0].settings
        name = " ".join(f"{key}={own[key]}" for key in varying if key in own and key not in data)
        p = rank_sum_p(values(runs), values(members[0])) if place else None
        groups.append(Group(name or f"model={own['model']}", runs, values(runs), not place, p))
    options = [f"{key}={value}" for key, value in data.items() if key not in ("data", "data.split")]
    return Contest(" ".join([data["data"], *options]), data["data.split"], metric, groups)


def comparison_table(contest: Contest) -> str:
    rows = [["", "n", "mean", "deviation", "p"]]
    for row in contest.rows():
        deviation = "-" if row["deviation"] is None else f"{row['deviation']:.5f}"
        p = "best" if row["best"] else f"{row['p']:.2g}"
        rows.append([row["name"], str(row["n"]), f"{row['mean']:.5f}", deviation, p])
    return f"{printable(contest.title)}\n{text_table(rows)}"


def write_csv(path: Path, contests: Sequence[Contest]) -> None:
    rows = [[row[key] for key in CSV_COLUMNS] for contest in contests for row in contest.rows()]
    write_text(path, csv_table([CSV_COLUMNS, *rows]))


def write_plot(path: Path, contests: Sequence[Contest]) -> None:
    """A panel for each contest: every run as a dot, beside its group's mean and deviation."""
    from matplotlib.figure import Figure

    heights = [1.1 + 0.35 * len(contest.groups) for contest in contests]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    panels = figure.subplots(len(contests), squeeze=False, height_ratios=heights)[:, 0]
    for axes, contest in zip(panels, contests, strict=True):
        rows = contest.rows()
        for place, row in enumerate(rows):
            colour = "tab:green" if row["best"] else "tab:blue"
            axes.plot(row["values"], [place + 0.22] * row["n"], ".", color=colour, alpha=0.5)
            axes.errorbar(
                row["mean"], place, xerr=row["deviation"], fmt="D", color=colour, capsize=3
            )
        labels = [_wrapped(row["name"]) for row in rows]
        axes.set_yticks(range(len(rows)), labels, parse_math=False, fontsize=9)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_title(_wrapped(contest.title), parse_math=False, fontsize=10)
        axes.grid(axis="x", alpha=0.3)
    panels[-1].set_xlabel("mean ± standard deviation; a dot for each run")
    with atomic_file(path) as scratch:
        figure.savefig(scratch, format="png", dpi=min(120, 30_000 / sum(heights)))


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), LONGEST_PLOT_LABEL, max_lines=2, placeholder="…")
