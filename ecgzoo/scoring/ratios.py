"""The one division that all scores use."""


def ratio(part: float, whole: float) -> float | None:
    """`part` over `whole`, or None where there is nothing to divide by."""
    return float(part / whole) if whole else None
