"""The one place that calls ecgdatakit. Only leads leave it, and never the library's own words."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.carts.packed_sizes import check_philips
from ecgzoo.io.carts.strip import FURTHER_STRIPS, NO_STRIP, check_cart_size, strip_source
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import optional, parsing, silenced
from ecgzoo.io.formats import TITLES, Format
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import millivolts_in, rate_of_period

PARSERS: dict[Format, tuple[str, str]] = {
    "muse": ("ge_muse_xml", "GEMuseXMLParser"),
    "philips": ("sierra_xml", "SierraXMLParser"),
    "mortara": ("mortara_el250", "MortaraEL250Parser"),
    "aecg": ("hl7_aecg", "HL7aECGParser"),
    "scp": ("scp_ecg", "SCPECGParser"),
}
BAD_CHECKSUM = "its samples do not match their checksum, and may be damaged"

# What the library may say, and what is said instead.
_WARNINGS = {
    r"CRC32 mismatch in lead \S+ \(rhythm": BAD_CHECKSUM,
    r"rhythm (series|waveform).*(only the first|ignored)": FURTHER_STRIPS,
}
_ERRORS = {
    r"No (rhythm|CHANNEL|ECG lead)|rhythm data\) is missing": NO_STRIP,
    "entity declarations": "declares XML entities, which are never expanded; export it again",
    "bimodal": "SCP-ECG with bimodal compression is not read; export it without compression",
    "unsupported|not supported|only 16-bit": (
        "this version or encoding of its format is not read; export it as DICOM or HL7 aECG"
    ),
}
_RATE = re.compile(
    r"""(?i)sampl\w{0,3}(?:freq|rate|base|persecond)(?:[=>"'\s]+)(\d{1,6}(?:\.\d+)?)"""
    r"(?:\s*</\w+>\s*<SampleExponent>\s*(-?\d))?"
)
_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([^"']+)[^>]*>""")


def open_cart(
    found: Format, path: Path, warnings: tuple[str, ...] = (), rate: float | None = None
) -> Source:
    """Read a cart's rhythm strip.

    Args:
        found: One of `PARSERS`.
        path: The file.
        warnings: Passed on with the samples.
        rate: Hertz, before the library rounds it. By default it is looked for in the XML.
    """
    check_cart_size(path)
    module, name = PARSERS[found]
    kind = f"{TITLES[found]} file"
    parser = getattr(optional(f"ecgdatakit.parsing.parsers.{module}", f"{kind}s"), name)
    with parsing(kind), silenced() as caught, _in_a_known_encoding(path) as readable:
        if found == "philips":
            check_philips(path)
        try:
            record = parser().parse(readable)
        except Exception as error:
            for known in _ours(_ERRORS, str(error)):
                raise EcgzooError(known) from None
            raise
        rates = [rate] if rate else _stated_rates(path, record.raw_metadata)
        described = [_channel(lead, rates) for lead in record.leads]
    said = (ours for warning in caught for ours in _ours(_WARNINGS, str(warning.message)))
    channels, samples = [channel for channel, _ in described], [lead for _, lead in described]
    return strip_source(channels, samples, [*warnings, *dict.fromkeys(said)])


@contextmanager
def _in_a_known_encoding(path: Path) -> Iterator[Path]:
    """Yield the file, or an ASCII copy if it is in a code page that Python's parser refuses."""
    with path.open("rb") as file:
        declared = _ENCODING.match(file.read(200))
    if not declared or re.match(rb"(?i)utf|iso-8859|windows-125", declared[1]):
        yield path
        return
    content = path.read_bytes()
    with tempfile.TemporaryDirectory(prefix="ecgzoo-") as folder:
        copy = Path(folder, "ascii.xml")
        copy.write_bytes(re.sub(rb"[\x80-\xff]", b"_", content[declared.end() :]))
        yield copy


def _ours(table: dict[str, str], theirs: str) -> list[str]:
    """Translate one of the library's messages by `table`. An unknown one gives nothing."""
    return [ours for pattern, ours in table.items() if re.search(pattern, theirs)]


def _stated_rates(path: Path, metadata: dict[str, Any]) -> list[float]:
    """The rates in an XML file as they are written, since the library rounds them to hertz."""
    of_period = metadata.get("rhythm_time", {}).get("sampling_rate_exact")
    if of_period:
        return [rate_of_period(1 / of_period)]
    with open_text(path) as file:
        stated = _RATE.findall(file.read())
    return [float(digits) * 10 ** int(exponent or 0) for digits, exponent in stated]


def _channel(lead: Any, rates: list[float]) -> tuple[Channel, Any]:
    """Give a lead's channel and its samples, which are in millivolts if the file has a scale."""
    scale = millivolts_in((lead.resolution_unit if lead.is_raw else lead.units) or "")
    samples = lead.samples
    if scale:
        samples = scale * (samples * lead.resolution + lead.offset if lead.is_raw else samples)
    # Carts that record a few leads at a time start the others later.
    late = int(lead.annotations.get("start_sample", 1)) - 1
    samples = np.concatenate([np.full(late, np.nan), samples])
    fs = next((rate for rate in rates if round(rate) == lead.sampling_rate), lead.sampling_rate)
    return Channel(lead.label, "mV" if scale else "", float(fs)), samples
