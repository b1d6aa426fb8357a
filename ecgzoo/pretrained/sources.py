"""From a name, a run folder or a model folder to a model."""

from pathlib import Path
from typing import TYPE_CHECKING

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import CARD_FILE

if TYPE_CHECKING:
    from ecgzoo.pretrained.model import Model

BUNDLED = Path(__file__).parent / "weights"


def bundled_names() -> list[str]:
    return sorted(card.parent.name for card in BUNDLED.glob(f"*/{CARD_FILE}"))


def locate(source: str | Path) -> Path:
    """The model folder that `source` stands for."""
    if isinstance(source, str) and source in bundled_names():
        return BUNDLED / source
    for folder in (Path(source), Path(source) / "model"):
        if (folder / CARD_FILE).is_file():
            return folder
    raise EcgzooError(
        f"{source}: no model there; give a finished run's folder or one of "
        f"{', '.join(bundled_names())}"
    )


def load(source: str | Path) -> "Model":
    """Load a model by name, or from a run or model folder."""
    from ecgzoo.pretrained.model import Model

    return Model.from_folder(locate(source))
