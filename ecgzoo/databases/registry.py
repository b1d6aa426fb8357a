"""The databases that can be downloaded, by their `data=` names."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ecgzoo.databases.incart import Incart
from ecgzoo.databases.ludb import Ludb
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.physionet import PhysioNetDatabase
from ecgzoo.databases.ptbdb import PtbDb
from ecgzoo.databases.ptbxl import RATES, PtbXl
from ecgzoo.databases.rhythms import Rhythms
from ecgzoo.databases.svdb import Svdb
from ecgzoo.errors import EcgzooError

# With the options under which a database needs the most files.
_SOURCES: dict[str, list[Callable[..., PhysioNetDatabase | Rhythms]]] = {
    "mitbih": [MitBih],
    "svdb": [Svdb],
    "mitbih_svdb": [MitBih, Svdb],
    "incart": [Incart],
    "ludb": [Ludb],
    "ptbxl": [partial(PtbXl, labels="all", rate=RATES[0])],
    "ptbdb": [partial(PtbDb, labels="nine")],
    "rhythms": [Rhythms],
    "mitbih_rhythms": [MitBih, Svdb],
}
NAMES = tuple(_SOURCES)


def download(name: str, root: str | Path | None = None, rate: int | None = None) -> list[Path]:
    """Fetch whatever `data=name` lacks under `root` or ECGZOO_DATA, and return the folders.

    `rate` chooses PTB-XL's files, 100 Hz by default. A file that fails its checksum is set aside
    and fetched again.
    """
    if name not in NAMES:
        raise EcgzooError(f"no database {name} to download; choose {', '.join(NAMES)}")
    if rate is not None and (name != "ptbxl" or rate not in RATES):
        raise EcgzooError(f"{name} has no {rate} Hz files to choose; ptbxl has 100 and 500")
    options = {"rate": rate} if rate else {}
    return [folder for source in _SOURCES[name] for folder in source(root, **options).download()]
