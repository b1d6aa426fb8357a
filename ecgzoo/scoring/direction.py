"""Which way a score gets better."""

from collections.abc import Mapping
from typing import Any

from ecgzoo.scoring.flattening import flattened

LOWER_IS_BETTER = ("error_rate", "error", "errors", "fp", "fn", "loss", "mae", "rmse")


def lower_is_better(metric: str) -> bool:
    """For a dotted name such as `qrs.error_rate`, by how it ends."""
    return f".{metric}".replace("_", ".").endswith(
        tuple(f".{ending}".replace("_", ".") for ending in LOWER_IS_BETTER)
    )


def search_objective(val: Mapping[str, Any], monitor: str, configured: str) -> float | None:
    """The validation score `configured`, or else `monitor`, signed to get better the same way.

    A search has chosen its direction before the data could show that the task has other scores.

    Args:
        val: The validation scores, nested.
        monitor: The dotted name of the score that the run monitored.
        configured: The dotted name of the score that the search was set up for.
    """
    scores = flattened(val)
    if configured in scores or monitor not in scores:
        return scores.get(configured)
    return scores[monitor] * (1 if lower_is_better(monitor) == lower_is_better(configured) else -1)
