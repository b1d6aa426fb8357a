"""`ecgzoo.predict` inside other people's threads, workers and contexts."""

import logging
import os
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from unittest import mock

import pytest
import torch
from cohorts import PATIENCE_SECONDS, simulated

import ecgzoo
from ecgzoo.cohort import processes, sharing
from ecgzoo.io.failures import silenced
from ecgzoo.leads import TWELVE_LEADS

# With no `if __name__`. While another thread is inside an import, a fork would wait for it.
SCRIPT = """
import pathlib, sys, threading, ecgzoo
from ecgzoo.analysis import reading

print("started", flush=True)
sys.entered, sys.leave = threading.Event(), threading.Event()
pathlib.Path("slow.py").write_text("import sys; sys.entered.set(); sys.leave.wait()")
threading.Thread(target=__import__, args=("slow",), daemon=True).start()
sys.entered.wait()
real = reading.predict
reading.predict = lambda *given: __import__("slow") and real(*given)
ecg = ecgzoo.signal.simulate(10).recording
first, second = ecgzoo.predict([ecg, ecg], "qrs_unet", jobs=2)
sys.leave.set()
print(first.beats == second.beats == ecgzoo.predict(ecg, "qrs_unet").beats != [])
"""


@contextmanager
def another_thread_inside(context):
    inside, leave = threading.Event(), threading.Event()

    def wait():
        with context as value:
            inside.set()
            leave.wait(PATIENCE_SECONDS)
        return value

    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(wait)
        inside.wait(PATIENCE_SECONDS)
        try:
            yield future
        finally:
            leave.set()


def test_workers_start_while_another_thread_imports(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    run = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, timeout=PATIENCE_SECONDS
    )
    assert run.stdout.split() == [b"started", b"True"] and b"Traceback" not in run.stderr


def test_threads_get_the_answers_of_one_and_fork_nothing(monkeypatch):
    lists = [[simulated(seed), simulated(seed + 1)] for seed in range(3)]
    expected = [ecgzoo.predict(each, "qrs_unet", jobs=1)[1].beats for each in lists]
    monkeypatch.setattr(sharing, "usable_cores", lambda: 2)
    monkeypatch.setattr(os, "fork", lambda: pytest.fail("it forks"))
    with ThreadPoolExecutor(3) as pool:
        found = pool.map(lambda each: ecgzoo.predict(each, "qrs_unet")[1].beats, lists)
        assert list(found) == expected
        assert ecgzoo.predict(lists[0], "qrs_unet")[1].beats == expected[0]


def test_warnings_and_logs_stay_with_their_thread(caplog):
    def say(text):
        warnings.warn(text, stacklevel=1)
        logging.getLogger("library").warning(text)

    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("default")
        filters = list(warnings.filters)
        with another_thread_inside(silenced("library")) as other:
            say("bad checksum")
            with silenced("library") as caught:
                say("bad checksum")
        assert warnings.filters == filters
    assert [str(each.message) for each in shown] == caplog.messages == ["bad checksum"]
    assert [str(each.message) for each in caught] == ["bad checksum"] and other.result() == []


def count_beats(_):
    return [len(each.beats) for each in ecgzoo.predict([simulated(0)] * 2, "qrs_unet", jobs=2)]


@pytest.mark.skipif(sys.platform != "linux", reason="it forks")
def test_jobs_in_a_dataloaders_worker():
    expected = len(ecgzoo.predict(simulated(0), "qrs_unet").beats)
    loader = torch.utils.data.DataLoader([0], num_workers=1, collate_fn=count_beats)
    assert list(loader) == [[expected] * 2]


def test_windows_gets_no_more_workers_than_it_allows(monkeypatch, capsys):
    def refuse(_reader, count, *_, **__):
        raise InterruptedError(count)

    monkeypatch.setattr(processes, "Processes", refuse)
    monkeypatch.setattr(sharing, "sys", mock.Mock(wraps=sys, platform="win32"))
    with pytest.raises(InterruptedError, match=r"^60$"):
        ecgzoo.predict([simulated(0)] * 100, "qrs_unet", jobs=64)
    assert "60 of the 64 jobs" in capsys.readouterr().err


def test_a_callers_autocast_changes_nothing():
    ecg, model = simulated(0, TWELVE_LEADS), ecgzoo.load("resnet1d")

    def answers():
        return ecgzoo.predict(ecg).as_dict(), model.predict(ecg).findings, model.embed(ecg).tolist()

    plain = answers()
    with torch.autocast("cpu", torch.bfloat16):
        assert answers() == plain and torch.is_autocast_enabled("cpu")
