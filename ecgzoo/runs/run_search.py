"""Finding run folders, and reading what makes their runs alike or different."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import CONFIG, RESULTS
from ecgzoo.scoring.bootstrap import Predictions
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.pooling import pooled

CONFIGS = (CONFIG, ".hydra/config.yaml")  # a job that fails early leaves only Hydra's
# Overrides that say which repeat this is, or where and how it ran, but not what ran.
INCIDENTAL = re.compile(r"seed|data\.folds?|resume|overwrite|(hardware|logger|hydra)([./@].*)?")


@dataclass(frozen=True)
class Run:
    """A finished run, or the folds of one cross-validation taken together."""

    folder: Path
    seed: int
    settings: dict[str, str]
    """`model`, `data`, `data.split` and every override that is not incidental."""
    metric: str
    test: dict[str, Any]
    val: dict[str, Any] = field(default_factory=dict)
    monitor: str = ""
    """The validation score that picked its epoch."""
    fold: int | None = None
    folds: tuple["Run", ...] = ()
    """The runs that it pools."""
    predictions: Predictions | None = None
    pooled_scores: dict[str, float] = field(default_factory=dict)
    """Test scores that were worked out from `predictions`, which overrule those in `test`."""

    def value(self, metric: str) -> float | None:
        """A figure by its dotted name: of the test part, unless the name starts with `val.`."""
        if metric.startswith("val."):
            return flattened(self.val).get(metric.removeprefix("val."))
        return (flattened(self.test) | self.pooled_scores).get(metric.removeprefix("test."))


def pool_folds(runs: Sequence[Run]) -> list[Run]:
    """`runs`, with the folds of each setting and seed as one."""
    studies: dict[Any, dict[int, Run]] = defaultdict(dict)
    for run in runs:
        if run.fold is not None:
            folds = studies[tuple(sorted(run.settings.items())), run.seed]
            first = folds.setdefault(run.fold, run)
            if first is not run:
                warn(f"{run.folder}: left out, as it repeats {first.folder}")
    whole = [run for run in runs if run.fold is None]
    for found in studies.values():
        members = tuple(found[number] for number in sorted(found))
        first, wanted = members[0], members[0].settings["data.folds"]
        if len(members) < int(wanted):
            warn(f"{first.folder}: only {len(members)} of its {wanted} folds are there to pool")
        test, val = pooled([run.test for run in members]), pooled([run.val for run in members])
        whole.append(replace(first, test=test, val=val, fold=None, folds=members))
    return whole


def find_runs(paths: Sequence[Path]) -> tuple[list[Run], list[Path]]:
    """Finished runs in or under `paths`, and folders of unfinished ones; each only once."""
    runs, unfinished, seen = [], [], set()
    for path in paths:
        if not path.is_dir():
            raise EcgzooError(f"{path}: not a folder; pass run folders, or folders that hold them")
        started: list[Path] = []
        for root, children, files in os.walk(path, followlinks=True):
            folder = Path(root)
            real = folder.resolve()
            if real in seen:
                children.clear()
                continue
            seen.add(real)
            children[:] = sorted(name for name in children if not name.startswith("."))
            if RESULTS in files or any((folder / name).is_file() for name in CONFIGS):
                run = _read(folder) if RESULTS in files else None
                if run:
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
                settings[key] = re.sub(r"\\([{}])", r"\1", value)  # A sweep escapes braces.
        settings["data.split"] = str(results["split"])
        seed, metric = int(results["seed"]), str(results["metric"])
        fold = None
        if "fold" in results:
            fold, settings["data.folds"] = int(results["fold"]), str(int(results["folds"]))
        scores = dict(results["test"]), dict(results.get("val") or {})
        return Run(folder, seed, settings, metric, *scores, str(results.get("monitor", "")), fold)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        warn(f"{folder / RESULTS}: left out, as it is damaged or not a run's ({cause})")
        return None
