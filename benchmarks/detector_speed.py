"""From raw samples to beat times on half an hour of mitdb (record 119), beside the peers."""

from functools import partial

import numpy as np

from benchmarks.detectors import every_detector
from benchmarks.harness import best_time, options, report
from ecgzoo.databases.mitbih import MitBih


def main() -> None:
    chosen, database = options(__doc__), MitBih()
    record = next(r for r in database.catalogue("beats").records if r.name == "119")
    recording = database.read(record)
    x = np.tile(recording.lead("MLII"), chosen.scale)
    detectors = {name: detect for name, detect in every_detector().items() if name != "xqrs"}
    # Each gets the type that it works in, so that none is timed converting.
    inputs = {name: x.astype(float) for name in ("sleepecg", "neurokit2")}
    ms = {
        name: 1000 * best_time(partial(detect, inputs.get(name, x), recording.fs), repeats=9)
        for name, detect in detectors.items()
    }
    ratios = {f"speed_over_{peer}": ms[peer] / ms["qrs_unet"] for peer in inputs}
    report("detector_speed", chosen, {"ms": ms, **ratios})


if __name__ == "__main__":
    main()
