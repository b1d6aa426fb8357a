"""An epoch of PTB-XL from the cache beside `wfdb.rdsamp`, and the memory that it takes.

Memory is the peak of the process's own (anonymous) pages while it prepares the cache and serves an
epoch, in a fresh process for a tenth of the records and for all. It is read on Linux only.
"""

import multiprocessing
import os
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import wfdb

from benchmarks.harness import best_time, options, report
from ecgzoo.data.corpus import Corpus, SplitSettings
from ecgzoo.data.datamodule import CorpusDataModule, LoaderSettings
from ecgzoo.databases.ptbxl import PtbXl
from ecgzoo.inputs.lead_windows import LeadWindows
from ecgzoo.leads import TWELVE_LEADS

STATUS = Path("/proc/self/status")


class EveryNth(PtbXl):
    def __init__(self, step: int) -> None:
        super().__init__(labels="superclass_all", rate=100)
        self.step = step

    def catalogue(self, need):
        whole = super().catalogue(need)
        return replace(whole, records=whole.records[:: self.step])


def served(step: int) -> CorpusDataModule:
    windows = LeadWindows(fs=100, seconds=10, leads=TWELVE_LEADS)
    return CorpusDataModule(
        Corpus(EveryNth(step), windows, SplitSettings("patients", 0)), LoaderSettings(128)
    )


def epoch(data: CorpusDataModule) -> int:
    return sum(len(batch["x"]) for batch in data.train_dataloader())


def peak_megabytes(step: int) -> float:
    peak = 0

    def watch() -> None:
        nonlocal peak
        while True:
            peak = max(peak, int(STATUS.read_text().split("RssAnon:")[1].split()[0]))
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ECGZOO_CACHE"] = cache
        epoch(served(step))
    return peak / 1024


def main() -> None:
    chosen, data = options(__doc__), served(1)
    paths = [str(r.files[0].with_suffix("")) for r in data.corpus.records[: 300 * chosen.scale]]
    repeats = 2 if chosen.scale == 1 else 1  # over many records, warming up counts for little
    peer = len(paths) / best_time(lambda: [wfdb.rdsamp(path) for path in paths], repeats)
    cached = epoch(data) / best_time(lambda: epoch(data))
    figures = {"cached_records_per_s": cached, "rdsamp_records_per_s": peer, "ratio": cached / peer}
    if STATUS.exists() and chosen.scale == 1:
        with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
            tenth, whole = pool.map(peak_megabytes, (10, 1), chunksize=1)
        figures |= {"tenth_mb": tenth, "whole_mb": whole, "memory_ratio": whole / tenth}
    report("ptbxl_loading", chosen, figures)


if __name__ == "__main__":
    main()
