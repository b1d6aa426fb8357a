"""Hydra's command line, with failures that fit on a line."""

import os
import pkgutil
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ecgzoo.console import escape_what_cannot_be_encoded, say
from ecgzoo.data.settings import suggestion
from ecgzoo.errors import EcgzooError
from ecgzoo.runs import command_line
from ecgzoo.runs.hardware.ranks import exit_on_sigterm
from ecgzoo.runs.job import CONF, Job
from ecgzoo.runs.sweeps import Sweep, run_in_sweep

INTERRUPTED = 130  # the shell's status after Ctrl-C
USER_ERRORS = (EcgzooError, HydraException, OmegaConfBaseException, OSError)
LOST_JOB_ERRORS = ("TerminatedWorkerError", "UncompletedJobError")  # of joblib and submitit
PLUGINS = ("hydra/launcher/joblib", "hydra/launcher/submitit", "hydra/sweeper/optuna")


def launch(config_name: str, task: str) -> None:
    """Run `task` ("module:function"), which is imported only once the command line is accepted."""
    os.environ["HYDRA_FULL_ERROR"] = "1"
    # Read when torch is imported: an operation that Apple's GPU lacks then runs on the CPU.
    os.environ.setdefault("PYTORCH_ENABLE_MPS_FALLBACK", "1")
    escape_what_cannot_be_encoded()
    OmegaConf.register_new_resolver("run_folder", _run_folder, replace=True)
    exit_on_sigterm()

    @hydra.main(str(CONF), config_name, version_base="1.3")
    def main(config: DictConfig) -> Any:
        return _run_job(task, config, config_name)

    def hydra_main(arguments: list[str]) -> None:
        sys.argv[1:] = arguments  # Hydra reads them nowhere else.
        with command_line.help_as_text():
            main()

    try:
        arguments = sys.argv[1:]
        if config_name == "train":
            arguments = command_line.with_model_of_weights(arguments)
        if config_name == "train" and command_line.asks_for_settings(arguments):
            print(command_line.settings_in_use(arguments, hydra_main), end="")
        else:
            hydra_main(arguments)
    except (KeyboardInterrupt, SystemExit) as stop:
        if Sweep.running:
            say(f"stopped; {Sweep.running.mend()}")
        sys.exit(stop.code if isinstance(stop, SystemExit) else INTERRUPTED)
    except USER_ERRORS as error:
        sys.exit(f"error: {_explained(error, config_name)}")
    except Exception as error:
        if Sweep.running and type(error).__name__ in LOST_JOB_ERRORS:
            cause = "a job was killed, perhaps for want of memory or time"
            sys.exit(f"error: {cause}; {Sweep.running.mend()}")
        raise
    finally:
        if Sweep.running:
            Sweep.running.remove_if_empty()
    failures = Sweep.running.failures() if Sweep.running else ""
    if failures:
        sys.exit(f"error: {failures}")


def _run_folder(stem: str, *, _root_: DictConfig) -> str:
    """Jobs started in the same second differ in what they train, or else in their seed."""
    if _root_.get("resume"):
        return str(Path(str(_root_.resume)).expanduser())
    name = OmegaConf.select(_root_, "model.name", default="evaluation")
    data = OmegaConf.select(_root_, "hydra.runtime.choices.data", default="")
    seed = _root_.get("seed")
    return "_".join(str(part) for part in (stem, name, data, seed) if part not in (None, ""))


def _run_job(task: str, config: DictConfig, config_name: str) -> Any:
    escape_what_cannot_be_encoded()  # A launcher's worker has streams of its own.
    settings = HydraConfig.get()
    folder = Path(settings.runtime.output_dir)
    sweep = Path(settings.sweep.dir) if settings.mode == RunMode.MULTIRUN else None
    data_name = str(settings.runtime.choices.get("data"))
    job = Job(config, folder, data_name, tuple(settings.overrides.task), sweep)

    def run(job: Job) -> Any:
        try:
            return pkgutil.resolve_name(task)(job)
        except USER_ERRORS as error:
            raise EcgzooError(_explained(error, config_name)) from error

    try:
        return run_in_sweep(run, job, settings) if sweep else run(job)
    except EcgzooError as error:
        sys.exit(f"error: {error}")  # Hydra would put a line of its own before it.
    finally:
        with suppress(OSError):
            folder.rmdir()  # Hydra made it; it stays only if something was written


def _explained(error: Exception, config_name: str) -> str:
    first_line = str(error).strip().partition("\n")[0]
    if isinstance(error, OSError) and error.strerror and not isinstance(error, HydraException):
        return f"{error.filename or 'writing the run'}: {error.strerror}"
    if isinstance(error, MissingConfigException) and error.options:
        plugin = next((p for p in PLUGINS if str(error.missing_cfg_file).startswith(p)), "")
        if plugin and not any(name.startswith(Path(plugin).name) for name in error.options):
            return f"{plugin} is not installed; in ecgzoo's folder, run: pip install '.[sweep]'"
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return f"there is no {group}={name}; choose from {', '.join(error.options)}"
    if isinstance(error, OverrideParseException):
        return f"cannot read {error.override!r}; write key=value, or key='\"odd value\"'"
    mistyped = re.match(r"Could not override '([^']+)'", first_line)
    if mistyped:
        others = [key for key in _known_keys(config_name) if key != mistyped[1]]
        hint = suggestion(mistyped[1], others)
        return f"there is no setting {mistyped[1]}; {hint} --cfg job lists a run's settings"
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
