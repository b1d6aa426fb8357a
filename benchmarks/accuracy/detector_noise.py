"""Figure 9 of Hurr, Li and Li (2022): detection against the signal-to-noise ratio.

Two minutes of each DS2 record from 5:00, with white noise and with the three real noises of the
MIT-BIH Noise Stress Test Database. No model trained on those noises.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.io import loadmat

from benchmarks.detectors import AnnotatedLead, every_detector, held_out_leads, pooled_score
from benchmarks.harness import options, report
from ecgzoo.console import say
from ecgzoo.databases.mitbih import MitBih
from ecgzoo.folders import data_folder
from ecgzoo.signal.noise import add_noise

START_SECONDS, SECONDS, SETTLING_SECONDS = 300, 120, 5
SNR_DB = (20, 10, 5, 0, -5)
REAL_NOISES = {"baseline wander": "BW", "electrode motion": "EM", "muscle": "MA"}
PICTURE = Path(__file__).parents[2] / "docs/figures/noise.png"


def excerpt(lead: AnnotatedLead, seconds: int) -> AnnotatedLead:
    """With unscored margins, in which a detector can settle."""
    start, margin = round(START_SECONDS * lead.fs), round(SETTLING_SECONDS * lead.fs)
    x = lead.x[start - margin : start + round(seconds * lead.fs) + margin]
    marks = lead.reference.beats()
    moved = replace(marks, samples=marks.samples - start + margin, span=(margin, len(x) - margin))
    return AnnotatedLead(x, lead.fs, moved)


def noises(length: int) -> dict[str, np.ndarray]:
    folder = data_folder() / "excerpts/nstdb-noise-30s"
    real = {name: loadmat(folder / f"{key}.mat")[key][:, 1] for name, key in REAL_NOISES.items()}
    return {"white": np.random.default_rng(0).normal(size=length), **real}


def draw(figures: dict, kinds: list[str], detectors: list[str]) -> None:
    figure = Figure(figsize=(11, 7), layout="tight")
    grid = figure.subplots(3, len(kinds), sharex=True, sharey="row")
    for row, key in zip(grid, ("sensitivity", "precision", "error_rate"), strict=True):
        row[0].set_ylabel(f"{key.replace('_', ' ')} (%)")
        for axes, kind in zip(row, kinds, strict=True):
            for name in detectors:
                values = [100 * (figures[f"{kind}/{snr}/{name}"][key] or 0) for snr in SNR_DB]
                axes.plot(SNR_DB, values, ".-", label=name)
    for column, kind in zip(grid.T, kinds, strict=True):
        column[0].set_title(kind)
        column[-1].set(xlabel="SNR (dB)", yscale="symlog")
    grid[0, 0].legend()
    figure.savefig(PICTURE, dpi=80)


def main() -> None:
    chosen, detectors, figures = options(__doc__), every_detector(), {}
    clean = [excerpt(lead, SECONDS * chosen.scale) for lead in held_out_leads(MitBih())]
    sources = noises(len(clean[0].x))
    for kind, noise in sources.items():
        for snr in SNR_DB:
            say(f"{kind} noise at {snr} dB")
            noisy = [replace(lead, x=add_noise(lead.x, noise, snr)) for lead in clean]
            for name, detect in detectors.items():
                figures[f"{kind}/{snr}/{name}"] = pooled_score(detect, noisy)
    report("detector_noise", chosen, figures)
    if chosen.save and chosen.scale == 1:
        draw(figures, list(sources), list(detectors))


if __name__ == "__main__":
    main()
