"""Classes by name, so that a config or a model card can choose one without importing anything."""

import importlib
import pkgutil
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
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
        """A class decorator, which files the class under `name`."""

        def add(cls: Kind) -> Kind:
            self._classes[name] = cls
            return cls

        return add

    def build(self, spec: Mapping[str, Any], *leading: Any) -> Base:
        """Construct from `{"name": ..., **arguments}`."""
        arguments = dict(spec)
        name = str(arguments.pop("name", None))
        cls = self.find(name)
        try:
            return cls(*leading, **arguments)
        except (TypeError, ValueError, RuntimeError) as error:
            cause = str(error).splitlines()[0]
            raise EcgzooError(f"the {self.kind} {name} refuses its settings: {cause}") from error

    def names(self) -> list[str]:
        """All that the package's modules and the plugins imported so far have registered."""
        for module in pkgutil.iter_modules(importlib.import_module(self.package).__path__):
            importlib.import_module(f"{self.package}.{module.name}")
        return sorted(self._classes)

    def name_of(self, cls: type) -> str | None:
        """The name that `cls` is registered under, if it is."""
        return next((name for name, known in self._classes.items() if known is cls), None)

    def find(self, name: str) -> Any:
        """The class called `name`."""
        if name not in self._classes:
            self.names()
        if name not in self._classes:
            from importlib.metadata import entry_points

            for plugin in entry_points(group=PLUGIN_GROUP):
                plugin.load()
        if name not in self._classes:
            raise EcgzooError(
                f"no {self.kind} is called {name!r}; choose from "
                f"{', '.join(sorted(self._classes))}, or name the module that defines it "
                "with the plugin option (--plugin MODULE, or plugin=MODULE)"
            )
        return self._classes[name]


def import_plugin(plugin: str | Path) -> None:
    """Run a user's module, so that its networks, inputs and tasks are registered.

    Only what the user names is ever imported: a model's card cannot ask for a plugin.

    Args:
        plugin: A `.py` file, or the name of a module that is installed or in the current folder.
    """
    path, name, folder = Path(plugin).expanduser(), str(plugin), Path.cwd()
    if path.suffix == ".py":
        if not path.is_file():
            raise EcgzooError(f"{plugin}: no such plugin file; check its path")
        name, folder = path.stem, path.resolve().parent
    # Last, so that it hides nothing; and for good, as worker processes inherit the path.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    importlib.invalidate_caches()
    try:
        module = importlib.import_module(name)
    except Exception as error:  # The user's own code may raise anything.
        cause = f"{type(error).__name__}: {error}".partition("\n")[0]
        raise EcgzooError(
            f"the plugin {plugin} cannot be imported ({cause}); give a module's name or a .py "
            "file that runs"
        ) from error
    if path.suffix == ".py" and Path(module.__file__ or "").resolve() != path.resolve():
        raise EcgzooError(f"{plugin}: another module is already called {name}; rename the file")
