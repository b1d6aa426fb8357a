"""A training job from start to finish."""

import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import torch

from ecgzoo.analysis.model import Model, load
from ecgzoo.atomic import write_json
from ecgzoo.console import say, warn
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import PARTS
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.base import Input
from ecgzoo.modules.data_checks import refuse_other_rate
from ecgzoo.networks.base import NETWORKS
from ecgzoo.runs import assembly
from ecgzoo.runs.cards import card_for
from ecgzoo.runs.files import MODEL, RESULTS
from ecgzoo.runs.fine_tuning import fitted_to, gentle_settings, starting_model
from ecgzoo.runs.fitting import Fit, Fitter, trainer_settings
from ecgzoo.runs.hardware.devices import claim_hardware
from ecgzoo.runs.hardware.ranks import first_rank_first, from_first_rank
from ecgzoo.runs.job import Job, is_main_process, plain
from ecgzoo.runs.loggers import open_loggers
from ecgzoo.runs.plots import plot_learning_curves
from ecgzoo.runs.procedures import procedure_for
from ecgzoo.runs.summary import describe_split, headline_scores, show_results
from ecgzoo.runs.testing import score_test_part
from ecgzoo.runs.unread_keys import warn_of_idle_settings, warn_of_unread_keys
from ecgzoo.scoring.direction import search_objective


def train(job: Job) -> float | None:
    """Train and test a job's model. Returns the validation score that a search optimises."""
    asked = job
    if job.config.resume:
        job = job.resumed()
        if (job.folder / RESULTS).exists():
            raise EcgzooError(f"{job.folder}: this run is finished, so there is nothing to resume")
    start = starting_model(job)
    gentle = gentle_settings(job) if start and not job.config.resume else {}
    job = fitted_to(job, start)
    config = job.config
    preprocessing, sampling = _checked_input(job), assembly.build_sampling(config)
    database = assembly.build_database(config, preprocessing)
    detector = load(str(config.model.detector)) if config.model.detector else None
    with ExitStack() as stack:
        hardware = stack.enter_context(claim_hardware(job))
        try:
            if hardware.delegate:
                return hardware.delegate(partial(train, asked))
            warn_of_unread_keys(job, "train", preprocessing)
            # Under torchrun or srun, each process has read the clock for itself.
            job = replace(job, folder=from_first_rank(job.folder))
            with first_rank_first():
                if config.overwrite:
                    # Data that cannot be found must not cost the run that is being replaced.
                    preprocessing.catalogue(database)
                stack.enter_context(job.claim_folder())
                corpus = Corpus(database, preprocessing, sampling)
            corpus.require(PARTS)
            if is_main_process():
                _announce(job, corpus, gentle)
            job = assembly.suited_to_task(job, corpus.labels.task)
            fitter = Fitter(corpus, hardware, stack.enter_context(open_loggers(job)))
            fit = train_stage(job, fitter, start, detector)
        except (KeyboardInterrupt, SystemExit):
            if is_main_process() and not hardware.delegate:
                say(f"stopped; carry on with: python -m ecgzoo.train resume={job.folder}")
            raise
    return search_objective(fit.val, job.config.model.monitor, asked.config.model.monitor)


def _checked_input(job: Job) -> Input:
    """The job's input, once all that can be built without data has been."""
    config = job.config
    preprocessing = assembly.build_input(config)
    assembly.build_recipe(config.model)
    assembly.build_loading(config.model)
    trainer_settings(config)
    # Any number of outputs will show a bad setting.
    network = NETWORKS.build(plain(config.model.network), preprocessing.shape, 2)
    refuse_other_rate(network, preprocessing)
    if config.data.split == "all":
        raise EcgzooError(
            "data.split=all is for evaluation; train with data.split=patients or kfold"
        )
    return preprocessing


def _announce(job: Job, corpus: Corpus, gentle: dict[str, Any]) -> None:
    counts = ", ".join(f"{len(corpus.split[part]):,} {part}" for part in PARTS)
    say(f"{job.config.model.name} on {job.data_name}: {counts} examples; writing {job.folder}")
    idle = procedure_for(job.config.model).idle_settings(job.config, corpus)
    gentle = {key: value for key, value in gentle.items() if f"model.{key}" not in idle}
    if gentle:
        say(f"fine-tuning with {' '.join(f'model.{k}={v}' for k, v in gentle.items())}")
    if corpus.catalogue.missing:
        warn(f"this copy of {job.data_name} lacks {corpus.catalogue.missing:,} of its records")
    warn_of_idle_settings(job, corpus)


def train_stage(
    job: Job,
    fitter: Fitter,
    start: Model | None = None,
    detector: Model | None = None,
    stage: str = "",
) -> Fit:
    """Train one model and write its run folder.

    Args:
        job: The run's config and folder.
        fitter: Holds the data and makes the Trainers.
        start: Trained weights to fine-tune.
        detector: Finds the beats on which a beat classifier is tested.
        stage: The name of this stage, in a run of several.
    """
    config, corpus, started = job.config, fitter.corpus, time.monotonic()
    torch.manual_seed(config.seed)
    module = assembly.build_module(config.model, corpus.labels, corpus.labels.task)
    if start:
        # A run that an older release began carries on, whatever its input.
        module.start_from(start, check_input=not config.resume)
    procedure = procedure_for(config.model)(job, fitter, stage, train_stage)
    fit, extra = procedure.run(module)
    if fit.trainer.is_global_zero:
        extra["seconds"] = round(time.monotonic() - started, 1)
        model = Model(card_for(job, corpus, fit), fit.network, corpus.input)
        results = _write_results(
            job, model.to(fitter.hardware.device), corpus, fit, detector, extra
        )
        lines = [*module.closing_lines(results["test"]), *procedure.closing_lines(results)]
        show_results(results, job.folder, lines)
    if stage:
        fit.trainer.strategy.barrier()
    return fit


def _write_results(
    job: Job, model: Model, corpus: Corpus, fit: Fit, detector: Model | None, extra: dict[str, Any]
) -> dict[str, Any]:
    """The model first and results.json last, whose presence marks the run as finished."""
    folder, monitor = job.folder, job.config.model.monitor
    plot_learning_curves(fit.history, monitor, folder / "plots/learning_curves.png")
    test = score_test_part(model, corpus, detector, folder / "plots")
    split = describe_split(job, model, corpus)
    if not fit.epoch:
        split["notes"].insert(0, "No epoch validated better than the starting weights, which stay.")
    card = replace(model.card, scores=headline_scores(job, test, split))
    replace(model, card=card).save(folder / MODEL)
    results = split | {"test": test, "val": fit.val, "monitor": monitor}
    results |= {"epoch": fit.epoch, "epochs": len(fit.history), **extra}
    write_json(folder / RESULTS, results)
    return results
