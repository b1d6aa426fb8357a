"""A prediction in a few lines, and the wording that the page shares with them."""

from pathlib import Path

from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.times import span
from ecgzoo.report.text_table import printable, text_table

CLASS_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced or unclassified",
}


def chance(probability: float) -> str:
    """A percentage that is never rounded to certainty."""
    return ">99%" if probability > 0.99 else "<1%" if probability < 0.01 else f"{probability:.0%}"


def class_name(prediction: Prediction, label: str) -> str:
    return CLASS_NAMES[label] if prediction.card_for("beats") else "unclassified"


def summary(name: str, prediction: Prediction, page: Path | None = None) -> str:
    count = len(prediction.leads)
    leads = f"{count} leads" if count > 1 else f"lead {prediction.lead}"
    rows = [["duration", f"{span(prediction.duration)}, {leads} at {prediction.fs:g} Hz"]]
    if prediction.card_for("detection"):
        rate = prediction.heart_rate
        rows.append(["heart rate", f"{rate:.0f} per minute" if rate else "unknown"])
        rows.append(["beats", f"{len(prediction.beats):,} in lead {prediction.lead}"])
        counts = {label: f"{count:,}" for label, count in prediction.beat_counts.items()}
        for label, shown in counts.items():
            shown = shown.rjust(len(f"{len(prediction.beats):,}"))
            rows.append(["", f"{shown} {label}, {class_name(prediction, label)}"])
    lost = prediction.unusable_seconds
    rows.append(
        ["unusable", f"{span(lost)} ({lost / prediction.duration:.1%})" if lost else "none"]
    )
    if prediction.card_for("records"):
        lines = [
            f"{chance(found.probability):>4} {found.description}"
            + f" ({found.label})" * (found.description != found.label.replace("_", " "))
            for found in prediction.present
        ] or ["none reaches its threshold" if prediction.findings else "unknown"]
        rows += [["" if number else "findings", line] for number, line in enumerate(lines)]
    rows.append(["models", ", ".join(card.name for card in prediction.cards)])
    if page:
        rows.append(["page", str(page)])
    return f"{printable(name)}\n" + text_table([[f"  {key}", text] for key, text in rows], names=2)
