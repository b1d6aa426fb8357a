"""A hub is a static folder: `index.json`, and a model folder for each name in it.

The index holds each card's SHA-256 and the card holds the weights', so both are checked.
"""

import hashlib
import json
import re
from collections.abc import Mapping
from pathlib import Path
from urllib.parse import quote, unquote

from ecgzoo.atomic import atomic_file, atomic_folder, write_json, write_text
from ecgzoo.console import warn
from ecgzoo.download import (
    DownloadError,
    NotFoundError,
    fetch_bytes,
    fetch_files,
    has_checksum,
    is_inside,
)
from ecgzoo.errors import EcgzooError
from ecgzoo.folders import cache_folder, is_url
from ecgzoo.pretrained.card import CARD_FILE, WEIGHTS_FILE, parse_card, read_card

FORMAT = 1  # of a hub's index; raise it only with a migration
INDEX = "index.json"
LATEST = "latest.txt"


def check_name(name: str, source: object) -> str:
    """`name`, if it is safe as the name of a folder or file. Errors name `source`."""
    if not is_inside(name) or "/" in name or name.startswith(".") or name.lower() == INDEX:
        raise EcgzooError(
            f"{source}: refusing the name {name!r}, which is not a plain folder name; use letters, "
            "digits, - and _"
        )
    return name


def address(hub: str, name: str) -> str:
    """The URL or path of `name` in `hub`."""
    return f"{hub.rstrip('/')}/{quote(name)}" if is_url(hub) else str(Path(hub, name).expanduser())


def read_index(hub: str, patient: bool = True) -> dict[str, str]:
    """Each model's name, and the SHA-256 of its card. Raises NotFoundError if there is no index.

    `patient` is as for `fetch_bytes`.
    """
    source = address(hub, INDEX)
    try:
        text = fetch_bytes(source, patient) if is_url(hub) else Path(source).read_bytes()
        index = json.loads(text)
        if index["format"] > FORMAT:
            raise EcgzooError(f"{source}: its format is newer than this ecgzoo; upgrade ecgzoo")
        return {check_name(name, source): row["sha256"] for name, row in index["models"].items()}
    except (FileNotFoundError, NotADirectoryError, NotFoundError) as error:
        raise NotFoundError(
            f"{source}: not found; give a folder that `ecgzoo publish` wrote, or its address"
        ) from error
    except EcgzooError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise NotFoundError(f"{source}: not a list of models; publish the folder again") from error


def publish(models: Mapping[str, Path], hub: Path, overwrite: bool = False) -> None:
    """Add model folders to a hub. All are checked before any is written.

    Args:
        models: Model folders, by the name that each gets.
        hub: The folder to publish to.
        overwrite: Whether a model of the same name may be replaced.
    """
    index = read_index(str(hub)) if (hub / INDEX).exists() else {}
    if (hub / CARD_FILE).exists() or (hub / "model" / CARD_FILE).exists():
        raise EcgzooError(f"{hub}: is a model's own folder; name the folder to publish to last")
    files = {}
    for name, folder in models.items():
        card, target = read_card(folder), hub / check_name(name, folder)
        check_name(card.name, folder / CARD_FILE)
        check_weights(folder, card.sha256)
        files[name] = {file: (folder / file).read_bytes() for file in (CARD_FILE, WEIGHTS_FILE)}
        index[name] = hashlib.sha256(files[name][CARD_FILE]).hexdigest()
        if not target.exists():
            continue
        if not target.is_dir() or {path.name for path in target.iterdir()} - set(files[name]):
            raise EcgzooError(f"{target}: holds something other than a model; pass another --name")
        if not (overwrite or has_checksum(target / CARD_FILE, index[name])):
            raise EcgzooError(f"{target}: holds another model; pass --name or --overwrite")
    for name, contents in files.items():
        with atomic_folder(hub / name) as scratch:
            for file, content in contents.items():
                (scratch / file).write_bytes(content)
    rows = {name: {"sha256": index[name]} for name in sorted(index)}
    write_json(hub / INDEX, {"format": FORMAT, "models": rows})


