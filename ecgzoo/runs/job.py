"""One training or evaluation, and the run folder that it owns."""

import errno
import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from ecgzoo.atomic import write_text
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import CHECKPOINT, CONFIG, ELIMINATION, FAILURE, MODEL, PREDICTIONS, RESULTS

# conf/ is inside an installed package, and beside it in a checkout.
CONF = next(
    folder / "conf"
    for folder in Path(__file__).parents[1:3]
    if (folder / "conf/train.yaml").exists()
)
# Results go first: without them, a folder that is half cleared is no finished run.
WRITTEN_BY_A_RUN = (
    RESULTS,
    CHECKPOINT,
    MODEL,
    FAILURE,
    "logs",
    "plots",
    "stages",
    ELIMINATION,
    PREDICTIONS,
)
NOT_PART_OF_THE_RESULT = ("hardware", "logger", "resume", "overwrite", "hydra")
DISK_FULL_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def is_main_process() -> bool:
    """Whether this is a job's first process, by the variables of Lightning, torchrun or Slurm."""
    rank = os.environ.get("RANK") or os.environ.get("LOCAL_RANK") or os.environ.get("SLURM_PROCID")
    return int(rank or 0) == 0 and int(os.environ.get("NODE_RANK") or 0) == 0


def override_key(override: str) -> str:
    """The key that a command-line override sets: `model.lr` of `+model.lr=1`."""
    return override.lstrip("+~").partition("=")[0]


def plain(config: Any) -> Any:
    """A config as resolved lists and dictionaries. Other values pass through."""
    return OmegaConf.to_container(config, resolve=True) if OmegaConf.is_config(config) else config


def _saved_config(folder: Path) -> DictConfig | None:
    try:
        saved = OmegaConf.load(folder / CONFIG)
    except (OSError, ValueError, YAMLError):
        return None
    return saved if isinstance(saved, DictConfig) and "job" in saved else None


def _settings(config: DictConfig) -> dict[str, Any]:
    """All that decides a run's result, under names such as `seed` and `model.lr`."""
    flat: dict[str, Any] = {}
    for key, value in plain(config).items():
        if key not in (*NOT_PART_OF_THE_RESULT, "job"):
            members = value.items() if isinstance(value, dict) else [("", value)]
            flat |= {f"{key}.{name}".rstrip("."): member for name, member in members}
    return flat


