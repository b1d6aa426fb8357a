"""Measurements, findings and withholding on twelve leads, all through the default reading.

It scores the ECGs that set no offset or rule; `--tuning` scores those that did. Beside the
databases under ECGZOO_DATA, it needs the cart's own figures and the 2011 challenge's ECGs.
"""

import argparse
import csv
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import mannwhitneyu

import ecgzoo
from benchmarks.harness import report
from ecgzoo.analysis.findings.lead_sets import PAGE, lead_set_mask
from ecgzoo.analysis.findings.vocabulary import describe
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.console import progress
from ecgzoo.databases.base import Database, Record
from ecgzoo.databases.chapman import STATEMENTS, Chapman
from ecgzoo.databases.ludb import Ludb
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.folders import data_folder
from ecgzoo.io.wfdb.record import read_wfdb
from ecgzoo.pretrained.sources import RECORD_CLASSIFIER
from ecgzoo.recording import Recording
from ecgzoo.signal.wave_marks import UNMARKED, Marks
from ecgzoo.signal.wiring import CORRECT, WIRINGS, rewired

CART_COLUMNS = {
    "heart_rate": "VentricularRate",
    "qrs": "QRSDuration",
    "qt": "QTInterval",
    "axis": "RAxis",
    "t_axis": "TAxis",
}
FOOTBALLER_COLUMNS = CART_COLUMNS | {"pr": "PQInterval", "p_axis": "PAxis"}
WAVE_SIGNS = {"p": 1, "q": -1, "r": 1, "s": -1, "j": 1, "t": 1}  # the cart gives Q and S as sizes
# Labels that count as one, since the reading does not tell them apart.
JOINED = {"AFIB": ("AFIB", "AFLT"), "1AVB": ("1AVB", "LPR"), "SVTAC": ("SVTAC", "PSVT")}
RULED = ("SBRAD", "STACH", "AFIB", "1AVB", "LNGQT", "SARRH", "PVC", "PAC", "PACE", "NORM")
RULED += ("STE_", "STD_", "LVOLT", "WPW", "SVTAC", "2AVB", "3AVB")
REWIRED_RECORDS = 100
LONGEST_PR_SECONDS = 0.4

Figures = dict[str, Any]


def read_all(recordings: Iterable[Recording], title: str, count: int) -> list[Prediction]:
    return ecgzoo.predict(progress(recordings, title, count), jobs=1)


def read_records(database: Database, records: Sequence[Record]) -> list[Prediction]:
    return read_all(map(database.read, records), f"Reading {database.name}", len(records))


def agreement(
    ours: Sequence[float | None], theirs: Sequence[float], angle: bool = False
) -> Figures:
    errors = np.array(ours, float) - theirs
    errors = errors[np.isfinite(errors)]
    errors = (errors + 180) % 360 - 180 if angle else errors
    return {
        "records": len(ours),
        "with_a_value": len(errors) / len(ours),
        "mean_absolute": float(np.abs(errors).mean()),
        "mean": float(errors.mean()),
        "deviation": float(errors.std()),
    }


def against_cart(
    records: Sequence[Record], got: Sequence[Prediction], table: Path, names: Iterable[str]
) -> dict[str, Figures]:
    with table.open(newline="") as file:
        cart = {row["record"]: row for row in csv.DictReader(file)}
    pairs = [(p, cart[r.name]) for r, p in zip(records, got, strict=True) if r.name in cart]
    return {
        name: agreement(
            [getattr(p.measurements, name) for p, _ in pairs],
            [float(row[FOOTBALLER_COLUMNS[name]] or "nan") for _, row in pairs],
            angle=name.endswith("axis"),
        )
        for name in names
    }


def auc(true: np.ndarray, scores: np.ndarray) -> float:
    return float(mannwhitneyu(scores[true], scores[~true]).statistic / true.sum() / (~true).sum())


def statement(label: str, records: Sequence[Record], got: Sequence[Prediction]) -> Figures:
    """A withheld ECG counts as one in which nothing was called."""
    members = JOINED.get(label, (label,))
    true = np.array([bool(set(members) & set(record.labels)) for record in records])
    scores = [sum(p.findings.get(member, 0) for member in members) for p in got]
    card = recommended(RECORD_CLASSIFIER).card
    limits = card.thresholds
    alone = np.array([any(p.findings.get(m, 0) >= limits[m] for m in members) for p in got])
    called = np.array([any(found.label in members for found in p.present) for p in got])
    hits, examples = int((true & called).sum()), int(true.sum())
    return {
        "description": describe(card, label),
        "examples": examples,
        "called": int(called.sum()),
        "auc": auc(true, np.array(scores)) if examples else None,
        "sensitivity": hits / examples if examples else None,
        "precision": hits / int(called.sum()) if called.any() else None,
        "f1": 2 * hits / max(1, examples + int(called.sum())),
        "f1_of_the_model_alone": 2
        * int((true & alone).sum())
        / max(1, examples + int(alone.sum())),
    }


