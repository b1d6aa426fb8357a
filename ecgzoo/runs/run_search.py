"""Finding run folders, and reading what makes their runs alike or different."""

import json
import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import yaml

from ecgzoo.console import warn
from ecgzoo.errors import EcgzooError
from ecgzoo.runs.files import CONFIG, RESULTS
from ecgzoo.scoring.bootstrap import Predictions
from ecgzoo.scoring.flattening import flattened
from ecgzoo.scoring.pooling import pooled

CONFIGS = (CONFIG, ".hydra/config.yaml")  # a job that fails early leaves only Hydra's
# Overrides that say which repeat this is, or where and how it ran, but not what ran.
INCIDENTAL = re.compile(r"seed|data\.folds?|resume|overwrite|(hardware|logger|hydra)([./@].*)?")
BEAT_LABELS = "model.input.labels"
# Settings that decide what is tested, and that a model's own file may choose.
CHOSEN_BY_MODELS = ("data.labels", "data.selection", BEAT_LABELS)
PATH_OPTIONS = ("root", "table")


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
    shared_patients: int = 0
    """The test patients who were also in training."""
    data_options: dict[str, str] = field(default_factory=dict)
    """The options of its data and its classes of beats, as its config resolved them."""

    def value(self, metric: str) -> float | None:
        """A figure by its dotted name: of the test part, unless the name starts with `val.`."""
        if metric.startswith("val."):
            return flattened(self.val).get(metric.removeprefix("val."))
        return (flattened(self.test) | self.pooled_scores).get(metric.removeprefix("test."))


def with_options_in_use(runs: Sequence[Run]) -> list[Run]:
    """`runs`, with the values that their data's options had, however those came about.

    An option joins the settings if a run on that data typed it, or if models chose it differently.
    """
    spelt_out = []
    for run in runs:
        peers = [peer for peer in runs if peer.settings["data"] == run.settings["data"]]
        options = {}
        for key, value in run.data_options.items():
            was_typed = any(key in peer.settings for peer in peers)
            differs = any(peer.data_options.get(key, value) != value for peer in peers)
            if was_typed or (differs and key in CHOSEN_BY_MODELS):
                options[key] = value
        spelt_out.append(replace(run, settings=run.settings | options))
    return spelt_out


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
        shared = sum(run.shared_patients for run in members)
        whole.append(
            replace(first, test=test, val=val, fold=None, folds=members, shared_patients=shared)
        )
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
                value = re.sub(r"\\([{}])", r"\1", value)  # A sweep escapes braces.
                settings[key] = _as_text(key, value)
        settings["data.split"] = str(results["split"])
        seed, metric = int(results["seed"]), str(results["metric"])
        fold = None
        if "fold" in results:
            fold, settings["data.folds"] = int(results["fold"]), str(int(results["folds"]))
        scores = dict(results["test"]), dict(results.get("val") or {})
        run = Run(folder, seed, settings, metric, *scores, str(results.get("monitor", "")), fold)
        shared = int(results.get("shared_patients", 0))
        return replace(run, shared_patients=shared, data_options=_data_options(folder))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else str(error)
        warn(f"{folder / RESULTS}: left out, as it is damaged or not a run's ({cause})")
        return None


def _data_options(folder: Path) -> dict[str, str]:
    """From a run's config. Without one, only what was typed tells runs apart."""
    try:
        config = yaml.safe_load((folder / CONFIG).read_bytes())
        options = {f"data.{key}": value for key, value in config["data"].items()}
        labels = config["model"]["input"].get("labels")
        if labels:
            options[BEAT_LABELS] = sorted(labels)
    except (OSError, yaml.YAMLError, KeyError, TypeError, AttributeError):
        return {}
    in_results = ("data.split", "data.folds", "data.fold")
    return {key: _as_text(key, value) for key, value in options.items() if key not in in_results}


def _as_text(key: str, value: Any) -> str:
    """A setting as one would type it, with one spelling for each path."""
    if isinstance(value, list):
        return f"[{','.join(_as_text(key, member) for member in value)}]"
    if not isinstance(value, str):
        return json.dumps(value)
    return os.path.normpath(value) if key.rpartition(".")[2] in PATH_OPTIONS else value
