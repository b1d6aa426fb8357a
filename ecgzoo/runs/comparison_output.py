"""A comparison of runs as a table in the terminal, a CSV file and a picture."""

import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgzoo.atomic import atomic_file, write_text
from ecgzoo.console import printable
from ecgzoo.report.text_table import csv_table, text_table
from ecgzoo.runs.comparison import Comparison

CSV_COLUMNS = (
    *("name", "data", "split", "metric", "n", "mean", "deviation", "p", "best"),
    *("ranked_by", "ranked_mean", "folds", "patients", "auprc", "difference", "difference_p"),
    *("fold_mean", "shared_patients"),
)
INTERVAL_KEYS = ("interval", "auprc_interval", "difference_interval")
MAX_LABEL_CHARACTERS = 60  # in a line of the plot; our choice, to leave room for the dots
PLOT_DPI = 120  # our choice
MAX_PLOT_PIXELS = 30_000  # of height; our choice, below what Matplotlib can draw

SEEDS_NOTE = "p: two-sided Wilcoxon rank-sum test over the seeds. Under 0.05 takes four a side."
SHARED_NOTE = "shared: test patients who were also in training, which overstates the score."
PATIENTS_NOTE = (
    "In brackets: 95% intervals by a bootstrap over the test patients, the same draws for all.\n"
    "They and the paired p leave out how training varies, which only more seeds can show."
)


def comparison_table(comparison: Comparison) -> str:
    """A title, a line for each group, and what the columns mean."""
    rows = comparison.rows()
    columns, notes = {"": [row["name"] for row in rows]}, []
    resampled = any(row["interval"] for row in rows)
    repeated = any(row["n"] > 1 for row in rows)
    columns["seeds"] = _cells(rows, "n", "d")
    if any(row["folds"] for row in rows):
        columns["folds"] = _cells(rows, "folds", "d")
    if resampled:
        columns["patients"] = _cells(rows, "patients", ",")
    if any(row["shared_patients"] for row in rows):
        columns["shared"] = _cells(rows, "shared_patients", ",")
        notes.append(SHARED_NOTE)
    digits = ".4f" if resampled else ".5f"
    columns["mean"] = _cells(rows, "mean", digits, "interval")
    if any(row["fold_mean"] is not None for row in rows):
        columns["fold mean"] = _cells(rows, "fold_mean", digits)
    if repeated:
        columns["deviation"] = _cells(rows, "deviation", digits)
    if repeated and len(rows) > 1:
        tested = [row if row["p_over"] == "seeds" else {"p": None} for row in rows]
        columns["p"] = _cells(tested, "p", ".2g")
        notes.append(SEEDS_NOTE)
    if any(row["auprc"] is not None for row in rows):
        columns["AUPRC"] = _cells(rows, "auprc", ".3f", "auprc_interval")
    if len(rows) > 1:
        columns["difference"] = _cells(rows, "difference", "+.4f", "difference_interval")
        place = [row["baseline"] for row in rows].index(True)
        columns["difference"][place] = "baseline" if place else "best"
    if resampled and len(rows) > 1:
        columns["paired p"] = _cells(rows, "difference_p", ".2g")
    if comparison.ranked_by:
        columns[comparison.ranked_by] = _cells(rows, "ranked_mean", digits)
    if resampled:
        notes.append(PATIENTS_NOTE)
    order = f", ranked by {comparison.ranked_by}" if comparison.ranked_by else ""
    table = text_table([list(columns), *zip(*columns.values(), strict=True)])
    return "\n".join([printable(comparison.title + order), table, *notes])


def _cells(rows: Sequence[Mapping[str, Any]], key: str, form: str, interval: str = "") -> list[str]:
    cells = []
    for row in rows:
        cell = "-" if row[key] is None else format(row[key], form)
        if row.get(interval):
            low, high = row[interval]
            cell += f" ({low:{form}} to {high:{form}})"
        cells.append(cell)
    return cells


def write_csv(path: Path, comparisons: Sequence[Comparison]) -> None:
    """A row for each group of each comparison. An interval has a column for each end."""
    headings = [f"{key}_{end}" for key in INTERVAL_KEYS for end in ("low", "high")]
    table: list[list[Any]] = [[*CSV_COLUMNS, *headings]]
    for comparison in comparisons:
        for row in comparison.rows():
            ends = [end for key in INTERVAL_KEYS for end in row[key] or (None, None)]
            table.append([*(row[key] for key in CSV_COLUMNS), *ends])
    write_text(path, csv_table(table))


def write_plot(path: Path, comparisons: Sequence[Comparison]) -> None:
    """A panel for each comparison: every run as a dot, beside its group's mean and deviation."""
    from matplotlib.figure import Figure

    heights = [1.1 + 0.35 * len(comparison.groups) for comparison in comparisons]
    figure = Figure(figsize=(9, sum(heights)), layout="constrained")
    panels = figure.subplots(len(comparisons), squeeze=False, height_ratios=heights)[:, 0]
    for axes, comparison in zip(panels, comparisons, strict=True):
        rows = comparison.rows()
        for place, row in enumerate(rows):
            colour = "tab:green" if row["best"] else "tab:blue"
            axes.plot(row["values"], [place + 0.22] * row["n"], ".", color=colour, alpha=0.5)
            axes.errorbar(
                row["mean"], place, xerr=row["deviation"], fmt="D", color=colour, capsize=3
            )
            if row["interval"]:
                axes.hlines(place, *row["interval"], color=colour, alpha=0.25, linewidth=8)
        labels = [_wrapped(row["name"]) for row in rows]
        axes.set_yticks(range(len(rows)), labels, parse_math=False, fontsize=9)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_title(_wrapped(comparison.title), parse_math=False, fontsize=10)
        axes.grid(axis="x", alpha=0.3)
    panels[-1].set_xlabel(
        "mean ± standard deviation; a dot for each seed; a band for the 95% interval"
    )
    with atomic_file(path) as scratch:
        figure.savefig(scratch, format="png", dpi=min(PLOT_DPI, MAX_PLOT_PIXELS / sum(heights)))


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), MAX_LABEL_CHARACTERS, max_lines=2, placeholder="…")
