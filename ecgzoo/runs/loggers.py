"""From `logger=` to the Lightning loggers of one job."""

import json
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal

from lightning.pytorch.loggers import CSVLogger, Logger, WandbLogger

from ecgzoo.atomic import write_text
from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.job import MODEL, RESULTS, Job, is_main_process, plain
from ecgzoo.scoring.flattening import flattened

if TYPE_CHECKING:
    from wandb import Run

LOGS = "logs"


@contextmanager
def open_loggers(job: Job) -> Iterator[list[Logger]]:
    """Entered once the folder is the job's own, and left once all results are written."""
    name, csv = job.config.logger.name, CSVLogger(job.folder, name=LOGS)
    if name not in ("csv", "wandb"):
        raise EcgzooError(f"logger.name={name} is unknown; use logger=csv or logger=wandb")
    if name == "csv" or not is_main_process():
        yield [csv]
        return
    run, exit_code = _start_wandb(job), 1
    try:
        yield [csv, WandbLogger(experiment=run, save_dir=job.folder / LOGS)]
        _log_results(run, job)
        exit_code = 0
    finally:
        run.finish(exit_code)


def wandb_mode() -> Any:
    """Online only where wandb will find a key, as it would otherwise ask for one."""
    from requests.utils import get_netrc_auth

    mode = os.environ.get("WANDB_MODE") or "online"
    if mode in ("offline", "dryrun", "disabled"):
        return mode
    server = os.environ.get("WANDB_BASE_URL") or "https://api.wandb.ai"
    keys = (os.environ.get(name) for name in ("WANDB_API_KEY", "WANDB_IDENTITY_TOKEN_FILE"))
    if any(keys) or get_netrc_auth(server):
        return mode
    say("wandb has no key, so it logs offline; after `wandb login`, `wandb sync` uploads the run")
    return "offline"


def _start_wandb(job: Job) -> "Run":
    import wandb

    config, mode, id_file = job.config, wandb_mode(), job.folder / LOGS / "wandb_id.txt"
    resume: Literal["allow"] | None = "allow" if id_file.exists() and mode == "online" else None
    if not id_file.exists():
        write_text(id_file, uuid.uuid4().hex[:12])
    try:
        return wandb.init(
            project=config.logger.project,
            entity=config.logger.entity,
            name=f"{config.model.name} {job.data_name} seed {config.seed}",
            group=job.sweep.resolve().name if job.sweep else None,
            config=plain(config),
            dir=id_file.parent,
            id=id_file.read_text(),
            resume=resume,
            mode=mode,
            settings=wandb.Settings(console="off", quiet=True),
        )
    except wandb.Error as error:
        cause = str(error).strip().partition("\n")[0]
        raise EcgzooError(
            f"wandb did not start ({cause}); check logger.*, or set WANDB_MODE=offline"
        ) from error


def _log_results(run: "Run", job: Job) -> None:
    import wandb

    results = json.loads((job.folder / RESULTS).read_bytes())
    for part in ("val", "test"):
        scores = flattened(results[part])
        run.summary.update(
            {f"{part}/{key}": value for key, value in scores.items() if "per_record" not in key}
        )
    plots: dict[str, Any] = {
        path.stem: wandb.Image(str(path)) for path in sorted(job.folder.glob("plots/*.png"))
    }
    if confusion := results["test"].get("confusion"):
        labels = list(results["test"]["classes"])
        rows = [
            [true, called, count]
            for true, counts in zip(labels, confusion, strict=True)
            for called, count in zip(labels, counts, strict=True)
        ]
        plots["confusion"] = wandb.Table(columns=["true", "called", "examples"], data=rows)
    run.log(plots)
    model = wandb.Artifact(f"model-{run.id}", type="model")
    model.add_dir(str(job.folder / MODEL), policy="immutable", skip_cache=True)
    run.log_artifact(model)
