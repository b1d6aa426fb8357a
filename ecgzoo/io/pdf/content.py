"""Follows the commands of a page, and notes where lines and letters land.

The operators are those of ISO 32000-1, sections 8 and 9. pypdf parses them but does not draw.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, NamedTuple

from ecgzoo.errors import EcgzooError
from ecgzoo.io.pdf.document import TOO_MUCH, Document, entry
from ecgzoo.io.pdf.drawing import Box, Drawing, Letter, Stroke
from ecgzoo.io.pdf.fonts import Font

MM_PER_POINT = 25.4 / 72  # a point is 1/72 inch
MAX_NESTED_FORMS = 16  # ends a form that draws itself
MAX_LETTERS = 200_000  # on a page; a full page of text has 5,000
FORM_COST = 50  # for each use of a form, in bytes of drawing commands that take as long
CURVE_STEPS = (0.25, 0.5, 0.75, 1.0)  # a Bézier curve is drawn as lines to these places along it

_STROKING = {b"S", b"s", b"B", b"B*", b"b", b"b*"}
_FILLING = {b"f", b"F", b"f*", b"B", b"B*", b"b", b"b*"}
_CLOSING = {b"h", b"s", b"b", b"b*"}
_PAINTING = {b"n", *_STROKING, *_FILLING}
_TEXT_SETTINGS = {
    b"Tc": "letter_spacing",
    b"Tw": "word_spacing",
    b"Tz": "percent",
    b"TL": "leading",
}


class Frame(NamedTuple):
    """A system of coordinates: where its unit steps and its origin are on the page."""

    right: complex = 1
    up: complex = 1j
    origin: complex = 0

    def at(self, x: float, y: float) -> complex:
        """The place on the page of a point in this system."""
        return self.origin + x * self.right + y * self.up

    def after(self, matrix: Sequence[float]) -> "Frame":
        """The system that a PDF matrix makes of this one."""
        a, b, c, d, e, f = map(float, matrix)
        return Frame(a * self.right + b * self.up, c * self.right + d * self.up, self.at(e, f))

    def box(self, corners: Sequence[Any]) -> Box:
        """The bounds of a PDF rectangle."""
        left, bottom, right, top = (float(corner.get_object()) for corner in corners)
        return Box.around(self.at(x, y) for x in (left, right) for y in (bottom, top))


@dataclass
class _State:
    frame: Frame
    clip: Box
    colour: Hashable = ()
    fill: Hashable = ()
    width: float = 1.0
    font: Font | None = None
    font_size: float = 1.0
    letter_spacing: float = 0.0
    word_spacing: float = 0.0
    percent: float = 100.0
    leading: float = 0.0


def draw(document: Document, page: Any) -> Drawing:
    """What one of the document's pages shows."""
    with document.guarded():
        unit = MM_PER_POINT * float(entry(page, "/UserUnit", 1))
        frame = Frame(unit, unit * 1j)
        painter = _Painter(document, _State(frame, frame.box(page.mediabox)))
        if "/Contents" in page:
            painter.run(page["/Contents"], entry(page, "/Resources", {}), depth=0)
        document.forget_commands()
        return painter.finished()


