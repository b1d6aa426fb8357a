"""The databases that can be downloaded, by their `data=` names."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from ecgzoo.databases.challenge2015 import Challenge2015
from ecgzoo.databases.challenge2017 import Challenge2017
from ecgzoo.databases.chapman import Chapman
from ecgzoo.databases.incart import Incart
from ecgzoo.databases.ludb import Ludb
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.physionet import PhysioNetDatabase
from ecgzoo.databases.ptbdb import PtbDb
from ecgzoo.databases.ptbxl import RATES, PtbXl
from ecgzoo.databases.qtdb import Qtdb
from ecgzoo.databases.rhythms import Rhythms
from ecgzoo.databases.svdb import Svdb
from ecgzoo.databases.vfdb import Vfdb
from ecgzoo.errors import EcgzooError

_Maker = Callable[..., PhysioNetDatabase | Rhythms]
_PTBXL = partial(PtbXl, labels="all", rate=RATES[0])
_RHYTHM_SOURCES: list[_Maker] = [MitBih, Svdb, Vfdb, Challenge2017, _PTBXL]
# With the options under which a database needs the most files.
_SOURCES: dict[str, list[_Maker]] = {
    "mitbih": [MitBih],
    "svdb": [Svdb],
    "mitbih_svdb": [MitBih, Svdb],
    "incart": [Incart],
    "ludb": [Ludb],
    "ptbxl": [_PTBXL],
    "ptbdb": [partial(PtbDb, labels="nine")],
    "rhythms": [Rhythms],
    "mitbih_rhythms": [MitBih, Svdb],
    "challenge2017": [Challenge2017],
    "challenge2015": [Challenge2015],
    "vfdb": [Vfdb],
    "qtdb": [Qtdb],
    "ludb_qtdb": [Ludb, Qtdb],
    "chapman": [Chapman],
    "rhythm_mix": _RHYTHM_SOURCES,
    "remade": _RHYTHM_SOURCES,
    "remade_rhythms": _RHYTHM_SOURCES,
    "respliced": [*_RHYTHM_SOURCES, Challenge2015],
}
NAMES = tuple(_SOURCES)


def download(name: str, root: str | Path | None = None, rate: int | None = None) -> list[Path]:
    """Fetch whatever a copy lacks. A file that fails its checksum is set aside and fetched again.

    Args:
        name: A `data=` name.
        root: Where the copy is or goes. None stands for ECGZOO_DATA.
        rate: Which of PTB-XL's files to fetch: 100 Hz, the default, or 500.

    Returns:
        The folder of each database that `name` draws on.
    """
    if name not in NAMES:
        raise EcgzooError(f"no database {name} to download; choose {', '.join(NAMES)}")
    if rate is not None and (name != "ptbxl" or rate not in RATES):
        raise EcgzooError(f"{name} has no {rate} Hz files to choose; ptbxl has 100 and 500")
    options = {"rate": rate} if rate else {}
    return [folder for source in _SOURCES[name] for folder in source(root, **options).download()]
