"""What a run says about itself: in results.json, on the card, and in the closing table."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import PARTS
from ecgzoo.runs.job import Job
from ecgzoo.runs.testing import task_of
from ecgzoo.scoring.classification import Scores
from ecgzoo.scoring.flattening import flattened

RESULTS_FORMAT = 1  # the version of the layout of results.json
# Scores that results.json has, and a card leaves out.
BULKY_SCORES = ("classes.", "per_record.", "standard_period.")


def describe_split(job: Job, model: Model, corpus: Corpus) -> dict[str, Any]:
    """All of results.json that says what was scored.

    Args:
        job: The run's config and folder.
        model: The scored model, whose card lists its patients.
        corpus: The examples and their split.
    """
    patients, catalogue = corpus.patients("test"), corpus.catalogue
    shared = len(model.card.has_seen(patients))
    notes = list(catalogue.notes)
    if catalogue.missing:
        notes.append(f"Partial copy: {catalogue.missing:,} records of the database are missing.")
    notes += task_of(model).notes(corpus)
    if not corpus.database.public:
        notes.append("Patients are matched with those of training by their identifiers alone.")
    if shared:
        mend = "Run with data.split=patients for unseen ones."
        if corpus.sampling.split != "paper":
            mend = "Use weights that were trained on other data, or with this very split."
        notes.append(
            f"Train and test share patients ({shared:,} of the {len(patients):,} tested), so these "
            f"figures overstate how the model does on new people. {mend}"
        )
    elif not model.card.lists_all_patients:
        notes.append(
            "The weights' card does not list all of their training patients, so nothing shows "
            "that the test patients are new to them."
        )
    else:
        notes.append(f"None of the {len(patients):,} test patients was seen in training.")
    folds = {"folds": corpus.sampling.folds, "fold": corpus.sampling.fold}
    return {
        "format": RESULTS_FORMAT,
        "model": model.card.name,
        "data": job.data_name,
        "split": corpus.sampling.split,
        **(folds if corpus.sampling.split == "kfold" else {}),
        "seed": corpus.sampling.seed,
        "overrides": list(job.overrides),
        "metric": job.config.model.metric,
        "parameters": sum(parameter.numel() for parameter in model.network.parameters()),
        "shared_patients": shared,
        "training_patients_known": model.card.lists_all_patients,
        "missing_records": catalogue.missing,
        "notes": notes,
        "records": {part: [record.name for record in corpus.records_in(part)] for part in PARTS},
    }


def headline_scores(job: Job, test: Scores, split: Mapping[str, Any]) -> dict[str, Any]:
    """The card's `scores`: the test's, without those of each class and record.

    Args:
        job: The run's config and folder.
        test: The test scores, nested.
        split: What `describe_split` gave.
    """
    scores = {k: v for k, v in flattened(test).items() if not k.startswith(BULKY_SCORES)}
    unseen = split["training_patients_known"] and not split["shared_patients"]
    return {"metric": job.config.model.metric, "unseen_patients": unseen, "test": scores}


def show_results(
    results: Mapping[str, Any], folder: Path, lines: Iterable[str | Table] = ()
) -> None:
    """Print what was run, its scores and the notes.

    Args:
        results: The content of results.json.
        folder: The run folder.
        lines: The task's own lines and tables of scores.
    """
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    split = results["split"]
    if "fold" in results:
        split += f" (fold {results['fold']} of 0 to {results['folds'] - 1})"
    console.print(
        f"\n{results['model']} on {results['data']}, split={split}, seed "
        f"{results['seed']}: {results['test']['examples']:,} test examples\n"
    )
    for line in lines:
        console.print(line, soft_wrap=isinstance(line, str))
    console.print("", *results["notes"], f"Run folder: {folder}", sep="\n")
