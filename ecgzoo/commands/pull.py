"""`ecgzoo pull`: published models into the cache, for use without a network."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from ecgzoo.console import printable
from ecgzoo.errors import EcgzooError


def pull(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME|URL]...",
            help="Names on ECGZOO_HUB, URLs of models or hubs, or hf://owner/name. By default, "
            "all of ECGZOO_HUB.",
        ),
    ] = None,
) -> None:
    """Download published models, check them, and print their folders."""
    from ecgzoo.pretrained.sources import default_hub

    hub = default_hub()
    if hub and not sources:
        sources = [hub]
    if not sources:
        raise EcgzooError("nothing to pull; give a URL, or set ECGZOO_HUB")
    for source in sources:
        for folder in _folders(source, hub):
            print(printable(str(folder)))


def _folders(source: str, default_hub: str | None) -> Iterator[Path]:
    from ecgzoo.download import NotFoundError
    from ecgzoo.folders import is_on_hugging_face, is_url
    from ecgzoo.pretrained import hub
    from ecgzoo.pretrained.sources import bundled_names, locate

    def pulled(base: str, name: str) -> Path:
        if is_url(base):
            return hub.fetch(hub.address(base, hub.check_name(name, base)), or_cached=False)
        return hub.from_hub(base, name)

    if is_on_hugging_face(source):
        from ecgzoo.pretrained import hugging_face

        yield hugging_face.fetch(source, or_cached=False)
    elif is_url(source) or source == default_hub or Path(source, hub.INDEX).exists():
        try:
            names = hub.read_index(source)
        except NotFoundError:
            if not is_url(source):
                raise
            yield hub.fetch(source, or_cached=False)
        else:
            yield from (pulled(source, name) for name in names)
    elif default_hub:
        yield pulled(default_hub, source)
    elif source in bundled_names():
        yield locate(source)
    else:
        raise EcgzooError(f"{source}: no hub to pull it from; give its URL, or set ECGZOO_HUB")
