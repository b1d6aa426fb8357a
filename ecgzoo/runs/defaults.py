"""The configs in conf/, read without Hydra, whose one global state may belong to the caller."""

from typing import Any

from omegaconf import DictConfig, OmegaConf

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.sources import bundled_names
from ecgzoo.runs.job import CONF, Job, override_key, plain


def choices(group: str) -> list[str]:
    """The names that `group=` can take, such as those of the models."""
    return sorted(path.stem for path in (CONF / group).glob("*.yaml"))


def list_models(pretrained: bool = False) -> list[str]:
    """The names of the models, for `create_module`, `load` and `model=`.

    Args:
        pretrained: Whether to list only those whose trained weights come with the package.

    Example:
        >>> import ecgzoo
        >>> "resnet1d" in ecgzoo.list_models()
        True
    """
    return bundled_names() if pretrained else choices("model")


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


def is_chosen(job: Job, key: str) -> bool:
    """Whether the user set `model.KEY`: by typing it, or in a file that is not the model's own."""
    typed = any(f"{override_key(each)}.".startswith(f"model.{key}.") for each in job.overrides)
    name = job.config.model.name
    usual = default_config(name if name in choices("model") else None).model
    return typed or plain(job.config.model.get(key)) != plain(usual.get(key))


def merged(*configs: Any) -> DictConfig:
    """A new config, in which each of `configs` overrides those before it."""
    config = OmegaConf.merge(*configs)
    assert isinstance(config, DictConfig)
    return config


def _loaded(name: str) -> DictConfig:
    config = OmegaConf.load(CONF / f"{name}.yaml")
    assert isinstance(config, DictConfig)
    return config
