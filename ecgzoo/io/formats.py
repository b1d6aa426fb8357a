"""The format of a file, told from its first bytes, since extensions are often wrong."""

import re
import zipfile
from pathlib import Path
from typing import Literal

from ecgzoo.errors import EcgzooError
from ecgzoo.io.decoding import open_text
from ecgzoo.io.description import RATE_KEY, leading_json
from ecgzoo.io.failures import parsing

Format = Literal[
    "wfdb", "gzip", "edf", "ishne", "matlab", "npy", "npz", "hdf5", "parquet", "workbook", "wav",
    "biopac", "dicom", "scp", "muse", "cardiosoft", "philips", "mortara", "aecg", "text",
    "schiller", "xml", "pdf",
]  # fmt: skip

TITLES: dict[Format, str] = {
    "wfdb": "WFDB",
    "gzip": "gzip",
    "edf": "EDF or BDF",
    "ishne": "ISHNE",
    "matlab": "MAT",
    "npy": "NumPy",
    "npz": "NumPy",
    "hdf5": "HDF5",
    "parquet": "Parquet",
    "workbook": "Excel workbook",
    "wav": "WAV",
    "pdf": "PDF",
    "biopac": "BIOPAC",
    "dicom": "DICOM",
    "scp": "SCP-ECG",
    "muse": "GE MUSE XML",
    "cardiosoft": "GE CardioSoft XML",
    "schiller": "Schiller XML",
    "xml": "XML",
    "philips": "Philips XML",
    "mortara": "Mortara XML",
    "aecg": "HL7 aECG",
    "text": "delimited text",
}
OPENING_BYTES = 8192  # in which a binary format shows; HDF5's mark may follow 4,096 bytes
OPENING_CHARACTERS = 2**16  # in which a kind of text shows; our choice, to get past an XML header
BINARY_TEST_CHARACTERS = 1024  # our choice
MAX_CONTROL_SHARE = 0.02  # of those; our choice, as text has none and random bytes have 8%
# Fifty numbers, which is more than a list of measurements with one for each lead.
LISTED_SAMPLES = re.compile(r"\s*+(?:[-+]?[\d.]++(?:[eE][-+]?\d++)?[,;\s]++){50}")

_EXPORT = "export the ECG as EDF, WFDB, DICOM or CSV"
_UNPACK = "is an archive; unpack it first"
_DICOM_WAVEFORM = b"1.2.840.10008.5.1.4.1.1.9."
_DICOM_CLASS = rb"1\.2\.840\.10008\.(?:5\.1\.4\.1\.1\.|1\.3\.10)"
_SIGNATURES: dict[Format, bytes] = {
    # Without its preamble, it starts with an element of group 2 or 8, and a UID soon follows.
    "dicom": rb".{128}DICM|(?:DICM)?(?:[\x02\x08]\0.\0|\0\x08\0).{0,500}1\.2\.840\.10008\.",
    "scp": rb".{16}SCPECG|.{8}\0\0.{12}\0\0.{4}\x07\0\0\0",
    "gzip": rb"\x1f\x8b",
    "edf": rb"\xffBIOSEMI|0 {7}[^\n]{160}\d\d\D\d\d\D",
    "ishne": rb"ISHNE",
    "matlab": rb"MATLAB \d",
    "npy": rb"\x93NUMPY",
    "hdf5": rb"(?:.{512}|.{1024}|.{2048}|.{4096})?\x89HDF\r\n",
    "parquet": rb"PAR1",
    "wav": rb"(?:RIF[FX]|RF64).{4}WAVE",
    "pdf": rb"%PDF|.{1,1024}%PDF-\d\.\d",
}
_REFUSED = {
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|MM\0\*": f"a picture is not read; {_EXPORT}",
    rb"@ MFR |.{2}MFR ": f"MFER is not read; {_EXPORT}",
    rb"ALIVE\0": f"Kardia's ATC format is not read; {_EXPORT}",
    rb"GDF [12]": f"GDF is not read; {_EXPORT}",
    rb"XDF:": f"XDF (Lab Streaming Layer) is not read; {_EXPORT}",
    rb"TDSm": f"TDMS (LabVIEW) is not read; {_EXPORT}",
    rb"ANN  1\.0": "holds ISHNE annotations; pass the recording that they belong to",
    rb"(?:\xef\xbb\xbf)?Brain ?Vision": f"BrainVision is not read; {_EXPORT}",
    rb"ARROW1|FEA1": "Arrow and Feather are not read; save the table as Parquet",
    rb"CDF[\x01\x02\x05]": "classic netCDF is not read; save it as netCDF-4",
    rb"SQLite format": "a database is not read; save the samples as CSV or Parquet",
    rb"\xd0\xcf\x11\xe0": "an old or encrypted workbook is not read; save it as .xlsx or CSV",
    rb"\x80[\x02-\x05][\x95\]}(c\x8a]": "a pickle is never loaded; save the samples as CSV or .npy",
    rb"BZh\d|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|Rar!|.{257}ustar": _UNPACK,
}
# For formats with no mark, and for files whose mark is damaged.
_SUFFIXES: dict[str, Format] = {
    ".edf": "edf",
    ".bdf": "edf",
    ".mat": "matlab",
    ".acq": "biopac",
    ".scp": "scp",
    ".dcm": "dicom",
}
_REFUSED_SUFFIXES = {
    ".mwf": "MFER",
    ".mfer": "MFER",
    ".atc": "Kardia's ATC format",
    ".adicht": "LabChart's own format",
    ".smr": "Spike2's own format",
    ".smrx": "Spike2's own format",
    ".fif": "MNE's FIF format",
    ".fit": "Garmin's FIT format",
}
_XML_ROOTS: dict[str, Format] = {
    "restingecg": "muse",
    "cardiologyxml": "cardiosoft",
    "schilleredi": "schiller",
    "restingecgdata": "philips",
    "annotatedecg": "aecg",
}
_REFUSED_XML_ROOTS = {
    "sapphire": "GE's Sapphire XML",
    "healthdata": "Apple Health's export.xml (its ECGs are the CSV files in electrocardiograms)",
}


