import io
import sys
import threading
from types import SimpleNamespace

import pytest

from ecgzoo import console


@pytest.mark.parametrize(
    ("seconds_each", "total", "line"),
    [
        (1 / 64, 600_000, "work: 641 of 600,000, 64 a second, 2 h 36 min left"),
        (20, 31, "work: 1 of 31, 20 s each, 10 min left"),
        (20, None, "work: 1, 20 s each"),
    ],
)
def test_a_log_gets_the_rate_and_the_time_left(seconds_each, total, line, monkeypatch, capsys):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(console, "time", SimpleNamespace(monotonic=lambda: clock.now))
    for _ in console.progress(range(700), "work", total):
        clock.now += seconds_each
    assert capsys.readouterr().err.splitlines()[0] == line


def test_the_bar_starts_no_thread_before_the_first_item_and_shows_text_as_it_is(monkeypatch):
    terminal = io.StringIO()
    terminal.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    before = threading.active_count()
    counts = (threading.active_count() for _ in range(3))
    first, *others = console.progress(counts, "[bold]{x}", 3)
    assert first <= before and len(others) == 2
    assert "[bold]{x}" in terminal.getvalue() and "3 of 3" in terminal.getvalue()
    assert list(console.progress([], "none", 0)) == []
    for _ in console.progress([1], "outer", None):
        assert list(console.progress([1, 2], "inner", 2)) == [1, 2]
    assert "outer" in terminal.getvalue() and "inner" not in terminal.getvalue()
