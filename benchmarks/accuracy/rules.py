"""Score the reading on validation patients with each of its rules switched off in turn.

The networks run once for each recording, and their answers are kept.
"""

import hashlib
from collections import Counter
from contextlib import contextmanager, nullcontext
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.dangerous_rhythms import BEFORE_THE_ALARM_SECONDS, main_rhythm, upholds
from benchmarks.accuracy.whole_reading import beats_of
from benchmarks.harness import options, report
from ecgzoo.analysis.cleaning import CleanRecording
from ecgzoo.analysis.findings.vocabulary import BLOCK_STATEMENTS
from ecgzoo.analysis.rhythm import blocks, class_rules, one_piece, rhythms
from ecgzoo.analysis.rhythm.whole_recording import read_rhythm
from ecgzoo.console import progress
from ecgzoo.databases.challenge2015 import FALSE_ALARM, Challenge2015, alarm_of
from ecgzoo.databases.challenge2017 import Challenge2017
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.ptbxl_rhythms import PtbXlStrips
from ecgzoo.databases.svdb import Svdb
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.scoring.ec57 import BeatScore, score_beats


@contextmanager
def remembered_answers():
    answers, logits = {}, StoredModel.logits

    def remembering(model, examples):
        (x,) = examples
        key = model.card.name, hashlib.sha256(x.tobytes()).digest()
        if key not in answers:
            answers[key] = logits(model, [x])
        return answers[key]

    with patch.object(StoredModel, "logits", remembering):
        yield


def switches():
    """What switches each rule off."""
    off = {"nothing": nullcontext()}
    for rule in class_rules.RULES:
        others = [other for other in class_rules.RULES if other is not rule]
        off[rule.__name__] = patch.object(class_rules, "RULES", others)
    off["marker_keeps_a_say"] = patch.object(rhythms, "MARKER_SHARE", 0.0)
    off["ventricular_odds"] = patch.object(rhythms, "VENTRICULAR_ODDS", 1.0)
    off["whole_tachycardias"] = patch.object(one_piece, "with_whole_tachycardias", lambda r, _: r)
    off["no_ripples_in_pauses"] = patch.object(one_piece, "without_ripples", lambda m, *_: m)
    off["lost_signal"] = patch.object(one_piece, "lost_stretches", lambda *_: [])
    off["no_tremor_in_one_lead"] = patch.object(one_piece, "_without_tremor", lambda *a: a[:2])
    off["hidden_p_waves"] = patch.object(blocks, "_after_hidden_p_waves", lambda _: np.arange(0))
    return off


@cache
def validation():
    """Each database with its records that validate and their recordings."""
    alarms = Challenge2015(seconds=BEFORE_THE_ALARM_SECONDS)
    sets = []
    for database in (MitBih(), Svdb(), alarms, Challenge2017(), PtbXlStrips()):
        records = [r for r in database.catalogue("rhythms").records if r.part == "val"]
        if isinstance(database, PtbXlStrips):
            records = [r for r in records if {"NORM", "AFIB", "PACE"} & set(r.labels)]
        sets += [(database, record, database.read(record)) for record in records]
    return sets


def scores():
    beats, counts = BeatScore(), Counter()
    for database, record, recording in validation():
        prediction, labels = read_rhythm(CleanRecording(recording)), set(record.labels)
        found = prediction.beat_counts
        if "beats" in database.offers:
            beats += score_beats(database.annotations(record), beats_of(prediction), start=0)
        elif isinstance(database, Challenge2015):
            upheld = upholds(alarm_of(record), prediction)
            counts["wrong alarms"] += upheld == (FALSE_ALARM in labels)
        elif "PACE" in labels:
            counts["V in pacing"] += found.get("V", 0)
        else:
            fibrillates = bool(labels & {"AFIB", "af"})
            counts["wrong on AF"] += fibrillates != (main_rhythm(prediction) == "af")
            if fibrillates:
                counts["S in AF"] += found.get("S", 0)
            elif labels & {"normal", "NORM"} and not labels & {"PAC", "PVC"}:
                counts["ectopic in the healthy"] += sum(found.get(label, 0) for label in "SVF")
                kinds = {event.kind for event in prediction.events}
                counts["blocks in the healthy"] += bool(kinds & set(BLOCK_STATEMENTS))
    holters = beats.as_dict()
    f1 = {"S F1": holters["sveb"]["f1"], "V F1": holters["veb"]["f1"]}
    return f1 | {name: int(count) for name, count in sorted(counts.items())}


def main() -> None:
    chosen, rows, off = options(__doc__), {}, switches()
    with remembered_answers(), np.errstate(invalid="ignore"):
        for name in progress(off, "rules", len(off)):
            with off[name]:
                rows[name] = scores()
    report("reading_rules", chosen, rows)


if __name__ == "__main__":
    main()
