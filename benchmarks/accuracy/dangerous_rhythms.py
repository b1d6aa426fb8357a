"""Score the reading on real heart block, flutter, pacing, intensive-care alarms and P waves."""

import argparse
from collections import Counter

import numpy as np

from benchmarks.harness import report
from ecgzoo.analysis.burden import rhythm_totals
from ecgzoo.analysis.reading import predict
from ecgzoo.console import progress
from ecgzoo.databases.challenge2015 import FALSE_ALARM, Challenge2015, alarm_of
from ecgzoo.databases.ludb import Ludb
from ecgzoo.databases.physionet import header_comments
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.scoring.ec57 import match
from ecgzoo.spans import clipped, covered, seconds_in, stretches_of

BLOCKS = {"second_degree_block", "complete_block"}
BEFORE_THE_ALARM_SECONDS = 120
EVENT_SECONDS = 16
MISSED_ALARM_WEIGHT = 5  # the challenge's
P_MATCH_SECONDS = 0.075


def main_rhythm(prediction):
    return rhythm_totals(prediction.rhythm)[0].label


def is_blocked(prediction):
    return any(event.kind in BLOCKS for event in prediction.events)


def upholds(kind, prediction):
    """Whether the reading bears out an alarm. The limits are a little wider than a monitor's."""
    start, stop = prediction.duration - EVENT_SECONDS, prediction.duration
    beats = [beat for beat in prediction.beats if beat.time > start - 2]
    times, labels = np.array([beat.time for beat in beats]), "".join(b.label for b in beats)
    ventricular = seconds_in(clipped(stretches_of(prediction.rhythm, "ventricular"), start, stop))
    of_four = 180 / (times[3:] - times[:-3])
    if kind == "asystole":
        pauses = [event for event in prediction.events if event.kind == "pause"]
        return any(pause.stop > start and pause.stop - pause.start >= 3.5 for pause in pauses)
    if kind == "bradycardia":
        return bool(
            ((of_four < 45) & (covered(prediction.unusable, times[:-3], times[3:]) == 0)).any()
        )
    if kind == "tachycardia":
        return bool((720 / (times[12:] - times[:-12]) > 130).any())
    if kind == "ventricular_flutter":
        return ventricular >= 2
    return ventricular >= 1 or any(
        labels[n : n + 4] == "VVVV" for n in np.flatnonzero(of_four > 95)
    )


def alarms(part):
    database, counts = Challenge2015(seconds=BEFORE_THE_ALARM_SECONDS), Counter()
    records = [record for record in database.catalogue("labels").records if record.part == part]
    for record in progress(records, "alarms", len(records)):
        kind = alarm_of(record)
        truth = "false" if record.labels == (FALSE_ALARM,) else "true"
        upheld = upholds(kind, predict(database.read(record)))
        counts.update({truth: 1, f"{truth}_upheld": int(upheld)})
        counts.update({f"{kind}.{truth}": 1, f"{kind}.{truth}_upheld": int(upheld)})
    missed = counts["true"] - counts["true_upheld"]
    right = len(records) - missed - counts["false_upheld"]
    score = right / (len(records) + (MISSED_ALARM_WEIGHT - 1) * missed)
    return {"score": score} | dict(sorted(counts.items()))


def _ptbxl(wanted):
    database = PtbXl(labels="all", rate=100)
    records = [record for record in database.catalogue("labels").records if wanted(record)]
    return map(database.read, progress(records, "PTB-XL", len(records)))


def heart_block(part):
    """The blocks are of all folds, since no model trains on their patients. They always test."""
    counts = Counter()
    for code in ("3AVB", "2AVB") if part == "test" else ():
        for ecg in _ptbxl(lambda record, code=code: code in record.labels):
            whole = predict(ecg)
            counts[code] += 1
            counts[f"{code}.block"] += is_blocked(whole)
            counts[f"{code}.block_or_af"] += is_blocked(whole) or main_rhythm(whole) == "af"
            counts[f"{code}.block_in_ii"] += is_blocked(predict(ecg.select(["II"])))
    for ecg in _ptbxl(lambda r: r.part == part and not {"2AVB", "3AVB"} & set(r.labels)):
        counts["others"] += 1
        counts["others.block"] += is_blocked(predict(ecg))
    return dict(counts)


def flutter(part):
    """Folds 9 and 10 together test, since each has only seven."""
    parts, counts = ("val", "test") if part == "test" else (part,), Counter()
    for ecg in _ptbxl(lambda record: record.part in parts and "AFLT" in record.labels):
        counts["records"] += 1
        for lead in ("I", "II"):
            counts[f"{lead}.sinus"] += main_rhythm(predict(ecg.select([lead]))) == "sinus"
    return dict(counts)


def ludb(part):
    """No model that reads the rhythm trains on LUDB, so all of it counts, whatever the part."""
    database, counts = Ludb(), Counter()
    records = database.catalogue("waves").records
    for record in progress(records, "LUDB", len(records)):
        ecg = database.read(record)
        paced = any("ventricular pacing" in line for line in header_comments(record.files[0]))
        marks = database.waves(record, "II")
        first, last = marks["QRS"][0, 1], marks["QRS"][-1, 1]
        true = marks["P"][:, 1]
        true = true[(true > first) & (true < last)]
        for name, leads in (("twelve", ecg), ("ii", ecg.select(["II"]))):
            prediction = predict(leads)
            found = np.round(np.array(prediction.p_waves) * ecg.fs).astype(np.int64)
            found = found[(found > first) & (found < last)]
            kind = "paced" if paced else "unpaced"
            counts[f"{name}.{kind}"] += 1
            counts[f"{name}.{kind}_called_paced"] += main_rhythm(prediction) == "paced"
            counts[f"{name}.p_true"] += len(true)
            counts[f"{name}.p_found"] += len(found)
            counts[f"{name}.p_right"] += int(
                (match(true, found, round(P_MATCH_SECONDS * ecg.fs)) >= 0).sum()
            )
    return dict(counts)


def main() -> None:
    sets = {each.__name__: each for each in (alarms, heart_block, flutter, ludb)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", help="the sets to score; all by default")
    parser.add_argument("--part", default="test", choices=("train", "val", "test"))
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    chosen = parser.parse_args(namespace=argparse.Namespace(scale=1))
    if set(chosen.sets) - set(sets) or (chosen.save and chosen.part != "test"):
        parser.error(f"choose from {', '.join(sets)}; only test scores are saved")
    for name in chosen.sets or sets:
        report(f"reading_{name}", chosen, {"scores": sets[name](chosen.part)})


if __name__ == "__main__":
    main()
