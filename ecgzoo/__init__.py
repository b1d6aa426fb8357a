"""A model zoo for the electrocardiogram. Research software, not a medical device."""

import importlib
from typing import TYPE_CHECKING, Any

from ecgzoo import old_names

if TYPE_CHECKING:
    from ecgzoo.analysis.model import load
    from ecgzoo.cohort.predicting import predict, predict_each
    from ecgzoo.errors import EcgzooError
    from ecgzoo.io.reading import read
    from ecgzoo.recording import Recording
    from ecgzoo.runs.defaults import list_models
    from ecgzoo.runs.factories import create_datamodule, create_module

__version__ = "0.3.0"
__all__ = [
    "EcgzooError",
    "Recording",
    "create_datamodule",
    "create_module",
    "list_models",
    "load",
    "predict",
    "predict_each",
    "read",
]

_HOMES = {
    "EcgzooError": "errors",
    "Recording": "recording",
    "create_datamodule": "runs.factories",
    "create_module": "runs.factories",
    "list_models": "runs.defaults",
    "load": "analysis.model",
    "predict": "cohort.predicting",
    "predict_each": "cohort.predicting",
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


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "signal"})
