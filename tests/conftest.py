import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=30, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

REAL_DATA = os.environ.get("ECGZOO_DATA")
SHARED = Path(os.environ.get("ECGZOO_SHARED") or Path(__file__).parents[2] / "shared")


@pytest.fixture(scope="session", autouse=True)
def isolated(tmp_path_factory):
    """No test touches the user's folders or any host but this one."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ECGZOO_DATA", str(tmp_path_factory.mktemp("data")))
        patch.setenv("ECGZOO_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("ECGZOO_MIRROR", "http://127.0.0.1:9")
        patch.setenv("HF_ENDPOINT", "http://127.0.0.1:9")
        patch.setenv("WANDB_MODE", "offline")
        patch.setenv("WANDB_ERROR_REPORTING", "false")
        patch.delenv("ECGZOO_HUB", raising=False)
        yield


@pytest.fixture
def real_data(monkeypatch):
    """`real_data("mitdb")` is that database's folder; the test skips if it is not at hand."""

    def find(database):
        if not REAL_DATA or not (Path(REAL_DATA) / database).is_dir():
            pytest.skip(f"needs {database} under ECGZOO_DATA")
        monkeypatch.setenv("ECGZOO_DATA", REAL_DATA)
        return Path(REAL_DATA) / database

    return find


@pytest.fixture
def shared():
    """`shared("ec57")` is that folder of reference files; the test skips if it is not at hand."""

    def find(name):
        if not (SHARED / name).is_dir():
            pytest.skip(f"needs the reference files {name}/ under ECGZOO_SHARED")
        return SHARED / name

    return find


@pytest.fixture
def no_plots(monkeypatch):
    """Drawing takes longer than these runs' training."""
    for plot in (
        "runs.training.plot_learning_curves",
        "modules.classifier.plot_confusion",
        "modules.classifier.plot_roc",
        "runs.fws_run.plot_elimination",
    ):
        monkeypatch.setattr(f"ecgzoo.{plot}", lambda *_: None)
