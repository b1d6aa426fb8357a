"""What is on a page: lines and text, in millimetres of paper, with y pointing up."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Points = NDArray[np.complex128]
"""Places on a page as x + iy, so that a product turns them."""

# Distances between letters, as shares of the font's size.
WORD_GAP = 0.17  # a space is a quarter in most fonts
PHRASE_GAP = 0.9  # a wider gap starts another phrase
SUBSCRIPT_DROP = 0.45  # a letter that is this much lower is still on the line
BOLD_SHIFT = 0.1  # some programs embolden a letter by printing it twice
MAX_OVERPRINTED_LETTERS = 16  # how far back the first print of a bold letter is looked for


class Box(NamedTuple):
    """An upright rectangle."""

    left: float
    bottom: float
    right: float
    top: float

    @classmethod
    def around(cls, points: Iterable[complex]) -> "Box":
        """The smallest box that holds all of `points`."""
        xs, ys = zip(*((point.real, point.imag) for point in points), strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    def within(self, other: "Box") -> "Box":
        """The part that both boxes cover. Its sides are crossed if there is none."""
        left, bottom = max(self.left, other.left), max(self.bottom, other.bottom)
        return Box(left, bottom, min(self.right, other.right), min(self.top, other.top))

    def turned(self, turn: complex) -> "Box":
        """The box after a quarter turn or several, given as a factor."""
        corners = complex(self.left, self.bottom), complex(self.right, self.top)
        return Box.around(corner * turn for corner in corners)


class Stroke(NamedTuple):
    """A line that is drawn without lifting the pen."""

    points: list[complex]
    pen: Hashable
    """Equal for lines of the same colour and width."""
    clip: Box
    """Only what lies in it is seen."""


class Letter(NamedTuple):
    """One glyph, from `start` to `end` on its baseline."""

    text: str
    start: complex
    end: complex
    size: float
    direction: complex
    """That of the writing: 1, -1, 1j or -1j."""


class Phrase(NamedTuple):
    """Words that stand together on one line."""

    text: str
    left: float
    right: float
    y: float
    size: float


@dataclass
class Drawing:
    """A page."""

    strokes: list[Stroke] = field(default_factory=list)
    fills: list[tuple[Box, Hashable]] = field(default_factory=list)
    """The bounds and the colour of each filled shape. A grid may be made of dots or thin bars."""
    tiles: list[complex] = field(default_factory=list)
    """The width + i height of each pattern that an area is tiled with."""
    letters: list[Letter] = field(default_factory=list)
    picture_share: float = 0.0
    """How much of the page pictures cover."""

    def upright(self, direction: complex) -> "Drawing":
        """The page, turned so that text which ran in `direction` runs to the right."""
        if direction == 1:
            return self
        turn = direction.conjugate()
        clips = {clip: clip.turned(turn) for clip in {stroke.clip for stroke in self.strokes}}
        return replace(
            self,
            strokes=[
                Stroke([point * turn for point in points], pen, clips[clip])
                for points, pen, clip in self.strokes
            ],
            fills=[(box.turned(turn), colour) for box, colour in self.fills],
            tiles=[tile * turn for tile in self.tiles],
            letters=[
                Letter(text, start * turn, end * turn, size, heading * turn)
                for text, start, end, size, heading in self.letters
            ],
        )

    def phrases(self, direction: complex = 1) -> list[Phrase]:
        """The text that runs in `direction`, placed as if the page were turned to read it."""
        turn = direction.conjugate()
        phrases: list[Phrase] = []
        recent: list[Letter] = []
        for letter in self.letters:
            if letter.direction != direction or not letter.text.strip():
                continue
            if any(_overprints(letter, earlier) for earlier in recent):
                continue
            recent = [*recent, letter][-MAX_OVERPRINTED_LETTERS:]
            start, end = letter.start * turn, letter.end * turn
            new = Phrase(letter.text, start.real, end.real, start.imag, letter.size)
            if phrases and _follows(new, phrases[-1]):
                new = _joined(phrases.pop(), new)
            phrases.append(new)
        return phrases


def lines_of(phrases: list[Phrase]) -> list[list[Phrase]]:
    """The phrases of each line from left to right, and the lines from the top down."""
    lines: list[list[Phrase]] = []
    for phrase in sorted(phrases, key=lambda phrase: -phrase.y):
        if not lines or lines[-1][0].y - phrase.y > SUBSCRIPT_DROP * phrase.size:
            lines.append([])
        lines[-1].append(phrase)
    return [sorted(line, key=lambda phrase: phrase.left) for line in lines]


def _overprints(letter: Letter, earlier: Letter) -> bool:
    return (
        letter.text == earlier.text and abs(letter.start - earlier.start) < BOLD_SHIFT * letter.size
    )


def _follows(new: Phrase, phrase: Phrase) -> bool:
    size = max(new.size, phrase.size)
    on_the_line = abs(new.y - phrase.y) <= SUBSCRIPT_DROP * size
    return on_the_line and phrase.left <= new.left <= phrase.right + PHRASE_GAP * size


def _joined(phrase: Phrase, new: Phrase) -> Phrase:
    space = " " if new.left - phrase.right > WORD_GAP * phrase.size else ""
    return phrase._replace(text=phrase.text + space + new.text, right=new.right)
