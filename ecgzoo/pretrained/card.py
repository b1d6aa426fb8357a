"""`card.json`: all that is needed to rebuild a model, and to know what it is worth."""

import base64
import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import MISSING, asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, get_origin

from ecgzoo.atomic import write_json
from ecgzoo.errors import EcgzooError

FORMAT = 1  # of the model folder; raise it only with a migration
CARD_FILE = "card.json"
WEIGHTS_FILE = "weights.safetensors"
DIGEST_CHARACTERS = 8  # of base64: 48 bits for each patient
UNKNOWN_PATIENTS = "?" * DIGEST_CHARACTERS
"""In `seen_patients`: some are not listed, as those of a plain loader or of a shared card."""
USUAL_THRESHOLD = 0.5
"""For a label that has no threshold of its own on the card."""
PTBXL_STATEMENTS = "ptbxl"
"""The `vocabulary` of labels that mean what PTB-XL's statements mean."""
OUTPUT_FUNCTIONS = ("softmax", "sigmoid", "identity")


@dataclass(frozen=True, kw_only=True)
class Card:
    """What a model is, what it takes and how well it did.

    The fields are the keys of `card.json`, which the page on the model folder describes.
    """

    format: int = FORMAT
    name: str
    task: str
    architecture: dict[str, Any]
    preprocessing: dict[str, Any]
    leads: list[str]
    labels: list[str]
    multilabel: bool = False
    descriptions: dict[str, str] = field(default_factory=dict)
    thresholds: dict[str, float] = field(default_factory=dict)
    calibration: dict[str, Any] = field(default_factory=dict)
    training: dict[str, Any] = field(default_factory=dict)
    scores: dict[str, Any] = field(default_factory=dict)
    command: str = ""
    sha256: str = ""
    seen_patients: str = field(default="", repr=False)
    activation: str = ""
    vocabulary: str = ""
    unvalidated: list[str] = field(default_factory=list)
    lead_sets: dict[str, dict[str, float]] = field(default_factory=dict)

    @property
    def output_function(self) -> str:
        """What turns calibrated logits into answers: "softmax", "sigmoid" or "identity"."""
        # A card that names none is a classifier's or a detector's.
        independent = self.multilabel or self.task == "detection"
        return self.activation or ("sigmoid" if independent else "softmax")

    def calibration_of(self, labels: Sequence[str]) -> dict[str, Any]:
        """Cut a multi-label model's calibration down to some of its labels.

        Args:
            labels: Some of `self.labels`, in any order.

        Returns:
            Their `thresholds` and `calibration`, as fields for a new card.
        """
        calibration = dict(self.calibration)
        if calibration:
            calibration["offsets"] = [calibration["offsets"][self.labels.index(x)] for x in labels]
        thresholds = {label: self.thresholds.get(label, USUAL_THRESHOLD) for label in labels}
        unvalidated = [label for label in labels if label in self.unvalidated]
        return {"thresholds": thresholds, "calibration": calibration, "unvalidated": unvalidated}

    @property
    def lists_all_patients(self) -> bool:
        """Whether `has_seen` can tell. A card that went through the Hugging Face Hub lists none."""
        return bool(self.seen_patients) and UNKNOWN_PATIENTS not in self.seen_patients

    def has_seen(self, patients: Iterable[str]) -> set[str]:
        """Check patients for a leak between training and test.

        Args:
            patients: Identifiers of the form `database/patient`.

        Returns:
            Those of them that training or validation used.
        """
        seen = _digests(self.seen_patients)
        return {patient for patient in patients if _digest(patient) in seen}


def _digest(patient: str) -> str:
    return base64.b64encode(hashlib.sha256(patient.encode()).digest()).decode()[:DIGEST_CHARACTERS]


def _digests(packed: str) -> set[str]:
    return {packed[at : at + DIGEST_CHARACTERS] for at in range(0, len(packed), DIGEST_CHARACTERS)}


def pack_patients(patients: Iterable[str], earlier: str = "") -> str:
    """For `seen_patients`: enough to recognise a patient again, without spelling out who."""
    return "".join(sorted(_digests(earlier) | {_digest(patient) for patient in patients}))


def write_card(card: Card, folder: Path) -> None:
    """Write `card.json` into `folder`."""
    content = asdict(card)
    for key in ("activation", "lead_sets"):
        if not content[key]:
            del content[key]
    if not card.multilabel:
        del content["vocabulary"], content["unvalidated"]
    write_json(folder / CARD_FILE, content)


def read_card(folder: Path) -> Card:
    """The card of a model folder."""
    path = folder / CARD_FILE
    try:
        return parse_card(path.read_bytes(), str(path))
    except OSError as error:
        raise EcgzooError(f"{path}: {error.strerror}; give a model or run folder") from error


def parse_card(text: bytes, source: str) -> Card:
    """A card from its JSON, with every field checked. Errors name `source`."""

    def damaged(cause: str) -> EcgzooError:
        return EcgzooError(f"{source}: {cause}; get an undamaged copy of the model folder")

    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise damaged("not valid JSON") from error
    if not isinstance(content, dict) or not isinstance(content.get("format"), int):
        raise damaged("not a model card")
    if content["format"] > FORMAT:
        raise EcgzooError(
            f"{source}: format {content['format']} is newer than the {FORMAT} that this ecgzoo "
            "reads; upgrade ecgzoo"
        )
    known = {}
    for entry in fields(Card):
        if entry.name in content:
            kind: Any = get_origin(entry.type) or entry.type
            if not isinstance(content[entry.name], kind):
                raise damaged(f"{entry.name} is not a {kind.__name__}")
            known[entry.name] = content[entry.name]
        elif entry.default is MISSING and entry.default_factory is MISSING:
            raise damaged(f"{entry.name} is missing")
    if known.get("activation", "") not in ("", *OUTPUT_FUNCTIONS):
        raise damaged(f"activation is none of {', '.join(OUTPUT_FUNCTIONS)}")
    if not all(isinstance(own, dict) for own in known.get("lead_sets", {}).values()):
        raise damaged("lead_sets does not hold a table of thresholds for each set")
    return Card(**upgraded(known, known.get("multilabel", False)))


def upgraded(card_fields: dict[str, Any], multilabel: bool) -> dict[str, Any]:
    """The fields of a card, with those that versions before 0.3.0 only implied."""
    if not multilabel:
        return card_fields
    thresholds, data = (
        card_fields.get("thresholds", {}),
        card_fields.get("training", {}).get("data"),
    )
    implied = {
        "vocabulary": PTBXL_STATEMENTS if data == "ptbxl" else "",
        "unvalidated": [label for label, own in thresholds.items() if own == USUAL_THRESHOLD],
    }
    return implied | card_fields
