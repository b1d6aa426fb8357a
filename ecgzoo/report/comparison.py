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
from ecgzoo.report.run_search import Run, pool_folds
from ecgzoo.report.text_table import csv_table, printable, text_table
from ecgzoo.scoring.direction import lower_is_better
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.intervals import rank_sum_p

CSV_COLUMNS = (
    *("name", "data", "split", "metric", "n", "mean", "deviation", "p", "best"),
    *("ranked_by", "ranked_mean", "folds"),
)
LONGEST_PLOT_LABEL = 60

Settings = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Group:
    """Runs that differ only in their seed, and the compared figure of each."""

    name: str
    runs: list[Run]
    values: list[float]
    best: bool
    p: float | None
    """Against the best group of its comparison; None for that group itself."""


@dataclass(frozen=True)
class Comparison:
    """Groups that were scored on the same data and split by the same metric, the best first."""

    data: str
    split: str
    metric: str
    groups: list[Group]
    ranked_by: str = ""
    """The validation score that orders the groups, if `metric` does not."""

    @property
    def title(self) -> str:
        """What is compared, and on what."""
        direction = "lower" if lower_is_better(self.metric) else "higher"
        part = "validation" if self.metric.startswith("val.") else "test"
        name = self.metric.removeprefix("val.").removeprefix("test.")
        return f"{part} {name} ({direction} is better) on {self.data}, split {self.split}"

    def rows(self) -> list[dict[str, Any]]:
        """Each group as plain data, which is what `--json` prints."""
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
                "ranked_by": self.ranked_by or self.metric,
                "ranked_mean": _mean(group.runs, self.ranked_by or self.metric),
                "folds": min(len(run.folds) for run in group.runs) or None,
                "seeds": [run.seed for run in group.runs],
                "values": group.values,
                "runs": [str(each.folder) for run in group.runs for each in run.folds or [run]],
            }
            for group in self.groups
        ]


def _values(runs: Sequence[Run], metric: str) -> list[float]:
    return [value for run in runs if (value := run.value(metric)) is not None]


def _mean(runs: Sequence[Run], metric: str) -> float:
    return statistics.fmean(_values(runs, metric))


def compare_runs(runs: Sequence[Run], metric: str | None = None) -> list[Comparison]:
    """Group and rank `runs` by `metric`, or each by its own headline metric.

    The folds of a cross-validation are pooled first. Groups that differ in more than their model
    are ranked by validation, unless `metric` starts with `test.`.
    """
    runs = pool_folds(runs)
    if all(run.value(metric or run.metric) is None for run in runs):
        figures = flattened(runs[0].test) | flattened(runs[0].val, "val.")
        known = [name for name in figures if name.removeprefix("val.").count(".") < 2]
        raise EcgzooError(
            f"no run has a figure {metric or runs[0].metric}; pass --metric with one of "
            f"{', '.join(known)}"
        )
    entries: dict[tuple[Settings, str], dict[Settings, dict[int, Run]]] = defaultdict(dict)
    for run in runs:
        name = metric or run.metric
        if run.value(name) is None:
            warn(f"{run.folder}: left out, as it has no figure {name}")
            continue
        settings = tuple(sorted(run.settings.items()))
        data = tuple(item for item in settings if item[0].partition(".")[0] == "data")
        by_seed = entries[data, name].setdefault(settings, {})
        # One seed gives one result, so a repeat of it is no new evidence.
        if (first := by_seed.setdefault(run.seed, run)) is not run:
            warn(f"{run.folder}: left out, as it has the settings and seed of {first.folder}")
    varying = _varying([dict(settings) for groups in entries.values() for settings in groups])
    return [
        _comparison(dict(data), name, [list(seeds.values()) for seeds in groups.values()], varying)
        for (data, name), groups in sorted(entries.items())
    ]


def _varying(settings: list[dict[str, str]]) -> list[str]:
    keys = dict.fromkeys(["model", *sorted(key for each in settings for key in each)])
    return [key for key in keys if len({each.get(key) for each in settings}) > 1]


