"""Hydra's command line, with failures that fit on a line."""

import difflib
import os
import pkgutil
import re
import sys
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgzoo.atomic import write_text
from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.job import CONF, FAILURE, Job, is_main_process

INTERRUPTED = 130


def launch(config_name: str, task: str) -> None:
    """Run `task` ("module:function"), which is imported only once the command line is accepted."""
    os.environ["HYDRA_FULL_ERROR"] = "1"
    _register_resolvers()
    run = partial(_run_job, task)

    @hydra.main(str(CONF), config_name, version_base="1.3")
    def main(config: DictConfig) -> Any:
        return run(config)

    try:
        main()
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except (EcgzooError, HydraException, OmegaConfBaseException, OSError) as error:
        sys.exit(f"error: {_explained(error, config_name)}")


def _register_resolvers() -> None:
    OmegaConf.register_new_resolver("run_folder", _run_folder, replace=True)


def _run_folder(stem: str, *, _root_: DictConfig) -> str:
    """Jobs started in the same second differ in what they train, or else in their seed."""
    if resume := _root_.get("resume"):
        return str(Path(str(resume)).expanduser())
    name = OmegaConf.select(_root_, "model.name", default="evaluation")
    data = OmegaConf.select(_root_, "hydra.runtime.choices.data", default="")
    seed = _root_.get("seed")
    return "_".join(str(part) for part in (stem, name, data, seed) if part not in (None, ""))


def _run_job(task: str, config: DictConfig) -> Any:
    settings = HydraConfig.get()
    folder = Path(settings.runtime.output_dir)
    sweep = Path(settings.sweep.dir) if settings.mode == RunMode.MULTIRUN else None
    data_name = str(settings.runtime.choices.get("data"))
    job = Job(config, folder, data_name, tuple(settings.overrides.task), sweep)
    try:
        return pkgutil.resolve_name(task)(job)
    except Exception as error:
        if not sweep:
            raise
        # The other jobs carry on, and a search learns that these settings are no good.
        known = isinstance(error, EcgzooError)
        say(f"error in job {settings.job.num}: {error}")
        if is_main_process():
            write_text(folder / FAILURE, f"{error}\n" if known else traceback.format_exc())
        return float("nan")
    finally:
        with suppress(OSError):
            folder.rmdir()  # Hydra made it; it stays only if something was written


def _explained(error: Exception, config_name: str) -> str:
    first_line = str(error).strip().splitlines()[0]
    if isinstance(error, OSError) and error.strerror and not isinstance(error, HydraException):
        return f"{error.filename or 'writing the run'}: {error.strerror}"
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"there is no {group}={name}; choose from {', '.join(error.options)}"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}; write key=value, or key='\"odd value\"'"
    if mistyped := re.match(r"Could not override '([^']+)'", first_line):
        close = difflib.get_close_matches(mistyped[1], _known_keys(config_name), n=1)
        hint = f"did you mean {close[0]}? " if close else ""
        return f"there is no setting {mistyped[1]}; {hint}--cfg job lists those of a model and data"
    if first_line.startswith("Ambiguous value"):
        return f"{first_line}: add -m to sweep over the values, or write a list as [a,b]"
    return str(error) if isinstance(error, EcgzooError) else first_line


def _known_keys(config_name: str) -> list[str]:
    def keys(node: Any, prefix: str) -> list[str]:
        items = node.items() if isinstance(node, dict) else ()
        return [k for name, v in items for k in (f"{prefix}{name}", *keys(v, f"{prefix}{name}."))]

    files = {CONF / f"{config_name}.yaml": ""}
    files |= {path: f"{path.parent.name}." for path in sorted(CONF.glob("*/*.yaml"))}
    found = [keys(OmegaConf.to_container(OmegaConf.load(p)), prefix) for p, prefix in files.items()]
    groups = {path.name for path in CONF.iterdir() if path.is_dir()}
    return sorted(groups.union(*found))
