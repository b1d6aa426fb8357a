"""The `ecgzoo` command."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from ecgzoo import __version__
from ecgzoo.commands import complain
from ecgzoo.commands.cache import cache
from ecgzoo.commands.compare import compare
from ecgzoo.commands.download import download
from ecgzoo.commands.export import export
from ecgzoo.commands.info import info
from ecgzoo.commands.models import models
from ecgzoo.commands.predict import predict
from ecgzoo.commands.publish import publish
from ecgzoo.commands.pull import pull
from ecgzoo.commands.score import score
from ecgzoo.commands.train import PASS_ALL_ON, evaluate, train
from ecgzoo.console import escape_what_cannot_be_encoded
from ecgzoo.errors import EcgzooError
from ecgzoo.pretrained.sources import RECOMMENDED

GC_ALLOCATIONS = 200_000  # between two collections; our choice, see `main`

HELP = f"""A model zoo for the electrocardiogram. Research software, not a medical device.

`ecgzoo predict FILE` reads an ECG with the recommended models: {", ".join(RECOMMENDED)}.
`ecgzoo models` lists them and the papers' models. `ecgzoo train` trains one.
"""

app = typer.Typer(
    help=HELP,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (predict, info, score, models, download, pull, publish, export, compare, cache):
    # Left to itself, typer cuts a summary short instead of wrapping it.
    app.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
for program in (train, evaluate):
    app.command(short_help=program.__doc__, context_settings=PASS_ALL_ON)(program)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"ecgzoo {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    """Run the command with `arguments`, or else the process's own, and exit with its status."""
    escape_what_cannot_be_encoded()
    # A quarter of the time that importing torch takes is the collector searching its objects,
    # again and again as they are made and once more on exit.
    gc.set_threshold(GC_ALLOCATIONS)
    atexit.register(gc.freeze)
    try:
        try:
            app(arguments, prog_name="ecgzoo")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes once more as it exits, and would report the same pipe again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (EcgzooError, OSError) as error:
        complain(error)
        sys.exit(1)


if __name__ == "__main__":
    main()
