"""On mitdb DS1, lead MLII, in windows of 1,024 samples at 128 Hz: which wavelet correlates best,
which detail band is chosen, and how many beats the classical detector finds.
"""

from collections import Counter

import numpy as np

from benchmarks.excerpts import ds1_headers, excerpts
from benchmarks.harness import options, report
from ecgzoo.annotations import Annotations
from ecgzoo.io.wfdb.annotations import read_annotations
from ecgzoo.scoring.ec57 import BeatScore, score_beats
from ecgzoo.signal.r_peaks import find_r_peaks
from ecgzoo.signal.rhythm_features import choose_detail_band, wavelet_correlations

FS, WINDOW, RECORD_SECONDS = 128, 1024, 1800
FAMILIES = {"db": range(1, 11), "sym": range(4, 12), "coif": range(1, 6)}
CANDIDATES = [f"{family}{order}" for family, orders in FAMILIES.items() for order in orders]


def main() -> None:
    chosen = options(__doc__)
    if not (headers := ds1_headers()):
        print("rhythm_features needs mitdb under ECGZOO_DATA; run `ecgzoo download mitbih`")
        return
    names, leads = excerpts(headers, "MLII", FS, RECORD_SECONDS)
    records = [lead.reshape(-1, WINDOW) for lead in leads]
    score = BeatScore()
    for header, windows in zip(headers, records, strict=True):
        peaks = np.concatenate([find_r_peaks(x, FS) + k * WINDOW for k, x in enumerate(windows)])
        marks = read_annotations(header.with_suffix(".atr"))
        span = (0, round(RECORD_SECONDS * marks.fs))
        reference = Annotations(marks.samples, marks.symbols, marks.fs, span=span)
        score += score_beats(reference, Annotations(peaks, np.full(len(peaks), "N"), FS), start=0)

    sample = np.concatenate(records)[:: max(1, 10 // chosen.scale)]
    table = np.array([list(wavelet_correlations(x, CANDIDATES).values()) for x in sample])
    means = dict(zip(CANDIDATES, table.mean(axis=0).tolist(), strict=True))
    ranking = sorted(means, key=means.__getitem__, reverse=True)
    figures = {
        "records": names,
        "find_r_peaks, window by window": score.as_dict()["qrs"],
        "windows sampled": len(sample),
        "mean correlation": {name: means[name] for name in ranking},
        "windows won": dict(Counter(CANDIDATES[i] for i in table.argmax(axis=1)).most_common(5)),
        "db8 band chosen": dict(Counter(f"D{choose_detail_band(x)[0]}" for x in sample)),
    }
    report("rhythm_features", chosen, figures)


if __name__ == "__main__":
    main()
