"""`ecgzoo predict`: beats and findings in the user's own recordings."""

import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ecgzoo.commands import complain
from ecgzoo.console import progress, say, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.report.text_table import printable

if TYPE_CHECKING:
    from ecgzoo.analysis.model import Model
    from ecgzoo.analysis.prediction import Prediction
    from ecgzoo.io.assembly import Options

# Beyond this many samples, a recording takes long enough that silence would worry.
MANY_SAMPLES = 20_000_000


def predict(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")
    ],
    model: Annotated[
        str | None,
        typer.Option(metavar="NAME|RUN|URL", help="One model, not the recommended ones."),
    ] = None,
    fs: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The sampling rate, if the file's is absent or wrong."),
    ] = None,
    units: Annotated[
        str | None, typer.Option(metavar="V|mV|uV", help="The unit, or a gain such as 200/mV.")
    ] = None,
    leads: Annotated[
        str | None, typer.Option(metavar="A,B", help="The leads to use, or names for columns.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON a file.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write an HTML page, CSV and WFDB annotations here."),
    ] = None,
) -> None:
    """Find and classify the beats of ECG files, and give findings for 12 leads."""
    from ecgzoo.analysis.model import load
    from ecgzoo.io.assembly import Options
    from ecgzoo.report.summary import summary

    options = Options.parse(fs, units, leads)
    if out and out.exists() and not out.is_dir():
        raise EcgzooError(f"{out}: not a folder; give --out a folder, new or old")
    chosen = None if model is None else load(model)
    files, failed = _find(paths)

    # A progress bar takes over sys.stdout, and results must not follow it to standard error.
    results = sys.stdout
    for file in _with_progress(files):
        try:
            prediction, page = _predict_file(file, options, chosen, out)
        except (EcgzooError, OSError) as error:
            complain(error)
            failed = True
            continue
        if as_json:
            print(json.dumps({"file": str(file), **prediction.as_dict()}), file=results, flush=True)
        else:
            print(summary(str(file), prediction, page), file=results, flush=True)
            for warning in prediction.warnings:
                warn(printable(f"{file}: {warning}"))
    if failed:
        raise typer.Exit(1)


def _predict_file(
    file: Path, options: "Options", model: "Model | None", out: Path | None
) -> tuple["Prediction", Path | None]:
    """The prediction, and with `out` the page about it."""
    from ecgzoo.analysis import reading
    from ecgzoo.analysis.times import span
    from ecgzoo.io.failures import naming
    from ecgzoo.io.reading import read_with
    from ecgzoo.report.prediction_files import write_prediction

    recording = read_with(file, options)
    if recording.signal.size > MANY_SAMPLES:
        say(printable(f"{file}: going through {span(recording.duration)}"))
    with naming(file):
        prediction = reading.predict(recording, model)
    return prediction, write_prediction(out, file, recording, prediction) if out else None


def _find(paths: list[Path]) -> tuple[list[Path], bool]:
    """The recordings, and whether some folder had none."""
    from ecgzoo.io.files import find_recordings
    from ecgzoo.report.prediction_files import BESIDE_THE_PAGE

    files, failed = [], False
    for path in paths:
        if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
            files.append(path)
        elif found := [f for f in find_recordings(path) if not f.name.endswith(BESIDE_THE_PAGE)]:
            files += found
        else:
            complain(f"{path}: no recording in this folder or below; name the files")
            failed = True
    return files, failed


def _with_progress(files: list[Path]) -> Iterable[Path]:
    """On a terminal, the results themselves show the progress."""
    quiet = len(files) < 2 or sys.stdout.isatty()
    return files if quiet else progress(files, "Predicting", len(files))
