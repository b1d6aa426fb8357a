"""Store finished runs as results/runs/STUDY.json, which the docs' tables are made from."""

import argparse
import json
import shlex
from pathlib import Path

from ecgzoo.atomic import write_text
from ecgzoo.runs.job import NOT_PART_OF_THE_RESULT, RESULTS, override_key
from ecgzoo.scoring.flattening import flattened

STUDIES = Path(__file__).parents[2] / "results" / "runs"
MOST_CLASSES = 9


def slimmed(results: dict) -> dict:
    """The figures of a run, flat, without what would be long: records, and many classes."""
    figures = flattened(results)
    del figures["seconds"]  # sweeps share the machine, so it says little
    for name, scores in {"test": results["test"], **results["test"]}.items():
        if isinstance(scores, dict) and "auc_interval" in scores:
            prefix = "test" if name == "test" else f"test.{name}"
            figures[f"{prefix}.auc_low"], figures[f"{prefix}.auc_high"] = scores["auc_interval"]
    few_classes = len(results["test"].get("classes", ())) <= MOST_CLASSES
    long = (".per_record.", "val.classes.", *(() if few_classes else (".classes.",)))
    overrides = [
        override
        for override in results["overrides"]
        if override_key(override).partition(".")[0] not in (*NOT_PART_OF_THE_RESULT, "seed")
    ]
    kept = {k: round(v, 6) for k, v in figures.items() if not any(part in k for part in long)}
    return {"overrides": shlex.join(overrides), **kept}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study")
    parser.add_argument("folders", nargs="+", type=Path, help="runs, or sweeps of them")
    chosen = parser.parse_args()
    files = [file for folder in chosen.folders for file in folder.rglob(RESULTS)]
    runs = [slimmed(json.loads(f.read_text())) for f in files if f.parents[1].name != "stages"]
    if not runs:
        parser.error("no finished run is in those folders")
    runs.sort(key=lambda run: (run["overrides"], run["seed"]))
    write_text(
        STUDIES / f"{chosen.study}.json", "[\n" + ",\n".join(map(json.dumps, runs)) + "\n]\n"
    )


if __name__ == "__main__":
    main()
