"""`ecgzoo publish`: finished runs, as a folder that any web server can serve."""

from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable, warn
from ecgzoo.errors import EcgzooError


def publish(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Run or model folders.")],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made, or added to.")],
    name: Annotated[
        str | None, typer.Option(help="For a single run. By default, its model.name.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a model of the same name.")
    ] = False,
) -> None:
    """Write models to a static folder, for a web server, a bucket or ECGZOO_HUB."""
    from ecgzoo.pretrained import hub
    from ecgzoo.pretrained.card import read_card
    from ecgzoo.pretrained.sources import bundled_names, locate

    models: dict[str, Path] = {}
    for run in runs:
        model = locate(run)
        if (called := name or read_card(model).name) in models:
            raise EcgzooError(
                f"{run}: an earlier run is also called {called}; publish them one at a time, each "
                "with its own --name"
            )
        models[called] = model
    hub.publish(models, folder, overwrite)
    for called in models:
        print(printable(str(folder / called)))
        if called in bundled_names():
            warn(f"{called} alone means the bundled model; load this one by its URL, or use --name")
