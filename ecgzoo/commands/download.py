"""`ecgzoo download`: a database from PhysioNet."""

from typing import Annotated

import typer

from ecgzoo.console import printable


def download(
    name: Annotated[str, typer.Argument(help="A data= name, such as mitbih or ptbxl.")],
    rate: Annotated[
        int | None, typer.Option(metavar="HZ", help="PTB-XL's files at 100 (the default) or 500.")
    ] = None,
) -> None:
    """Download a database into ECGZOO_DATA, check it, and print its folder."""
    from ecgzoo.databases import registry

    for folder in registry.download(name, rate=rate):
        print(printable(str(folder)))
