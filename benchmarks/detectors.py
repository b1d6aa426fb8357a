"""Our QRS detectors and their peers, each as a function from a raw lead to beat samples."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import neurokit2
import numpy as np
import sleepecg
from wfdb import processing

import ecgzoo
from ecgzoo.annotations import Annotations
from ecgzoo.databases.base import Database
from ecgzoo.scoring.ec57 import BeatScore, score_beats

Detector = Callable[[np.ndarray, float], np.ndarray]


@dataclass(frozen=True)
class AnnotatedLead:
    x: np.ndarray
    fs: float
    reference: Annotations


def ours(name: str) -> Detector:
    model = ecgzoo.load(name)
    return lambda x, fs: model.detect(x.astype(np.float32, copy=False), fs)[0]


def neurokit(x: np.ndarray, fs: float) -> np.ndarray:
    cleaned = neurokit2.ecg_clean(x, sampling_rate=round(fs))
    return neurokit2.ecg_peaks(cleaned, sampling_rate=round(fs))[1]["ECG_R_Peaks"]


def xqrs(x: np.ndarray, fs: float) -> np.ndarray:
    return processing.xqrs_detect(x.astype(float), fs, verbose=False)


def every_detector() -> dict[str, Detector]:
    peers = {"xqrs": xqrs, "sleepecg": sleepecg.detect_heartbeats, "neurokit2": neurokit}
    return {name: ours(name) for name in ("qrs_unet", "two_level_cnn")} | peers


def held_out_leads(database: Database) -> Iterator[AnnotatedLead]:
    for record in database.catalogue("beats").records:
        if record.part == "test":
            recording = database.read(record)
            lead = recording.lead(record.lead)
            yield AnnotatedLead(lead, recording.fs, database.annotations(record))


def pooled_score(detect: Detector, leads: list[AnnotatedLead]) -> dict:
    total = BeatScore()
    for lead in leads:
        with warnings.catch_warnings(action="ignore"):
            beats = np.sort(np.asarray(detect(lead.x, lead.fs), dtype=np.int64))
        found = Annotations(beats, np.full(len(beats), "N"), lead.fs)
        total += score_beats(lead.reference, found, start=0)
    qrs = total.as_dict()["qrs"]
    return {"errors": qrs["fp"] + qrs["fn"], **qrs}
