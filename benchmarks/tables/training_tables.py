"""The tables of fine-tuning, regression and SPP-net's own recipe."""

from benchmarks.tables.figures import benchmark, runs, table

TRIALS = {
    "untouched weights": ("model.lr=0", "model.epochs=1"),
    "fine-tuned": (),
    "fine-tuned to normal or abnormal": ("data.labels=normal_abnormal",),
}


def fine_tuning() -> str:
    rows = []
    for name, overrides in TRIALS.items():
        group = runs("fine_tuning", *overrides)
        own_labels = "test.superclass.auc" in group.rows[0]
        superclass = group.show("test.superclass.auc") if own_labels else ""
        added = f"`{' '.join(overrides)}`" if overrides else ""
        rows.append([name, added, len(group), group.show("test.auc"), superclass])
    return table(["", "add to the command", "seeds", "macro AUC", "on the superclasses"], rows)


def age() -> str:
    run = runs("age")
    errors = (run.show(f"test.{name}", 1) for name in ("mae", "baseline_mae", "rmse"))
    return table(
        ["test ECGs", "MAE in years", "MAE of always answering the mean", "RMSE", "R²"],
        [[run.count("test.examples"), *errors, run.show("test.r2", 2)]],
    )


def spp_recipe() -> str:
    names = ["validation accuracy", "accuracy", "balanced", "largest class"]
    rows = [
        [epochs, *(f"{scores[name]:.1%}" for name in names)]
        for epochs, scores in benchmark("spp_schedule").items()
    ]
    return table(["epochs", *names], rows)


def _with_interval(figures: dict, key: str, interval: str, form: str = ".3f") -> str:
    if figures[key] is None:
        return ""
    low, high = figures[interval]
    return f"{figures[key]:{form}} ({low:{form}} to {high:{form}})"


def brugada() -> str:
    figures = benchmark("brugada")
    names = {
        "Python": "fine-tuned from Python",
        "command line": "fine-tuned by `ecgzoo train`",
        "scratch": "from scratch",
    }
    rows = [
        [
            title,
            f"{figures[name]['fold_mean']:.3f}",
            _with_interval(figures[name], "mean", "interval"),
            _with_interval(figures[name], "auprc", "auprc_interval"),
            _with_interval(figures[name], "difference", "difference_interval", "+.3f"),
        ]
        for name, title in names.items()
    ]
    headings = ["", "mean AUC of the folds", "pooled AUC", "AUPRC", "pooled AUC less scratch's"]
    return table(headings, rows)


def brugada_probe() -> str:
    auc = benchmark("brugada")["probe"]["mean"]
    return f"On the Brugada set, the probe has an AUC of {auc:.3f}.\n"
