"""The tables of the detectors and of the beat classifier."""

from benchmarks.tables.figures import benchmark, runs, table

DETECTORS = ("qrs_unet", "two_level_cnn", "xqrs", "sleepecg", "neurokit2")


def detectors() -> str:
    figures = benchmark("detector_errors")
    rows = []
    for name in DETECTORS:
        ds2, svdb = figures[f"mitbih/{name}"], figures[f"svdb/{name}"]
        rates = [
            f"{ds2[key]:.2%}" for key in ("sensitivity", "precision", "error_rate", "accuracy")
        ]
        counts = [f"{ds2[key]:,}" for key in ("errors", "fp", "fn")]
        rows.append(
            [f"`{name}`", *counts, *rates, f"{svdb['errors']:,} ({svdb['error_rate']:.2%})"]
        )
    headings = ["detector", "DS2 errors", "FP", "FN", "Se", "+P", "error rate", "accuracy"]
    return table([*headings, "svdb errors"], rows)


def noise() -> str:
    figures = benchmark("detector_noise")
    rows = []
    for condition in dict.fromkeys(key.rpartition("/")[0] for key in figures):
        if condition.rpartition("/")[2] not in ("10", "0"):  # dB; the picture shows the rest
            continue
        errors = [figures[f"{condition}/{name}"]["errors"] for name in DETECTORS]
        cells = [f"**{count:,}**" if count == min(errors) else f"{count:,}" for count in errors]
        rows.append([*condition.split("/"), *cells])
    return table(["noise", "SNR (dB)", *(f"`{name}`" for name in DETECTORS)], rows)


def beat_cnn() -> str:
    keys = [f"{kind}.{k}" for kind in ("veb", "sveb") for k in ("sensitivity", "precision", "f1")]
    group = runs("beat_cnn", "data=remade")
    cells = [(group.show if "f1" in key else group.percent)(f"test.{key}") for key in keys]
    rows = [["DS1, svdb and remade pieces", len(group), *cells]]
    rows.append(["DS1 alone, de Chazal et al.", "", "77.7%", "81.9%", "", "75.9%", "38.5%", ""])
    return table(["trained on", "seeds", "V Se", "V +P", "V F1", "S Se", "S +P", "S F1"], rows)


def beats_by_rhythm() -> str:
    rows = [
        [title, f"{row['beats']:,}", f"{row['per_minute']:.0f}", *(f"{row[c]:.1%}" for c in "NSVQ")]
        for title, row in benchmark("beats_by_rhythm").items()
    ]
    return table(["rhythm", "beats found", "a minute", *"NSVQ"], rows)
