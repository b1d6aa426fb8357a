"""`ecgzoo score`: beat annotations against a reference, by EC57."""

import json
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ecgzoo.console import progress, warn
from ecgzoo.errors import EcgzooError
from ecgzoo.report.text_table import text_table

if TYPE_CHECKING:
    from ecgzoo.annotations import Annotations
    from ecgzoo.scoring.ec57 import BeatScore

# What lies beside annotation files in a database, or among the outputs of `ecgzoo predict`.
OTHER_FILES = {"", ".hea", ".dat", ".mat", ".edf", ".xws", ".at_", ".txt", ".csv", ".json"}
OTHER_FILES |= {".html", ".png", ".svg", ".pdf", ".md"}
HEADINGS = {
    "tp": "TP",
    "fp": "FP",
    "fn": "FN",
    "sensitivity": "Se %",
    "precision": "+P %",
    "error_rate": "error %",
    "accuracy": "accuracy %",
    "f1": "F1 %",
}
KINDS = {"qrs": "QRS", "veb": "VEB", "sveb": "SVEB", "fusion": "fusion"}


def score(
    reference: Annotated[
        Path, typer.Argument(help="A WFDB annotation file, or a folder of NAME.atr files.")
    ],
    test: Annotated[
        Path, typer.Argument(help="The file to score, or a folder with one for each NAME.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    whole: Annotated[bool, typer.Option("--whole", help="Score from 0:00, not 5:00.")] = False,
    fs: Annotated[
        float | None, typer.Option(metavar="HZ", help="The rate of files that state none.")
    ] = None,
) -> None:
    """Score beat annotations against a reference, as WFDB's bxb does (ANSI/AAMI EC57)."""
    from ecgzoo.scoring.ec57 import LEARNING_SECONDS, BeatScore

    for path in (reference, test):
        if not path.exists():
            raise EcgzooError(f"{path}: no such file or folder; check the path")
    folders = reference.is_dir()
    if folders != test.is_dir():
        raise EcgzooError(f"only one of {reference} and {test} is a folder; pass two of a kind")
    pairs = _pairs(reference, test) if folders else {reference.stem: (reference, test)}
    start = 0.0 if whole else LEARNING_SECONDS
    scores = {
        name: _score_files(*pair, start, fs)
        for name, pair in progress(pairs.items(), "Scoring", len(pairs))
    }
    records = {name: each.as_dict() for name, each in scores.items()}
    _check_period(reference, records, whole)
    result = sum(scores.values(), BeatScore()).as_dict() | {"start": start}
    if folders:
        result["records"] = records
    print(json.dumps(result) if as_json else _tables(result))


def _pairs(reference: Path, test: Path) -> dict[str, tuple[Path, Path]]:
    references = {path.stem: path for path in sorted(reference.glob("*.atr"))}
    if not references:
        raise EcgzooError(f"{reference}: no .atr file in it; pass the folder that holds them")
    same = reference.samefile(test)
    candidates = defaultdict(list)
    for path in sorted(test.glob("*")):
        suffix = path.suffix.lower()
        if path.is_file() and suffix not in OTHER_FILES and not (same and suffix == ".atr"):
            candidates[path.stem].append(path)
    pairs = {}
    for name in filter(candidates.__contains__, references):
        if len(candidates[name]) > 1:
            rivals = ", ".join(path.name for path in candidates[name])
            raise EcgzooError(f"{test}: {rivals} could each be the test file; keep one per record")
        pairs[name] = (references[name], candidates[name][0])
    if not pairs:
        raise EcgzooError(
            f"{test}: no annotation file is named after a record in {reference}; "
            f"name them like {next(iter(references))}.qrs"
        )
    for lacking, names in (("test", references), ("reference", candidates)):
        left_out = [name for name in names if name not in pairs]
        if left_out:
            warn(f"{len(left_out)} not scored, for want of a {lacking} file: {' '.join(left_out)}")
    return pairs


def _score_files(reference: Path, test: Path, start: float, fs: float | None) -> "BeatScore":
    from ecgzoo.scoring.ec57 import score_beats

    truth = _read(reference, fs)
    found = _read(test, truth.fs if fs is None else fs)
    if fs is not None and fs not in (truth.fs, found.fs):
        warn(f"--fs {fs:g} is not used: {reference} and {test} state their rates")
    return score_beats(truth, found, start=start)


def _read(path: Path, assumed_fs: float | None) -> "Annotations":
    """Read annotations, at `assumed_fs` only if neither the file nor its header has a rate."""
    from ecgzoo.io.wfdb.annotations import read_annotations

    try:
        return read_annotations(path)
    except EcgzooError:
        if assumed_fs is None:
            raise
        return read_annotations(path, assumed_fs)


def _check_period(reference: Path, records: dict[str, dict[str, Any]], whole: bool) -> None:
    empty = [name for name, each in records.items() if each["qrs"]["sensitivity"] is None]
    if whole or not empty:
        return
    cause = "no reference beat after 5:00, where the standard period starts; pass --whole"
    if len(empty) == len(records):
        raise EcgzooError(f"{reference}: {cause}")
    warn(f"{', '.join(empty)}: {cause}")


def _cell(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else f"{100 * value:.2f}"


def _tables(result: dict[str, Any]) -> str:
    blocks = []
    if "records" in result:
        columns = [("qrs", key) for key in result["qrs"]]
        columns += [(kind, key) for kind in ("veb", "sveb") for key in ("sensitivity", "precision")]
        rows = [
            ["", *(KINDS[kind] for kind, _ in columns)],
            ["record", *(HEADINGS[key] for _, key in columns)],
        ]
        for name, each in result["records"].items():
            rows.append([name, *(_cell(each[kind][key]) for kind, key in columns)])
        blocks.append(text_table(rows))
    rows = [["pooled" if blocks else "", *HEADINGS.values()]]
    for kind, title in KINDS.items():
        counts = result[kind]
        rows.append([title, *(_cell(counts[key]) if key in counts else "" for key in HEADINGS)])
    period = "From 5:00 to the end" if result["start"] else "From 0:00 to the end"
    return "\n\n".join([*blocks, text_table(rows), f"{period}. Classes as in {result['mapping']}."])
