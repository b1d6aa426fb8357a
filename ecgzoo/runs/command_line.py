"""What the training command does to its arguments before Hydra, and to `--cfg` after it."""

import argparse
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import locate
from ecgzoo.runs.defaults import choices
from ecgzoo.runs.job import Job, override_key


def _flags(arguments: Sequence[str]) -> tuple[argparse.Namespace, list[str]]:
    """Those of Hydra's flags that matter here, and all other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    for names in (("--cfg", "-c"), ("--package", "-p"), ("--config-name", "-cn")):
        parser.add_argument(*names)
    parser.add_argument("--config-dir", "-cd")
    parser.add_argument("--config-path", "-cp")
    return parser.parse_known_args(arguments)


def with_model_of_weights(arguments: Sequence[str]) -> list[str]:
    """`arguments`, with the `model=` of the weights if they have `model.init=` and no model."""
    flags, others = _flags(arguments)
    typed = {override_key(each): each for each in others if "=" in each}
    if "model.init" not in typed or typed.keys() & {"model", "experiment"} or flags.config_name:
        return list(arguments)
    (override,) = OverridesParser.create().parse_overrides([typed["model.init"]])
    sources = override.sweep_iterator() if override.is_sweep_override() else [override.value()]
    values = [getattr(each, "text", each) for each in sources]
    if any("${" in str(value) for value in values):
        raise EcgzooError("with an expression in model.init, also name the model, as in model=spp")
    names = sorted({read_card(locate(str(value))).name for value in values if value})
    if not names:
        return list(arguments)
    is_own = flags.config_dir and re.fullmatch(r"[\w-]+", names[0])
    if len(names) > 1 or not (names[0] in choices("model") or is_own):
        raise EcgzooError(
            f"model.init has weights of {' and '.join(names)}; add the model= or experiment= that "
            "they were trained with"
        )
    place = list(arguments).index(typed["model.init"])
    return [*arguments[:place], f"model={names[0]}", *arguments[place:]]


def asks_for_settings(arguments: Sequence[str]) -> bool:
    """Whether `--cfg` is to show the settings of a job."""
    return _flags(arguments)[0].cfg in ("job", "all")


def settings_in_use(arguments: Sequence[str], hydra_main: Callable[[list[str]], None]) -> str:
    """What `--cfg` shows, after the changes that `model.init` and `resume` make to a config.

    Args:
        arguments: Those of the command, with `--cfg`.
        hydra_main: Runs Hydra on a list of arguments.
    """
    flags, others = _flags(arguments)
    with redirect_stdout(io.StringIO()) as composed:
        hydra_main([*arguments, "--package", "_global_"])
    if {"--help", "-h", "--hydra-help"} & set(others):
        return composed.getvalue()
    config = OmegaConf.create(composed.getvalue())
    assert isinstance(config, DictConfig)
    job = Job(config, Path(), "", tuple(each for each in others if not each.startswith("-")))
    if config.get("resume"):
        config = job.resumed().config
    elif OmegaConf.select(config, "model.init"):
        from ecgzoo.runs.fine_tuning import fitted_to, starting_model  # It loads PyTorch.

        config = fitted_to(job, starting_model(job)).config
    if flags.package in (None, "_global_"):
        return OmegaConf.to_yaml(config)
    part = OmegaConf.select(config, flags.package)
    if part is None:
        raise EcgzooError(f"--package {flags.package} is not in the config; try model or data")
    if not OmegaConf.is_config(part):
        return f"{part}\n"
    return f"# @package {flags.package}\n{OmegaConf.to_yaml(part)}"


def _argparse_checks_help() -> bool:
    """Whether argparse refuses a help that is no text, as it does from Python 3.14 on."""
    no_text: Any = object()
    try:
        argparse.ArgumentParser().add_argument("--probe", help=no_text)
    except (TypeError, ValueError):
        return True
    return False


@contextmanager
def help_as_text() -> Iterator[None]:
    """Let Hydra 1.3 build its parser on Python 3.14. On older versions this changes nothing.

    One of Hydra's options has an object as its help. Hydra has no public way to its parser, so
    argparse is patched until that option has been added.
    """
    if not _argparse_checks_help():
        yield
        return
    parsers: type = argparse.ArgumentParser
    add_argument = argparse.ArgumentParser.add_argument

    def with_text(parser: argparse.ArgumentParser, *names: str, **options: object) -> object:
        if not isinstance(options.get("help"), str | None):
            options["help"] = str(options["help"])
            del parsers.add_argument  # type: ignore[attr-defined]
        return add_argument(parser, *names, **options)  # type: ignore[arg-type]

    parsers.add_argument = with_text  # type: ignore[attr-defined]
    try:
        yield
    finally:
        if vars(parsers).get("add_argument") is with_text:
            del parsers.add_argument  # type: ignore[attr-defined]