def _add_newer_keys(saved: DictConfig) -> None:
    """A run that an older release started gets the defaults of the keys that have come since."""
    defaults: Any = OmegaConf.to_container(OmegaConf.load(CONF / "train.yaml"))
    for section in ("model", "data"):
        for key in defaults[section].keys() - saved[section].keys():
            saved[section][key] = defaults[section][key]


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@dataclass(frozen=True)
class Job:
    """A config, its run folder, its `data=` name, the overrides typed, and its sweep's folder."""

    config: DictConfig
    folder: Path
    data_name: str
    overrides: tuple[str, ...] = ()
    sweep: Path | None = None

    def command(self, program: str) -> str:
        """The command that gives this result again."""
        kept = [
            override
            for override in self.overrides
            if override_key(override).partition(".")[0] not in NOT_PART_OF_THE_RESULT
        ]
        return shlex.join(["python", "-m", f"ecgzoo.{program}", *kept])

    def was_started(self) -> bool:
        """Whether the folder holds a run of these very settings, finished or not."""
        saved = _saved_config(self.folder)
        if saved is None:
            return False
        theirs, typed = _settings(saved), [f"{override_key(each)}." for each in self.overrides]
        ours = {
            key: value
            for key, value in _settings(self.config).items()
            # An older release's run lacks the keys that have come since.
            if key in theirs or any(each.startswith(f"{key}.") for each in typed)
        }
        return ours == theirs

    def as_resumed(self) -> "Job":
        """This job as `resume=` on its own folder, with its own hardware and logger."""
        config = self.config.copy()
        config.resume = str(self.folder)
        return replace(self, config=config, overrides=("hardware", "logger"))

    def resumed(self) -> "Job":
        """The job that `resume=` names, on this job's hardware if that was given."""
        folder = Path(str(self.config.resume)).expanduser()
        if self.sweep:
            folder = folder.resolve()
        saved = _saved_config(folder)
        if saved is None or "trainer" not in saved:
            raise EcgzooError(f"{folder}: no training run to resume; give the run's own folder")
        for override in self.overrides:
            key = override_key(override)
            if key.partition(".")[0] not in NOT_PART_OF_THE_RESULT:
                raise EcgzooError(
                    f"{override} cannot go with resume=, which keeps the run's settings; to train "
                    f"on from finished weights, use model.init={folder}"
                )
            if key.startswith(("hardware", "logger")):
                OmegaConf.update(saved, key, plain(OmegaConf.select(self.config, key)), merge=False)
        job = saved.pop("job")
        _add_newer_keys(saved)
        saved.resume = str(folder)
        return Job(saved, folder, job.data, tuple(job.overrides), self.sweep)

    @contextmanager
    def claim_folder(self) -> Iterator[None]:
        """Hold the folder against other jobs, and record the config in it."""
        if not is_main_process():
            yield
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.folder / ".lock")
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise EcgzooError(
                f"{self.folder}: another job is running there; choose another hydra.run.dir"
            ) from None
        try:
            with nullcontext() if self.config.get("resume") else self._new_run():
                (self.folder / FAILURE).unlink(missing_ok=True)
                for left_by_a_kill in list(self.folder.rglob(f".*.{'[0-9a-f]' * 8}.partial")):
                    _remove(left_by_a_kill)
                yield
        except OSError as error:
            if error.errno not in DISK_FULL_ERRORS:
                raise
            resumable = "resume" in self.config and (self.folder / CONFIG).exists()
            mend = f"carry on with resume={self.folder}" if resumable else "run it again"
            raise EcgzooError(
                f"{self.folder}: cannot be written ({error.strerror}); free some space, then {mend}"
            ) from error
        finally:
            with suppress(OSError):
                if not (self.folder / CONFIG).exists():
                    Path(lock.lock_file).unlink()
            lock.release()

    def record_failure(self, text: str) -> None:
        """Leave `text` in the run folder, for a sweep to report."""
        # The failure may be that the disk is full, or that the config cannot be resolved.
        with suppress(OSError, OmegaConfBaseException):
            if is_main_process():
                write_text(self.folder / FAILURE, text)
                if not (self.folder / CONFIG).exists():
                    self._write_config()

    def _write_config(self) -> None:
        job = {"data": self.data_name, "overrides": list(self.overrides)}
        write_text(self.folder / CONFIG, OmegaConf.to_yaml({**plain(self.config), "job": job}))

    @contextmanager
    def _new_run(self) -> Iterator[None]:
        """Start a run in the folder. If it is refused before it has learnt anything, clear it."""
        self._make_room()
        self._write_config()
        try:
            yield
        except EcgzooError:
            worth_keeping = (CHECKPOINT, RESULTS, "*.wandb")
            if not any(any(self.folder.rglob(name)) for name in worth_keeping):
                self._make_room()
            raise

    def _make_room(self) -> None:
        found = [self.folder / name for name in (*WRITTEN_BY_A_RUN, CONFIG)]
        found = [path for path in found if path.exists()]
        if {path.name for path in found} - {FAILURE} and _saved_config(self.folder) is None:
            raise EcgzooError(
                f"{self.folder}: holds a {found[0].name} that no run wrote; choose another "
                "hydra.run.dir"
            )
        if not self.config.overwrite:
            if (self.folder / RESULTS).exists():
                raise EcgzooError(
                    f"{self.folder}: holds a finished run; choose another hydra.run.dir, or pass "
                    "overwrite=true"
                )
            if any(self.folder.rglob(CHECKPOINT)):
                raise EcgzooError(
                    f"{self.folder}: holds an unfinished run; pass resume={self.folder} alone to "
                    "carry it on, or overwrite=true"
                )
        for path in found:
            _remove(path)
