"""The bundled models that a reading uses when it is given none."""

from functools import cache

from ecgzoo.pretrained.sources import locate
from ecgzoo.pretrained.stored_model import StoredModel


@cache
def recommended(name: str) -> StoredModel:
    """The one copy of a bundled model that all readings in this process share."""
    return StoredModel.from_folder(locate(name))
