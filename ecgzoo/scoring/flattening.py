"""Nested scores under dotted names, such as `qrs.error_rate`."""

import math
from collections.abc import Mapping
from typing import Any


def flattened(scores: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    """The finite numbers among `scores`, at any depth."""
    flat: dict[str, float] = {}
    for name, value in scores.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}.")
        elif isinstance(value, int | float) and type(value) is not bool and math.isfinite(value):
            flat[f"{prefix}{name}"] = value
    return flat
