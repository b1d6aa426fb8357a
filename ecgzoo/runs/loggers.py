"""From `logger=` to the Lightning loggers of one job."""

from collections.abc import Iterator
from contextlib import contextmanager

from lightning.pytorch.loggers import CSVLogger, Logger

from ecgzoo.errors import EcgzooError
from ecgzoo.runs.job import Job, is_main_process, plain
from ecgzoo.runs.targets import built, is_target
from ecgzoo.runs.wandb_logging import wandb_logger

LOGS = "logs"


@contextmanager
def open_loggers(job: Job) -> Iterator[list[Logger]]:
    """The CSV logger, and the one that `logger=` adds to it.

    Entered once the folder is the job's own, and left once all results are written.
    """
    csv, options = CSVLogger(job.folder, name=LOGS), plain(job.config.logger)
    name = options.pop("name", "csv")
    if is_target(options):
        named = {} if name == "csv" else {"name": name}
        logger = built("logger", options | named, save_dir=str(job.folder / LOGS))
        if not isinstance(logger, Logger):
            raise EcgzooError(f"logger._target_={options['_target_']} is not a Lightning logger")
        yield [csv, logger]
    elif name not in ("csv", "wandb"):
        raise EcgzooError(
            f"logger.name={name} is unknown; use logger=csv, tensorboard or wandb, or give a "
            "class as +logger._target_="
        )
    elif name == "csv" or not is_main_process():
        yield [csv]
    else:
        with wandb_logger(job, job.folder / LOGS, **options) as wandb:
            yield [csv, wandb]
