"""Errors of each QRS detector over whole test records: mitdb DS2 (MLII) and svdb (ECG1)."""

from benchmarks.detectors import every_detector, held_out_leads, pooled_score
from benchmarks.harness import options, report
from ecgzoo.console import say
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.databases.svdb import Svdb


def main() -> None:
    chosen, figures = options(__doc__), {}
    for database in (MitBih(), Svdb()):
        leads = list(held_out_leads(database))
        for name, detect in every_detector().items():
            say(f"{name} on {len(leads)} records of {database.name}")
            figures[f"{database.name}/{name}"] = pooled_score(detect, leads)
    report("detector_errors", chosen, figures)


if __name__ == "__main__":
    main()