def withheld(got: Sequence[Prediction], word: str = "") -> Figures:
    count = sum(bool(p.withheld and word in p.withheld and not p.present) for p in got)
    return {"records": len(got), "withheld": count, "share": count / len(got)}


def as_page(recording: Recording) -> np.ndarray:
    kept = lead_set_mask(PAGE, recording.samples, np.random.default_rng(0))
    return np.where(kept, recording.signal, np.nan)


def without_v2(recording: Recording) -> np.ndarray:
    return recording.signal * (np.array(recording.leads) != "V2")[:, None]


def swapped(change: Callable[[Recording], np.ndarray], recording: Recording) -> np.ndarray:
    return change(replace(recording, signal=rewired(recording.signal, recording.leads, "arms")))


def spoilt(source: str, database: Database, records: Sequence[Record]) -> Figures:
    """The first of `records` with each wrong wiring, and with the chest leads off."""
    recordings = [database.read(record) for record in records[:REWIRED_RECORDS]]

    def read_changed(change: Callable[[Recording], np.ndarray]) -> list[Prediction]:
        changed = (replace(each, signal=change(each)) for each in recordings)
        return read_all(changed, f"Rewiring {source}", len(recordings))

    figures = {
        f"withheld, {source}, {wiring}": withheld(
            read_changed(lambda each, w=wiring: rewired(each.signal, each.leads, w)), "swapped"
        )
        for wiring in WIRINGS
        if wiring != CORRECT
    }
    for change in (as_page, without_v2):
        name = f"withheld, {source}, {change.__name__}"
        figures[name] = withheld(read_changed(change))
        figures[f"{name}, arms"] = withheld(read_changed(partial(swapped, change)), "swapped")
    off = read_changed(lambda each: each.signal * (np.arange(12) < 6)[:, None])
    return figures | {f"withheld, {source}, chest leads off": withheld(off)}


def shaoxing(tuning: bool, cart: Path) -> Figures:
    database = Chapman()
    records = [r for r in database.catalogue("labels").records if (r.part != "test") == tuning]
    got = read_records(database, records)
    one_lead = (database.read(record).select(["II"]) for record in records)
    alone = against_cart(records, read_all(one_lead, "Lead II", len(records)), cart, ("qrs", "qt"))
    return (
        {f"cart, {k}": v for k, v in against_cart(records, got, cart, CART_COLUMNS).items()}
        | {f"cart, {name} in lead II": figures for name, figures in alone.items()}
        | {f"Shaoxing, {n}": statement(n, records, got) for n in STATEMENTS if n != "AFLT"}
        | {"withheld, Shaoxing, untouched": withheld(got)}
        | spoilt("Shaoxing", database, records)
    )


