"""Where databases and caches live. Nothing is created until it is written."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """The folder of databases, with `<database>/<version>/` in it. It may be read-only."""
    return Path(os.environ.get("ECGZOO_DATA") or platformdirs.user_data_dir("ecgzoo")).expanduser()


def cache_folder() -> Path:
    """The folder of prepared examples and downloaded weights. It is safe to delete."""
    folder = os.environ.get("ECGZOO_CACHE") or platformdirs.user_cache_dir("ecgzoo")
    return Path(folder).expanduser()


def is_url(source: str | Path) -> bool:
    """Whether a place is on the web, and not on disk."""
    return isinstance(source, str) and source.lower().startswith(("http://", "https://"))


def is_on_hugging_face(source: str | Path) -> bool:
    """Whether a model's name is an address on the Hugging Face Hub, such as hf://owner/name."""
    return isinstance(source, str) and source.lower().startswith("hf://")
