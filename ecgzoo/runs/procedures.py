"""How a run trains its module: in one fit, unless its model's config asks for more."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from omegaconf import DictConfig

from ecgzoo.data.corpus import Corpus
from ecgzoo.modules.base import EcgModule
from ecgzoo.modules.data_checks import needs_lead_sets
from ecgzoo.registry import Registry
from ecgzoo.runs.fitting import Fit, Fitter
from ecgzoo.runs.job import Job
from ecgzoo.runs.statement_validation import validate_statements


@dataclass(frozen=True)
class Procedure:
    """One fit. A paper that trains in stages subclasses it.

    Attributes:
        job: The config and the run folder.
        fitter: The job's data, devices and loggers.
        stage: What goes before its lines and logged names, within another procedure.
        train_stage: Trains another job with the same fitter, and writes that job's folder.
    """

    job: Job
    fitter: Fitter
    stage: str
    train_stage: Callable[..., Fit]

    def run(self, module: EcgModule) -> tuple[Fit, dict[str, Any]]:
        """Train `module`. Gives the fit, and any further keys for results.json."""
        fit = self.fitter.fit(module, self.job.config, self.job.folder, self.stage)
        if needs_lead_sets(module):
            module.card_fields |= validate_statements(module.to_model(), self.fitter.corpus, {})
        return fit, {}

    @classmethod
    def idle_settings(cls, config: DictConfig, corpus: Corpus) -> dict[str, str]:
        """The dotted keys of `config` that it will not use on `corpus`, each with the reason."""
        return {}

    def closing_lines(self, results: dict[str, Any]) -> list[str]:
        """What it adds to the table that closes the run."""
        return []


PROCEDURES: Registry[Procedure] = Registry("procedure", "ecgzoo.runs")
"""Each under the key of `model.*` that switches it on."""


def procedure_for(model: DictConfig) -> type[Procedure]:
    """The procedure that a model's config asks for."""
    asked = [key for key in PROCEDURES.names() if model.get(key)]
    return PROCEDURES.find(asked[0]) if asked else Procedure