def footballers() -> Figures:
    """Players with odd numbers helped to set the ends of the QRS complex."""
    folder = data_folder() / "footballers"
    with (folder / "measurements.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    got = read_all((read_wfdb(folder / row["record"]) for row in rows), "Footballers", len(rows))
    records = [Record(row["record"], row["record"].partition("_")[0], ()) for row in rows]
    intervals = against_cart(records, got, folder / "measurements.csv", FOOTBALLER_COLUMNS)
    even = [n for n, record in enumerate(records) if int(record.patient) % 2 == 0]
    unseen = [records[n] for n in even], [got[n] for n in even], folder / "measurements.csv"
    intervals["qrs of even players"] = against_cart(*unseen, ["qrs"])["qrs"]
    figures = {f"footballers, {name}": each for name, each in intervals.items()}
    for wave, sign in WAVE_SIGNS.items():
        errors = [
            abs(1000 * own[wave] - sign * float(row[f"{wave.upper()}Amplitude_{lead}"] or 0))
            for prediction, row in zip(got, rows, strict=True)
            for lead, own in prediction.amplitudes.items()
            if own[wave] is not None
        ]
        middle, high = np.percentile(errors, [50, 90]).tolist()
        figures[f"amplitude, {wave}"] = {
            "leads": len(errors),
            "median": middle,
            "ninth_decile": high,
        }
    return figures


def marked_pr(marks: Marks, fs: float) -> float:
    """A lead's median PR in milliseconds, or NaN if fewer than three beats have one."""
    p, qrs = (onsets[onsets != UNMARKED] for onsets in (marks["P"][:, 0], marks["QRS"][:, 0]))
    intervals = (np.append(qrs, np.inf)[np.searchsorted(qrs, p)] - p) / fs
    intervals = intervals[intervals < LONGEST_PR_SECONDS]
    return 1000 * float(np.median(intervals)) if len(intervals) >= 3 else np.nan


def ludb(tuning: bool) -> Figures:
    """PR against the median of the leads' marked PR, where most leads have one, and lead II's."""
    database = Ludb()
    records = [r for r in database.catalogue("waves").records if (r.part != "test") == tuning]
    ours = np.array([p.measurements.pr for p in read_records(database, records)], float)
    leads = database.leads
    marked = np.array([[marked_pr(database.waves(r, n), 500) for n in leads] for r in records])
    has_p, second = np.isfinite(marked).mean(axis=1) > 0.5, marked[:, leads.index("II")]
    in_second = has_p & np.isfinite(second)
    return {
        "LUDB, pr": agreement(ours[has_p], np.nanmedian(marked[has_p], axis=1)),
        "LUDB, pr against lead II": agreement(ours[in_second], second[in_second]),
        "LUDB, no P marked": {
            "records": int((~has_p).sum()),
            "given a PR": int(np.isfinite(ours[~has_p]).sum()),
        },
    }


def novices(folder: Path) -> Figures:
    """All of these ECGs were seen while the limits were set."""
    figures = {}
    for grade in ("unacceptable", "acceptable"):
        names = (folder / f"RECORDS-{grade}").read_text().split()
        got = read_all((read_wfdb(folder / name) for name in names), grade, len(names))
        figures[f"withheld, challenge-2011, {grade}"] = withheld(got)
        figures[f"withheld, challenge-2011, {grade}, as swapped"] = withheld(got, "swapped")
    return figures


def st_shifts_in_normal(records: Sequence[Record], got: Sequence[Prediction]) -> Figures:
    normal = [p for record, p in zip(records, got, strict=True) if "NORM" in record.labels]
    counts = {label: sum(label in p.grounds for p in normal) for label in ("STE_", "STD_")}
    return {"records": len(normal), **counts}


def ptbxl(tuning: bool) -> Figures:
    database, part = PtbXl(labels="superclass_all"), "val" if tuning else "test"
    catalogue = database.catalogue("labels")
    records = [record for record in catalogue.records if record.part == part]
    got, figures = read_records(database, records), {}
    for name, labels in catalogue.label_sets.items():
        true = np.array([[label in record.labels for label in labels] for record in records])
        scores = np.array([[p.findings[label] for label in labels] for p in got])
        rows = true.any(axis=1)
        each = [auc(*pair) for pair in zip(true[rows].T, scores[rows].T, strict=True)]
        figures[f"PTB-XL, macro AUC of {name}"] = float(np.mean(each))
    return (
        figures
        | {f"PTB-XL, {label}": statement(label, records, got) for label in RULED}
        | {"withheld, PTB-XL, untouched": withheld(got)}
        | {"PTB-XL's normal ECGs with an ST shift": st_shifts_in_normal(records, got)}
    )


def main() -> None:
    parser, cuts = argparse.ArgumentParser(description=__doc__), data_folder() / "cuts"
    parser.add_argument("--tuning", action="store_true", help="score the ECGs that set the rules")
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    parser.add_argument(
        "--cart",
        type=Path,
        default=cuts / "ecg-arrhythmia-measurements.csv",
        help=f"a table of record, {', '.join(CART_COLUMNS.values())}",
    )
    parser.add_argument(
        "--novices",
        type=Path,
        default=cuts / "challenge-2011",
        help="a folder of ECGs with RECORDS-acceptable and RECORDS-unacceptable",
    )
    chosen = parser.parse_args(namespace=argparse.Namespace(scale=1))
    for path in (chosen.cart, chosen.novices):
        if not path.exists():
            parser.error(f"{path} does not exist; see docs/measurements.md")
    tuning = chosen.tuning
    figures = shaoxing(tuning, chosen.cart) | footballers() | ludb(tuning) | novices(chosen.novices)
    report("twelve_leads" + "_tuning" * tuning, chosen, figures | ptbxl(tuning))


if __name__ == "__main__":
    main()
