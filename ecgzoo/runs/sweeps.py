"""What Hydra's sweeps lack: failures that are kept and named, and carrying on where one stopped."""

import json
import math
import os
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import FAILURE, RESULTS
from ecgzoo.runs.job import Job, override_key
from ecgzoo.scoring.direction import lower_is_better, search_objective

SEARCH_RESULT = "optimization_results.yaml"  # written by Optuna's sweeper
SWEEP_CONFIG = "multirun.yaml"  # written by Hydra
MAX_REQUEUES = 10  # of a Slurm job that runs out of time; our choice


def _is_search(hydra: Any) -> bool:
    return "optuna" in hydra.sweeper._target_


def _direction(config: DictConfig) -> str:
    return "minimize" if lower_is_better(config.model.monitor) else "maximize"


def run_in_sweep(task: Callable[[Job], Any], job: Job, hydra: Any) -> Any:
    """Run one job of a sweep, whose failure does not stop the others.

    Args:
        task: Trains or evaluates one job.
        job: The run's config and folder.
        hydra: Hydra's own section of the config.
    """
    try:
        if _is_search(hydra) and hydra.sweeper.direction != _direction(job.config):
            direction = _direction(job.config)
            raise EcgzooError(
                f"a search must {direction} {job.config.model.monitor}; pass "
                f"hydra.sweeper.direction={direction}, and give all its models one model.monitor"
            )
        trains_anew = "resume" in job.config and not job.config.resume
        # Overwriting again after each requeue would throw away all that the job had learnt.
        requeued = int(os.environ.get("SLURM_RESTART_COUNT") or 0) > 0
        if trains_anew and (requeued or not job.config.overwrite) and _was_started(job):
            if (job.folder / RESULTS).exists():
                return _earlier_score(job)
            job = job.as_resumed()
        return task(job)
    except Exception as error:
        known = isinstance(error, EcgzooError)
        cause = str(error) if known else f"{type(error).__name__}: {error}"
        say(f"error in job {hydra.job.num}: {cause}")
        job.record_failure(f"{cause}\n" if known else f"{cause}\n\n{traceback.format_exc()}")
        # The worst possible score, as an error or a NaN can stop Optuna's sweeper.
        return -math.inf if hydra.sweeper.get("direction") == "maximize" else math.inf


def _was_started(job: Job) -> bool:
    from ecgzoo.runs.fine_tuning import fitted_to, starting_model

    return job.was_started() or fitted_to(job, starting_model(job)).was_started()


def _earlier_score(job: Job) -> Any:
    say(f"{job.folder} is already finished")
    (job.folder / FAILURE).unlink(missing_ok=True)
    results, monitor = json.loads((job.folder / RESULTS).read_bytes()), job.config.model.monitor
    return search_objective(results["val"], results.get("monitor", monitor), monitor)


class Sweep(Callback):
    """The sweep as the process that starts it sees it. conf/folders.yaml hands it to Hydra."""

    running: ClassVar["Sweep | None"] = None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        """Note the sweep's folder, and set the defaults that a Slurm sweep or a search needs."""
        Sweep.running = self
        self.folder = Path(config.hydra.sweep.dir)
        self.earlier_failures = self._failure_files()
        self.searching = _is_search(config.hydra) and "model" in config
        sweeper, defaults = config.hydra.sweeper, dict[str, Any]()
        # submitit requeues no job that runs out of time, lest it start over. Training resumes.
        if "resume" in config and config.hydra.launcher.get("max_num_timeout") == 0:
            defaults["launcher.max_num_timeout"] = MAX_REQUEUES
        if self.searching:
            defaults["sweeper.direction"] = _direction(config)
            if sweeper.storage is None and sweeper.sampler.get("seed", 0) is None:
                # Repeated, it draws the same trials, and so carries on.
                defaults["sweeper.sampler.seed"] = 0
        given = {override_key(override) for override in config.hydra.overrides.hydra}
        for key, value in defaults.items():
            if f"hydra.{key}" not in given:
                with read_write(config.hydra):
                    OmegaConf.update(config.hydra, key, value)
                    # Each job composes its config anew, from these.
                    config.hydra.overrides.hydra.append(f"hydra.{key}={value}")

    def on_multirun_end(self, config: DictConfig, **_: Any) -> None:
        """Print a search's best settings, and how to compare the runs."""
        if self.searching:
            best = OmegaConf.load(self.folder / SEARCH_RESULT)
            settings = " ".join(f"{key}={value}" for key, value in best.best_params.items())
            if math.isfinite(best.best_value):
                print(f"\nBest validation score: {best.best_value:.4f}, with {settings}")
        if any(self.folder.rglob(RESULTS)):
            say(f"compare the runs with: ecgzoo compare {self.folder}")

    def _failure_files(self) -> set[tuple[Path, int]]:
        return {(path, path.stat().st_mtime_ns) for path in self.folder.rglob(FAILURE)}

    def failures(self) -> str:
        """A message that names each job that failed, or nothing if none did."""
        paths = [path for path, _ in self._failure_files() - self.earlier_failures]
        lines = [
            f"\n  {path}: {path.read_text(encoding='utf-8').splitlines()[0]}"
            for path in sorted(paths, key=lambda path: (len(str(path)), path))
        ]
        return f"{len(lines)} of the sweep's jobs failed:{''.join(lines)}" if lines else ""

    def mend(self) -> str:
        """How to carry the sweep on, as the end of a message."""
        return f"to carry on, repeat the command with hydra.sweep.dir={self.folder}"

    def remove_if_empty(self) -> None:
        """Remove the sweep's folder if no job wrote anything to it."""
        with suppress(OSError):
            if [path.name for path in self.folder.iterdir()] == [SWEEP_CONFIG]:
                (self.folder / SWEEP_CONFIG).unlink()
            self.folder.rmdir()
