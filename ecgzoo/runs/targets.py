"""Objects that a config names by `_target_`."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import get_object, instantiate

from ecgzoo.errors import EcgzooError


def is_target(value: Any) -> bool:
    """Whether `value` is a dictionary that names a class or a function."""
    return isinstance(value, Mapping) and "_target_" in value


def built(key: str, value: Any, **defaults: Any) -> Any:
    """`value`, with each dictionary in it that has a `_target_` turned into its object.

    Args:
        key: Where it stands in the config, for errors.
        value: Plain lists and dictionaries.
        defaults: Arguments for a target that takes them and is not given them.
    """
    if isinstance(value, list):
        return [built(key, member, **defaults) for member in value]
    if not is_target(value):
        return value
    taken = inspect.signature(_found(key, value)).parameters if defaults else {}
    try:
        return instantiate(
            {k: v for k, v in defaults.items() if k in taken} | value, _convert_="all"
        )
    except InstantiationException as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise EcgzooError(f"{key}: {value['_target_']} cannot be made ({cause})") from error


def _found(key: str, value: Mapping[str, Any]) -> Any:
    try:
        return get_object(value["_target_"])
    except (ImportError, ValueError) as error:
        raise EcgzooError(
            f"{key}: there is no {value['_target_']}; check its spelling, or install its package"
        ) from error


def as_setting(key: str, value: Any) -> Any:
    """A recipe's optimiser, schedule or loss as a module takes it. Other values pass through."""
    if not is_target(value) or key not in ("optimizer", "schedule", "loss"):
        return value
    name, spec = f"model.{key}", {k: v for k, v in value.items() if k != "_partial_"}
    if key == "loss" and inspect.isclass(_found(name, spec)):
        return built(name, spec)
    interval = spec.pop("interval", "epoch") if key == "schedule" else None
    make = built(name, spec | {"_partial_": True})
    if key != "schedule":
        return make
    if interval not in ("epoch", "step"):
        raise EcgzooError("model.schedule.interval must be epoch or step")
    return partial(_schedule, make, interval)


def _schedule(make: Callable[..., Any], interval: str, optimizer: Any) -> dict[str, Any]:
    return {"scheduler": make(optimizer), "interval": interval}
