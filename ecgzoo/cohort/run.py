"""A whole run, from the sources that a user names to outcomes and a table."""

import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ecgzoo.cohort.entries import Entry, Source, counted, entries_of
from ecgzoo.cohort.reader import Outcome, Reader, check_device
from ecgzoo.cohort.sharing import check_workers, read_all
from ecgzoo.console import printable, progress, say, warn
from ecgzoo.errors import EcgzooError

if TYPE_CHECKING:
    from ecgzoo.cohort.table import Table


def outcomes_of(
    sources: Iterable[Source],
    reader: Reader,
    *,
    table: Path | None = None,
    embeddings: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    ignore: Callable[[Path], bool] = lambda _: False,
    show_progress: bool = True,
) -> Generator[Outcome]:
    """The outcome of each recording in order, but for those that `table` has already.

    An outcome goes into the table when the next is asked for. So whatever the caller does with it
    is done by then, and a run that stops in between repeats it.

    Args:
        sources: Files, folders and Recordings.
        reader: The models and options.
        table: A `.csv` or `.parquet` file to write or carry on.
        embeddings: Whether the table has each recording's embedding.
        jobs: The number of worker processes.
        scheduler: The address of a Dask scheduler.
        ignore: Tells which files of a folder are no recordings.
        show_progress: Whether to show the rate and the time left.
    """
    check_workers(jobs, scheduler)
    if embeddings and table is None:
        raise EcgzooError("embeddings go into a table; add --table FILE.parquet or FILE.csv")
    reader.check()
    if reader.device is not None and scheduler is None:
        check_device(reader.device)
    with ExitStack() as stack:
        entries: Iterable[Entry] = entries_of(sources, ignore)
        written, total = None, None
        if table is not None:
            from ecgzoo.cohort.table import open_table, own_files

            reader.layout = reader.table_layout(embeddings)
            written = stack.enter_context(open_table(table, reader.layout))
            entries = written.to_read(_entries_but(own_files(table), sources, ignore))
            if written.from_other_versions:
                warn(printable(_about_other_versions(written)))
        if isinstance(sources, Sized):  # An iterator may be endless, or too large to go through.
            entries, total = stack.enter_context(counted(entries))
        kept = written.counts["kept"] if written else 0
        if total and kept:
            say(printable(f"{table}: carrying on, with {kept:,} done and {total:,} to go"))
        outcomes = stack.enter_context(closing(read_all(reader, entries, total, jobs, scheduler)))
        if show_progress and total not in (0, 1):
            shown = cast(Generator[Outcome], progress(outcomes, "Predicting", total))
            outcomes = stack.enter_context(closing(shown))  # The bar goes before any last words.
        for outcome in outcomes:
            yield outcome
            if written and outcome.row:
                written.add(outcome.row)
    if written:
        say(printable(_summary(written)))


def _entries_but(
    files: set[Path], sources: Iterable[Source], ignore: Callable[[Path], bool]
) -> Iterator[Entry]:
    """List the entries, without `files` even if a pattern such as `*` has named them."""
    names = {file.name for file in files}

    def is_left_out(file: Path) -> bool:
        return file.name in names and Path(os.path.realpath(file.parent), file.name) in files

    for entry in entries_of(sources, lambda file: ignore(file) or is_left_out(file)):
        if not isinstance(entry.source, Path) or not is_left_out(entry.source):
            yield entry


def _about_other_versions(table: "Table") -> str:
    return (
        f"{table.path}: keeps its rows from another version of ecgzoo "
        f"({table.from_other_versions:,}; see the column settings); to read all recordings with "
        "this one, name another --table"
    )


def _summary(table: "Table") -> str:
    words = {
        "kept": "there already",
        "changed": "read again because the file has changed",
        "failed": "failed (see the error column)",
    }
    others = [f"{table.counts[key]:,} {text}" for key, text in words.items() if table.counts[key]]
    return ", ".join([f"{table.path}: {table.counts['read']:,} read", *others])
