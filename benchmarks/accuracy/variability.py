"""Our SDNN and RMSSD beside NeuroKit2's, on the same sinus intervals of MIT-BIH's DS2."""

import warnings

import neurokit2
import numpy as np

from benchmarks.harness import options, report
from ecgzoo.analysis.reading import predict
from ecgzoo.analysis.rhythm.events import sinus_intervals
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.spans import labels_at


def main() -> None:
    chosen, database, differences = options(__doc__), MitBih(), []
    warnings.filterwarnings("ignore", module="neurokit2")
    for record in database.catalogue("beats").records:
        if record.part != "test" or not (read := predict(database.read(record))).measurements.rmssd:
            continue
        times, _, labels, _, rr = map(np.array, zip(*read.beats, strict=True))
        sinus = (labels == "N") & (labels_at(read.rhythm, times) == "sinus")
        intervals = sinus_intervals(rr.astype(float), sinus)
        for start, stop, kind in read.events:
            if kind == "second_degree_block":
                intervals[(times > start + 0.1) & (times < stop + 0.1)] = np.nan
        known = np.isfinite(intervals)
        theirs = neurokit2.hrv_time({"RRI": 1000 * intervals[known], "RRI_Time": times[known]})
        ours = [read.measurements.sdnn, read.measurements.rmssd]
        differences.append(np.abs(theirs[["HRV_SDNN", "HRV_RMSSD"]].to_numpy()[0] - ours))
    largest = dict(zip(("sdnn", "rmssd"), np.max(differences, axis=0).tolist(), strict=True))
    report("variability", chosen, {"records": len(differences), "largest difference, ms": largest})


if __name__ == "__main__":
    main()
