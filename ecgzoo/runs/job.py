"""One training or evaluation, and the run folder that it owns."""

import os
import shlex
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from omegaconf import DictConfig, OmegaConf

from ecgzoo.atomic import write_text
from ecgzoo.errors import EcgzooError

CONF = next(
    folder / "conf"
    for folder in Path(__file__).parents[1:3]
    if (folder / "conf/train.yaml").exists()
)
CONFIG, RESULTS, CHECKPOINT, MODEL, FAILURE = (
    "config.yaml",
    "results.json",
    "last.ckpt",
    "model",
    "failure.txt",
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
    "elimination.json",
)
NOT_PART_OF_THE_RESULT = ("hardware", "logger", "resume", "overwrite", "hydra")


def is_main_process() -> bool:
    """Known before Lightning starts, from what it, torchrun or Slurm put in the environment."""
    rank = os.environ.get("RANK") or os.environ.get("LOCAL_RANK") or os.environ.get("SLURM_PROCID")
    return int(rank or 0) == 0 and int(os.environ.get("NODE_RANK") or 0) == 0


def override_key(override: str) -> str:
    return override.lstrip("+~").partition("=")[0]


def plain(config: Any) -> Any:
    return OmegaConf.to_container(config, resolve=True) if OmegaConf.is_config(config) else config


@dataclass(frozen=True)
class Job:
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

    def resumed(self) -> "Job":
        """The job that `resume=` names, on this job's hardware if that was given."""
        folder = Path(str(self.config.resume)).expanduser()
        if self.sweep:
            folder = folder.resolve()
        saved = OmegaConf.load(folder / CONFIG) if (folder / CONFIG).is_file() else None
        if not isinstance(saved, DictConfig) or "job" not in saved or "trainer" not in saved:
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
            if not self.config.get("resume"):
                self._make_room()
                job = {"data": self.data_name, "overrides": list(self.overrides)}
                text = OmegaConf.to_yaml({**plain(self.config), "job": job})
                write_text(self.folder / CONFIG, text)
            (self.folder / FAILURE).unlink(missing_ok=True)
            yield
        finally:
            lock.release()

    def _make_room(self) -> None:
        found = [self.folder / name for name in (*WRITTEN_BY_A_RUN, CONFIG)]
        found = [path for path in found if path.exists()]
        config = self.folder / CONFIG
        if found and not (config.is_file() and "\njob:\n" in config.read_text(errors="replace")):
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
            shutil.rmtree(path) if path.is_dir() else path.unlink()
