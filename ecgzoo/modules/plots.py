"""The pictures that the tasks draw of their final test."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from ecgzoo.atomic import atomic_file

MAX_NAMED_CURVES = 8  # our choice, so that the legend stays small; the others are grey


def _text(label: str) -> str:
    """Matplotlib would read a user's `$` as mathematics."""
    return label.replace("$", r"\$")


def save_figure(figure: Figure, path: Path) -> None:
    """Write a PNG file, whole or not at all."""
    with atomic_file(path) as scratch:
        figure.savefig(scratch, format="png", dpi=100)


def plot_confusion(counts: Sequence[Sequence[int]], labels: Sequence[str], path: Path) -> None:
    """Draw a confusion matrix, shaded by the share of each row.

    Args:
        counts: Examples by true class (rows) and answer (columns).
        labels: The name of each column.
        path: The PNG file to write.
    """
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
    save_figure(figure, path)


def plot_roc(
    probabilities: np.ndarray, truth: np.ndarray, labels: Sequence[str], path: Path
) -> None:
    """Draw the ROC curve of every class, and name the commonest.

    Args:
        probabilities: Examples x labels.
        truth: Of the same shape, with 1 where a label is true.
        labels: The name of each column.
        path: The PNG file to write.
    """
    figure = Figure(figsize=(5.5, 5.5), layout="tight")
    axes = figure.subplots()
    for rank, column in enumerate(np.argsort(-truth.sum(axis=0), kind="stable")):
        hits = truth[np.argsort(-probabilities[:, column]), column].astype(bool)
        if hits.any() and not hits.all():
            false, true = (np.append(0, np.cumsum(kind)) / kind.sum() for kind in (~hits, hits))
            if rank < MAX_NAMED_CURVES:
                axes.plot(false, true, label=f" {_text(labels[column])}")
            else:
                axes.plot(false, true, color="0.85", linewidth=0.5, zorder=0)
    axes.plot([0, 1], [0, 1], "k:", label=" chance")
    axes.set(xlabel="1 - specificity", ylabel="sensitivity")
    axes.legend(loc="lower right")
    save_figure(figure, path)


def plot_estimates(
    true: np.ndarray, estimates: np.ndarray, labels: Sequence[str], path: Path
) -> None:
    """Draw a panel for each label, with a dot for each record.

    Args:
        true: Records x labels.
        estimates: Of the same shape.
        labels: The name of each column.
        path: The PNG file to write.
    """
    figure = Figure(figsize=(5 * len(labels), 5), layout="tight")
    panels = figure.subplots(1, len(labels), squeeze=False)[0]
    for axes, label, x, y in zip(panels, labels, true.T, estimates.T, strict=True):
        axes.plot(x, y, ".", alpha=0.4)
        axes.plot([x.min(), x.max()], [x.min(), x.max()], "k:")
        axes.set(xlabel=f"true {_text(label)}", ylabel="estimate")
    save_figure(figure, path)
