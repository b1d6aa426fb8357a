"""`ecgzoo train` and `ecgzoo evaluate`, which hand all their arguments to Hydra."""

import runpy
import sys

import typer

# Hydra has its own flags, and its own --help.
PASS_ALL_ON = {"allow_extra_args": True, "ignore_unknown_options": True, "help_option_names": []}


def train(context: typer.Context) -> None:
    """Train or fine-tune a model, as in: ecgzoo train model=spp data=mitbih."""
    _run("ecgzoo.train", context.args)


def evaluate(context: typer.Context) -> None:
    """Score trained weights, as in: ecgzoo evaluate weights=qrs_unet data=svdb."""
    _run("ecgzoo.evaluate", context.args)


def _run(program: str, arguments: list[str]) -> None:
    """Run a module as `python -m` would, so that its child processes find the same one."""
    before, sys.argv = sys.argv, [program, *arguments]
    try:
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    finally:
        sys.argv = before
