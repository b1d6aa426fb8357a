"""Excel workbooks, through openpyxl. Each sheet is read as the text that it would be saved as."""

import csv
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from ecgzoo.errors import EcgzooError
from ecgzoo.io.failures import optional, parsing, silenced
from ecgzoo.io.limits import check_bytes
from ecgzoo.io.source import Source, Stack
from ecgzoo.io.text.delimited import open_delimited
from ecgzoo.io.text.rows import open_rows

MIN_SHEET_NUMBERS = 200  # on a sheet that holds a recording; our choice, more than a summary has
MAX_SHEET_ROWS = 2**20  # Excel's own limit


def open_workbook(path: Path, scratch: Path) -> Source | Stack:
    """Each sheet with a table of numbers is a recording. `scratch` is a folder for their text."""
    sheets = save_sheets(path, scratch)
    tables = [sheet for sheet, numbers in sheets.items() if numbers >= MIN_SHEET_NUMBERS]
    if len(tables) > 1:
        return Stack(len(tables), lambda index: open_delimited(tables[index]))
    sheet = max(sheets, key=lambda sheet: (sheet in tables, sheet.stat().st_size))
    return open_rows(sheet) or open_delimited(sheet)


def save_sheets(path: Path, folder: Path) -> dict[Path, int]:
    """Write the visible sheets as tab-separated files, and count the numbers in each.

    A formula gives the value that was last saved for it, and is never run.
    """
    optional("defusedxml", "workbooks")  # with it, openpyxl expands no entities
    openpyxl = optional("openpyxl", "workbooks")
    sheets, size, written = {}, path.stat().st_size, 0
    with parsing("workbook"), silenced(), path.open("rb") as file:
        with zipfile.ZipFile(file) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), size)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        for number, sheet in enumerate(s for s in book.worksheets if s.sheet_state == "visible"):
            sheet.reset_dimensions()  # which some programs state wrongly
            target, numbers = folder / f"sheet{number}", 0
            with target.open("w", encoding="utf-8", newline="") as text:
                writer = csv.writer(text, delimiter="\t", lineterminator="\n")
                for line, row in enumerate(sheet.iter_rows(values_only=True)):
                    if line > MAX_SHEET_ROWS:
                        raise ValueError("more rows than a sheet can have")
                    numbers += sum(isinstance(cell, int | float) for cell in row)
                    written += writer.writerow(map(_text, row))
                    check_bytes(written, size)
            sheets[target] = numbers
    if not sheets:
        raise EcgzooError("has no visible sheet; save the table in one")
    return sheets


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    if isinstance(cell, datetime | time):
        return cell.isoformat()
    return "" if cell is None else str(cell)
