"""From a name, a run folder, a model folder or a URL to a model."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import CARD_FILE

if TYPE_CHECKING:
    from ecgzoo.pretrained.model import Model

BUNDLED = Path(__file__).parent / "weights"


def bundled_names() -> list[str]:
    return sorted(card.parent.name for card in BUNDLED.glob(f"*/{CARD_FILE}"))


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def default_hub() -> str | None:
    return os.environ.get("ECGZOO_HUB") or None


def locate(source: str | Path) -> Path:
    """The model folder that `source` stands for. ECGZOO_HUB is the last place to look."""
    if isinstance(source, str) and source in bundled_names():
        return BUNDLED / source
    if is_url(source):
        from ecgzoo.pretrained.hub import fetch

        return fetch(str(source))
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (pathlib's raises for an unknown user)
    for folder in (path, path / "model"):
        if (folder / CARD_FILE).is_file():
            return folder
    if (hub := default_hub()) and source == path.name:
        from ecgzoo.pretrained.hub import from_hub

        return from_hub(hub, path.name)
    raise EcgzooError(
        f"{source}: no model there; give a finished run's folder, a URL or one of "
        f"{', '.join(bundled_names())}"
    )


def load(source: str | Path) -> "Model":
    """Load a model by name, from a run or model folder, or from a URL."""
    from ecgzoo.pretrained.model import Model

    return Model.from_folder(locate(source))
