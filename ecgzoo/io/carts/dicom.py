"""DICOM waveforms, through pydicom (DICOM PS3.3, section C.10.9).

ecgdatakit gives only the first multiplex group, rounds its rate, and needs the file's preamble.
"""

import io
import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgzoo.errors import EcgzooError
from ecgzoo.io.carts.packed_sizes import check_dicom
from ecgzoo.io.carts.strip import LeadGroup, check_cart_size, groups_source
from ecgzoo.io.failures import optional, parsing, silenced
from ecgzoo.io.g711 import A_LAW, MU_LAW
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import millivolts_in
from ecgzoo.leads import canonical_lead

# From DICOM PS3.10, section 7.1, and PS3.5, section 7.5.
_PREAMBLE_BYTES = 128
_MARK = b"DICM"
_FILE_META_GROUP = b"\x02\0"
_UNDEFINED_LENGTH = 0xFFFFFFFF
_WAVEFORM_SEQUENCE = 0x54000100  # the tag (5400,0100)

# The numbers of SCP-ECG, which the MDC codes of ISO/IEEE 11073 share (DICOM PS3.16, CID 3001).
_FROM_CODE_1 = "I II V1 V2 V3 V4 V5 V6 V7 V2R V3R V4R V5R V6R V7R X Y Z CC5 CM5"
_FROM_CODE_61 = "III aVR aVL aVF -aVR V8 V9 V8R V9R"
_LEADS = dict(enumerate(_FROM_CODE_1.split(), 1)) | dict(enumerate(_FROM_CODE_61.split(), 61))
_LEAD_CODE = re.compile(r"(?:MDC |\S* 2:|\S* 5\.6\.3-9-)(\d{1,3})")
_COMPANDED = {"MB": MU_LAW, "AB": A_LAW}


def open_dicom(path: Path) -> Source:
    """Read all multiplex groups, each of which holds leads of one rate and start."""
    check_cart_size(path)
    pydicom = optional("pydicom", "DICOM files")
    content = _with_preamble(path.read_bytes())
    with parsing("DICOM file"), silenced("pydicom"):
        check_dicom(content)
        dataset = pydicom.dcmread(io.BytesIO(content), force=True)
        _check_whole(dataset.get_item(_WAVEFORM_SEQUENCE))
        _, little_endian = dataset.original_encoding
        groups = [
            _group(item, "<" if little_endian else ">")
            for item in dataset.get("WaveformSequence") or []
            if item.get("WaveformData") and item.get("NumberOfWaveformSamples")
        ]
    if not groups:
        raise EcgzooError("this DICOM file holds no waveform; export it again, with its samples")
    return groups_source(groups)


def _with_preamble(content: bytes) -> bytes:
    """Restore the preamble and its mark, which archives and network dumps often leave out."""
    if content[_PREAMBLE_BYTES:].startswith(_MARK):
        return content
    content = content.removeprefix(_MARK)
    if content.startswith(_FILE_META_GROUP):
        return bytes(_PREAMBLE_BYTES) + _MARK + content
    return content


def _check_whole(element: Any) -> None:
    """Raise EOFError for an element that is cut off, which pydicom reads without a word."""
    length = getattr(element, "length", _UNDEFINED_LENGTH)
    if length != _UNDEFINED_LENGTH and len(element.value or b"") < length:
        raise EOFError


def _group(item: Any, byte_order: str) -> LeadGroup:
    fs = float(item.SamplingFrequency)
    milliseconds = _number(item, "MultiplexGroupTimeOffset")
    if not 0 < fs < math.inf or not math.isfinite(milliseconds or 0):
        raise ValueError("bad rate or start")
    definitions = list(item.get("ChannelDefinitionSequence") or [])
    channels, leads = [], []
    for place, counts in enumerate(_counts(item, byte_order)):
        definition = definitions[place] if place < len(definitions) else {}
        step = _number(definition, "ChannelSensitivity")
        _, unit_code, unit_name = _code(definition, "ChannelSensitivityUnitsSequence")
        scale = millivolts_in(unit_code) or millivolts_in(unit_name)
        name = _lead_name(definition) or f"Ch{place + 1}"
        if step is None or scale is None:
            channels.append(Channel(name))
            leads.append(counts)
            continue
        step *= _number(definition, "ChannelSensitivityCorrectionFactor") or 1
        baseline = _number(definition, "ChannelBaseline") or 0
        channels.append(Channel(name, "mV"))
        with np.errstate(over="ignore", invalid="ignore"):
            leads.append((counts * step + baseline) * scale)
    return LeadGroup(
        label=str(item.get("MultiplexGroupLabel") or ""),
        fs=fs,
        channels=channels,
        leads=leads,
        start=None if milliseconds is None else milliseconds / 1000,
        derived=item.get("WaveformOriginality") == "DERIVED",
    )


def _counts(item: Any, byte_order: str) -> NDArray[np.float64]:
    """Channels x samples, with NaN for padding."""
    shape = int(item.NumberOfWaveformSamples), int(item.NumberOfWaveformChannels)
    coding = str(item.get("WaveformSampleInterpretation") or "S").upper()
    signed = "i" if coding.startswith("S") else "u"
    dtype = np.dtype(f"{byte_order}{signed}{item.WaveformBitsAllocated // 8}")
    if min(shape) < 1:
        raise ValueError("no samples")
    stored = np.frombuffer(item.WaveformData, dtype, math.prod(shape)).reshape(shape).T
    counts = (_COMPANDED[coding][stored] if coding in _COMPANDED else stored).astype(float)
    padding = item.get("WaveformPaddingValue")
    if isinstance(padding, bytes) and len(padding) >= dtype.itemsize:
        counts[stored == np.frombuffer(padding, dtype, 1)] = np.nan
    return counts


def _lead_name(definition: Any) -> str:
    scheme, value, meaning = _code(definition, "ChannelSourceSequence")
    number = _LEAD_CODE.fullmatch(f"{scheme} {value}")
    if number and int(number[1]) in _LEADS:
        return _LEADS[int(number[1])]
    if value.upper().startswith("MDC_ECG_LEAD_"):
        return canonical_lead(value.rpartition("_")[2])
    # A meaning goes on after the name, as in `Lead I (Einthoven)`.
    name = re.split("[,(]", meaning)[0] or str(definition.get("ChannelLabel") or "")
    return re.sub("(?i)^lead ", "", canonical_lead(name))


def _code(item: Any, sequence: str) -> tuple[str, ...]:
    """The scheme, the value and the meaning of a coded entry. Each is empty if it is left out."""
    entry = (item.get(sequence) or [{}])[0]
    keys = ("CodingSchemeDesignator", "CodeValue", "CodeMeaning")
    return tuple(str(entry.get(key) or "").strip() for key in keys)


def _number(item: Any, key: str) -> float | None:
    value = item.get(key)
    return None if value in (None, "") else float(value)
