"""From `logger=` to the Lightning loggers of one job."""

from collections.abc import Iterator
from contextlib import contextmanager

from lightning.pytorch.loggers import CSVLogger, Logger

from ecgzoo.runs.job import Job


@contextmanager
def open_loggers(job: Job) -> Iterator[list[Logger]]:
    """Entered once the folder is the job's own, and left once all results are written."""
    yield [CSVLogger(job.folder, name="logs")]
