"""What a run says about itself: in results.json, on the card, and in the closing table."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from ecgzoo.analysis.model import Model
from ecgzoo.data.corpus import Corpus
from ecgzoo.data.splits import PARTS
from ecgzoo.modules.metrics import Scores
from ecgzoo.runs.job import Job
from ecgzoo.scoring.flattening import flattened

RESULTS_FORMAT = 1
MOST_CLASSES_SHOWN = 12
BULKY_SCORES = ("classes.", "per_record.", "standard_period.")


def describe_split(job: Job, model: Model, corpus: Corpus) -> dict[str, Any]:
    """All of results.json that says what was scored."""
    patients, catalogue = corpus.patients("test"), corpus.catalogue
    shared = len(model.card.has_seen(patients))
    notes = list(catalogue.notes)
    if catalogue.missing:
        notes.append(f"Partial copy: {catalogue.missing:,} records of the database are missing.")
    if corpus.input.task != "detection" and (absent := corpus.absent_labels("test")):
        shown = ", ".join(absent[:MOST_CLASSES_SHOWN]) + " and more" * (
            len(absent) > MOST_CLASSES_SHOWN
        )
        notes.append(f"The test part has no example of {shown}.")
        if corpus.input.task == "beats":
            notes[-1] += " Beats with other symbols than model.input.labels are left out."
    if not corpus.database.public:
        notes.append("Patients are matched with those of training by their identifiers alone.")
    if shared:
        mend = "Run with data.split=patients for unseen ones."
        if corpus.sampling.split == "patients":
            mend = "Use weights that were trained with data.split=patients on this data."
        notes.append(
            f"Train and test share patients ({shared:,} of the {len(patients):,} tested), so these "
            f"figures overstate how the model does on new people. {mend}"
        )
    else:
        notes.append(f"None of the {len(patients):,} test patients was seen in training.")
    return {
        "format": RESULTS_FORMAT,
        "model": model.card.name,
        "data": job.data_name,
        "split": corpus.sampling.split,
        "seed": corpus.sampling.seed,
        "overrides": list(job.overrides),
        "metric": job.config.model.metric,
        "parameters": sum(parameter.numel() for parameter in model.network.parameters()),
        "shared_patients": shared,
        "missing_records": catalogue.missing,
        "notes": notes,
        "records": {part: [record.name for record in corpus.records_in(part)] for part in PARTS},
    }


def headline_scores(job: Job, test: Scores, split: Mapping[str, Any]) -> dict[str, Any]:
    scores = {k: v for k, v in flattened(test).items() if not k.startswith(BULKY_SCORES)}
    unseen = not split["shared_patients"]
    return {"metric": job.config.model.metric, "unseen_patients": unseen, "test": scores}


def _percent(value: float | None) -> str:
    return "-" if value is None else f"{value:.2%}"


def _auc(scores: Scores) -> str:
    if scores["auc"] is None:
        return "-"
    interval = scores.get("auc_interval")
    return f"{scores['auc']:.3f}" + (" ({:.3f} to {:.3f})".format(*interval) if interval else "")


def _table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for number, heading in enumerate(headings):
        table.add_column(heading, justify="right" if number else "left")
    for row in rows:
        table.add_row(*row)
    return table


def show_results(results: Mapping[str, Any], folder: Path) -> None:
    test = results["test"]
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    console.print(
        f"\n{results['model']} on {results['data']}, split={results['split']}, seed "
        f"{results['seed']}: {test['examples']:,} test examples\n"
    )
    if "classes" in test:
        _show_classes(console, test)
    if "qrs" in test:
        _show_beats(console, test)
    if control := results.get("concatenation"):
        console.print(f"accuracy without elimination {_percent(control['test']['accuracy'])}")
    console.print("", *results["notes"], f"Run folder: {folder}", sep="\n")


def _show_classes(console: Console, test: Scores) -> None:
    classes, keys = test["classes"], ("sensitivity", "specificity", "precision", "f1")
    commonest = sorted(classes, key=lambda label: -classes[label]["examples"])[:MOST_CLASSES_SHOWN]
    rows = (
        [label, f"{scores['examples']:,}", *(_percent(scores[key]) for key in keys)]
        for label, scores in classes.items()
        if label in commonest
    )
    console.print(_table(["class", "examples", *keys], rows), "", soft_wrap=False)
    if "largest_class" in test:
        console.print(
            f"accuracy {_percent(test['accuracy'])}, balanced accuracy "
            f"{_percent(test['balanced_accuracy'])}, macro AUC {_auc(test)}\n"
            f"always answering the largest class would score {_percent(test['largest_class'])}"
        )
        return
    sets = {k: v for k, v in test.items() if isinstance(v, dict) and k != "classes"}
    for name, scores in (sets or {"all labels": test}).items():
        console.print(f"{name}: macro AUC {_auc(scores)}, macro F1 {_percent(scores['f1'])}")
    console.print("always giving one answer would score an AUC of 0.5")


def _show_beats(console: Console, test: Scores) -> None:
    keys = ("sensitivity", "precision", "f1", "error_rate")
    rows = (
        [name.upper(), *(f"{test[name][key]:,}" for key in ("tp", "fp", "fn"))]
        + [_percent(test[name].get(key)) for key in keys]
        for name in ("qrs", "veb", "sveb")
        if name in test
    )
    console.print("EC57 on detected beats, over whole records")
    console.print(
        _table(["", "TP", "FP", "FN", "Se", "+P", "F1", "error rate"], rows), soft_wrap=False
    )
    if "mapping" in test:
        console.print(f"classes: {test['mapping']}")
