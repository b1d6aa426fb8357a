"""The tables that set everything side by side."""

from benchmarks.tables.figures import Runs, benchmark, runs, table
from benchmarks.tables.paper_tables import SPP_CLAIMS

PEERS = {"xqrs": "XQRS", "sleepecg": "sleepecg", "neurokit2": "NeuroKit2"}
COMMAND = "`python -m ecgzoo.train`"
DE_CHAZAL = "de Chazal et al., trained on DS1 alone: 0.80 and 0.51"
STRODTHOFF = "Strodthoff et al., best single models: 0.930 and 0.925"


def _best_peer() -> tuple[str, dict]:
    figures = benchmark("detector_errors")
    scores = {title: figures[f"mitbih/{name}"] for name, title in PEERS.items()}
    return min(scores.items(), key=lambda item: item[1]["errors"])


def _reading(name: str) -> dict:
    return benchmark(f"reading_{name}")["scores"]


def _aucs(group: Runs) -> str:
    return f"{group.show('test.superclass.auc')} and {group.show('test.all.auc')}"


def headline() -> str:
    """What `ecgzoo predict` achieves with no options, for the README."""
    (peer, theirs), ds2 = _best_peer(), _reading("mitbih")
    cart, blocks = benchmark("twelve_leads"), _reading("heart_block")
    qrs, qt, axis = (cart[f"cart, {name}"]["mean_absolute"] for name in ("qrs", "qt", "axis"))
    rows = [
        [
            "Atrial fibrillation",
            "handheld ECGs of the 2017 challenge",
            f"F1 {_reading('challenge2017')['af.records.f1']:.2f}",
            "",
        ],
        ["Atrial fibrillation", "MIT-BIH DS2, by time", f"F1 {ds2['af.time.f1']:.2f}", ""],
        [
            "Ventricular rhythms",
            "four records of vfdb, by time",
            f"F1 {_reading('vfdb')['ventricular.time.f1']:.2f}",
            "",
        ],
        [
            "Complete heart block",
            f"all {blocks['3AVB']} of PTB-XL",
            f"{blocks['3AVB.block']} found; "
            f"{blocks['others.block'] / blocks['others']:.1%} of other ECGs get a block",
            "",
        ],
        [
            "True and false alarms",
            "intensive care, the 2015 challenge",
            f"score {_reading('alarms')['score']:.2f}",
            "its winners, on other records: 0.81",
        ],
        [
            "Finding beats",
            "the 49,712 beats of DS2",
            f"{ds2['qrs.fp'] + ds2['qrs.fn']:.0f} errors",
            f"{peer}, the best of three peers: {theirs['errors']}",
        ],
        [
            "V and S beats",
            "DS2",
            f"F1 {ds2['veb.f1']:.2f} and {ds2['sveb.f1']:.2f}",
            DE_CHAZAL,
        ],
        [
            "QRS, QT and axis",
            f"{cart['cart, qrs']['records']} ECGs from Shaoxing",
            f"{qrs:.1f} ms, {qt:.1f} ms and {axis:.1f}° from the GE cart, on average",
            "",
        ],
        [
            "Findings on 12 leads",
            "PTB-XL fold 10: 5 superclasses and 71 statements",
            f"macro AUC {_aucs(runs('anylead_net'))}",
            STRODTHOFF,
        ],
    ]
    return table(["task", "test set", "result", "for comparison"], rows)


def _row(model: str, cells: list[str], group: Runs, page: bool = False) -> list[str]:
    name = f"[`{model}`](models/{model.replace('_', '-')}.md)" if page else f"`{model}`"
    return [name, *cells, group.count("parameters"), f"`{group.command}`"]


