"""The tables of the models' own pages."""

from statistics import mean

from benchmarks.tables.figures import Runs, benchmark, runs, study, table
from ecgzoo.scoring.intervals import rank_sum_p

SPP_CLAIMS = {"cnn_fixed": "about 90.4%", "spp_fixed": "about 92.5%", "spp": "94%"}
# Accuracy, precision, recall and F1 in Tables 3 and 4 of Zhu, Lv and Kong.
FWS_CLAIMS = {
    "da": {
        "cnn_fws": "89.9% / 0.901 / 0.914 / 0.907",
        "cnn_a": "88.3% / 0.887 / 0.876 / 0.878",
        "cnn_b": "89.3% / 0.894 / 0.911 / 0.902",
        "cnn_c": "87.6% / 0.871 / 0.900 / 0.885",
    },
    "db": {
        "cnn_fws": "90.1% / 0.915 / 0.889 / 0.902",
        "cnn_a": "87.8% / 0.879 / 0.876 / 0.878",
        "cnn_b": "87.4% / 0.882 / 0.868 / 0.875",
        "cnn_c": "87.8% / 0.892 / 0.867 / 0.879",
    },
}


def _spp(study_name: str) -> list[tuple[str, Runs, str]]:
    groups = {model: runs(study_name, f"model={model}") for model in SPP_CLAIMS}
    ours = groups["spp"].values("test.accuracy")
    return [
        (model, group, f"{rank_sum_p(group.values('test.accuracy'), ours):.2g}" * (model != "spp"))
        for model, group in groups.items()
    ]


def spp_paper() -> str:
    return table(
        ["model", "paper", "seeds", "accuracy", "balanced", "largest class", "p against `spp`"],
        (
            [f"`{model}`", SPP_CLAIMS[model], len(group), *_accuracies(group, 2), p]
            for model, group, p in _spp("spp_paper")
        ),
    )


def spp_patients() -> str:
    return table(
        ["model", "seeds", "accuracy", "balanced", "largest class", "p against `spp`"],
        ([f"`{m}`", len(group), *_accuracies(group), p] for m, group, p in _spp("spp_patients")),
    )


def _accuracies(group: Runs, digits: int = 1) -> list[str]:
    keys = ("accuracy", "balanced_accuracy", "largest_class")
    return [group.percent(f"test.{key}", digits) for key in keys]


def cnn_fws() -> str:
    rows = []
    for selection, claims in FWS_CLAIMS.items():
        group = runs("cnn_fws", f"data.selection={selection}")
        places = {"cnn_fws": "", "no elimination": "concatenation."}
        places |= {name: f"branches.{name}." for name in ("cnn_a", "cnn_b", "cnn_c")}
        for name, place in places.items():
            normal = [f"{place}test.classes.normal.{k}" for k in ("precision", "sensitivity", "f1")]
            ours = " / ".join([group.percent(f"{place}test.accuracy"), *map(group.show, normal)])
            kept = ""
            if place.startswith("branches"):
                kept = f"{group.count(f'{place}kept')} of {group.count(f'{place}features')}"
            abnormal = group.show(f"{place}test.classes.abnormal.f1")
            rows.append([selection.upper(), name, claims.get(name, ""), ours, abnormal, kept])
    scores = "accuracy / precision / recall / F1"
    return table(["", "model", f"paper: {scores}", "ours", "F1 of abnormal", "features kept"], rows)


def _variants(study_name: str, classes: dict[str, str]) -> str:
    rows = []
    for overrides in dict.fromkeys(row["overrides"] for row in study(study_name)):
        group = Runs([row for row in study(study_name) if row["overrides"] == overrides])
        shown = " ".join(word for word in overrides.split() if not word.startswith("data="))
        validation = f"{mean(group.values('val.balanced_accuracy')):.3f}"
        scores = ("balanced_accuracy", "auc", "accuracy", "largest_class")
        cells = [group.show(f"test.{key}") for key in scores]
        each = [f"{mean(group.values(f'test.classes.{key}')):.2f}" for key in classes.values()]
        rows.append([f"`{shown}`", len(group), validation, *cells, *each])
    headings = ["overrides", "seeds", "validation balanced", "balanced accuracy", "AUC", "accuracy"]
    return table([*headings, "largest class", *classes], rows)


def hrankgram() -> str:
    keys = {"Se": "infarction.sensitivity", "Sp": "infarction.specificity"}
    return _variants("hrankgram", keys)


def wavelet_mlp() -> str:
    names = {"normal": "normal", "SV": "supraventricular", "AF": "atrial_fibrillation"}
    return _variants("wavelet_mlp", {f"{k} Se": f"{v}.sensitivity" for k, v in names.items()})


def filters() -> str:
    figures = benchmark("filters")
    methods = {
        "unfiltered": ("none", ""),
        "wavelet and morphology": ("wavelet and morphology", "9.3 dB, 201 ms"),
        "wavelet only": ("wavelet only, dropping the coarsest approximation", "8.6 dB, 347 ms"),
        "adaptive": ("adaptive (LMS), told the hum's frequencies", "6.6 dB, 186 ms"),
    }
    rows = []
    for key, cells in methods.items():
        both = [figures[f"{reference} reference, {key}"] for reference in ("high-pass", "median")]
        time = f"{both[0]['ms']:.2g} ms" if "ms" in both[0] else ""
        rows.append([*cells, *(f"{each['SNR dB']:.1f} dB" for each in both), time])
    return table(["filter", "paper", "high-pass reference", "median reference", "time"], rows)
