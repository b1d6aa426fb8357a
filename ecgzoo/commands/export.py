"""`ecgzoo export`: a model as ONNX."""

from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable


def export(
    name: Annotated[str, typer.Argument(help="A model's name, a run folder or a URL.")],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="By default NAME.onnx, in this folder.")
    ] = None,
    plugin: Annotated[
        list[str] | None,
        typer.Option(metavar="MODULE|FILE.py", help="Import this first: it defines the model."),
    ] = None,
) -> None:
    """Write a model's network as ONNX, with its card as metadata."""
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
    export_onnx(model, out)
    print(printable(str(out)))
