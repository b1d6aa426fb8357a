"""`ecgzoo predict`: the rhythm, beats, measurements and findings of the user's own recordings."""

import json
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from ecgzoo.commands import complain
from ecgzoo.commands.reading_flags import Leads, Rate, Units
from ecgzoo.console import printable, say, warn
from ecgzoo.errors import EcgzooError

if TYPE_CHECKING:
    from ecgzoo.cohort.reader import Outcome

THREAD_COUNTS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def predict(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME|RUN|URL", help="One model, not the recommended ones."),
    ] = None,
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a line of JSON for each recording.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write an HTML page, CSV and WFDB annotations here."),
    ] = None,
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv|.parquet",
            help="Write a row for each recording. Run it again to carry on after a stop.",
        ),
    ] = None,
    embeddings: Annotated[
        bool, typer.Option("--embeddings", help="Add each recording's embedding to the table.")
    ] = False,
    jobs: Annotated[
        int | None,
        typer.Option(metavar="N", help="Worker processes. The default is one for each core."),
    ] = None,
    device: Annotated[
        str | None, typer.Option(metavar="cpu|cuda|mps", help="Where the networks run.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Do the work on this Dask cluster.")
    ] = None,
    plugin: Annotated[
        list[str] | None,
        typer.Option(metavar="MODULE|FILE.py", help="Import this first: it defines --model."),
    ] = None,
    age: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="The patient's age. Under 16, findings are withheld."),
    ] = None,
) -> None:
    """Read the rhythm, beats and intervals of ECG files, and give their findings."""
    _keep_libraries_to_one_thread()
    from ecgzoo.cohort.reader import Reader
    from ecgzoo.cohort.run import outcomes_of
    from ecgzoo.io.options import Options
    from ecgzoo.report.prediction_files import BESIDE_THE_PAGE

    options = Options.parse(fs, units, leads)
    reader = Reader(model=model, options=options, age=age, device=device, plugins=plugin or ())
    reader.keep_predictions = as_json or out is not None or table is None
    if out:
        from ecgzoo.report.page import render_page

        if out.exists() and not out.is_dir():
            raise EcgzooError(f"{out}: not a folder; give --out a folder, new or old")
        reader.draw = render_page

    # A progress bar takes over sys.stdout, and results must not follow it to standard error.
    results, failed = sys.stdout, False
    outcomes = outcomes_of(
        paths,
        reader,
        table=table,
        embeddings=embeddings,
        jobs=jobs,
        scheduler=scheduler,
        ignore=lambda file: file.name.endswith((".html", *BESIDE_THE_PAGE)),
        # On a terminal, results that are printed show the progress themselves.
        show_progress=not results.isatty() or (table is not None and not as_json),
    )
    try:
        with closing(outcomes):
            for outcome in outcomes:
                failed |= not _deliver(outcome, results, as_json, out, in_table=table is not None)
    except KeyboardInterrupt:
        if table is not None:
            say(printable(f"{table}: stopped; run the same command to carry on"))
        raise
    if failed:
        raise typer.Exit(1)


def _deliver(
    outcome: "Outcome", results: TextIO, as_json: bool, out: Path | None, in_table: bool
) -> bool:
    """Write and print what was asked for, and tell whether all went well."""
    from ecgzoo.report.prediction_files import write_files
    from ecgzoo.report.summary import summary

    name, source, index = outcome.name, outcome.entry.source, outcome.entry.index
    prediction, page = outcome.prediction, None
    if outcome.error:
        complain(outcome.error)
    if prediction is None:
        return not outcome.error
    if out and outcome.page and isinstance(source, Path):
        try:
            page = write_files(out, source, outcome.page, prediction, index)
        except (EcgzooError, OSError) as error:
            if in_table:  # With a row, the recording would count as done and never get its files.
                raise
            complain(error)
            return False
    if as_json:
        print(json.dumps({"file": name, **prediction.as_dict()}), file=results, flush=True)
    elif not in_table:
        print(summary(name, prediction, page), file=results, flush=True)
        for warning in prediction.warnings:
            warn(printable(f"{name}: {warning}"))
    return True


def _keep_libraries_to_one_thread() -> None:
    """Limit NumPy and PyTorch to one thread, since idle ones spin. `--jobs` uses the cores.

    They read these variables as they are imported.
    """
    if "numpy" not in sys.modules:
        os.environ.update(dict.fromkeys(THREAD_COUNTS, "1"))
