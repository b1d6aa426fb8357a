"""The divisions that all scores share."""


def ratio(part: float, whole: float) -> float | None:
    """`part` over `whole`, or None where there is nothing to divide by."""
    return float(part / whole) if whole else None


def rates(tp: float, fp: float, fn: float) -> dict[str, float | None]:
    """Sensitivity, precision and F1.

    Args:
        tp: True positives, as a count or in seconds.
        fp: False positives.
        fn: False negatives.
    """
    return {
        "sensitivity": ratio(tp, tp + fn),
        "precision": ratio(tp, tp + fp),
        "f1": ratio(2 * tp, 2 * tp + fp + fn),
    }
