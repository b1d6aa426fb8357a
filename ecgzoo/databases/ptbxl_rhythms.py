"""PTB-XL's rhythm statements, as examples of a rhythm in single leads."""

import zlib
from dataclasses import replace
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Record
from ecgzoo.databases.copies import LocalCopy
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.episodes import AF, OTHER, PACED, SINUS, Episode
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.recording import Recording

# The first row that has one of a record's statements decides.
RHYTHMS_OF_STATEMENTS = (
    ({"PACE"}, (PACED,)),
    ({"AFIB", "AFLT"}, (AF,)),
    ({"PSVT", "SVTAC", "3AVB"}, (OTHER,)),
    ({"SVARR"}, (SINUS, AF, OTHER)),
    ({"2AVB"}, (SINUS, OTHER)),
    ({"SR", "STACH", "SBRAD", "SARRH"}, (SINUS,)),
)
LOOK_ALIKES = {"PAC", "PVC", "BIGU", "TRIGU", "SARRH", "STACH", "CLBBB", "CRBBB", "IVCD", "WPW"}
SLOW_OR_ALIKE = LOOK_ALIKES | {"SBRAD", "1AVB"}
BLOCKS = {"2AVB", "3AVB"}
# Leads to take from a record. Our choice: many of a rare rhythm, and some of its look-alikes.
LEADS_OF_RARE = 12
LEADS_OF_LOOK_ALIKE = 4
LEADS_OF_PLAIN = 1


class PtbXlRhythms(PtbXl):
    """Those records that state a rhythm, each with a few of its leads. `root` is a local copy."""

    name = "ptbxl_rhythms"
    offers = ("rhythms",)

    def __init__(self, root: str | Path | None = None) -> None:
        super().__init__(root, labels="all", rate=100)

    def survey(self, copy: LocalCopy) -> Catalogue:
        whole = super().survey(copy)
        records = tuple(replace(r, lead=_leads(r)[0]) for r in whole.records if _allowed(r))
        return Catalogue(records, whole.missing)

    def read(self, record: Record) -> Recording:
        return super().read(record).select(_leads(record))

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """The record's stated rhythm, over all of its `duration` in seconds."""
        return [Episode(0, duration, _allowed(record))]


class PtbXlStrips(PtbXlRhythms):
    """The same in all 12 leads, without any patient who has a second- or third-degree block.

    Those few patients are kept to test the reading on.

    Args:
        root: A local copy, if there is one.
        plain_share: The share of the records in plain sinus rhythm that are taken.
    """

    name = "ptbxl_strips"

    def __init__(self, root: str | Path | None = None, plain_share: float = 0.3) -> None:
        super().__init__(root)
        self.plain_share = plain_share

    def survey(self, copy: LocalCopy) -> Catalogue:
        whole = PtbXl.survey(self, copy)
        blocked = {record.patient for record in whole.records if BLOCKS & set(record.labels)}
        records = []
        for record in whole.records:
            plain = _allowed(record) == (SINUS,) and not SLOW_OR_ALIKE & set(record.labels)
            drawn = zlib.crc32(record.name.encode()) < self.plain_share * 2**32
            if _allowed(record) and record.patient not in blocked and (drawn or not plain):
                records.append(record)
        return Catalogue(tuple(records), whole.missing)

    def read(self, record: Record) -> Recording:
        return PtbXl.read(self, record)


def _allowed(record: Record) -> tuple[str, ...]:
    return next(
        (rhythms for codes, rhythms in RHYTHMS_OF_STATEMENTS if codes & set(record.labels)), ()
    )


def _leads(record: Record) -> list[str]:
    count = LEADS_OF_LOOK_ALIKE if LOOK_ALIKES & set(record.labels) else LEADS_OF_PLAIN
    count = count if SINUS in _allowed(record) else LEADS_OF_RARE
    # Steps of five go through all twelve, and take limb and chest leads in turn.
    first = sum(record.name.encode())
    return [TWELVE_LEADS[(first + 5 * step) % len(TWELVE_LEADS)] for step in range(count)]
