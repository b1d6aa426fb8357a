"""The tables of the architectures that papers compare against, and of explanations."""

from benchmarks.tables.figures import Runs, benchmark, study, table

# Macro AUC for PTB-XL's superclasses and for all of its statements.
PUBLISHED = {
    "xresnet1d": (0.928, 0.925),  # Strodthoff et al., xresnet1d101
    "inception1d": (0.921, 0.925),  # Strodthoff et al.
    "s4d": (0.932, 0.941),  # Al-Masud, Lopez Alcaraz and Strodthoff, S4
}
# What an epoch of the command on the page cost, on one core of an AMD EPYC in bfloat16.
EPOCH_SECONDS = {"xresnet1d": 80, "inception1d": 105, "s4d": 40}


def architectures() -> str:
    rows = []
    for model, published in PUBLISHED.items():
        own = [row for row in study("architectures") if f"model={model} " in row["overrides"]]
        if not own:
            superclasses, statements = (f"{auc:.3f}" for auc in published)
            cells = ["not run", superclasses, "not run", statements]
            rows.append([f"`{model}`", "", "", "", *cells])
            continue
        run, cells = Runs(own), []
        for labels, theirs in zip(("superclass", "all"), published, strict=True):
            auc, low, high = (run.show(f"test.{labels}.auc{end}") for end in ("", "_low", "_high"))
            cells += [f"{auc} ({low} to {high})", f"{theirs:.3f}"]
        minutes = run.values("epochs")[0] * EPOCH_SECONDS[model] / 60
        budget = [run.count("epochs"), f"{minutes:.0f}"]
        rows.append([f"`{model}`", run.count("parameters"), *budget, *cells])
    scores = ["5 superclasses (95%)", "published", "71 statements (95%)", "published"]
    return table(["model", "parameters", "epochs", "minutes of one core", *scores], rows)


def explanations() -> str:
    figures, rows = benchmark("explanations"), []
    for source in ("explanation", "signal"):
        for territory, leads in (("inferior", "II, III, aVF"), ("anteroseptal", "V1 to V3")):
            row = figures[f"{source}, {territory}"]
            cells = (f"{row[key]:.0%}" for key in ("IMI", "ASMI", "pairs with IMI higher"))
            rows.append([f"the {source}", leads, *cells])
    imi, asmi = (f"{row[f'{label} records']} ECGs with {label}" for label in ("IMI", "ASMI"))
    return table(["share of", "in the leads", imi, asmi, "pairs in which IMI's is higher"], rows)
