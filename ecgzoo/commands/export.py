"""`ecgzoo export`: a model as ONNX."""

from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable, say


def export(
    name: Annotated[str, typer.Argument(help="A model's name, a run folder or a URL.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default NAME.onnx, in this folder.")
    ] = None,
    plugin: Annotated[
        list[str] | None,
        typer.Option(metavar="MODULE|FILE.py", help="Import this first: it defines the model."),
    ] = None,
    millivolts: Annotated[
        bool,
        typer.Option(
            "--millivolts",
            help="Include the preprocessing: the file then takes millivolts.",
        ),
    ] = False,
) -> None:
    """Write a model, or its network alone, as ONNX."""
    from ecgzoo.analysis.model import load
    from ecgzoo.pretrained.hub import check_name
    from ecgzoo.pretrained.onnx_export import export_onnx
    from ecgzoo.registry import import_plugin

    for module in plugin or ():
        import_plugin(module)
    model = load(name)
    if out is None or out.is_dir():
        stem = name if name == Path(name).name and not Path(name).is_dir() else model.card.name
        out = (out or Path()) / f"{check_name(stem, name)}.onnx"
    say(printable(f"exporting {model.card.name}, which can take a minute"))
    export_onnx(model, out, millivolts)
    if not millivolts:
        say("this is the network alone, which needs ecgzoo's preprocessing; see --millivolts")
    print(printable(str(out)))
