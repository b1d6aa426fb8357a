"""The tables of the architectures that papers compare against, and of explanations."""

from benchmarks.tables.figures import Runs, benchmark, study, table

# Macro AUC for PTB-XL's superclasses and for all of its statements.
PUBLISHED = {
    "xresnet1d": (0.928, 0.925),  # Strodthoff et al., xresnet1d101
    "inception1d": (0.921, 0.925),  # Strodthoff et al.
    "s4d": (0.932, 0.941),  # Al-Masud, Lopez Alcaraz and Strodthoff, S4
}


def architectures() -> str:
    rows = []
    for model, published in PUBLISHED.items():
        own = [row for row in study("architectures") if f"model={model} " in row["overrides"]]
        if not own:
            superclasses, statements = (f"{auc:.3f}" for auc in published)
            rows.append([f"`{model}`", "", "", "not run", superclasses, "not run", statements])
            continue
        run, cells = Runs(own), []
        for labels, theirs in zip(("superclass", "all"), published, strict=True):
            auc, low, high = (run.show(f"test.{labels}.auc{end}") for end in ("", "_low", "_high"))
            cells += [f"{auc} ({low} to {high})", f"{theirs:.3f}"]
        rows.append([f"`{model}`", run.count("parameters"), run.count("epochs"), *cells])
    scores = ["5 superclasses (95%)", "published", "71 statements (95%)", "published"]
    return table(["model", "parameters", "epochs", *scores], rows)


def explanations() -> str:
    figures, rows = benchmark("explanations"), []
    for source in ("explanation", "signal"):
        for territory, leads in (("inferior", "II, III, aVF"), ("anteroseptal", "V1 to V3")):
            row = figures[f"{source}, {territory}"]
            cells = (f"{row[key]:.0%}" for key in ("IMI", "ASMI", "pairs with IMI higher"))
            rows.append([f"the {source}", leads, *cells])
    imi, asmi = (f"{row[f'{label} records']} ECGs with {label}" for label in ("IMI", "ASMI"))
    return table(["share of", "in the leads", imi, asmi, "pairs in which IMI's is higher"], rows)
