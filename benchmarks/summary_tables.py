"""The tables that set everything side by side."""

from benchmarks.figures import Runs, benchmark, runs, table
from benchmarks.paper_tables import SPP_CLAIMS

PEERS = {"xqrs": "XQRS", "sleepecg": "sleepecg", "neurokit2": "NeuroKit2"}


def _best_peer() -> tuple[str, dict]:
    figures = benchmark("detector_errors")
    scores = {title: figures[f"mitbih/{name}"] for name, title in PEERS.items()}
    return min(scores.items(), key=lambda item: item[1]["errors"])


def _errors(group: Runs) -> int:
    return group.rows[0]["test.qrs.fp"] + group.rows[0]["test.qrs.fn"]


def headline() -> str:
    (peer, theirs), beats, resnet = (
        _best_peer(),
        runs("beat_cnn", "data=remade"),
        runs("resnet1d"),
    )
    spp = [runs(name, "model=spp") for name in ("spp_paper", "spp_patients")]
    return table(
        ["model", "task and test set", "result", "for comparison"],
        [
            [
                "`qrs_unet`",
                "find the 49,712 beats of MIT-BIH DS2",
                f"{_errors(runs('qrs_unet'))} errors",
                f"{peer}, the best of three peers: {theirs['errors']}",
            ],
            [
                "`beat_cnn`",
                "label the beats found in DS2",
                f"F1 {beats.show('test.veb.f1')} for V, {beats.show('test.sveb.f1')} for S",
                "de Chazal et al., trained on DS1 alone: 0.80 and 0.51",
            ],
            [
                "`resnet1d`",
                "5 superclasses and 71 statements, PTB-XL fold 10",
                f"macro AUC {resnet.show('test.superclass.auc')} and {resnet.show('test.all.auc')}",
                "Strodthoff et al., best single models: 0.930 and 0.925",
            ],
            [
                "`spp`",
                "six kinds of beat, MIT-BIH DS2 and record 217",
                f"accuracy {spp[1].percent('test.accuracy')}",
                f"{spp[0].percent('test.accuracy')} on its paper's split, which shares patients",
            ],
        ],
    )


def _row(model: str, score: str, cells: list[str], group: Runs) -> list[str]:
    return [f"`{model}`", score, *cells, group.count("parameters"), f"`{group.command}`"]


def _beat_rows() -> list[list[str]]:
    rows, accuracy, rate = [], "test.accuracy", "test.qrs.error_rate"
    for model, claim in reversed(SPP_CLAIMS.items()):
        paper, unseen = (runs(name, f"model={model}") for name in ("spp_paper", "spp_patients"))
        scores = [
            paper.percent(accuracy),
            unseen.percent(accuracy),
            unseen.percent("test.largest_class"),
        ]
        rows.append(_row(model, "accuracy", [claim, *scores, ""], unseen))
    peer, theirs = _best_peer()
    rest = ["100%", f"{theirs['error_rate']:.2%} ({peer})"]
    paper, unseen = (
        runs("two_level_cnn", f"data.split={split}") for split in ("paper", "patients")
    )
    scores = ["0.33%", paper.percent(rate, 2), unseen.percent(rate, 2)]
    rows.append(_row("two_level_cnn", "error rate", scores + rest, unseen))
    unseen = runs("qrs_unet")
    rows.append(_row("qrs_unet", "error rate", ["", "", unseen.percent(rate, 2), *rest], unseen))
    unseen = runs("beat_cnn", "data=remade")
    both = f"{unseen.show('test.veb.f1')}, {unseen.show('test.sveb.f1')}"
    rows.append(
        _row("beat_cnn", "F1 of V, S", ["", "", both, "0, 0", "0.80, 0.51 (de Chazal)"], unseen)
    )
    return rows


def _ptbxl_rows() -> list[list[str]]:
    da, db = (runs("cnn_fws", f"data.selection={name}") for name in ("da", "db"))
    claims = {"cnn_a": 0.878, "cnn_b": 0.902, "cnn_c": 0.885, "cnn_fws": 0.907}
    rows = []
    for model, claim in claims.items():
        place = "" if model == "cnn_fws" else f"branches.{model}."
        key = f"{place}test.classes.normal.f1"
        share = db.rows[0]["test.classes.normal.examples"] / db.rows[0]["test.examples"]
        cells = [f"{claim:.3f}", da.show(key), db.show(key), f"{2 * share / (1 + share):.3f}", ""]
        command = db.command.replace("cnn_fws", model)
        rows.append(
            [f"`{model}`", "F1 of normal", *cells, db.count(f"{place}parameters"), f"`{command}`"]
        )
    unseen = runs("resnet1d")
    both = f"{unseen.show('test.superclass.auc')}, {unseen.show('test.all.auc')}"
    cells = ["", "", both, "0.5", "0.930, 0.925 (Strodthoff)"]
    return [*rows, _row("resnet1d", "AUC of 5, 71 labels", cells, unseen)]


def _stand_in_rows() -> list[list[str]]:
    rows, key = [], "test.balanced_accuracy"
    for model in ("hrank_cnn", "hrank_resnet"):
        paper = runs("hrankgram", f"model={model}", "data.split=paper")
        unseen = runs("hrankgram", f"model={model}")
        cells = ["0.50 (accuracy 0.82)", paper.show(key), unseen.show(key), "0.5", ""]
        rows.append(_row(model, "balanced accuracy", cells, unseen))
    unseen = runs("wavelet_mlp", "model.input.rr_features=False")
    cells = ["0.975", "not run", unseen.show(key), "0.333", ""]
    return [*rows, _row("wavelet_mlp", "balanced accuracy", cells, unseen)]


def everything() -> str:
    headings = ["model", "score", "paper's claim", "paper's protocol", "unseen patients", "trivial"]
    rows = [*_beat_rows(), *_ptbxl_rows(), *_stand_in_rows()]
    return table([*headings, "best peer", "parameters", "`python -m ecgzoo.train`"], rows)
