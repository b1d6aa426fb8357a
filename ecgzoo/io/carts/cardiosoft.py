"""GE CardioSoft's XML, which ecgdatakit does not know."""

import re
from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.carts.strip import check_cart_size, strip_source
from ecgzoo.io.decoding import open_text
from ecgzoo.io.failures import optional, parsing
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import millivolts_in


def open_cardiosoft(path: Path) -> Source:
    """The strip of a resting ECG, whose samples are listed with commas, a lead at a time."""
    check_cart_size(path)
    tree = optional("defusedxml.ElementTree", "GE CardioSoft XML files")
    with parsing("GE CardioSoft XML file"), open_text(path) as file:
        root = tree.fromstring(file.read().lstrip())
        waveforms = root.findall("StripData/WaveformData")
        if not waveforms:
            raise EcgzooError(
                "holds no resting rhythm strip (CardioSoft's exercise tests are not read); "
                "export a resting ECG with its strip"
            )
        strip = root.find("StripData")
        fs, resolution = _number(strip.findtext("SampleRate")), strip.find("Resolution")
        scale = None
        if resolution is not None:
            unit = millivolts_in(re.sub("(?i)(per|/)lsb", "", resolution.get("units", "")))
            scale = unit and unit * _number(resolution.text)
        leads = [np.array(lead.text.replace(",", " ").split(), dtype=float) for lead in waveforms]
        promised = int(strip.findtext("ChannelSampleCountTotal") or 0)
    if min(map(len, leads)) < promised:
        raise EcgzooError(f"a lead lacks some of its {promised:,} samples; export it again")
    channels = [Channel(lead.get("lead", ""), "mV" if scale else "", fs) for lead in waveforms]
    return strip_source(channels, [lead * (scale or 1) for lead in leads])


def _number(text: str) -> float:
    return float(text.replace(",", "."))