def detect_format(path: Path, suffix: str) -> Format:
    """Tell a file's format, or refuse it. `suffix` is its lower-case extension without `.gz`."""
    with path.open("rb") as file:
        start = file.read(OPENING_BYTES)
    if not start:
        raise EcgzooError("is empty; export or copy it again")
    found = next(
        (name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.DOTALL)), None
    )
    if found == "dicom" and _DICOM_WAVEFORM not in start and re.search(_DICOM_CLASS, start):
        raise EcgzooError("this DICOM file is no waveform but a picture or report; " + _EXPORT)
    if found:
        return found
    for mark, message in _REFUSED.items():
        if re.match(mark, start, re.DOTALL):
            raise EcgzooError(message)
    if start.startswith(b"PK\x03\x04"):
        return _zip_format(path)
    if suffix in _REFUSED_SUFFIXES:
        raise EcgzooError(f"{_REFUSED_SUFFIXES[suffix]} is not read; {_EXPORT}")
    if suffix in _SUFFIXES:
        return _SUFFIXES[suffix]
    with open_text(path) as text:
        return _text_format(text.read(OPENING_CHARACTERS).lstrip(), suffix)


def _zip_format(path: Path) -> Format:
    with parsing("zip archive"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if all(name.endswith(".npy") for name in names):
        return "npz"
    if "xl/workbook.xml" in names:
        return "workbook"
    if {"xl/workbook.bin", "content.xml"} & set(names):
        raise EcgzooError("this kind of workbook is not read; save it as .xlsx or CSV")
    raise EcgzooError(_UNPACK)


def _text_format(start: str, suffix: str) -> Format:
    if re.match(r"<[?!\w]", start):
        return _xml_format(start)
    if suffix == ".json" or re.match(r'\{\s*"|\[\s*[-\d\[{][^\]]{0,1000},', start):
        _, end = leading_json(start)
        if suffix != ".json" and end and re.search(r"^[-+\d]", start[end:], re.MULTILINE):
            return "text"  # the JSON describes a table below it
        if re.search(r'"(?:recordedAt|algorithmDetermination|amplitudeResolution)"', start):
            raise EcgzooError(f"Kardia's JSON is not read; {_EXPORT}")
        raise EcgzooError("JSON is not read; save the samples as CSV or .npy")
    opening = start[:BINARY_TEST_CHARACTERS]
    if len(re.findall("[\0-\x08\x0e-\x19]", opening)) > MAX_CONTROL_SHARE * len(opening):
        if suffix == ".dat":
            raise EcgzooError("has no WFDB header; put its .hea file beside it")
        raise EcgzooError(f"is not in a format that ecgzoo reads; {_EXPORT}")
    return "text"


def _xml_format(start: str) -> Format:
    if "<!ENTITY" in start:
        raise EcgzooError("declares XML entities, which are never expanded; export it again")
    tag = re.search(r"<(?:[\w.-]+:)?([A-Za-z_][\w.-]*)", re.sub(r"(?s)<!--.*?(-->|$)", "", start))
    root = tag[1].lower().rpartition(".")[2] if tag else ""
    if root == "ecg" and re.search("ACQUISITION_TIME|<CHANNEL|<TYPICAL_CYCLE|<DEMOGRAPHIC", start):
        return "mortara"
    if root in _XML_ROOTS:
        return _XML_ROOTS[root]
    has_samples = re.search(f">{LISTED_SAMPLES.pattern}", start)
    if has_samples and re.search(f"(?i)<{RATE_KEY}[ >]", start) and root not in _REFUSED_XML_ROOTS:
        return "xml"
    raise EcgzooError(f"{_REFUSED_XML_ROOTS.get(root, 'this kind of XML')} is not read; {_EXPORT}")
