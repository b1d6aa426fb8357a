"""The columns of a cohort's table, and a recording's row in it."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ecgzoo.analysis.burden import af_burden
from ecgzoo.analysis.prediction import DECIMALS, Measurements, Prediction
from ecgzoo.analysis.rhythm.events import COMPLETE_BLOCK, PAUSE, RUNS, SECOND_DEGREE_BLOCK
from ecgzoo.annotations import AAMI_SYMBOLS
from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.settings import Settings
from ecgzoo.console import FORMULA_SIGNS, one_line
from ecgzoo.episodes import RHYTHMS
from ecgzoo.inputs.base import Array

Row = dict[str, Any]

COUNTED_EVENTS = (PAUSE, *RUNS.values(), SECOND_DEGREE_BLOCK, COMPLETE_BLOCK)
EMBEDDING = "embedding"
LABEL_PREFIXES = ("p_", "estimated_")  # of the columns that a model's labels give
# What a spreadsheet would take for a formula, a number or a date.
NOT_TAKEN_AS_TEXT = re.compile(rf"[\s'{FORMULA_SIGNS}].*|[\d.][\d.,:eE+\-]*")


def file_cell(entry: Entry) -> str:
    """The entry's name, with `./` before it where that keeps it both text and a true path."""
    name = one_line(entry.name)
    return f"./{name}" if NOT_TAKEN_AS_TEXT.fullmatch(name) else name


@dataclass(frozen=True)
class Layout:
    """The columns that a choice of models and options gives, whatever the recordings hold.

    Attributes:
        settings: The models and options. Rows of other choices do not share a table.
        findings: The labels of the record classifier.
        estimates: The labels of a regression model.
        embedding_size: The length of an embedding, or 0 for none.
    """

    settings: Settings
    findings: Sequence[str] = ()
    estimates: Sequence[str] = ()
    embedding_size: int = 0

    @cached_property
    def columns(self) -> dict[str, type]:
        """Each column's name and the type of its cells. Any cell may also be None."""
        return {
            "file": str,
            "error": str,
            "duration": float,
            "fs": float,
            "leads": str,
            "lead": str,
            "rhythm": str,
            "af_burden": float,
            **{f"{label}_seconds": float for label in (*RHYTHMS, "unusable")},
            **{measurement.name: float for measurement in fields(Measurements)},
            "beats": int,
            **{f"beats_{label}": int for label in AAMI_SYMBOLS},
            **{f"{kind}s": int for kind in COUNTED_EVENTS},
            "present": str,
            "withheld": str,
            "warnings": str,
            **{f"p_{label}": float for label in self.findings},
            **{f"estimated_{label}": float for label in self.estimates},
            "path": str,
            "checksum": str,
            "settings": str,
            **({EMBEDDING: list} if self.embedding_size else {}),
        }

    def row(
        self,
        entry: Entry,
        checksum: str | None,
        prediction: Prediction,
        embedding: Array | None = None,
    ) -> Row:
        """The row of a recording. What no model looked for, or cannot be measured, is left out.

        Args:
            entry: The recording, with the `key` that the table gave it.
            checksum: Of its files, from before they were read.
            prediction: What the models found in it.
            embedding: A vector of `embedding_size` numbers.
        """
        cells = {
            "duration": prediction.duration,
            "fs": prediction.fs,
            "leads": ",".join(prediction.leads),
            "lead": prediction.lead,
            "unusable_seconds": float(prediction.unusable_seconds),
            **_about_rhythm(prediction),
            **vars(prediction.measurements),
            **_about_beats(prediction),
            "present": "; ".join(finding.label for finding in prediction.present),
            "withheld": prediction.withheld,
            "warnings": " | ".join(prediction.warnings),
            **{f"estimated_{label}": value for label, value in prediction.estimates.items()},
        }
        row = self._about_entry(entry, checksum)
        row |= {name: _tidy(cell) for name, cell in cells.items()}
        known = (label for label in self.findings if label in prediction.findings)
        row |= {f"p_{label}": round(prediction.findings[label], DECIMALS) for label in known}
        if embedding is not None:
            row[EMBEDDING] = [float(f"{value:.6g}") for value in embedding.tolist()]
        return row

    def failed_row(self, entry: Entry, checksum: str | None, error: str) -> Row:
        """The row of a recording that could not be read.

        Args:
            entry: The recording.
            checksum: That of its content, if it was read that far.
            error: Why it failed.
        """
        return self._about_entry(entry, checksum) | {"error": one_line(error)}

    def _about_entry(self, entry: Entry, checksum: str | None) -> Row:
        return {
            "file": file_cell(entry),
            "path": entry.key,
            "checksum": checksum,
            "settings": self.settings.cell,
        }


def _about_rhythm(prediction: Prediction) -> Row:
    if not prediction.rhythm:
        return {}
    seconds = dict.fromkeys(RHYTHMS, 0.0)
    for start, stop, label in prediction.rhythm:
        seconds[label] = seconds.get(label, 0.0) + stop - start
    return {
        "rhythm": max(seconds, key=seconds.__getitem__),
        "af_burden": af_burden(prediction.rhythm),
        **{f"{label}_seconds": seconds[label] for label in RHYTHMS},
    }


def _about_beats(prediction: Prediction) -> Row:
    if not prediction.card_for("detection"):
        return {}
    events = Counter(event.kind for event in prediction.events)
    # Runs and blocks are told by classes and P waves, which a detector alone does not give.
    kinds = COUNTED_EVENTS if prediction.card_for("beats") else (PAUSE,)
    return {
        "beats": len(prediction.beats),
        **{f"beats_{label}": prediction.beat_counts.get(label, 0) for label in AAMI_SYMBOLS},
        **{f"{kind}s": events[kind] for kind in kinds},
    }


def _tidy(cell: Any) -> Any:
    if isinstance(cell, float):
        return round(float(cell), DECIMALS) if math.isfinite(cell) else None
    return (one_line(cell) or None) if isinstance(cell, str) else cell
