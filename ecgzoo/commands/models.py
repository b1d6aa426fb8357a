"""`ecgzoo models`: the bundled weights, from their cards alone."""

import json
from typing import Annotated, Any

import typer

from ecgzoo.console import size_text
from ecgzoo.pretrained.card import WEIGHTS_FILE, read_card
from ecgzoo.pretrained.sources import CABLE_MODEL, RECOMMENDED, bundled_names, locate
from ecgzoo.report.text_table import text_table

# Other tasks and scores are shown under their own names.
TASK_NAMES = {"detection": "QRS", "records": "findings", "beats_and_rhythm": "beats"}
TASK_NAMES_BY_MODEL = {CABLE_MODEL: "cables"}
SCORE_NAMES = {
    "qrs.error_rate": "QRS errors",
    "qrs_f1": "QRS F1",
    "V_f1": "VEB F1",
    "veb.f1": "VEB F1",
    "sveb.f1": "SVEB F1",
    "superclass.auc": "5-class AUC",
    "auc": "AUC",
    "balanced_accuracy": "bal. acc.",
    "f1": "F1",
}
# Shown beside the headline score, which alone would tell half the story.
COMPANIONS = {"sveb.f1": "veb.f1", "veb.f1": "sveb.f1", "auc": "superclass.auc"}
FOOTNOTE = (
    "Scores are on patients whom the model never saw; a dash means there is none.\n"
    "`ecgzoo predict` runs the recommended models, or with --model any other."
)


def models(
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """List the bundled models, with their scores on unseen patients."""
    names = bundled_names()
    ordered = dict.fromkeys([name for name in RECOMMENDED if name in names] + names)
    entries = [_entry(name) | {"recommended": name in RECOMMENDED} for name in ordered]
    print(json.dumps({"models": entries}) if as_json else _table(entries))


def _entry(name: str) -> dict[str, Any]:
    folder = locate(name)
    card = read_card(folder)
    metric = card.scores.get("metric", "")
    test = card.scores.get("test", {}) if card.scores.get("unseen_patients") else {}
    leads = card.preprocessing.get("leads")
    return {
        "name": name,
        "task": card.task,
        "leads": [leads] if isinstance(leads, str) else leads,
        "fs": card.preprocessing.get("fs"),
        "bytes": (folder / WEIGHTS_FILE).stat().st_size,
        "data": card.training.get("data"),
        "scores": {
            key: test[key] for key in (metric, COMPANIONS.get(metric)) if test.get(key) is not None
        },
    }


def _score(key: str, value: float) -> str:
    decimals = 2 if value < 0.1 else 1
    shown = f"{value:.3f}" if key.endswith("auc") else f"{value:.{decimals}%}"
    return f"{SCORE_NAMES.get(key, key)} {shown}"


def _rows(entry: dict[str, Any]) -> list[list[str]]:
    leads = entry["leads"] or ["any"]
    first, *others = [_score(*item) for item in entry["scores"].items()] or ["-"]
    cells = [
        entry["name"],
        TASK_NAMES_BY_MODEL.get(entry["name"]) or TASK_NAMES.get(entry["task"], entry["task"]),
        leads[0] if len(leads) == 1 else str(len(leads)),
        f"{entry['fs']:g}",
        size_text(entry["bytes"]),
        entry["data"] or "-",
    ]
    return [[*cells, first], *([""] * len(cells) + [score] for score in others)]


def _table(entries: list[dict[str, Any]]) -> str:
    headings = ["name", "task", "leads", "Hz", "size", "trained on", "score"]
    best = [row for entry in entries if entry["recommended"] for row in _rows(entry)]
    papers = [row for entry in entries if not entry["recommended"] for row in _rows(entry)]
    heading, *lines = text_table([headings, *best, *papers], names=len(headings)).splitlines()
    groups = {"Recommended": lines[: len(best)], "From papers, or for one lead": lines[len(best) :]}
    blocks = ["\n".join([title, heading, *rows]) for title, rows in groups.items() if rows]
    return "\n\n".join([*blocks, FOOTNOTE])
