"""Draw Figure 3 of Orinaitė and Landauskas (2021): `python docs/figures/hrankgram.py`."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ecgzoo.atomic import atomic_file
from ecgzoo.signal import hrankgram

PART, STRIDE, DEVIATIONS = 4000, 25, (0, 0.01, 0.05)
SHOWN = slice(PART - 200, PART + 100)


def main() -> None:
    t = np.arange(3 * PART)
    clean = np.sin(t / np.where(t // PART == 1, 2, 10))
    noise = np.random.default_rng(0).standard_normal(len(t))
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    axes = figure.subplots(2, 3, height_ratios=(1, 2), sharey="row")
    for deviation, (top, bottom) in zip(DEVIATIONS, axes.T, strict=True):
        x = clean + deviation * noise
        top.plot(t[SHOWN], x[SHOWN], color="black", linewidth=0.7)
        top.set_title(f"noise σ = {deviation}", fontsize="medium")
        ranks = hrankgram(x, STRIDE)
        extent = (0, ranks.shape[1] * STRIDE, 0.5, len(ranks) + 0.5)
        image = bottom.imshow(
            ranks, "gray", vmin=0, vmax=25, origin="lower", aspect="auto", extent=extent
        )
        bottom.set_xlabel("first sample of the window")
    axes[0, 0].set_ylabel("signal (detail)")
    axes[1, 0].set_ylabel("lag")
    figure.colorbar(image, ax=axes[1], label="rank", pad=0.01)
    with atomic_file(Path(__file__).with_suffix(".png")) as scratch:
        figure.savefig(scratch, format="png", dpi=90)
        one_grey_a_rank = [round(grey * 25 / 255) * 255 // 25 for grey in range(256)]
        Image.open(scratch).convert("L").point(one_grey_a_rank).save(scratch, "png", optimize=True)


if __name__ == "__main__":
    main()
