"""Whether `Model.explain` finds infarcts in the leads that define them, on PTB-XL fold 10.

Inferior infarcts (IMI) show in II, III and aVF, and anteroseptal ones (ASMI) in V1 to V3. This
takes the first ECGs that have one statement without the other, and explains that statement. The
same shares of the signal itself show how much of the difference is only the size of the waves.
"""

import numpy as np
from scipy.stats import mannwhitneyu

import ecgzoo
from benchmarks.harness import options, report
from ecgzoo.console import progress
from ecgzoo.databases.ptbxl import PtbXl

STATEMENTS = ("IMI", "ASMI")
TERRITORIES = {"inferior": ("II", "III", "aVF"), "anteroseptal": ("V1", "V2", "V3")}


def shares(values: np.ndarray, leads: tuple[str, ...]) -> list[float]:
    """Each territory's share of the absolute values of leads x samples."""
    sizes = np.abs(values).sum(axis=1)
    return [sizes[np.isin(leads, names)].sum() / sizes.sum() for names in TERRITORIES.values()]


def main() -> None:
    chosen = options(__doc__, records=(40, "ECGs of each statement"))
    model, database = ecgzoo.load("resnet1d"), PtbXl(labels="all", rate=100)
    tested = [record for record in database.catalogue("labels").records if record.part == "test"]
    found: dict[str, list[np.ndarray]] = {"explanation": [], "signal": []}
    for label in STATEMENTS:
        records = [record for record in tested if set(record.labels) & set(STATEMENTS) == {label}]
        records = records[: chosen.records * chosen.scale]
        explained, signals = [], []
        for record in progress(records, label, len(records)):
            ecg = database.read(record)
            explained.append(shares(model.explain(ecg, label), ecg.leads))
            signals.append(shares(ecg.signal - np.median(ecg.signal, axis=1)[:, None], ecg.leads))
        found["explanation"].append(np.array(explained))
        found["signal"].append(np.array(signals))

    figures = {}
    for source, (imi, asmi) in found.items():
        for number, territory in enumerate(TERRITORIES):
            test = mannwhitneyu(imi[:, number], asmi[:, number])
            figures[f"{source}, {territory}"] = {
                "IMI": float(imi[:, number].mean()),
                "ASMI": float(asmi[:, number].mean()),
                "pairs with IMI higher": float(test.statistic / (len(imi) * len(asmi))),
                "p": float(test.pvalue),
                "IMI records": len(imi),
                "ASMI records": len(asmi),
            }
    report("explanations", chosen, figures)


if __name__ == "__main__":
    main()
