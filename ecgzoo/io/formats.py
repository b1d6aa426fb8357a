"""The format of a file, told from its first bytes, since extensions are often wrong."""

import re
import zipfile
from pathlib import Path
from typing import Literal

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import parsing

Format = Literal["gzip", "edf", "matlab", "npy", "npz", "text"]

_EXPORT = "export the ECG as EDF, WFDB or CSV"
_READ: dict[Format, bytes] = {
    "gzip": rb"\x1f\x8b",
    "edf": rb"\xffBIOSEMI|0 {7}[^\n]{160}\d\d\D\d\d\D",
    "matlab": rb"MATLAB \d",
    "npy": rb"\x93NUMPY",
}
_REFUSED = {
    rb".{128}DICM": f"DICOM is not read; {_EXPORT} (pydicom's waveform_array gives the samples)",
    rb".{16}SCPECG": f"SCP-ECG is not read; {_EXPORT} (BioSig's save2gdf converts it)",
    rb"ISHNE": f"ISHNE is not read; {_EXPORT}",
    rb"%PDF|\x89PNG|\xff\xd8\xff": f"a picture or PDF of an ECG is not read; {_EXPORT}",
    rb"\xd0\xcf\x11\xe0": "a workbook is not read; save the sheet as CSV",
    rb"\x89HDF|PAR1": "HDF5 and Parquet are not read; save the samples as CSV or .npy",
    rb"\x80[\x02-\x05]": "a pickle is never loaded; save the samples as CSV or .npy",
    rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|.{257}ustar": "is an archive; unpack it first",
}
_REFUSED_SUFFIXES = {".dcm": "DICOM", ".scp": "SCP-ECG"}


def detect_format(path: Path, suffix: str) -> Format:
    """`suffix` is the lower-case extension, without `.gz`."""
    with path.open("rb") as file:
        start = file.read(1024)
    if not start:
        raise EcgzooError("is empty; export or copy it again")
    for name, pattern in _READ.items():
        if re.match(pattern, start):
            return name
    for pattern, message in _REFUSED.items():
        if re.match(pattern, start, re.DOTALL):
            raise EcgzooError(message)
    if start.startswith(b"PK\x03\x04"):
        return _zip_format(path)
    if suffix in _REFUSED_SUFFIXES:
        raise EcgzooError(f"{_REFUSED_SUFFIXES[suffix]} is not read; {_EXPORT}")
    if suffix in (".edf", ".bdf"):
        return "edf"
    if suffix == ".mat":  # version 4 has no mark
        return "matlab"
    with open_text(path) as text:
        _check_is_table(text.read(1024).lstrip(), suffix)
    return "text"


def _zip_format(path: Path) -> Format:
    with parsing("zip archive"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if all(name.endswith(".npy") for name in names):
        return "npz"
    if {"xl/workbook.xml", "content.xml"} & set(names):
        raise EcgzooError("a workbook is not read; save the sheet as CSV")
    raise EcgzooError("is an archive; unpack it first")


def _check_is_table(start: str, suffix: str) -> None:
    if re.match(r"<[?!\w]", start):
        raise EcgzooError(f"XML (HL7 aECG, GE MUSE, Philips and others) is not read; {_EXPORT}")
    if suffix == ".json" or re.match(r'\{\s*"|\[\s*[-\d\[{][^\]]*,', start):
        raise EcgzooError("JSON is not read; save the samples as CSV or .npy")
    if len(re.findall("[\0-\x08\x0e-\x19]", start)) > len(start) / 50:
        if suffix == ".dat":
            raise EcgzooError("has no WFDB header; put its .hea file beside it")
        raise EcgzooError(f"is not in a format that ecgzoo reads; {_EXPORT}")
