"""One job as one Weights & Biases run, under the settings that the user gave wandb itself."""

import json
import netrc
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal
from urllib.parse import urlsplit

from lightning.pytorch.loggers import WandbLogger

from ecgzoo.atomic import write_text
from ecgzoo.console import say
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import MODEL, RESULTS
from ecgzoo.runs.job import Job, plain
from ecgzoo.scoring.flattening import flattened

if TYPE_CHECKING:
    from wandb import Run

MODES_THAT_UPLOAD = ("online", "run", "shared")
FIRST_PUBLIC_HOST = "api.wandb.ai"  # Its keys still serve where wandb has another default host.


@contextmanager
def wandb_logger(job: Job, logs: Path, **options: Any) -> Iterator[WandbLogger]:
    """Start the job's wandb run, and close it as finished or failed when the block is left.

    Enter it in the main process only, and leave it once the run folder's results are written:
    the scores, the plots and the model are logged then.

    Args:
        job: The job to log.
        logs: The folder that wandb keeps its files in.
        options: Arguments of `wandb.init`, such as `project` and `entity`.
    """
    run, exit_code = _start(job, logs, options), 1
    try:
        yield WandbLogger(experiment=run, save_dir=logs)
        _log_results(run, job)
        exit_code = 0
    finally:
        run.finish(exit_code)


def wandb_mode() -> Any:
    """The mode that wandb's own settings choose, or "offline" where it would ask for a key.

    Those settings hold WANDB_MODE, and what `wandb offline`, `wandb disabled` and
    `wandb login --host` have written to its files.
    """
    import wandb

    settings = wandb.setup().settings
    has_key = settings.api_key or settings.identity_token_file
    if settings.mode not in MODES_THAT_UPLOAD or has_key or _is_logged_in(settings.base_url):
        return settings.mode
    say("wandb has no key, so it logs offline; after `wandb login`, `wandb sync` uploads the run")
    return "offline"


def _is_logged_in(server: str) -> bool:
    import wandb

    # `wandb login` files a key under host and port, where `requests` looks under the host alone.
    hosts = [urlsplit(server).netloc]
    if server == wandb.Settings().base_url:
        hosts.append(FIRST_PUBLIC_HOST)
    files = [os.environ["NETRC"]] if os.environ.get("NETRC") else ["~/.netrc", "~/_netrc"]
    for file in files:
        with suppress(OSError, netrc.NetrcParseError):
            logins = netrc.netrc(Path(file).expanduser())
            return any(map(logins.authenticators, hosts))
    return False


def _start(job: Job, logs: Path, options: dict[str, Any]) -> "Run":
    import wandb

    config, id_file = job.config, logs / "wandb_id.txt"
    try:
        mode = wandb_mode()
        resumes = id_file.exists() and mode in MODES_THAT_UPLOAD
        resume: Literal["allow"] | None = "allow" if resumes else None
        if not id_file.exists():
            write_text(id_file, uuid.uuid4().hex[:12])
        arguments: dict[str, Any] = {
            "name": f"{config.model.name} {job.data_name} seed {config.seed}",
            "group": job.sweep.resolve().name if job.sweep else None,
            "config": plain(config),
            "dir": logs,
            "id": id_file.read_text(encoding="utf-8"),
            "resume": resume,
            "mode": mode,
            "settings": wandb.Settings(console="off", quiet=True),
        }
        given = {name: value for name, value in options.items() if value is not None}
        return wandb.init(**arguments | given)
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
    confusion = results["test"].get("confusion")
    if confusion:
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