class _Painter:
    def __init__(self, document: Document, state: _State) -> None:
        self.document, self.state = document, state
        self.page_area = _area(state.clip)
        self.drawing = Drawing()
        self.path: list[list[complex]] = []
        self.clipping = False
        self.line = self.cursor = Frame()  # of text, within the state's frame
        self.fonts: dict[int, Font] = {}
        self.glyphs: list[tuple[Font, bytes, Letter]] = []

    def finished(self) -> Drawing:
        codes: dict[Font, set[bytes]] = defaultdict(set)
        for font, code, _ in self.glyphs:
            codes[font].add(code)
        texts = {font: font.letters(used) for font, used in codes.items()}
        self.drawing.letters = [
            letter._replace(text=texts[font][code]) for font, code, letter in self.glyphs
        ]
        return self.drawing

    def run(self, content: Any, resources: Any, depth: int) -> None:
        saved: list[_State] = []
        first_frame = self.state.frame
        for operands, operator in self.document.commands(content):
            state = self.state
            if operator == b"l" and self.path:
                self.path[-1].append(state.frame.at(*operands))
            elif operator in (b"m", b"l", b"re", b"c", b"v", b"y", b"h"):
                self._extend_path(operator, operands)
            elif operator in _PAINTING:
                self._paint(operator)
            elif operator == b"q":
                saved.append(copy(state))
            elif operator == b"Q" and saved:
                self.state = saved.pop()
            elif operator == b"cm":
                state.frame = state.frame.after(operands)
            elif operator in (b"W", b"W*"):
                self.clipping = True
            elif operator == b"w":
                state.width = float(operands[0])
            elif operator in (b"G", b"RG", b"K", b"SC", b"SCN"):
                state.colour = _colour(operands)
            elif operator in (b"g", b"rg", b"k", b"sc", b"scn"):
                state.fill = _colour(operands)
                if operands and isinstance(operands[-1], str):
                    self._note_tile(resources["/Pattern"][operands[-1]], first_frame)
            elif operator == b"Do":
                item = entry(entry(resources, "/XObject", {}), operands[0])
                if isinstance(item, dict):  # a logo may have been taken out
                    self._place(item, resources, depth)
            elif operator == b"INLINE IMAGE":
                self._note_picture()
            else:
                self._write(operator, operands, resources)

    def _extend_path(self, operator: bytes, operands: list[float]) -> None:
        at = self.state.frame.at
        if operator in (b"m", b"l"):  # viewers let a path start with a line
            self.path.append([at(*operands)])
        elif operator == b"re":
            x, y, width, height = operands
            corners = [at(x, y), at(x + width, y), at(x + width, y + height), at(x, y + height)]
            self.path.append([*corners, corners[0]])
        elif operator == b"h":
            self._close_path()
        else:
            start = self.path[-1][-1]
            given = [at(x, y) for x, y in zip(operands[::2], operands[1::2], strict=True)]
            controls = {b"c": given, b"v": [start, *given], b"y": [*given, given[-1]]}
            first, second, end = controls[operator]
            for t in CURVE_STEPS:
                rest = 1 - t
                middle = 3 * rest * t * (rest * first + t * second)
                self.path[-1].append(rest**3 * start + middle + t**3 * end)

    def _close_path(self) -> None:
        if self.path:
            self.path[-1].append(self.path[-1][0])

    def _paint(self, operator: bytes) -> None:
        state = self.state
        if operator in _CLOSING:
            self._close_path()
        lines = [points for points in self.path if len(points) > 1]
        if operator in _STROKING:
            pen = state.colour, round(state.width * abs(state.frame.right), 2)
            self.drawing.strokes += [Stroke(points, pen, state.clip) for points in lines]
        elif operator in _FILLING:
            self.drawing.fills += [(Box.around(points), state.fill) for points in lines]
        if self.clipping and lines:
            state.clip = state.clip.within(Box.around(p for points in lines for p in points))
        self.path, self.clipping = [], False

    def _place(self, item: Any, resources: Any, depth: int) -> None:
        if entry(item, "/Subtype") != "/Form":
            self._note_picture()
            return
        if depth >= MAX_NESTED_FORMS:
            raise EcgzooError(TOO_MUCH)
        self.document.spend(FORM_COST)
        outer, self.state = self.state, copy(self.state)
        self.state.frame = outer.frame.after(entry(item, "/Matrix", (1, 0, 0, 1, 0, 0)))
        if "/BBox" in item:
            self.state.clip = outer.clip.within(self.state.frame.box(item["/BBox"]))
        self.run(item, entry(item, "/Resources", resources), depth + 1)
        self.state = outer

    def _note_picture(self) -> None:
        frame = self.state.frame
        self.drawing.picture_share += abs(frame.right) * abs(frame.up) / self.page_area

    def _note_tile(self, pattern: Any, page_frame: Frame) -> None:
        if "/XStep" in pattern:
            frame = page_frame.after(entry(pattern, "/Matrix", (1, 0, 0, 1, 0, 0)))
            tile = frame.at(float(pattern["/XStep"]), float(pattern["/YStep"])) - frame.origin
            self.drawing.tiles.append(tile)

    def _write(self, operator: bytes, operands: list[Any], resources: Any) -> None:
        state = self.state
        if operator in _TEXT_SETTINGS:
            setattr(state, _TEXT_SETTINGS[operator], float(operands[0]))
        elif operator == b"Tf":
            state.font = self._font(entry(entry(resources, "/Font", {}), operands[0]))
            state.font_size = float(operands[1])
        elif operator in (b"BT", b"Tm"):
            self.line = self.cursor = Frame().after(operands) if operands else Frame()
        elif operator in (b"Td", b"TD"):
            self._start_line(*operands)
            if operator == b"TD":
                state.leading = -operands[1]
        elif operator in (b"T*", b"'", b'"'):
            self._start_line(0, -state.leading)
            if operator == b'"':
                state.word_spacing, state.letter_spacing = operands[:2]
            self._show(operands[-1:])
        elif operator in (b"Tj", b"TJ"):
            self._show(operands[0] if operator == b"TJ" else operands)

    def _font(self, description: Any) -> Font | None:
        if description is None:
            return None
        if id(description) not in self.fonts:
            self.fonts[id(description)] = Font(self.document, description)
        return self.fonts[id(description)]

    def _start_line(self, x: float, y: float) -> None:
        self.line = self.cursor = self.line._replace(origin=self.line.at(x, y))

    def _show(self, items: list[Any]) -> None:
        state, font = self.state, self.state.font
        if font is None:
            return
        matrix = [number for part in self.cursor for number in (part.real, part.imag)]
        frame = state.frame.after(matrix)
        size = abs(frame.up * state.font_size) * font.height
        stretch = state.percent / 100
        heading = frame.right * state.font_size * stretch
        direction = max((1 + 0j, 1j, -1 + 0j, -1j), key=lambda way: (heading / way).real)
        x = 0.0
        for item in items:
            if not isinstance(item, bytes | str):
                x -= float(item) / 1000 * state.font_size * stretch
                continue
            if len(self.glyphs) + len(item) > MAX_LETTERS:
                raise EcgzooError(TOO_MUCH)
            for code in font.codes(item if isinstance(item, bytes) else item.encode("latin-1")):
                end = x + font.width(code) * state.font_size * stretch
                end += state.letter_spacing * stretch
                letter = Letter("", frame.at(x, 0), frame.at(end, 0), size, direction)
                self.glyphs.append((font, code, letter))
                x = end + (state.word_spacing * stretch if code == b" " else 0)
        self.cursor = self.cursor._replace(origin=self.cursor.at(x, 0))


def _colour(operands: list[Any]) -> Hashable:
    """A key for a colour, which is the same for each way to write black."""
    return tuple(operands) if any(operands) and operands != [0, 0, 0, 1] else ()


def _area(box: Box) -> float:
    return max((box.right - box.left) * (box.top - box.bottom), 1.0)
