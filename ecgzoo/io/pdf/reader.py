"""Opens a PDF as the recordings on its pages."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.content import draw
from ecgzoo.io.pdf.document import Document
from ecgzoo.io.pdf.joining import Printout
from ecgzoo.io.pdf.pages import Page, read_page, upright_traces
from ecgzoo.io.pdf.printed import read_printed
from ecgzoo.io.source import Channel, Samples, Source, Stack
from ecgzoo.leads import KNOWN_LEADS

MIN_SCAN_SHARE = 0.2  # of a page; a logo covers less

_EXPORT = "export the ECG from its device as PDF, XML, DICOM or CSV"


def open_pdf(path: Path) -> Source | Stack:
    """Read all pages. One that cannot be read gets a warning, unless no page can be."""
    document = Document(path)
    printouts: list[Printout] = []
    ages: list[float | None] = []
    refusals: dict[int, str] = {}
    before: Page | None = None
    has_scan = False
    for number, content in enumerate(document.pages, 1):
        drawing = draw(document, content)
        try:
            drawing, traces = upright_traces(drawing)
            page = read_page(drawing, traces, before) if traces.pieces else None
        except EcgzooError as refusal:
            refusals[number], page = str(refusal), None
        if page is None:
            has_scan = has_scan or drawing.picture_share > MIN_SCAN_SHARE
        elif not (before and printouts[-1].take(page)):
            if page.borrows:
                refusals[number], page = f"has no scale or labels of its own; {_EXPORT}", None
            else:
                printouts.append(Printout.of(page))
                ages.append(page.printed.age)
        before = page

    if not printouts:
        raise EcgzooError(_why_not(refusals, len(document.pages), has_scan))
    left_out = [f"page {number} was left out: {cause}" for number, cause in refusals.items()]
    sources = [_source(each, age, left_out) for each, age in zip(printouts, ages, strict=True)]
    return sources[0] if len(sources) == 1 else Stack(len(sources), sources.__getitem__)


def shows_an_ecg(path: Path) -> bool:
    """Whether a page has traces with a speed, a gain or a pulse, as a chart has not."""
    with suppress(EcgzooError):
        document = Document(path)
        for content in document.pages:
            drawing, traces = upright_traces(draw(document, content))
            printed = read_printed(drawing)
            if traces.pieces and (traces.pulses or printed.gains or printed.speeds):
                return True
    return False


def _why_not(refusals: dict[int, str], pages: int, has_scan: bool) -> str:
    if refusals:
        number, cause = next(iter(refusals.items()))
        return cause if pages == 1 else f"page {number}: {cause}"
    if has_scan:
        return f"this PDF holds a scan or a photograph, which is not read; {_EXPORT}"
    return f"this PDF has no ECG trace that is drawn as a line; {_EXPORT}"


def _source(printout: Printout, age: float | None, left_out: list[str]) -> Source:
    leads, fs = printout.leads(), printout.fs
    names = [name for name in KNOWN_LEADS if name in leads] or list(leads)
    signal = np.array([leads[name] for name in names], dtype=np.float32)
    warnings = [*dict.fromkeys(printout.warnings), *left_out]
    channels = [Channel(name, "mV", fs) for name in names]
    return Source(channels, lambda rows: Samples(signal[rows], fs, list(warnings)), age=age)
