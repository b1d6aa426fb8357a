"""Wave boundaries on LUDB's test records: wave_unet beside our rules, NeuroKit2 and openecg.

The rules and NeuroKit2 get the cardiologists' QRS peaks; the networks get the signal alone. The
scale is the number of leads, lead II first.
"""

import warnings
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.harness import options, report
from ecgzoo.analysis.recommended import recommended
from ecgzoo.console import progress
from ecgzoo.databases.ludb import Ludb
from ecgzoo.leads import TWELVE_LEADS
from ecgzoo.pretrained.segmentation import mark_waves
from ecgzoo.pretrained.sources import WAVE_MODEL
from ecgzoo.scoring.waves import PointTally
from ecgzoo.signal.delineation import delineate
from ecgzoo.signal.wave_marks import UNMARKED, WAVE_CLASSES, WAVES, wave_edges

LEADS = ("II", *(lead for lead in TWELVE_LEADS if lead != "II"))
PLACES = ("onset", "peak", "offset")
OF_P_AND_T = [(wave, place) for wave in "PT" for place in PLACES]

Found = dict[tuple[str, str], np.ndarray]
"""Sample numbers for each wave and place that a method marks."""


def ends_of(edges: dict[str, np.ndarray]) -> Found:
    sides = (("onset", 0), ("offset", 1))
    return {(wave, place): edges[wave][:, side] for wave in WAVES for place, side in sides}


def wave_unet(x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    return ends_of(mark_waves(recommended(WAVE_MODEL), x, fs))


def rules(name: Any, x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    waves = delineate(x, fs, beats, name)
    return {(wave, place): getattr(waves, f"{wave.lower()}_{place}") for wave, place in OF_P_AND_T}


def neurokit(method: str, x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    import neurokit2

    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(x.astype(np.float64), round(fs))
        _, waves = neurokit2.ecg_delineate(clean, beats, round(fs), method)
    return {
        (wave, place): np.array(waves[f"ECG_{wave.replace('QRS', 'R')}_{place.title()}s"], float)
        for wave, place in [*OF_P_AND_T, ("QRS", "onset"), ("QRS", "offset")]
    }


@cache
def openecg_codec() -> Any:
    import openecg

    return openecg.load_codec_onnx()


def openecg_frames(x: np.ndarray, fs: float, beats: np.ndarray) -> Found:
    import openecg

    # Its classes are ours, with a fifth for a paced QRS.
    frames = openecg.encode(x, fs=round(fs), model=openecg_codec()).frame
    return ends_of(wave_edges(np.where(frames == 4, WAVE_CLASSES.index("QRS"), frames), fs))


METHODS: dict[str, Callable[[np.ndarray, float, np.ndarray], Found]] = {
    "wave_unet": wave_unet,
    "improved": partial(rules, "improved"),
    "paper": partial(rules, "paper"),
    "NeuroKit2 dwt": partial(neurokit, "dwt"),
    "NeuroKit2 prominence": partial(neurokit, "prominence"),
    "openecg": openecg_frames,
}


def main() -> None:
    chosen, database = options(__doc__), Ludb()
    records = [record for record in database.catalogue("beats").records if record.part == "test"]
    leads = LEADS[: chosen.scale]
    tallies: dict[str, PointTally] = defaultdict(PointTally)
    left_out = []
    for record in progress(records, "Delineating", len(records)):
        recording = database.read(record)
        for lead in leads:
            marked, x = database.waves(record, lead), recording.lead(lead)
            beats, results = marked["QRS"][:, 1], {}
            for name, method in METHODS.items():
                try:
                    results[name] = method(x, recording.fs, beats)
                except (ValueError, IndexError, ZeroDivisionError):
                    if not name.startswith("NeuroKit2"):
                        raise
            # A peer that cannot run on a lead is not charged for it.
            if len(results) < len(METHODS):
                left_out.append(f"{record.name} {lead}")
                continue
            every, looked = np.concatenate(list(marked.values())), np.zeros(len(x), bool)
            looked[every[every != UNMARKED].min() : every.max() + 1] = True
            for wave, (column, place) in product(WAVES, enumerate(PLACES)):
                for name, found in results.items():
                    if (wave, place) in found:
                        pair = marked[wave][:, column], found[wave, place]
                        tallies[f"{wave} {place}, {name}"].add(*pair, looked, recording.fs)
    about = {"records": len(records), "leads": " ".join(leads), "left out": left_out}
    report("delineation", chosen, about | {name: each.figures() for name, each in tallies.items()})


if __name__ == "__main__":
    main()
