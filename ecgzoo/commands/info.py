"""`ecgzoo info`: what a file holds and what reading it assumes. It loads no model."""

import json
import os
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from ecgzoo.commands import complain
from ecgzoo.commands.reading_flags import Leads, Rate, Units
from ecgzoo.console import printable, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.report.text_table import text_table

MAX_CHANNELS_SHOWN = 80  # our choice, about two screens


def info(
    paths: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Recordings, or folders of them.")
    ],
    fs: Rate = None,
    units: Units = None,
    leads: Leads = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON a file.")] = False,
) -> None:
    """Show a file's channels, rate, length and units, and what was assumed.

    The channels are listed even if the file cannot be read as it is. Of a file with many
    recordings the first is shown; 'stack.npy[17]' shows another.
    """
    from ecgzoo.io.inspection import inspect_file
    from ecgzoo.io.options import Options

    options = Options.parse(fs, units, leads)
    failed = False
    for path in paths:
        found = False
        for file in _files(path):
            found = True
            try:
                facts = inspect_file(file, options)
            except EcgzooError as error:
                complain(error)
                failed = True
                continue
            print(json.dumps(facts) if as_json else _text(facts), flush=True)
            if facts["error"]:
                complain(facts["error"])
                failed = True
        if not found:
            complain(f"{path}: no recording in this folder or below; name the files")
            failed = True
    if failed:
        raise typer.Exit(1)


def _files(path: Path) -> Iterator[Path]:
    from ecgzoo.io.folder_walk import FolderWalk

    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        yield path
        return
    walk = FolderWalk(path)
    yield from walk
    note = walk.note()
    if note:
        warn(printable(f"{path}: {note}"))


def _text(facts: dict[str, Any]) -> str:
    from ecgzoo.analysis.times import span

    lines = [("format", facts["format"])]
    if facts["recordings"] > 1:
        lines.append(
            ("recordings", f"{facts['recordings']:,}, of which this is number {facts['index']}")
        )
    lines.append(("rate", f"{facts['fs']:g} Hz" if facts["fs"] else "unknown"))
    if facts["samples"]:
        count = f"{facts['samples']:,} samples"
        lines.append(
            ("length", f"{span(facts['duration'])} ({count})" if facts["duration"] else count)
        )
    if not facts["error"]:
        lines += [
            ("leads", ", ".join(facts["leads"])),
            *(("assumed", warning) for warning in facts["warnings"] or ["nothing"]),
        ]
    rows = [
        [
            str(place),
            c["name"] or "-",
            c["unit"] or "-",
            f"{c['fs']:g} Hz" if c["fs"] else "-",
            c["use"],
        ]
        for place, c in enumerate(facts["channels"][:MAX_CHANNELS_SHOWN], 1)
    ]
    table = text_table([["channel", "name", "unit", "rate", "use"], *rows], names=5)
    rest = len(facts["channels"]) - len(rows)
    if rest > 0:
        table += f"\nand {rest:,} more"
    body = textwrap.indent(f"{text_table(lines, names=2)}\n\n{table}", "  ")
    return f"{printable(facts['file'])}\n{body}\n"
