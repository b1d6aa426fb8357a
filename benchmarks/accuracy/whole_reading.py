"""Score what `ecgzoo predict` says with no flags: rhythms, and beats that know the rhythm.

The healthy subjects are the first 30 minutes of each nsrdb record in the folder that `--healthy`
names. The noise records are nstdb's 118e06 and 119e06, under ECGZOO_DATA.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

import ecgzoo
from benchmarks.harness import report
from ecgzoo.analysis.reading import predict
from ecgzoo.annotations import Annotations
from ecgzoo.console import progress
from ecgzoo.databases.challenge2017 import Challenge2017
from ecgzoo.databases.mitbih import PACED_RECORDS, MitBih
from ecgzoo.databases.svdb import Svdb
from ecgzoo.databases.vfdb import Vfdb
from ecgzoo.folders import data_folder
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.scoring.ec57 import BeatScore, match, score_beats
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.rhythm import RhythmScore, score_rhythm
from ecgzoo.spans import Span, clipped, seconds_in, stretches_of, united

HEALTHY_SECONDS = 1800
LONG_AF_SECONDS = 10


def records_of(database, part, paced=False):
    records = [record for record in database.catalogue("rhythms").records if record.part == part]
    if isinstance(database, MitBih):
        return [record for record in records if (int(record.name) in PACED_RECORDS) == paced]
    return records


def beats_of(prediction):
    samples = np.array([beat.sample for beat in prediction.beats], np.int64)
    return Annotations(samples, np.array([b.label for b in prediction.beats], "U1"), prediction.fs)


def f1_interval(scores, rhythm):
    """The middle 95% of the F1 by record, over 2,000 draws of as many records."""
    counts = np.array(
        [[s.counts[f"record_{k}", rhythm] for k in ("tp", "fp", "fn")] for s in scores]
    )
    drawn = np.random.default_rng(0).integers(len(counts), size=(2000, len(counts)))
    tp, fp, fn = counts[drawn].sum(axis=1).T
    return np.percentile(2 * tp / np.maximum(2 * tp + fp + fn, 1), [2.5, 97.5]).tolist()


def scored(database, records):
    """Flat scores of the rhythms, and of the beats where the database marks them."""
    each, beats, attacks = [], BeatScore(), Counter()
    for record in progress(records, database.name, len(records)):
        prediction = predict(database.read(record))
        episodes = database.episodes(record, prediction.duration)
        each.append(score_rhythm(episodes, prediction.rhythm))
        called = stretches_of(prediction.rhythm, "af")
        for start, stop in united(each[:2] for each in episodes if each.rhythms == ("af",)):
            if stop - start >= LONG_AF_SECONDS:
                attacks.update(long_af=1, long_af_found=int(bool(clipped(called, start, stop))))
        attacks.update(f"{event.kind}s" for event in prediction.events)
        if "beats" in database.offers:
            beats += score_beats(database.annotations(record), beats_of(prediction), start=0)
    scores = sum(each, RhythmScore()).as_dict()["rhythms"]
    for rhythm, found in scores.items():
        if found["records"]["f1"]:
            found["records"]["low"], found["records"]["high"] = f1_interval(each, rhythm)
    scores |= beats.as_dict() if beats.matrix.any() else {}
    return {"records": len(records)} | attacks | flattened(scores)


def openecg_on_the_challenge(part):
    """Its report has two answers on fibrillation: its network's and its rule's."""
    import openecg

    database, scores = Challenge2017(), {"network": RhythmScore(), "rule": RhythmScore()}
    records = records_of(database, part)
    for record in progress(records, "openecg", len(records)):
        recording = database.read(record)
        said = openecg.report(ecgzoo.signal.resample(recording.signal[0], recording.fs, 500), 500)
        answers = {"network": said.rhythm["label"] == "afib", "rule": said.afib_check["is_afib"]}
        for name, fibrillating in answers.items():
            called = [Span(0, recording.duration, "af" if fibrillating else "sinus")]
            scores[name] += score_rhythm(database.episodes(record, recording.duration), called)
    return {name: each.as_dict()["rhythms"]["af"]["records"] for name, each in scores.items()}


def paced_beats(part):
    database, counts = MitBih(paced="halves"), Counter()
    records = records_of(database, part, paced=True)
    for record in records:
        marks, found = database.annotations(record), beats_of(predict(database.read(record)))
        paced = marks.samples[marks.symbols == "/"]
        partners = match(paced, found.samples, round(0.15 * marks.fs))
        counts.update(np.append(found.symbols, "missed")[partners].tolist())
    return dict(counts) | {"beats": counts.total()} | scored(database, records)


def healthy(folder):
    counts = Counter()
    for header in sorted(folder.glob("*.hea")):
        recording = ecgzoo.read(header)
        prediction = predict(recording.piece(0, round(HEALTHY_SECONDS * recording.fs)))
        counts.update(prediction.beat_counts, subjects=1, beats=len(prediction.beats))
        counts.update(event.kind for event in prediction.events)
        false = stretches_of(prediction.rhythm, "af", "ventricular", "paced", "other")
        counts.update(false_rhythm_seconds=seconds_in(false), unusable=prediction.unusable_seconds)
    ectopic = sum(counts[label] for label in "SVF")
    return dict(counts) | {"ectopic_in_1000": 1000 * ectopic / counts["beats"]}


def electrode_motion():
    score, false_rhythm = BeatScore(), 0.0
    for name in ("118e06", "119e06"):
        path = data_folder() / "nstdb/1.0.0" / name
        prediction = predict(ecgzoo.read(path))
        reference = read_annotations(path.with_suffix(".atr"))
        score += score_beats(reference, beats_of(prediction), start=0)
        false_rhythm += seconds_in(stretches_of(prediction.rhythm, "af", "ventricular"))
    return flattened(score.as_dict()) | {"false_rhythm_seconds": false_rhythm}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="the sets to score; all by default")
    parser.add_argument("--part", default="test", choices=("train", "val", "test"))
    parser.add_argument("--healthy", type=Path, default=data_folder() / "nsrdb/1.0.0")
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    chosen = parser.parse_args(namespace=argparse.Namespace(scale=1))
    part = chosen.part

    def whole(database):
        return scored(database, records_of(database, part))

    sets = {
        "challenge2017": lambda: whole(Challenge2017()),
        "openecg": lambda: openecg_on_the_challenge(part),
        "mitbih": lambda: whole(MitBih()),
        "svdb": lambda: whole(Svdb()),
        "vfdb": lambda: whole(Vfdb()),
        "paced": lambda: paced_beats(part),
        "healthy": lambda: healthy(chosen.healthy),
        "nstdb": electrode_motion,
    }
    if (unknown := set(chosen.sets) - set(sets)) or (chosen.save and part != "test"):
        parser.error(f"choose from {', '.join(sets)}" if unknown else "only test scores are saved")
    for name in chosen.sets or sets:
        report(f"reading_{name}", chosen, {"scores": sets[name]()})


if __name__ == "__main__":
    main()
