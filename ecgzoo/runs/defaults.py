"""The configs in conf/, read without Hydra, whose one global state may belong to the caller."""

from collections.abc import Callable
from fnmatch import fnmatchcase
from functools import cache, wraps
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.sources import bundled_names
from ecgzoo.runs.job import CONF, Job, override_key, plain


def choices(group: str) -> list[str]:
    """The names that `group=` can take, such as those of the models."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def _pattern_may_come_first(listing: Callable[..., list[str]]) -> Callable[..., list[str]]:
    """`list_models(True)` is older than patterns, so both may be the first argument."""

    @wraps(listing)
    def either_way(*arguments: Any, **options: Any) -> list[str]:
        if arguments and isinstance(arguments[0], str):
            return listing(*arguments[1:], pattern=arguments[0], **options)
        return listing(*arguments, **options)

    return either_way


@_pattern_may_come_first
def list_models(pretrained: bool = False, pattern: str = "*") -> list[str]:
    """The names of the models, for `create_module`, `load` and `model=`.

    Args:
        pretrained: Whether to list only those whose trained weights come with the package.
        pattern: Keeps the names that match it, with wildcards as in a shell. It may come first.

    Returns:
        The names, sorted.

    Example:
        >>> import ecgzoo
        >>> ecgzoo.list_models("spp*")
        ['spp', 'spp_fixed']
    """
    names = bundled_names() if pretrained else choices("model")
    return [name for name in names if fnmatchcase(name, pattern.lower() or "*")]


def chosen_file(group: str, name: str) -> DictConfig:
    """What `group=name` sets, with all that its file takes from its neighbours."""
    if name not in choices(group):
        raise EcgzooError(f"there is no {group}={name}; choose from {', '.join(choices(group))}")
    own = _loaded(f"{group}/{name}")
    parents = [chosen_file(group, each) for each in own.pop("defaults", []) if each != "_self_"]
    return merged(*parents, own)


def default_config(model: str | None = None, data: str | None = None) -> DictConfig:
    """The training config of `model=` and `data=`, without hardware and logger."""
    config = _loaded("train")
    del config["defaults"]
    groups = (("model", model), ("data", data))
    return merged(config, {group: chosen_file(group, name) for group, name in groups if name})


def is_typed(job: Job, key: str) -> bool:
    """Whether an override sets `model.KEY`, a part of it, or a dictionary that holds it."""
    wanted = f"model.{key}."
    typed = [f"{override_key(each)}." for each in job.overrides if override_key(each) != "model"]
    return any(each.startswith(wanted) or wanted.startswith(each) for each in typed)


def is_chosen(job: Job, key: str) -> bool:
    """Whether the user set `model.KEY`: by typing it, or in a file that is not the model's own."""
    name = job.config.model.name
    usual = default_config(name if name in choices("model") else None).model
    ours, theirs = (plain(OmegaConf.select(model, key)) for model in (job.config.model, usual))
    return is_typed(job, key) or ours != theirs


def merged(*configs: Any) -> DictConfig:
    """A new config, in which each of `configs` overrides those before it."""
    config = OmegaConf.merge(*configs)
    assert isinstance(config, DictConfig)
    return config


@cache
def _parsed(name: str) -> Any:
    return OmegaConf.to_container(OmegaConf.load(CONF / f"{name}.yaml"))


def _loaded(name: str) -> DictConfig:
    config = OmegaConf.create(_parsed(name))
    assert isinstance(config, DictConfig)
    return config
