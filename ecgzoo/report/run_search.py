"""Finding run folders, and reading what makes their runs alike or different."""

import json
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.scoring.flattening import flattened

RESULTS = "results.json"
CONFIGS = ("config.yaml", ".hydra/config.yaml")  # a job that fails early leaves only Hydra's
# Overrides that say which repeat this is, or where and how it ran, but not what ran.
INCIDENTAL = re.compile(r"seed|resume|overwrite|(hardware|logger|hydra)([./@].*)?")


@dataclass(frozen=True)
class Run:
    folder: Path
    seed: int
    settings: dict[str, str]
    """`model`, `data`, `data.split` and every override that is not incidental."""
    metric: str
    test: dict[str, Any]

    def value(self, metric: str) -> float | None:
        return flattened(self.test).get(metric)


def find_runs(paths: Sequence[Path]) -> tuple[list[Run], list[Path]]:
    """Finished runs in or under `paths`, and folders of unfinished ones; each only once."""
    runs, unfinished, seen = [], [], set()
    for path in paths:
        if not path.is_dir():
            raise EcgzooError(f"{path}: not a folder; pass run folders, or folders that hold them")
        started: list[Path] = []
        for root, children, files in os.walk(path, followlinks=True):
            folder = Path(root)
            if (real := folder.resolve()) in seen:
                children.clear()
                continue
            seen.add(real)
            children[:] = sorted(name for name in children if not name.startswith("."))
            if RESULTS in files or any((folder / name).is_file() for name in CONFIGS):
                if RESULTS in files and (run := _read(folder)):
                    runs.append(run)
                # Loggers keep a config.yaml of their own inside a run folder.
                elif RESULTS in files or not set(folder.parents).intersection(started):
                    unfinished.append(folder)
                started.append(folder)
    return runs, unfinished


def _read(folder: Path) -> Run | None:
    try:
        results = json.loads((folder / RESULTS).read_bytes())
        settings = {"model": str(results["model"]), "data": str(results["data"])}
        for override in results["overrides"]:
            key, _, value = override.lstrip("+").partition("=")
            if not INCIDENTAL.fullmatch(key.lstrip("~")):
                settings[key] = value
        settings["data.split"] = str(results["split"])
        seed, metric = int(results["seed"]), str(results["metric"])
        return Run(folder, seed, settings, metric, dict(results["test"]))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        warn(f"{folder / RESULTS}: left out, as it is damaged or not a run's ({cause})")
        return None
