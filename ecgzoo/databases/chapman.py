"""Zheng, Guo and Chu 2022: 45,152 ten-second 12-lead ECGs at 500 Hz, from Shaoxing and Ningbo.

Their SNOMED codes are given as PTB-XL's statements, so that a model of one can be scored on the
other.
"""

import re
from pathlib import Path

from ecgzoo.console import warn
from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, header_comments
from ecgzoo.errors import EcgzooError
from ecgzoo.leads import TWELVE_LEADS

RECORDS = 45_152  # in version 1.0.0
# Each statement: its readable name, and the codes that mean it. Its own table of names gives
# 164909002 to the fascicular blocks as well, and does not part complete blocks from incomplete.
STATEMENTS = {
    "SR": ("sinus rhythm", "426783006"),
    "SBRAD": ("sinus bradycardia", "426177001"),
    "STACH": ("sinus tachycardia", "427084000"),
    "SARRH": ("sinus arrhythmia", "427393009"),
    "AFIB": ("atrial fibrillation", "164889003"),
    "AFLT": ("atrial flutter", "164890007"),
    "SVTAC": ("supraventricular tachycardia", "426761007 713422000 233896004 233897008"),
    "PACE": ("paced rhythm", "10370003"),
    "PAC": ("atrial premature complex", "284470004 251173003"),
    "PVC": ("ventricular premature complex", "17338001 427172004 11157007"),
    "1AVB": ("first degree AV block", "270492004 164947007"),
    "2AVB": ("second degree AV block", "195042002 54016002 28189009 426183003"),
    "3AVB": ("third degree AV block", "27885002"),
    "CLBBB": ("left bundle branch block", "164909002 733534002"),
    "CRBBB": ("right bundle branch block", "59118001 713427006"),
    "IRBBB": ("incomplete right bundle branch block", "713426002"),
    "LAFB": ("left anterior fascicular block", "445118002"),
    "IVCD": ("non-specific intraventricular conduction disturbance", "698252002"),
    "WPW": ("Wolff-Parkinson-White pattern", "74390002 195060002"),
    "LNGQT": ("long QT interval", "111975006"),
    "LVH": ("left ventricular hypertrophy or high voltage", "164873001 55827005"),
    "RVH": ("right ventricular hypertrophy", "89792004"),
    "RAO/RAE": ("right atrial enlargement", "446358003"),
    "LVOLT": ("low QRS voltage", "251146004 251147008 251148003"),
    "QWAVE": ("abnormal Q waves", "164917005"),
    "STD_": ("ST depression", "429622005"),
    "STE_": ("ST elevation", "164930006 164931005"),
    "INVT": ("inverted T waves", "59931005"),
    "MI": ("myocardial infarction", "164865005"),
    "STTC": ("ST/T change", "428750005 55930002 429622005 164934002 59931005"),
}
NOTE = (
    "SNOMED codes are mapped to PTB-XL's statements by name; the hospitals' criteria may differ. "
    "Two thirds of the records test."
)


class Chapman(PhysioNetDatabase):
    """PhysioNet's `ecg-arrhythmia`. `root` is a local copy, if there is one."""

    name = "chapman"
    offers = ("labels",)
    leads = TWELVE_LEADS
    source = Source("ecg-arrhythmia", "1.0.0", ("WFDBRecords/*/*/JS*.hea",))

    def survey(self, copy: LocalCopy) -> Catalogue:
        records = []
        for path, files in copy.records(_paths(copy), ("hea", "mat")).items():
            name = path.rpartition("/")[2]
            try:
                labels = statements_of(files[0])
            except EcgzooError as error:
                # The published database has such a header.
                warn(f"{error}; {name} is left out")
                continue
            records.append(Record(name, name, files, labels, "II", _part(int(name[2:]))))
        return Catalogue(
            tuple(records),
            missing=max(0, RECORDS - len(records)),
            classes=tuple(STATEMENTS),
            multilabel=True,
            descriptions={label: text for label, (text, _) in STATEMENTS.items()},
            notes=(NOTE,),
        )


def statements_of(header: Path) -> tuple[str, ...]:
    """The statements that the codes on a header's `Dx` line stand for."""
    lines = [line for line in header_comments(header) if line.startswith("Dx")]
    if not lines:
        raise EcgzooError(f"{header}: has no Dx line")
    codes = set(re.findall(r"\d+", lines[0]))
    return tuple(label for label, (_, own) in STATEMENTS.items() if codes & set(own.split()))


def _paths(copy: LocalCopy) -> list[str]:
    """Every record at hand, or in a copy of ours every record that the checksums list."""
    copy.fetch(["RECORDS"])
    headers = [path.relative_to(copy.folder).as_posix() for path in copy.folder.glob("*/*/*/*.hea")]
    if copy.ours and copy.present(["SHA256SUMS.txt"]):
        headers += (copy.folder / "SHA256SUMS.txt").read_text("latin-1").split()
    found = (re.search(r"(WFDBRecords/\d+/\d+/JS\d+)\.hea$", header) for header in headers)
    return sorted({match[1] for match in found if match})


def _part(number: int) -> Part:
    """Split by runs of six numbers, so that a copy with every second record splits alike."""
    run = number // 6
    if run % 3 != 0:
        return "test"
    return "val" if run % 12 == 0 else "train"
