"""Tables about twelve leads: waves, measurements, findings and withholding."""

from benchmarks.tables.figures import Runs, benchmark, runs, table

MEASURED = {
    "cart, heart_rate": ("heart rate, per minute", "GE cart"),
    "cart, qrs": ("QRS, ms", "GE cart"),
    "cart, qt": ("QT, ms", "GE cart"),
    "cart, axis": ("axis, degrees", "GE cart"),
    "cart, t_axis": ("T axis, degrees", "GE cart"),
    "footballers, qrs": ("QRS, ms", "GE cart, footballers"),
    "footballers, qrs of even players": ("QRS, ms", "the same, players that set no limit"),
    "footballers, pr": ("PR, ms", "GE cart, footballers"),
    "footballers, p_axis": ("P axis, degrees", "GE cart, footballers"),
    "cart, qrs in lead II": ("QRS from lead II alone, ms", "GE cart"),
    "cart, qt in lead II": ("QT from lead II alone, ms", "GE cart"),
    "LUDB, pr": ("PR, ms", "LUDB, median of the leads"),
    "LUDB, pr against lead II": ("PR, ms", "LUDB, lead II"),
}
SPOILT = {
    "untouched": "untouched",
    "arms": "arms swapped",
    "right_arm_left_leg": "right arm and left leg swapped",
    "left_arm_left_leg": "left arm and left leg swapped",
    "clockwise": "three cables moved round",
    "anticlockwise": "three cables moved round the other way",
    "chest leads off": "chest leads flat",
    "without_v2": "V2 flat",
    "without_v2, arms": "V2 flat, and arms swapped",
    "as_page": "as a 3 x 4 page",
    "as_page, arms": "as a 3 x 4 page, and arms swapped",
}


def resnet1d() -> str:
    group = runs("resnet1d")
    rows = []
    for name, title, peer in (
        ("superclass", "5 superclasses", 0.93),
        ("all", "71 statements", 0.925),
    ):
        rest = (group.show(f"test.{name}.{key}") for key in ("precision", "recall", "f1"))
        records = group.count(f"test.{name}.examples")
        rows.append([title, records, _auc(group, name), *rest, f"{peer:.3f}"])
    headings = ["labels", "records", "macro AUC (95%)", "precision", "recall", "F1"]
    return table([*headings, "benchmark's best AUC"], rows)


def resnet1d_one_lead() -> str:
    rows = []
    for lead in ("I", "II"):
        group = runs("resnet1d_one_lead", f"model.input.leads=[{lead}]")
        rows.append([lead, _auc(group, "superclass"), _auc(group, "all")])
    return table(["lead", "5 superclasses: macro AUC (95%)", "71 statements"], rows)


def _auc(group: Runs, labels: str) -> str:
    auc, low, high = (group.show(f"test.{labels}.auc{end}") for end in ("", "_low", "_high"))
    return f"{auc} ({low} to {high})"


def delineation() -> str:
    rows = []
    for key, row in benchmark("delineation_x12").items():
        point, _, method = key.partition(", ")
        if method and point.endswith(("onset", "peak", "offset")):
            rates = [f"{row[rate]:.1%}" for rate in ("sensitivity", "precision")]
            error = f"{row['mean_error_ms']} ± {row['deviation_ms']}"
            title = f"{point} ({row['marked']:,})"
            rows.append([title, method, *rates, error, row["mean_absolute_error_ms"]])
    return table(["point (marks)", "method", "Se", "+P", "error, ms", "absolute error, ms"], rows)


def measurements() -> str:
    figures, rows = benchmark("twelve_leads"), []
    for key, titles in MEASURED.items():
        row = figures[key]
        errors = f"{row['mean_absolute']:.1f}", f"{row['mean']:.1f} ± {row['deviation']:.1f}"
        rows.append([*titles, row["records"], f"{row['with_a_value']:.1%}", *errors])
    headings = ["measurement", "reference", "ECGs", "with a value", "mean absolute difference"]
    return table([*headings, "ours minus theirs"], rows)


def _statements(source: str) -> str:
    rows = []
    for key, row in benchmark("twelve_leads").items():
        own, _, label = key.partition(", ")
        if own == source and isinstance(row, dict) and row["examples"]:
            keys = ("auc", "sensitivity", "precision", "f1", "f1_of_the_model_alone")
            cells = ("-" if row[name] is None else f"{row[name]:.2f}" for name in keys)
            rows.append([f"`{label}`", row["description"], row["examples"], *cells])
    headings = ["label", "statement", "ECGs", "AUC", "sensitivity", "precision", "F1"]
    return table([*headings, "F1 by threshold"], sorted(rows, key=lambda row: -row[2]))


