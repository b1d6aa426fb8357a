"""From a name, a run folder, a model folder or an address to a model."""

import os
from pathlib import Path

from ecgzoo.errors import EcgzooError
from ecgzoo.folders import is_on_hugging_face, is_url
from ecgzoo.pretrained.card import CARD_FILE

BUNDLED = Path(__file__).parent / "weights"
DETECTOR = "qrs_unet"
BEAT_CLASSIFIER = "beat_cnn"  # The reading no longer runs it, but releases had this name.
RECORD_CLASSIFIER = "anylead_net"
WAVE_MODEL = "wave_unet"
CABLE_MODEL = "cable_net"
MARKER = "mark_net"
BEAT_READER = "beat_net"
# What `ecgzoo predict` runs unless it is given a model.
RECOMMENDED = (MARKER, BEAT_READER, RECORD_CLASSIFIER, WAVE_MODEL, CABLE_MODEL)


def bundled_names() -> list[str]:
    """The names of the models that ship with the package."""
    return sorted(card.parent.name for card in BUNDLED.glob(f"*/{CARD_FILE}"))


def default_hub() -> str | None:
    """The folder or address that ECGZOO_HUB names, if any."""
    return os.environ.get("ECGZOO_HUB") or None


def locate(source: str | Path) -> Path:
    """The model folder that `source` stands for. ECGZOO_HUB is the last place to look."""
    if isinstance(source, str) and source in bundled_names():
        return BUNDLED / source
    if is_on_hugging_face(source):
        from ecgzoo.pretrained import hugging_face

        return hugging_face.fetch(str(source))
    if is_url(source):
        from ecgzoo.pretrained.hub import fetch

        return fetch(str(source))
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (pathlib's raises for an unknown user)
    for folder in (path, path / "model"):
        if (folder / CARD_FILE).is_file():
            return folder
    hub = default_hub()
    if hub and source == path.name:
        from ecgzoo.pretrained.hub import from_hub

        return from_hub(hub, path.name)
    raise EcgzooError(
        f"{source}: no model there; give a finished run's folder, a URL, hf://owner/name or one of "
        f"{', '.join(bundled_names())}"
    )
