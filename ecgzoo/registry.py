"""Classes by name, so that a config or a model card can choose one without importing anything."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any, Generic, TypeVar

from ecgzoo.errors import EcgzooError

Base = TypeVar("Base")
Kind = TypeVar("Kind", bound=type)

PLUGIN_GROUP = "ecgzoo.plugins"


class Registry(Generic[Base]):
    """Holds what the modules of `package`, and installed plugins, register."""

    def __init__(self, kind: str, package: str) -> None:
        self.kind, self.package = kind, package
        self._classes: dict[str, Callable[..., Base]] = {}

    def register(self, name: str) -> Callable[[Kind], Kind]:
        def add(cls: Kind) -> Kind:
            self._classes[name] = cls
            return cls

        return add

    def build(self, spec: Mapping[str, Any], *leading: Any) -> Base:
        """Construct from `{"name": ..., **arguments}`."""
        arguments = dict(spec)
        name = str(arguments.pop("name", None))
        cls = self._find(name)
        try:
            return cls(*leading, **arguments)
        except (TypeError, ValueError, RuntimeError) as error:
            cause = str(error).splitlines()[0]
            raise EcgzooError(f"the {self.kind} {name} refuses its settings: {cause}") from error

    def _find(self, name: str) -> Callable[..., Base]:
        if name not in self._classes:
            for module in pkgutil.iter_modules(importlib.import_module(self.package).__path__):
                importlib.import_module(f"{self.package}.{module.name}")
        if name not in self._classes:
            from importlib.metadata import entry_points

            for plugin in entry_points(group=PLUGIN_GROUP):
                plugin.load()
        if name not in self._classes:
            raise EcgzooError(
                f"no {self.kind} is called {name!r}; choose from "
                f"{', '.join(sorted(self._classes))}, or install the package that defines it"
            )
        return self._classes[name]
