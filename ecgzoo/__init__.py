"""A model zoo for the electrocardiogram. Research software, not a medical device."""

import importlib
from typing import TYPE_CHECKING, Any

from ecgzoo import old_names

if TYPE_CHECKING:
    from ecgzoo.analysis.model import load
    from ecgzoo.errors import EcgzooError
    from ecgzoo.io.reading import read
    from ecgzoo.recording import Recording

__version__ = "0.2.0"
__all__ = ["EcgzooError", "Recording", "load", "read"]

_HOMES = {
    "EcgzooError": "errors",
    "Recording": "recording",
    "load": "analysis.model",
    "read": "io.reading",
}

old_names.install()


def __getattr__(name: str) -> Any:
    """Import on first use, so that `import ecgzoo` costs nothing."""
    if name == "signal":
        return importlib.import_module("ecgzoo.signal")
    if name not in _HOMES:
        raise AttributeError(f"module 'ecgzoo' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ecgzoo.{_HOMES[name]}"), name)
