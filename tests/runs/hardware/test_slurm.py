"""Slurm, as far as its variables and a stand-in for sbatch can show it."""

import os
import signal
import socket
from datetime import timedelta

import pytest
from commanding import TINY, Command
from running import job, results_of
from submitit.core.utils import DelayedSubmission

from ecgzoo.errors import EcgzooError
from ecgzoo.runs.hardware import clusters
from ecgzoo.runs.hardware.devices import claim_hardware

PAIR = ("hardware=ddp_cpu", "model.epochs=1", *TINY)


@pytest.fixture
def srun(monkeypatch):
    """Sets what srun gives the first of two tasks, with the changes that are passed."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    for name, value in {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": str(port)}.items():
        monkeypatch.setenv(name, value)

    def step(**changes):
        usual = {"NTASKS": 2, "STEP_NUM_TASKS": 2, "NTASKS_PER_NODE": 2, "JOB_NAME": "python"}
        for name, value in (usual | {"PROCID": 0, "LOCALID": 0, "NODEID": 0} | changes).items():
            monkeypatch.setenv(f"SLURM_{name}", str(value))

    return step


@pytest.mark.parametrize(
    "shell", [{"JOB_NAME": "bash"}, {"JOB_NAME": "interactive"}, {"PTY_PORT": 1}], ids=str
)
def test_a_command_in_an_interactive_shell_is_alone(shell, srun, tmp_path):
    srun(**shell, TASK_PID=os.getppid())
    with claim_hardware(job(tmp_path, "hardware=cpu")) as alone:
        assert alone.trainer_arguments["strategy"] == "auto"
    with claim_hardware(job(tmp_path, "hardware=ddp_cpu")) as pair:
        assert pair.delegate
    srun(**shell, TASK_PID=os.getpid())  # An srun that was typed into that shell.
    assert clusters.find_cluster().world_size() == 2


def test_ntasks_alone_is_refused_with_its_mend(srun, monkeypatch):
    srun()
    monkeypatch.delenv("SLURM_NTASKS_PER_NODE")
    with pytest.raises(EcgzooError, match="give it --ntasks-per-node"):
        clusters.find_cluster()


def test_a_process_that_never_comes_is_not_waited_for_long(srun, tmp_path, monkeypatch):
    srun()
    monkeypatch.setattr(clusters, "TIME_TO_JOIN", timedelta(seconds=0.2))
    before = signal.getsignal(signal.SIGINT)
    with pytest.raises(EcgzooError, match="did not meet"), claim_hardware(job(tmp_path, *PAIR)):
        pass
    assert signal.getsignal(signal.SIGINT) == before


def test_sigterm_ends_the_wait(srun, tmp_path):
    srun()
    command = Command(tmp_path, *PAIR)
    command.signal_after("waiting up to 5 min", signal.SIGTERM)
    assert command.status == -signal.SIGTERM


def test_two_tasks_train_one_model(srun, tmp_path, monkeypatch):
    loopback = next(name for _, name in socket.if_nameindex() if name in ("lo", "lo0"))
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", loopback)
    tasks = []
    for rank in (0, 1):
        srun(PROCID=rank, LOCALID=rank)
        tasks.append(Command(tmp_path, *PAIR, "hydra.run.dir=run"))
    assert [task.status for task in tasks] == [0, 0], tasks[0].output + tasks[1].output
    assert results_of(tmp_path / "run")["epochs"] == 1


@pytest.mark.parametrize(("given", "requeues"), [([], 10), (["max_num_timeout=0"], 0)])
def test_a_job_is_submitted_to_be_requeued_on_timeout(given, requeues, tmp_path, monkeypatch):
    for program in ("srun", "sbatch"):
        (tmp_path / program).write_text("#!/bin/sh\nexit 1\n")
        (tmp_path / program).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    settings = [f"hydra.launcher.{setting}" for setting in given]
    command = Command(tmp_path, "-m", "hydra/launcher=submitit_slurm", *settings)
    assert command.status == 1
    (submitted,) = tmp_path.rglob("*.pkl")
    assert DelayedSubmission.load(submitted)._timeout_countdown == requeues


def test_a_requeued_job_does_not_overwrite_its_own_work(tmp_path, monkeypatch):
    sweep = ("-m", "hydra.sweep.dir=sweep", "overwrite=true", "model.epochs=1", *TINY)
    assert Command(tmp_path, *sweep).status == 0
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    again = Command(tmp_path, *sweep)
    assert again.status == 0 and "already finished" in again.output
