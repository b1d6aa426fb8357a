"""`ecgzoo compare`: repeated runs, grouped and ranked."""

import json
from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable, say, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import RESULTS


def compare(
    paths: Annotated[list[Path], typer.Argument(help="Run folders, or folders that hold them.")],
    metric: Annotated[
        str | None,
        typer.Option(
            help="A test figure such as veb.f1, or a validation one such as val.loss. By default, "
            "each run's headline one. Runs that differ in their settings are ranked by validation, "
            "unless the name starts with test."
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write compare.csv and compare.png here."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    baseline: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Give differences from these runs, not from the best."),
    ] = None,
) -> None:
    """Compare runs: their scores with intervals, and paired differences.

    The predictions of all folds of a cross-validation are pooled into one result for each seed.
    """
    from ecgzoo.runs import comparison_output as output
    from ecgzoo.runs.comparison import compare_runs
    from ecgzoo.runs.run_search import find_runs

    runs, unfinished = find_runs([*paths, baseline] if baseline else paths)
    if not runs:
        raise EcgzooError(
            f"{', '.join(map(str, paths))}: no finished run ({len(unfinished)} unfinished); "
            f"pass folders that hold a {RESULTS}, at any depth"
        )
    compared = compare_runs(runs, metric, baseline)
    if as_json:
        groups = [row for each in compared for row in each.rows()]
        print(json.dumps({"groups": groups, "unfinished": list(map(str, unfinished))}))
    else:
        print(*map(output.comparison_table, compared), sep="\n\n")
        for run in unfinished:
            print(f"unfinished: {printable(str(run))}")

    sweep = paths[0] if len(paths) == 1 and not (paths[0] / RESULTS).exists() else None
    folder = out or sweep
    if folder:
        try:
            output.write_csv(folder / "compare.csv", compared)
            output.write_plot(folder / "compare.png", compared)
        except OSError as error:
            message = f"{folder}: cannot write there ({error.strerror}); choose a folder with --out"
            if out:
                raise EcgzooError(message) from error
            warn(message)
        else:
            say(f"Wrote {folder / 'compare.csv'} and {folder / 'compare.png'}")
