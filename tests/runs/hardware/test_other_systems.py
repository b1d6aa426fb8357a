"""What macOS, Windows and Python 3.14 do differently, imitated on the system at hand."""

import subprocess
import sys

import pytest
from filelock import FileLock
from lightning.pytorch.accelerators import MPSAccelerator
from running import job

from ecgzoo.errors import EcgzooError
from ecgzoo.runs.hardware import devices, ranks

AS_PYTHON_3_14 = """
import argparse, runpy
add = argparse._ArgumentGroup._add_action
def checking_help(group, action):
    "%" in (action.help or "")  # What raises there for a help that is no text.
    return add(group, action)
argparse._ArgumentGroup._add_action = checking_help
runpy.run_module("ecgzoo.train", run_name="__main__")
"""


@pytest.fixture
def device_on_a_mac(monkeypatch, tmp_path):
    monkeypatch.setattr("torch.cuda.is_available", lambda: False)
    monkeypatch.setattr(MPSAccelerator, "is_available", lambda: True)

    def claim(overrides):
        with devices.claim_hardware(job(tmp_path, *overrides.split())) as hardware:
            assert hardware.delegate or hardware.trainer_arguments["accelerator"] == (
                hardware.device.type
            )
            return hardware.device.type

    return claim


@pytest.mark.parametrize(
    ("overrides", "device"),
    [
        ("hardware=auto", "mps"),
        ("hardware=mps", "mps"),
        ("hardware=cpu", "cpu"),
        ("hardware.devices=2", "cpu"),
        ("hardware.precision=64-true", "cpu"),
    ],
)
def test_apples_gpu_is_taken_where_it_can_do_the_job(overrides, device, device_on_a_mac):
    assert device_on_a_mac(overrides) == device


def test_apples_gpu_is_refused_where_it_cannot(device_on_a_mac, monkeypatch):
    with pytest.raises(EcgzooError, match="serves one process"):
        device_on_a_mac("hardware=mps hardware.devices=2")
    monkeypatch.setattr(MPSAccelerator, "is_available", lambda: False)
    with pytest.raises(EcgzooError, match="no Apple GPU"):
        device_on_a_mac("hardware=mps")


@pytest.mark.parametrize(("name", "told"), [("lo", True), ("lo0", True), ("loopback_0", False)])
def test_gloo_is_told_no_interface_by_a_name_that_only_python_uses(name, told, monkeypatch):
    monkeypatch.setattr("socket.if_nameindex", lambda: [(1, "ethernet_0"), (2, name)])
    assert ranks._on_loopback() == ({"GLOO_SOCKET_IFNAME": name} if told else {})


def test_a_process_ends_once_its_parent_has_gone(tmp_path):
    watch = "import pathlib; import ecgzoo.runs.hardware.ranks as ranks; print(flush=True); "
    command = [sys.executable, "-c", f"{watch}ranks._end_with_parent(pathlib.Path())"]
    with FileLock(tmp_path / ranks.PARENT_LOCK):
        process = subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE)
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.3)
    process.communicate(timeout=60)
    assert process.returncode == ranks.TERMINATED


def test_the_command_line_passes_the_help_check_of_python_3_14(tmp_path):
    command = [sys.executable, "-c", AS_PYTHON_3_14, "--cfg", "job"]
    assert "hardware:" in subprocess.check_output(command, cwd=tmp_path, text=True)
