"""Where a table of labels starts, and which of its columns are the files, labels and patients."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product

from ecgzoo.databases.folder_lines import SEPARATORS, Line, lines_of, open_quote_error
from ecgzoo.errors import EcgzooError
from ecgzoo.io.units import fold

HEADINGS = {
    "file": ("file", "filename", "filepath", "path", "record", "recording"),
    "label": ("label", "class", "diagnosis"),
    "labels": ("labels", "classes", "diagnoses"),
    "patient": ("patient", "patientid", "subject", "subjectid", "participant", "participantid"),
    "split": ("split",),
    "index": ("index", "recordindex", "recordingindex"),
}
SETTINGS = {"file": "data.files", "label": "data.labels", "patient": "data.patients"}
# These three are our choices.
MAX_TITLE_LINES = 50  # above the headings
ROWS_TO_FIND_THE_FILES = 500  # spread over the table
MIN_DISTINCT_SHARE = 0.9  # of the files that a column names; ages may match numbered files too

NamesRecording = Callable[[str], bool]
"""Whether a cell is the name of one of the folder's recordings."""


@dataclass
class Grid:
    """A table, taken apart.

    Attributes:
        headings: As they are written.
        rows: The lines below them.
        separator: What stands between its cells.
        places: The place of each column that was found, under its key in `HEADINGS`.
        notes: What was assumed.
        first_line: The line of `headings`, if it may turn out to be a row.
    """

    headings: list[str]
    rows: list[Line]
    separator: str
    places: dict[str, int]
    notes: list[str] = field(default_factory=list)
    first_line: Line | None = None

    def column(self, name: str) -> list[str]:
        """The cells of a column of `places`."""
        return [row.cell(self.places[name]) for row in self.rows]

    def choices(self) -> str:
        """The headings, for a message."""
        return ", ".join(filter(None, self.headings))


def find_grid(
    texts: Sequence[str], named: Mapping[str, str], names_recording: NamesRecording
) -> Grid:
    """Find the table among sheets, separators and title lines.

    Args:
        texts: The file's text, or that of each sheet.
        named: The headings that the user gave, under keys of `SETTINGS`.
        names_recording: Finds the column of files if it has no usual heading and is not named.
    """
    readings = [(list(lines_of(text, sign)), sign) for text, sign in product(texts, SEPARATORS)]
    headed = [grid for lines, sign in readings for grid in _headed(lines, sign, named)]
    if headed:
        grid = max(headed, key=lambda grid: len(grid.places))
    else:
        grid = _without_file_heading(readings, named)
        if "file" not in named:
            _find_files(grid, names_recording)
    for name, heading in named.items():
        if _key(heading) not in map(_key, grid.headings):
            raise EcgzooError(
                f"has no column {heading!r}; {SETTINGS[name]} can take {grid.choices()}"
            )
    for row in grid.rows:
        if row.has_open_quote or _holds_other_rows(row, grid, names_recording):
            raise open_quote_error(row)
    if not grid.rows:
        raise EcgzooError("has no rows below its headings; list the recordings in it")
    return grid


def _headed(lines: list[Line], separator: str, named: Mapping[str, str]) -> Iterator[Grid]:
    for place, line in enumerate(lines[:MAX_TITLE_LINES]):
        places = _places(line.cells, named)
        if "file" in places and not line.has_open_quote:
            yield Grid(line.cells, lines[place + 1 :], separator, places)


def _without_file_heading(readings: list[tuple[list[Line], str]], named: Mapping[str, str]) -> Grid:
    """The reading with the most cells, from the line with a named heading or else a full one."""

    def usual_width(lines: list[Line]) -> int:
        widths = Counter(len(line.cells) for line in lines)
        return max(widths, key=lambda width: (widths[width], width), default=0)

    lines, separator = max(readings, key=lambda pair: (usual_width(pair[0]) - 1) * len(pair[0]))
    for line in lines:
        if line.has_open_quote:
            raise open_quote_error(line)
    width = usual_width(lines)
    top = lines[:MAX_TITLE_LINES]
    candidates = [line for line in top if set(named) & set(_places(line.cells, named))]
    candidates += [line for line in top if len(line.cells) >= width and any(line.cells[1:])]
    if not candidates:
        raise _no_file_column()
    line = candidates[0]
    rows = lines[lines.index(line) + 1 :]
    return Grid(line.cells, rows, separator, _places(line.cells, named), first_line=line)


def _find_files(grid: Grid, names_recording: NamesRecording) -> None:
    sample = grid.rows[:: 1 + len(grid.rows) // ROWS_TO_FIND_THE_FILES]
    counts = {}
    for place, heading in enumerate(grid.headings):
        cells = [row.cell(place) for row in sample if names_recording(row.cell(place))]
        is_distinct = "index" in grid.places or len(set(cells)) >= MIN_DISTINCT_SHARE * len(cells)
        # A column without a heading is pandas' count of the rows.
        if heading and is_distinct and len(cells) > 1:
            counts[place] = len(cells)
    fitting = [place for place, count in counts.items() if 2 * count > max(counts.values())]
    if not fitting:
        raise _no_file_column(grid)
    if len(fitting) > 1:
        headings = " and ".join(grid.headings[place] for place in fitting)
        raise EcgzooError(f"its columns {headings} name recordings; choose with data.files=COLUMN")
    (place,) = fitting
    if not names_recording(grid.headings[place]):
        grid.places["file"] = place
        grid.notes.append(f"The column {grid.headings[place]} names the files.")
    elif len(grid.headings) == 2 and grid.first_line:
        grid.rows.insert(0, grid.first_line)
        grid.headings = ["file", "label"] if place == 0 else ["label", "file"]
        grid.places = _places(grid.headings, {})
        grid.notes.append("The table has no headings, so its columns are the files and the labels.")
    else:
        raise _no_file_column()


def _no_file_column(grid: Grid | None = None) -> EcgzooError:
    other = f", or pass data.files=COLUMN, which can take {grid.choices()}" if grid else ""
    return EcgzooError(
        f"has no column `file`; start it with a line such as file,label,patient{other}"
    )


def _holds_other_rows(row: Line, grid: Grid, names_recording: NamesRecording) -> bool:
    """Whether two stray quotes have put several rows into one cell, which is valid CSV."""
    place = grid.places["file"]
    lines = (line.split(grid.separator) for line in row.spanned)
    files = [cells[place].strip('" \n') for cells in lines if len(cells) >= max(2, place + 1)]
    return sum(map(names_recording, files)) > 1


def _places(cells: Sequence[str], named: Mapping[str, str]) -> dict[str, int]:
    """Find the place of each known column. Of its spellings, the earliest in `HEADINGS` wins."""
    keys = list(map(_key, cells))
    spellings = HEADINGS | {name: (_key(heading),) for name, heading in named.items()}
    places = {}
    for name, wanted in spellings.items():
        found = [keys.index(spelling) for spelling in wanted if spelling in keys]
        if found:
            places[name] = found[0]
    return places


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", fold(heading))
