import pkgutil
import subprocess
import sys

import pytest

from ecgzoo import signal


@pytest.mark.parametrize("name", signal.__all__)
def test_public_names_are_functions_that_no_module_can_hide(name):
    assert getattr(signal, name).__name__ == name
    assert name in dir(signal)
    assert name not in [module.name for module in pkgutil.iter_modules(signal.__path__)]


def test_unknown_names_fail_as_attributes():
    assert not hasattr(signal, "hrankgrams")


def test_importing_every_function_loads_nothing_heavy():
    code = "import sys; from ecgzoo.signal import *; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"numba", "scipy", "pywt", "torch"}.isdisjoint(loaded)
