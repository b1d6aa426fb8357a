"""A training job from start to finish."""

import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch

from ecgzoo.analysis.model import Model, load
from ecgzoo.atomic import write_json
from ecgzoo.console import say, warn
from ecgzoo.data.corpus import Corpus, need_of
from ecgzoo.data.splits import PARTS
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.classifier import start_at_prevalence
from ecgzoo.modules.fw_rfe import FwRfe
from ecgzoo.networks.base import NETWORKS
from ecgzoo.networks.cnn_fws import SigmoidHead
from ecgzoo.report.training_plots import plot_learning_curves
from ecgzoo.runs.assembly import build_database, build_input, build_recipe, build_sampling
from ecgzoo.runs.cards import card_for
from ecgzoo.runs.fine_tuning import copy_weights, fitted_to, starting_model
from ecgzoo.runs.fitting import Bench, Fit
from ecgzoo.runs.fws_stages import fit_fws, save_elimination
from ecgzoo.runs.hardware.devices import claim_hardware
from ecgzoo.runs.hardware.ranks import first_rank_first, from_first_rank
from ecgzoo.runs.job import MODEL, RESULTS, Job, is_main_process, plain
from ecgzoo.runs.loggers import open_loggers
from ecgzoo.runs.summary import describe_split, headline_scores, show_results
from ecgzoo.runs.testing import score_test_part
from ecgzoo.scoring.flattening import flattened


def train(job: Job) -> float | None:
    """Returns the monitored validation score, which is what a search optimises."""
    asked = job
    if job.config.resume:
        job = job.resumed()
        if (job.folder / RESULTS).exists():
            raise EcgzooError(f"{job.folder}: this run is finished, so there is nothing to resume")
    start = starting_model(job)
    job = fitted_to(job, start)
    config = job.config
    preprocessing, sampling = build_input(config), build_sampling(config)
    build_recipe(config.model)
    # Any number of outputs will show a bad setting before the data is prepared.
    NETWORKS.build(plain(config.model.network), preprocessing.shape, 2)
    database = build_database(config, preprocessing)
    detector = load(str(config.model.detector)) if config.model.detector else None
    with ExitStack() as stack:
        hardware = stack.enter_context(claim_hardware(job))
        try:
            if hardware.delegate:
                return hardware.delegate(partial(train, asked))
            # Under torchrun or srun, each process has read the clock for itself.
            job = replace(job, folder=from_first_rank(job.folder))
            with first_rank_first():
                if config.overwrite:
                    # Data that cannot be found must not cost the run that is being replaced.
                    database.catalogue(need_of(preprocessing))
                stack.enter_context(job.claim_folder())
                corpus = Corpus(database, preprocessing, sampling)
            corpus.require(PARTS)
            if is_main_process():
                counts = ", ".join(f"{len(corpus.split[part]):,} {part}" for part in PARTS)
                title = f"{config.model.name} on {job.data_name}"
                say(f"{title}: {counts} examples; writing {job.folder}")
                if missing := corpus.catalogue.missing:
                    warn(f"this copy of {job.data_name} lacks {missing:,} of its records")
            bench = Bench(corpus, hardware, stack.enter_context(open_loggers(job)))
            fit = train_stage(job, bench, start, detector)
        except (KeyboardInterrupt, SystemExit):
            if is_main_process() and not hardware.delegate:
                say(f"stopped; carry on with: python -m ecgzoo.train resume={job.folder}")
            raise
    return flattened(fit.val).get(config.model.monitor)


def train_stage(
    job: Job,
    bench: Bench,
    start: Model | None = None,
    detector: Model | None = None,
    stage: str = "",
) -> Fit:
    """Train one model and write its run folder."""
    config, corpus, started = job.config, bench.corpus, time.monotonic()
    torch.manual_seed(config.seed)
    network = NETWORKS.build(plain(config.model.network), corpus.input.shape, len(corpus.labels))
    one_unit = any(isinstance(m, SigmoidHead) and m.out_features == 1 for m in network.modules())
    if one_unit and corpus.multilabel:
        raise EcgzooError(
            f"{config.model.name} takes two labels as either-or, but {job.data_name} lets a record "
            "have both or neither; use model=resnet1d"
        )
    if start:
        copy_weights(start, network, corpus, config.model)
    else:
        network.fit_scaling(batch["x"] for batch in bench.data(config.model).whole("train"))
        if corpus.multilabel:
            start_at_prevalence(network, corpus.targets_of(corpus.split["train"]))
    extra: dict[str, Any] = {}
    if "branches" in config.model:
        fit, extra = fit_fws(network, job, bench, start is not None, train_stage)
    elif config.model.get("eliminate"):
        data = bench.data(config.model)
        callback = FwRfe(data.whole("train"), data.whole("val"), config.model.weight_decay)
        fit = bench.fit(network, config, job.folder, stage, callbacks=[callback])
        if fit.trainer.is_global_zero and callback.elimination:
            save_elimination(callback.elimination, config.model.name, job.folder)
    else:
        fit = bench.fit(network, config, job.folder, stage)
    if fit.trainer.is_global_zero:
        network.to(bench.hardware.device)
        extra["seconds"] = round(time.monotonic() - started, 1)
        model = Model(card_for(job, corpus, fit, start), network, corpus.input)
        _write_results(job, model, corpus, fit, detector, extra)
    if stage:
        fit.trainer.strategy.barrier()
    return fit


def _write_results(
    job: Job, model: Model, corpus: Corpus, fit: Fit, detector: Model | None, extra: dict[str, Any]
) -> None:
    """The model first and results.json last, whose presence marks the run as finished."""
    folder: Path = job.folder
    plot_learning_curves(
        fit.history, job.config.model.monitor, folder / "plots/learning_curves.png"
    )
    test = score_test_part(model, corpus, detector, folder / "plots")
    split = describe_split(job, model, corpus)
    card = replace(model.card, scores=headline_scores(job, test, split))
    replace(model, card=card).save(folder / MODEL)
    results = split | {"test": test, "val": fit.val, "epoch": fit.epoch, "epochs": len(fit.history)}
    write_json(folder / RESULTS, results | extra)
    show_results(results | extra, folder)
