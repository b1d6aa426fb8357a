"""The pictures of how a run's training went."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure

from ecgzoo.modules.plots import save_figure


def plot_learning_curves(history: Sequence[Mapping[str, float]], monitor: str, path: Path) -> None:
    """Draw the losses and the monitored score along the epochs.

    Args:
        history: A module's `history`, with a row for each epoch.
        monitor: The validation score to draw beside the losses.
        path: The PNG file to write.
    """
    figure = Figure(figsize=(9, 3.6), layout="tight")
    panels = (("train_loss", "val_loss"), (f"val_{monitor}",))
    for axes, keys in zip(figure.subplots(1, 2), panels, strict=True):
        for key in keys:
            rows = [row for row in history if key in row]
            axes.plot([row["epoch"] for row in rows], [row[key] for row in rows], ".-", label=key)
        axes.set_xlabel("epoch")
        axes.legend()
    save_figure(figure, path)


def plot_elimination(curves: Mapping[str, Sequence[float]], path: Path) -> None:
    """Figure 4 of the CNN-FWS paper."""
    figure = Figure(figsize=(6.5, 4), layout="tight")
    axes = figure.subplots()
    for name, accuracies in curves.items():
        axes.plot(accuracies, label=name, linewidth=1)
    axes.set(xlabel="features removed", ylabel="validation accuracy")
    axes.legend()
    save_figure(figure, path)