def own_models() -> str:
    """Each of our networks alone, without the rest of the reading."""
    detector, beats = runs("qrs_unet"), runs("beat_cnn", "data=remade")
    rhythm, waves = runs("rhythm_net"), runs("wave_unet")
    anylead, resnet, cables = runs("anylead_net"), runs("resnet1d"), runs("cable_net")
    af, ventricular = (
        rhythm.show(f"test.sources.{key}.time.f1") for key in ("mitbih.af", "vfdb.ventricular")
    )
    both = f"{beats.show('test.veb.f1')} and {beats.show('test.sveb.f1')}"
    marker, reader = runs("mark_net"), runs("beat_net")
    marks = f"{marker.show('test.qrs_f1')} and {marker.show('test.p_f1')}"
    classes = f"{reader.show('test.V_f1')} and {reader.show('test.S_f1')}"
    rows = [
        (
            "mark_net",
            "F1 of beats and P waves",
            "six databases, partly model-labelled",
            marks,
            marker,
        ),
        ("beat_net", "F1 of V and S", "the same", classes, reader),
        ("qrs_unet", "error rate", "DS2", detector.percent("test.qrs.error_rate", 2), detector),
        ("beat_cnn", "F1 of V and S", "DS2, on detected beats", both, beats),
        (
            "rhythm_net",
            "F1 by time of af and ventricular",
            "MIT-BIH and vfdb",
            f"{af} and {ventricular}",
            rhythm,
        ),
        (
            "wave_unet",
            "F1 of P, QRS and T by sample",
            "LUDB, lead II",
            waves.show("test.f1"),
            waves,
        ),
        ("anylead_net", "AUC of 5 and of 71 labels", "PTB-XL fold 10", _aucs(anylead), anylead),
        ("resnet1d", "AUC of 5 and of 71 labels", "PTB-XL fold 10", _aucs(resnet), resnet),
        ("cable_net", "accuracy", "fold 10, rewired", cables.percent("test.accuracy"), cables),
    ]
    return table(
        ["model", "score", "test set", "result", "seeds", "parameters", COMMAND],
        (_row(name, [*cells, str(len(group))], group, page=True) for name, *cells, group in rows),
    )


def _beat_rows() -> list[list[str]]:
    rows, accuracy, rate = [], "test.accuracy", "test.qrs.error_rate"
    for model, claim in reversed(SPP_CLAIMS.items()):
        paper, unseen = (runs(name, f"model={model}") for name in ("spp_paper", "spp_patients"))
        scores = [paper.percent(accuracy), unseen.percent(accuracy)]
        trivial = unseen.percent("test.largest_class")
        rows.append(_row(model, ["accuracy", claim, *scores, trivial], unseen))
    paper, unseen = (
        runs("two_level_cnn", f"data.split={split}") for split in ("paper", "patients")
    )
    cells = ["error rate", "0.33%", paper.percent(rate, 2), unseen.percent(rate, 2), "100%"]
    return [*rows, _row("two_level_cnn", cells, unseen)]


def _ptbxl_rows() -> list[list[str]]:
    da, db = (runs("cnn_fws", f"data.selection={name}") for name in ("da", "db"))
    claims = {"cnn_a": 0.878, "cnn_b": 0.902, "cnn_c": 0.885, "cnn_fws": 0.907}
    rows = []
    for model, claim in claims.items():
        place = "" if model == "cnn_fws" else f"branches.{model}."
        key = f"{place}test.classes.normal.f1"
        share = db.rows[0]["test.classes.normal.examples"] / db.rows[0]["test.examples"]
        cells = [f"{claim:.3f}", da.show(key), db.show(key), f"{2 * share / (1 + share):.3f}"]
        command = db.command.replace("cnn_fws", model)
        rows.append(
            [f"`{model}`", "F1 of normal", *cells, db.count(f"{place}parameters"), f"`{command}`"]
        )
    return rows


def _stand_in_rows() -> list[list[str]]:
    rows, key, score = [], "test.balanced_accuracy", "balanced accuracy"
    for model in ("hrank_cnn", "hrank_resnet"):
        paper = runs("hrankgram", f"model={model}", "data.split=paper")
        unseen = runs("hrankgram", f"model={model}")
        cells = [score, "0.50 (accuracy 0.82)", paper.show(key), unseen.show(key), "0.5"]
        rows.append(_row(model, cells, unseen))
    unseen = runs("wavelet_mlp", "model.input.rr_features=False")
    cells = [score, "0.975", "not run", unseen.show(key), "0.333"]
    return [*rows, _row("wavelet_mlp", cells, unseen)]


def papers() -> str:
    """Each paper's models beside its claim."""
    scores = ["paper's claim", "ours, on the paper's split", "ours, on unseen patients", "trivial"]
    rows = [*_beat_rows(), *_ptbxl_rows(), *_stand_in_rows()]
    return table(["model", "score", *scores, "parameters", COMMAND], rows)
