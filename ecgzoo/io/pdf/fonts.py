"""How a font's codes are cut from a string, how wide they are, and which letters they mean."""

from statistics import median
from typing import Any

from ecgzoo.io.pdf.document import Document, entry

USUAL_WIDTH = 0.55  # of the font's size; the standard fonts come without widths
NARROW_WIDTH = 0.28  # likewise, of `NARROW_CODES`
NARROW_CODES = b" .,:;/()-Iijlft"
MAX_CODES = 2**16  # a code has two bytes at most
DECODING_COST = 100  # for each code, in bytes of drawing commands that take as long


class Font:
    """A font of a page."""

    def __init__(self, document: Document, description: Any) -> None:
        self._document, self._description = document, description
        self._letters: dict[bytes, str] = {}
        self._widths: dict[int, float] = {}
        self._usual_width: float | None = None
        self._composite = entry(description, "/Subtype") == "/Type0"
        encoding = str(entry(description, "/Encoding", ""))
        self._mixed = any(name in encoding for name in ("RKSJ", "EUC", "B5", "UHC", "GBK"))
        self.height = 1.0
        """Of its letters, at a font size of 1."""
        if not self._composite:
            self._read_simple_widths()
        elif "Identity" in encoding:
            self._read_composite_widths(description["/DescendantFonts"][0].get_object())
        document.spend(len(self._widths))

    def codes(self, string: bytes) -> list[bytes]:
        """The code of each glyph in `string`."""
        codes, start = [], 0
        while start < len(string):
            is_single = not self._composite or (self._mixed and string[start] < 0x80)
            stop = start + (1 if is_single else 2)
            codes.append(string[start:stop])
            start = stop
        return codes

    def width(self, code: bytes) -> float:
        """How far the glyph moves the text on, at a font size of 1."""
        number = int.from_bytes(code)
        if number in self._widths:
            return self._widths[number]
        if self._usual_width is not None:
            return self._usual_width
        if number > 0xFF:
            return 1.0
        return NARROW_WIDTH if number in NARROW_CODES else USUAL_WIDTH

    def letters(self, codes: set[bytes]) -> dict[bytes, str]:
        """The text of each of `codes`, and perhaps of others.

        pypdf knows the encodings, but tells them only for whole pages, and without exact places.
        So it is given a page that shows each code by itself.
        """
        new = sorted(codes - self._letters.keys())
        if not new:
            return self._letters
        self._document.spend(DECODING_COST * len(new))
        generic = self._document.pypdf.generic
        name, dictionary = generic.NameObject, generic.DictionaryObject
        content = generic.DecodedStreamObject()
        content.set_data(b"".join(b"BT /F 1 Tf <%s> Tj ET\n" % c.hex().encode() for c in new))
        page = self._document.pypdf.PageObject.create_blank_page(width=1, height=1)
        page[name("/Contents")] = content
        page[name("/Resources")] = dictionary(
            {name("/Font"): dictionary({name("/F"): self._description})}
        )
        texts: list[str] = []

        def begin(operator: bytes, *_: object) -> None:
            if operator == b"BT":
                texts.append("")

        def add(text: str, *_: object) -> None:
            texts[-1] += text.strip()

        page.extract_text(visitor_operand_before=begin, visitor_text=add)
        self._letters.update(zip(new, texts, strict=True))
        return self._letters

    def _read_simple_widths(self) -> None:
        matrix = entry(self._description, "/FontMatrix")
        unit = abs(float(matrix[0])) if matrix else 0.001
        first = int(entry(self._description, "/FirstChar", 0))
        for number, width in enumerate(entry(self._description, "/Widths", []), first):
            self._widths[number] = float(width.get_object()) * unit
        drawn = [width for width in self._widths.values() if width > 0]
        if matrix and drawn:  # a font of its own drawings may have any unit
            self.height = median(drawn) / USUAL_WIDTH

    def _read_composite_widths(self, glyphs: Any) -> None:
        self._usual_width = float(entry(glyphs, "/DW", 1000)) / 1000
        items = (item.get_object() for item in entry(glyphs, "/W", []))
        for first in items:
            widths = next(items)
            if not isinstance(widths, list):  # the last code of a range, and then its one width
                count = min(max(int(widths) - int(first) + 1, 0), MAX_CODES)
                widths = [next(items)] * count
            self._document.spend(len(widths))
            for number, width in enumerate(widths, int(first)):
                self._widths[number] = float(width.get_object()) / 1000
