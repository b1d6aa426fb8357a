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
    """The validation score `monitor`, signed to get better the way that `configured` does.

    A search has chosen its direction before the data could show that the task has another score.
    """
    value = flattened(val).get(monitor)
    same_way = lower_is_better(monitor) == lower_is_better(configured)
    return value if same_way or value is None else -value
