"""From raw samples to beat times on half an hour of mitdb (record 119), beside the peers.

`predict` is the whole of `Model.predict` on both leads; the others are given one lead.
"""

from dataclasses import replace
from functools import partial

import numpy as np

import ecgzoo
from benchmarks.detectors import every_detector
from benchmarks.harness import best_time, options, report
from ecgzoo.databases.mitbih import MitBih


def main() -> None:
    chosen, database = options(__doc__), MitBih()
    record = next(r for r in database.catalogue("beats").records if r.name == "119")
    recording = database.read(record)
    recording = replace(recording, signal=np.tile(recording.signal, chosen.scale))
    x, repeats = recording.lead("MLII"), 9 if chosen.scale == 1 else 3
    detectors = {name: detect for name, detect in every_detector().items() if name != "xqrs"}
    # Each gets the type that it works in, so that none is timed converting.
    inputs = {name: x.astype(float) for name in ("sleepecg", "neurokit2")}
    ms = {
        name: 1000 * best_time(partial(detect, inputs.get(name, x), recording.fs), repeats)
        for name, detect in detectors.items()
    }
    ratios = {f"speed_over_{peer}": ms[peer] / ms["qrs_unet"] for peer in inputs}
    ms["predict"] = 1000 * best_time(partial(ecgzoo.load("qrs_unet").predict, recording), repeats)
    ratios["predict_speed_over_sleepecg"] = ms["sleepecg"] / ms["predict"]
    report("detector_speed", chosen, {"ms": ms, **ratios})


if __name__ == "__main__":
    main()
