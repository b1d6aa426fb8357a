"""The tables of fine-tuning, regression and SPP-net's own recipe."""

from benchmarks.tables.figures import runs, table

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
    run = runs("spp_recipe")
    scores = (
        run.percent(f"test.{name}") for name in ("accuracy", "balanced_accuracy", "largest_class")
    )
    return table(
        ["paper, after 60 epochs", "epochs here", "accuracy", "balanced", "largest class"],
        [["94%", run.count("epochs"), *scores]],
    )
