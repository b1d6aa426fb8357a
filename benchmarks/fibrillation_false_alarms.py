"""How many beats a classifier calls S in atrial fibrillation, where by convention none is.

The validation patients of MIT-BIH and svdb hold no fibrillation, so this takes lead II of the
fibrillating records of PTB-XL's validation fold, with beats found by qrs_unet.
"""

import argparse

import numpy as np

import ecgzoo
from ecgzoo.databases.ptbxl import PtbXl


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("weights", nargs="*", default=["beat_cnn"], help="names or run folders")
    database, detector = PtbXl(labels="rhythm", rate=100), ecgzoo.load("qrs_unet")
    records = database.catalogue("labels").records
    leads = [database.read(r).lead("II") for r in records if r.part == "val" and "AFIB" in r.labels]
    beats = [detector.detect(lead, 100)[0] for lead in leads]
    for weights in parser.parse_args().weights:
        model = ecgzoo.load(weights)
        pairs = zip(leads, beats, strict=True)
        calls = np.concatenate([model.classify_beats(x, 100, at).argmax(axis=1) for x, at in pairs])
        share = np.mean(calls == model.card.labels.index("S"))
        print(f"{weights}: {share:.1%} of {len(calls):,} beats in {len(leads)} records")


if __name__ == "__main__":
    main()
