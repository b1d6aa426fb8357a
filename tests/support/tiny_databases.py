"""Tiny databases in PhysioNet's formats."""

import csv

import numpy as np
from loopback import checksums

from ecgzoo.annotations import Annotations
from ecgzoo.databases import mitbih
from ecgzoo.io.wfdb.annotations import write_annotations
from ecgzoo.leads import TWELVE_LEADS

GAIN = 200


def write_record(path, leads, fs, signal=None, comments=(), marks=None, annotator="atr"):
    """`signal` is leads x samples in millivolts. Without one, lead k is k + 1 mV throughout."""
    if signal is None:
        signal = np.arange(1, len(leads) + 1)[:, None] * np.ones(100)
    digital = np.round(np.asarray(signal) * GAIN).astype("<i2")
    lines = [f"{path.name} {len(leads)} {fs} {digital.shape[1]}"]
    for lead, row in zip(leads, digital, strict=True):
        total = row.sum(dtype=np.int16)
        lines.append(f"{path.name}.dat 16 {GAIN} 16 0 {row[0]} {total} 0 {lead}")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.with_suffix(".hea").write_text("\n".join([*lines, *(f"# {c}" for c in comments), ""]))
    path.with_suffix(".dat").write_bytes(digital.T.tobytes())
    if marks is not None:
        write_marks(path.with_suffix(f".{annotator}"), marks, fs)


def annotations_of(marks, fs):
    """`marks` has (sample, symbol) pairs; a longer symbol, such as `(AFIB`, is a rhythm."""
    samples, texts = zip(*sorted(marks, key=lambda mark: mark[0]), strict=True)
    symbols = [text if len(text) == 1 else "+" for text in texts]
    notes = tuple("" if len(text) == 1 else text for text in texts)
    return Annotations(np.array(samples), np.array(symbols), fs, notes)


def write_marks(path, marks, fs):
    write_annotations(path, annotations_of(marks, fs))


def write_checksums(folder):
    lines = [f"{sha256} {path}\n" for path, sha256 in checksums(folder)]
    (folder / "SHA256SUMS.txt").write_text("".join(lines))


def write_mitdb(folder, names=mitbih.NAMES):
    odd = {"102": ("V5", "V2"), "104": ("V5", "V2"), "114": ("V5", "MLII")}
    for name in names:
        write_record(folder / name, odd.get(name, ("MLII", "V1")), 360, marks=[(50, "N")])
    return folder


def write_svdb(folder, names):
    for name in names:
        write_record(folder / name, ("ECG1", "ECG2"), 128, marks=[(30, "S")])
    return folder


STATEMENTS = """\
,description,diagnostic,form,rhythm,diagnostic_class,diagnostic_subclass
NORM,normal ECG,1.0,,,NORM,NORM
ASMI,anteroseptal myocardial infarction,1.0,,,MI,AMI
NDT,non-diagnostic T abnormalities,1.0,1.0,,STTC,STTC
IRBBB,incomplete right bundle branch block,1.0,,,CD,IRBBB
PVC,ventricular premature complex,,1.0,,,
SR,sinus rhythm,,,1.0,,
"""


def write_ptbxl(folder, rows, rates=(100,)):
    """`rows` has the patient, fold and statements of ECGs 1, 2 and so on."""
    table = [["ecg_id", "patient_id", "scp_codes", "strat_fold", "filename_lr", "filename_hr"]]
    for number, (patient, fold, codes) in enumerate(rows, 1):
        paths = {100: f"records100/00000/{number:05}_lr", 500: f"records500/00000/{number:05}_hr"}
        table.append([number, float(patient), codes, fold, *paths.values()])
        for rate in rates:
            write_record(folder / paths[rate], [lead.upper() for lead in TWELVE_LEADS], rate)
    with (folder / "ptbxl_database.csv").open("w", newline="") as file:
        csv.writer(file).writerows(table)
    (folder / "scp_statements.csv").write_text(STATEMENTS)
    return folder
