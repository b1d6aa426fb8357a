"""Lead names, spelled one way."""

from collections.abc import Sequence

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
RHYTHM_LEADS = ("MLII", "II", "I")

_BY_FOLDED_NAME = {name.casefold(): name for name in (*TWELVE_LEADS, "MLI", "MLII", "MLIII")}


def canonical_lead(name: str) -> str:
    """The standard spelling of a lead (`avr` is `aVR`); an unknown name is only trimmed."""
    return _BY_FOLDED_NAME.get(name.strip().casefold(), name.strip())


def rhythm_lead(leads: Sequence[str]) -> str:
    """The lead that shows beats best, going by names alone."""
    return next((name for name in RHYTHM_LEADS if name in leads), leads[0])
