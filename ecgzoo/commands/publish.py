"""`ecgzoo publish`: finished runs, on the Hugging Face Hub or in a folder for any web server."""

from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import is_on_hugging_face, is_url


def publish(
    runs: Annotated[list[str], typer.Argument(metavar="RUN...", help="Run or model folders.")],
    folder: Annotated[
        str, typer.Argument(metavar="DIR|hf://OWNER/NAME", help="Made, or added to.")
    ],
    name: Annotated[
        str | None, typer.Option(help="For a single run in DIR. By default, its model.name.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a model of the same name.")
    ] = False,
    public: Annotated[
        bool, typer.Option("--public", help="Let anyone see it on the Hugging Face Hub.")
    ] = False,
) -> None:
    """Put models on the Hugging Face Hub, or in a static folder for a web server or ECGZOO_HUB."""
    if is_on_hugging_face(folder):
        if len(runs) > 1 or name:
            raise EcgzooError(f"{folder}: takes one run, and is its name; give one, without --name")
        _to_hugging_face(runs[0], folder, public, overwrite)
    elif is_url(folder):
        raise EcgzooError(f"{folder}: cannot be written to; give a folder, or hf://owner/name")
    elif public:
        raise EcgzooError(f"{folder}: --public is for hf://owner/name; leave it out for a folder")
    else:
        _to_folder(runs, Path(folder), name, overwrite)


def _to_hugging_face(run: str, address: str, public: bool, overwrite: bool) -> None:
    from ecgzoo.pretrained import hub, hugging_face
    from ecgzoo.pretrained.card import CARD_FILE, WEIGHTS_FILE, read_card
    from ecgzoo.pretrained.public_card import public_card
    from ecgzoo.pretrained.sources import bundled_names, locate

    model = locate(run)
    card = public_card(read_card(model), bundled_names())
    hub.check_name(card.name, model / CARD_FILE)
    hub.check_weights(model, card.sha256)
    hugging_face.upload(card, model / WEIGHTS_FILE, address, public, overwrite)
    print(printable(f"{address} ({'public' if public else 'private'})"))


def _to_folder(runs: list[str], folder: Path, name: str | None, overwrite: bool) -> None:
    from ecgzoo.pretrained import hub
    from ecgzoo.pretrained.card import read_card
    from ecgzoo.pretrained.sources import bundled_names, locate

    models: dict[str, Path] = {}
    for run in runs:
        model = locate(run)
        called = name or read_card(model).name
        if called in models:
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