def _validation_score(members: list[list[Run]], metric: str) -> str:
    """What to choose among settings by, since choosing by the test would flatter the winner."""
    runs = [run for group in members for run in group]
    tuned = set(_varying([run.settings for run in runs])) - {"model"}
    if not tuned or metric.startswith(("val.", "test.")) or not any(run.val for run in runs):
        return ""
    monitors = {run.monitor or "loss" for run in runs}
    for name in (metric, *(monitors if len(monitors) == 1 else ())):
        if all(run.value(f"val.{name}") is not None for run in runs):
            return f"val.{name}"
    warn(f"the runs share no validation score, so they are ranked by their test {metric}")
    return ""


def _comparison(
    data: dict[str, str], metric: str, members: list[list[Run]], varying: list[str]
) -> Comparison:
    members = [sorted(runs, key=lambda run: run.seed) for runs in members]
    ranked_by = _validation_score(members, metric)
    order = ranked_by or metric
    members.sort(key=lambda runs: _mean(runs, order), reverse=not lower_is_better(order))
    groups = []
    for place, runs in enumerate(members):
        own, values = runs[0].settings, _values(runs, metric)
        name = " ".join(f"{key}={own[key]}" for key in varying if key in own and key not in data)
        p = rank_sum_p(values, _values(members[0], metric)) if place else None
        groups.append(Group(name or f"model={own['model']}", runs, values, not place, p))
    options = [f"{key}={value}" for key, value in data.items() if key not in ("data", "data.split")]
    title = " ".join([data["data"], *options])
    return Comparison(title, data["data.split"], metric, groups, ranked_by)


def comparison_table(contest: Comparison) -> str:
    """A title, and a line for each group."""
    found, ranked_by = contest.rows(), contest.ranked_by
    pooled = any(row["folds"] for row in found)
    rows = [["", "n", "mean", "deviation", "p", *["folds"] * pooled, *filter(None, [ranked_by])]]
    for row in found:
        deviation = "-" if row["deviation"] is None else f"{row['deviation']:.5f}"
        p = "best" if row["best"] else f"{row['p']:.2g}"
        more = [str(row["folds"])] * pooled + [f"{row['ranked_mean']:.5f}"] * bool(ranked_by)
        rows.append([row["name"], str(row["n"]), f"{row['mean']:.5f}", deviation, p, *more])
    order = f", ranked by {ranked_by}" if ranked_by else ""
    return f"{printable(contest.title + order)}\n{text_table(rows)}"


def write_csv(path: Path, contests: Sequence[Comparison]) -> None:
    """A row for each group of each comparison."""
    rows = [
        [row[key] for key in CSV_COLUMNS] for comparison in contests for row in comparison.rows()
    ]
    write_text(path, csv_table([CSV_COLUMNS, *rows]))


def write_plot(path: Path, contests: Sequence[Comparison]) -> None:
    """A panel for each comparison: every run as a dot, beside its group's mean and deviation."""
    from matplotlib.figure import Figure

    heights = [1.1 + 0.35 * len(comparison.groups) for comparison in contests]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    panels = figure.subplots(len(contests), squeeze=False, height_ratios=heights)[:, 0]
    for axes, comparison in zip(panels, contests, strict=True):
        rows = comparison.rows()
        for place, row in enumerate(rows):
            colour = "tab:green" if row["best"] else "tab:blue"
            axes.plot(row["values"], [place + 0.22] * row["n"], ".", color=colour, alpha=0.5)
            axes.errorbar(
                row["mean"], place, xerr=row["deviation"], fmt="D", color=colour, capsize=3
            )
        labels = [_wrapped(row["name"]) for row in rows]
        axes.set_yticks(range(len(rows)), labels, parse_math=False, fontsize=9)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_title(_wrapped(comparison.title), parse_math=False, fontsize=10)
        axes.grid(axis="x", alpha=0.3)
    panels[-1].set_xlabel("mean ± standard deviation; a dot for each run")
    with atomic_file(path) as scratch:
        figure.savefig(scratch, format="png", dpi=min(120, 30_000 / sum(heights)))


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), LONGEST_PLOT_LABEL, max_lines=2, placeholder="…")