def from_hub(hub: str, name: str) -> Path:
    """The checked folder of a model that `hub` lists."""
    if is_url(hub):
        return fetch(address(hub, check_name(name, hub)))
    index, folder = read_index(hub), Path(address(hub, check_name(name, hub)))
    if name not in index:
        raise NotFoundError(f"{hub}: has no model {name}; choose from {', '.join(index)}")
    if not has_checksum(folder / CARD_FILE, index[name]):
        raise EcgzooError(f"{folder / CARD_FILE}: missing or altered; publish it again")
    check_weights(folder, read_card(folder).sha256)
    return folder


def fetch(url: str, or_cached: bool = True) -> Path:
    """The model folder at `url`, in the cache. Weights that are there are not fetched again."""
    url = url.removesuffix(f"/{CARD_FILE}").rstrip("/")
    versions = cache_folder() / "models" / _digest(url.encode())
    has_a_fallback = or_cached and (versions / LATEST).is_file()
    try:
        text = _checked_card(url, patient=not has_a_fallback)
    except DownloadError as error:
        if not has_a_fallback:
            mend = "" if isinstance(error, NotFoundError) else "; check the address and the network"
            raise DownloadError(f"{error}{mend}") from error
        warn(f"{error}; using the copy that was fetched earlier")
        return versions / (versions / LATEST).read_text()
    card = parse_card(text, f"{url}/{CARD_FILE}")
    check_name(card.name, f"{url}/{CARD_FILE}")
    # A folder for each version: a failed update spoils nothing, and readers need no lock.
    folder = versions / _digest(text)
    if has_checksum(folder / WEIGHTS_FILE, card.sha256) and _is_latest(folder, text):
        return folder
    try:
        fetch_files(url, [(WEIGHTS_FILE, card.sha256)], folder, "downloading weights")
    except DownloadError as error:
        raise DownloadError(f"{error}; try again, or have the model published again") from error
    with atomic_file(folder / CARD_FILE) as scratch:
        scratch.write_bytes(text)
    write_text(versions / LATEST, folder.name)
    return folder


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:20]


def _is_latest(folder: Path, card: bytes) -> bool:
    try:
        latest = (folder.parent / LATEST).read_text()
        return latest == folder.name and (folder / CARD_FILE).read_bytes() == card
    except OSError:
        return False


def check_weights(folder: Path, sha256: str) -> None:
    """Raise unless the weights in a model folder have the SHA-256 that its card gives."""
    if not has_checksum(folder / WEIGHTS_FILE, sha256):
        raise EcgzooError(
            f"{folder / WEIGHTS_FILE}: missing, or its SHA-256 is not the one on the card; get an "
            "undamaged copy of the model folder"
        )


def _checked_card(url: str, patient: bool) -> bytes:
    hub, _, name = url.rpartition("/")
    in_a_folder = re.fullmatch(r"[^/]+//[^/]+/.+", url)
    index = _index_if_any(hub, patient) if in_a_folder else {}
    try:
        text = fetch_bytes(f"{url}/{CARD_FILE}", patient)
    except NotFoundError as error:
        base, names = (hub, index) if index else (url, _index_if_any(url, patient))
        choices = ", ".join(address(base, name) for name in names)
        mend = f"choose from {choices}" if names else "give the address of a published model"
        raise NotFoundError(f"{error}; {mend}") from error
    if index.get(unquote(name)) not in (None, hashlib.sha256(text).hexdigest()):
        raise EcgzooError(
            f"{url}/{CARD_FILE}: its SHA-256 is not the one in {INDEX}; have the model published "
            "again"
        )
    return text


def _index_if_any(hub: str, patient: bool) -> dict[str, str]:
    """A model folder may also be served by itself."""
    try:
        return read_index(hub, patient)
    except NotFoundError:
        return {}