def findings_shaoxing() -> str:
    return _statements("Shaoxing")


def findings_ptbxl() -> str:
    return _statements("PTB-XL")


def _withheld(key: str) -> str:
    row = benchmark("twelve_leads")[f"withheld, {key}"]
    return f"{row['withheld']:,} of {row['records']:,} ({row['share']:.1%})"


def withheld_when_spoilt() -> str:
    rows = [["PTB-XL's fold 10, untouched", _withheld("PTB-XL, untouched")]]
    rows += [[f"Shaoxing, {title}", _withheld(f"Shaoxing, {key}")] for key, title in SPOILT.items()]
    return table(["ECGs", "withheld"], rows)


def amplitudes() -> str:
    figures = benchmark("twelve_leads")
    rows = [figures[f"amplitude, {wave}"] for wave in "pqrsjt"]
    titles = {"median": "median", "ninth_decile": "90th percentile"}
    cells = [[title, *(f"{row[key]:.0f}" for row in rows)] for key, title in titles.items()]
    return table(["absolute difference, µV", *"PQRSJT"], cells)


def st_shifts_in_normal() -> str:
    row = benchmark("twelve_leads")["PTB-XL's normal ECGs with an ST shift"]
    headings = ["normal ECGs", "with ST elevation called", "with ST depression called"]
    return table(headings, [[row["records"], row["STE_"], row["STD_"]]])


def anylead_net() -> str:
    rows = []
    for name, row in benchmark("lead_sets").items():
        if "superclass" in row:
            auc = f"{row['superclass']:.3f} ({row['low']:.3f} to {row['high']:.3f})"
            rows.append([name, auc, f"{row['all']:.3f}", len(row["validated"])])
    headings = ["leads", "5 superclasses: macro AUC (95%)", "71 statements", "labels validated"]
    return table(headings, rows)


def rare_statements() -> str:
    figures = benchmark("lead_sets")
    rows = [[f"`{label}`", *row.values()] for label, row in figures.items() if "right" in row]
    return table(["label", "ECGs", "over the threshold", "rightly"], rows)


def transfer() -> str:
    rows: dict[str, dict[str, str]] = {}
    for key, row in benchmark("transfer").items():
        task, _, method = key.partition(": ")
        digits = 1 if task.endswith("age") else 2
        score, low, high = (f"{row[name]:.{digits}f}" for name in ("score", "low", "high"))
        rows.setdefault(f"{task} ({row['records']})", {})[method] = f"{score} ({low} to {high})"
    methods = sorted(next(iter(rows.values())))
    cells = [[task, *(own[method] for method in methods)] for task, own in rows.items()]
    return table(["task (ECGs)", *methods], cells)


def withheld_of_novices() -> str:
    endings = ("", ", as swapped")
    rows = [
        [grade, *(_withheld(f"challenge-2011, {grade}{ending}") for ending in endings)]
        for grade in ("unacceptable", "acceptable")
    ]
    return table(["grade", "withheld", "withheld as swapped"], rows)


def wave_unet() -> str:
    group, rows = runs("wave_unet"), []
    for wave in ("P", "QRS", "T"):
        for end in ("onset", "offset"):
            key = f"test.{wave.lower()}_{end}"
            rates = (group.percent(f"{key}.{rate}") for rate in ("sensitivity", "precision"))
            error = group.show(f"{key}.mean_absolute_error_ms", 1)
            rows.append([f"{wave} {end}", group.count(f"{key}.marked"), *rates, error])
    return table(["point", "marks", "Se", "+P", "absolute error, ms"], rows)


def cable_net() -> str:
    group = runs("cable_net")
    prefix, suffix = "test.classes.", ".examples"
    keys = [k.removesuffix(suffix) for k in group.rows[0] if k.startswith(prefix) and suffix in k]
    rows = [
        [
            f"`{key.removeprefix(prefix)}`",
            group.count(key + suffix),
            *(group.percent(f"{key}.{rate}") for rate in ("sensitivity", "precision")),
        ]
        for key in keys
    ]
    return table(["wiring", "ECGs", "sensitivity", "precision"], rows)
