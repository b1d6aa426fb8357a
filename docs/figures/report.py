"""Photograph the page about a simulated ECG: `python docs/figures/report.py`. Needs Chromium."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import ecgzoo
from ecgzoo.atomic import atomic_file, write_text
from ecgzoo.report.page import render_page
from ecgzoo.signal import simulate_rhythms

COURSE = [("sinus", 420), ("af", 300), ("sinus", 240), ("af", 90), ("sinus", 150)]
WIDTH, HEIGHT = 1080, 1200
OFFLINE = "--disable-background-networking --disable-component-update --disable-sync --disable-quic"


def main() -> None:
    browser = shutil.which("chromium") or sys.exit("chromium is not on PATH; install it")
    recording = simulate_rhythms(COURSE, seed=4).recording
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        page, picture = Path(folder, "page.html"), Path(folder, "page.png")
        write_text(page, render_page("Simulated ECG", recording, ecgzoo.predict(recording)))
        flags = ["--headless", "--disable-gpu", "--no-first-run", "--hide-scrollbars"]
        flags += [f"--user-data-dir={folder}/profile", f"--window-size={WIDTH},{2 * HEIGHT}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            flags.append("--no-sandbox")
        command = [browser, *flags, *OFFLINE.split(), f"--screenshot={picture}", page.as_uri()]
        subprocess.run(command, check=True, capture_output=True)
        with Image.open(picture) as whole, atomic_file(Path(__file__).with_suffix(".png")) as path:
            top = whole.convert("RGB").crop((0, 0, WIDTH, HEIGHT))
            top.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, "png", optimize=True)


if __name__ == "__main__":
    main()
