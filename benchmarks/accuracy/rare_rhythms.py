"""Score the reading on rhythms that the databases hardly have, remade from real beats.

Each MIT-BIH and svdb record with a minute of normal beats gives one example of each. The rhythms
are simulated, so this shows that the reading knows their patterns, not how it does on patients.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
from scipy.signal import butter, sawtooth, sosfiltfilt

from benchmarks.accuracy.whole_reading import records_of
from benchmarks.harness import report
from ecgzoo.analysis.reading import predict
from ecgzoo.console import progress
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.svdb import Svdb
from ecgzoo.recording import Recording
from ecgzoo.signal.resampling import resample
from ecgzoo.simulation.remaking.draws import FS, smooth_noise
from ecgzoo.simulation.remaking.plans import Atria, Heart
from ecgzoo.simulation.remaking.splicing import normal_waves, splice

SECONDS, STILL = 60, (20, 40)
# From the R peak: the patient's own P wave lies between these.
P_WAVE = (-0.28, -0.07)


def normal_minute(database, record):
    """Its leads without their wander, and its beats; None if no minute will do."""
    recording, marks = database.read(record), database.annotations(record).beats()
    fs = round(recording.fs)
    for start in range(300 * fs, recording.samples - SECONDS * fs, SECONDS * fs):
        inside = (marks.samples >= start) & (marks.samples < start + SECONDS * fs)
        if set(marks.symbols[inside]) == {"N"} and inside.sum() > 40:
            minute = recording.piece(start, start + SECONDS * fs)
            signal = sosfiltfilt(butter(2, 0.5, "high", fs=fs, output="sos"), minute.signal)
            return replace(minute, signal=signal), marks.samples[inside] - start
    return None


def standstills(minute, beats, rng):
    """Four versions of its signal, and the seconds between the beats around the change."""
    signal, fs = minute.signal, minute.fs
    first, stop = np.searchsorted(beats, np.multiply(STILL, fs))
    time, before, after = np.arange(minute.samples) / fs, beats[first - 1] / fs, beats[stop] / fs
    gone = np.interp(time, [before + 0.4, before + 0.5, after - 0.35, after - 0.25], [0, 1, 1, 0])
    p_waves = np.zeros(signal.shape)
    for beat in beats[first:stop]:
        place = slice(*(beat + round(seconds * fs) for seconds in P_WAVE))
        wave = signal[:, place]
        p_waves[:, place] = wave - np.linspace(wave[:, 0], wave[:, -1], wave.shape[1], axis=1)
    cycles = rng.uniform(4, 5.5) * time + 0.05 * np.sin(time)
    flutter = sosfiltfilt(butter(2, 12, fs=fs, output="sos"), sawtooth(2 * np.pi * cycles, 0.7))
    pace = 6 * np.exp(0.2 * smooth_noise(rng, len(time), round(0.3 * fs)))
    still = signal * (1 - gone) + gone * rng.normal(0, 0.008, signal.shape)
    versions = {
        "p_waves": still + gone * p_waves,
        "flutter": still + rng.uniform(0.05, 0.15, (len(signal), 1)) * flutter,
        "fibrillation": still + 0.08 * np.sin(2 * np.pi * np.cumsum(pace) / fs),
        "lost_gain": still + 0.15 * gone * signal,
    }
    return versions, after - before


def pauses_of(said, seconds):
    pauses = [event.stop - event.start for event in said.events if event.kind == "pause"]
    return {
        "any_pause": int(bool(pauses)),
        "whole_pause": int(any(abs(each - seconds) < 0.3 for each in pauses)),
        "false_rhythm": int(any(span.label in ("ventricular", "paced") for span in said.rhythm)),
    }


def spliced(lead, fs, beats, rng):
    """An attack of 60 beats at 170 a minute and a 4:3 block, each with its beats' labels."""
    x, at = resample(lead.astype(np.float32), fs, FS), np.round(beats * FS / fs).astype(np.int64)
    if not (waves := normal_waves(x, at, np.full(len(at), "N"))):
        return {}
    attack, block = (Heart(rng, waves.rr, 200, ectopic=True) for _ in range(2))
    for beat in range(140):
        if 40 <= beat < 100:
            attack.fire(60 / 170 * attack.scatter(0.01), "S", Atria.ECTOPIC)
        else:
            attack.sinus(1.3 if beat == 100 else 1)
    for _ in range(20):
        block.block(conducted=2, lengthening=0.1)
    hearts = {"attack": attack, "wenckebach": block}
    return {name: splice(rng, h.events, waves, waves.ventricular) for name, h in hearts.items()}


def beats_of(said, labels):
    kinds = {event.kind for event in said.events}
    return {
        "beats": len(labels),
        "true_s": int((labels == "S").sum()),
        "called_s": said.beat_counts.get("S", 0),
        "supraventricular_run": int("supraventricular_run" in kinds),
        "ventricular_run": int("ventricular_run" in kinds),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", default="test", choices=("train", "val", "test"))
    parser.add_argument("--save", action="store_true", help="write to results/benchmarks/")
    chosen = parser.parse_args(namespace=argparse.Namespace(scale=1))
    if chosen.save and chosen.part != "test":
        parser.error("only test scores are saved")
    rng, counts = np.random.default_rng(0), defaultdict(Counter)
    sources = [(each, r) for each in (MitBih(), Svdb()) for r in records_of(each, chosen.part)]
    for database, record in progress(sources, "rare rhythms", len(sources)):
        if not (found := normal_minute(database, record)):
            continue
        minute, beats = found
        versions, seconds = standstills(minute, beats, rng)
        for name, signal in versions.items():
            both = replace(minute, signal=signal)
            for leads, recording in (("one", both.select([record.lead])), ("two", both)):
                counts[f"{name}_{leads}"].update(pauses_of(predict(recording), seconds), records=1)
        for name, (x, _, labels) in spliced(
            minute.lead(record.lead), minute.fs, beats, rng
        ).items():
            said = predict(Recording(x + rng.normal(0, 0.008, len(x)), FS, "II"))
            counts[name].update(beats_of(said, labels), records=1)
    report("reading_rare_rhythms", chosen, {"scores": {n: dict(c) for n, c in counts.items()}})


if __name__ == "__main__":
    main()
