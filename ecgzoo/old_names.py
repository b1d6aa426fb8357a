"""Names that a release had, and where they live now, so that old imports keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

# What a released module no longer has is looked for in the modules beside it, in order.
# "Old=module:New" is one name that has changed. All paths are below `ecgzoo`.
MOVED: dict[str, tuple[str, ...]] = {
    "analysis.episodes": ("analysis.burden",),
    "analysis.many": ("cohort.predicting",),
    "analysis.events": ("analysis.rhythm.events",),
    "databases.copies": ("Copy=databases.copies:LocalCopy",),
    "download": ("download.files", "download.retrying"),
    "inputs.base": (
        "Task=inputs.base:TaskName",
        "inputs.beat_input",
        "inputs.detection_input",
        "inputs.record_input",
    ),
    "io.arrays": ("io.arrays.numpy_files", "io.arrays.matlab", "io.arrays.stacks"),
    "io.assembly": ("io.options", "io.limb_leads"),
    "io.matlab": ("io.arrays.matlab",),
    "io.cells": ("io.text.cells",),
    "io.long_rows": ("io.text.long_rows",),
    "io.preamble": ("io.text.preamble",),
    "io.reading": ("io.files", "io.folder_walk"),
    "io.text": ("io.text.delimited",),
    "io.text_layout": ("io.text.layout",),
    "io.wfdb_annotations": ("io.wfdb.annotations",),
    "io.wfdb_header": ("io.wfdb.header",),
    "io.wfdb_record": ("io.wfdb.record",),
    "data.cache": ("data.cache_key",),
    "data.corpus": ("Sampling=data.corpus:SplitSettings",),
    "data.datamodule": (
        "EcgData=data.datamodule:CorpusDataModule",
        "Loading=data.datamodule:LoaderSettings",
    ),
    "modules.classifier": ("modules.calibration",),
    "modules.learner": ("Learner=modules.base:EcgModule", "modules.recipe", "modules.steps"),
    "modules.metrics": ("scoring.classification",),
    "report.comparison": (
        "Contest=runs.comparison:Comparison",
        "runs.comparison",
        "runs.comparison_output",
        "scoring.direction",
    ),
    "report.run_search": ("runs.run_search",),
    "report.score_tables": ("modules.score_tables",),
    "report.training_plots": ("modules.plots", "runs.plots"),
    "runs.loggers": ("runs.wandb_logging",),
    "runs.fitting": ("Bench=runs.fitting:Fitter",),
    "runs.fine_tuning": ("runs.old_calls",),
    "runs.fws_stages": ("runs.fws_run", "runs.old_calls"),
    "runs.testing": ("modules.classifier",),
    "io.wfdb_samples": ("io.wfdb.samples", "io.wfdb.signal_file"),
    "pretrained.cautions": ("analysis.cautions",),
    "pretrained.findings": ("analysis.old_calls",),
    "pretrained.frozen": ("frozen=pretrained.folding:inference_twin",),
    "pretrained.lead_choice": ("analysis.lead_choice",),
    "pretrained.model": ("analysis.model", "pretrained.stored_model"),
    "pretrained.predicting": ("analysis.reading", "analysis.old_calls", "pretrained.sources"),
    "pretrained.prediction": ("analysis.prediction",),
    "pretrained.sources": ("load=analysis.model:load",),
    "pretrained.times": ("analysis.times",),
    "runs.hardware": ("runs.hardware.devices",),
    "runs.ranks": ("runs.hardware.ranks",),
    "signal.simulated_marks": ("simulation.marks",),
    "signal.simulated_rhythms": ("simulation.rhythms",),
    "signal.simulated_waves": ("simulation.waves",),
    "signal.simulator": ("simulation.simulator",),
}


def _moved_name(module: str, name: str) -> Any:
    homes = () if name.startswith("_") else MOVED[module.removeprefix("ecgzoo.")]
    for home in homes:
        old, _, place = home.rpartition("=")
        path, _, new = place.partition(":")
        if old not in ("", name):
            continue
        found = import_module(f"ecgzoo.{path}")
        if hasattr(found, new or name):
            return getattr(found, new or name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Forwarding:
    """Loads a module from its file, if it still has one, and lets it answer for what has moved."""

    def __init__(self, loader: Any) -> None:
        self.loader = loader

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if self.loader:
            self.loader.exec_module(module)
        vars(module)["__getattr__"] = lambda name: _moved_name(module.__name__, name)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.loader, name)


class _OldNames:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("ecgzoo.") or name.removeprefix("ecgzoo.") not in MOVED:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        loader: Any = _Forwarding(spec.loader)
        spec.loader = loader
        return spec


def install() -> None:
    """Make the import system consult `MOVED`."""
    sys.meta_path.insert(0, _OldNames())
