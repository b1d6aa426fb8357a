"""A prediction in a few lines, and the wording that the page shares with them."""

from pathlib import Path

from ecgzoo.pretrained.prediction import Prediction
from ecgzoo.report.text_table import printable, text_table

CLASS_NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "Q": "paced or unclassified",
}


def span(seconds: float) -> str:
    """A length of time: 9.5 s, 30 min 6 s, 24 h 0 min."""
    if round(seconds, 1) < 60:
        return f"{round(seconds, 1):g} s"
    if round(seconds) < 3600:
        return "{} min {} s".format(*divmod(round(seconds), 60))
    return "{} h {} min".format(*divmod(round(seconds / 60), 60))


def clock(seconds: float) -> str:
    """A moment, counted from the start of the recording: 0:07, 1:02:07."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    return f"{hours}:{minute:02}:{second:02}" if hours else f"{minute}:{second:02}"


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
            f"{found.probability:4.0%} {found.description}"
            + f" ({found.label})" * (found.description != found.label.replace("_", " "))
            for found in prediction.present
        ] or ["none reaches its threshold" if prediction.findings else "unknown"]
        rows += [["" if number else "findings", line] for number, line in enumerate(lines)]
    rows.append(["models", ", ".join(card.name for card in prediction.cards)])
    if page:
        rows.append(["page", str(page)])
    return f"{printable(name)}\n" + text_table([[f"  {key}", text] for key, text in rows], names=2)
