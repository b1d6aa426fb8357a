"""The pictures in a run folder."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecgzoo.atomic import atomic_file

MOST_CURVES = 8


def _text(label: str) -> str:
    """Matplotlib would read a user's `$` as mathematics."""
    return label.replace("$", r"\$")


def _save(figure: Figure, path: Path) -> None:
    with atomic_file(path) as scratch:
        figure.savefig(scratch, format="png", dpi=100)


def plot_learning_curves(history: Sequence[Mapping[str, float]], monitor: str, path: Path) -> None:
    """The losses, and the monitored score, at each epoch of a module's `history`."""
    figure = Figure(figsize=(9, 3.6), layout="tight")
    panels = (("train_loss", "val_loss"), (f"val_{monitor}",))
    for axes, keys in zip(figure.subplots(1, 2), panels, strict=True):
        for key in keys:
            rows = [row for row in history if key in row]
            axes.plot([row["epoch"] for row in rows], [row[key] for row in rows], ".-", label=key)
        axes.set_xlabel("epoch")
        axes.legend()
    _save(figure, path)


def plot_confusion(counts: Sequence[Sequence[int]], labels: Sequence[str], path: Path) -> None:
    """Counts by true class (rows) and answer, shaded by their share of the row."""
    matrix, side = np.array(counts), min(3 + 0.5 * len(labels), 30)
    shares = matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    figure = Figure(figsize=(side, side), layout="tight")
    axes = figure.subplots()
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), count in np.ndenumerate(matrix):
        colour = "white" if shares[row, column] > 0.6 else "black"
        axes.text(column, row, f"{count:,}", ha="center", va="center", color=colour, size=9)
    names = [_text(label) for label in labels]
    axes.set_xticks(range(len(names)), names, rotation=30 if max(map(len, names)) > 4 else 0)
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel="predicted", ylabel="true")
    _save(figure, path)


def plot_roc(
    probabilities: np.ndarray, truth: np.ndarray, labels: Sequence[str], path: Path
) -> None:
    """Every class, with the commonest named."""
    figure = Figure(figsize=(5.5, 5.5), layout="tight")
    axes = figure.subplots()
    for rank, column in enumerate(np.argsort(-truth.sum(axis=0), kind="stable")):
        hits = truth[np.argsort(-probabilities[:, column]), column].astype(bool)
        if hits.any() and not hits.all():
            false, true = (np.append(0, np.cumsum(kind)) / kind.sum() for kind in (~hits, hits))
            if rank < MOST_CURVES:
                axes.plot(false, true, label=f" {_text(labels[column])}")
            else:
                axes.plot(false, true, color="0.85", linewidth=0.5, zorder=0)
    axes.plot([0, 1], [0, 1], "k:", label=" chance")
    axes.set(xlabel="1 - specificity", ylabel="sensitivity")
    axes.legend(loc="lower right")
    _save(figure, path)


def plot_estimates(
    true: np.ndarray, estimates: np.ndarray, labels: Sequence[str], path: Path
) -> None:
    """A panel for each column of records x labels arrays, with a dot for each record."""
    figure = Figure(figsize=(5 * len(labels), 5), layout="tight")
    panels = figure.subplots(1, len(labels), squeeze=False)[0]
    for axes, label, x, y in zip(panels, labels, true.T, estimates.T, strict=True):
        axes.plot(x, y, ".", alpha=0.4)
        axes.plot([x.min(), x.max()], [x.min(), x.max()], "k:")
        axes.set(xlabel=f"true {_text(label)}", ylabel="estimate")
    _save(figure, path)


def plot_elimination(curves: Mapping[str, Sequence[float]], path: Path) -> None:
    """Figure 4 of the CNN-FWS paper."""
    figure = Figure(figsize=(6.5, 4), layout="tight")
    axes = figure.subplots()
    for name, accuracies in curves.items():
        axes.plot(accuracies, label=name, linewidth=1)
    axes.set(xlabel="features removed", ylabel="validation accuracy")
    axes.legend()
    _save(figure, path)
