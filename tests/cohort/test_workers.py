"""Real worker processes, which are killed, and a real Dask cluster on loopback."""

import asyncio
import multiprocessing
import os
import signal
import sys

import psutil
import pytest
from cohorts import PATIENCE_SECONDS, rows_of, wait_until, write_cohort
from in_process import ecgzoo_command

from ecgzoo import cli
from ecgzoo.cohort import cluster
from ecgzoo.cohort.predicting import predict_each
from ecgzoo.cohort.reader import Reader

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="these tests fork"),
    pytest.mark.usefixtures("forking"),
]
QUICK = ("--model", "qrs_unet")
FILES = 24


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    """A folder, and its table as one process writes it."""
    folder = tmp_path_factory.mktemp("cohort")
    write_cohort(folder / "ecgs", FILES)
    ecgzoo_command("predict", folder / "ecgs", *QUICK, "--jobs", 1, "--table", folder / "t.csv")
    assert len(rows_of(folder / "t.csv")) == FILES
    return folder / "ecgs", (folder / "t.csv").read_bytes()


@pytest.fixture
def forking(monkeypatch):
    """Workers get our patches, though other tests may have left idle threads behind."""
    monkeypatch.setattr("ecgzoo.cohort.sharing.can_fork", lambda _: True)


@pytest.fixture
def forked():
    """Starts a function in a process that has our imports and patches, and is ended afterwards."""
    started = []

    def start(function, *arguments):
        started.append(multiprocessing.get_context("fork").Process(target=function, args=arguments))
        started[-1].start()
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.join()


def on_reading(monkeypatch, name, action):
    """Have whoever is about to read the file `name` do `action` first."""
    read = Reader.read

    def patched(self, entries):
        if any(entry.name.endswith(name) for entry in entries):
            action()
        return read(self, entries)

    monkeypatch.setattr(Reader, "read", patched)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def test_jobs_are_other_processes_and_change_no_byte(cohort, tmp_path, monkeypatch):
    folder, expected = cohort
    on_reading(monkeypatch, ".hea", lambda: (tmp_path / f"{os.getpid()}.pid").touch())
    table = tmp_path / "t.csv"
    assert ecgzoo_command("predict", folder, *QUICK, "--jobs", 2, "--table", table)[0] == 0
    readers = {int(file.stem) for file in tmp_path.glob("*.pid")}
    assert table.read_bytes() == expected and readers and os.getpid() not in readers
    assert not any(map(psutil.pid_exists, readers))


def test_a_file_that_kills_its_worker_fails_alone(cohort, monkeypatch):
    on_reading(monkeypatch, "r005.hea", die)
    files = sorted(cohort[0].glob("*.hea"))[:12]
    outcomes = list(predict_each(files, "qrs_unet", jobs=2))
    assert [outcome.name for outcome in outcomes] == list(map(str, files))
    assert [number for number, each in enumerate(outcomes) if not each.prediction] == [5]
    assert "r005.hea: the worker that read it died" in str(outcomes[5].error)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_leaves_no_worker_and_carries_on(
    cohort, tmp_path, monkeypatch, forked, stop
):
    (folder, expected), table = cohort, tmp_path / "t.csv"
    arguments = ["predict", str(folder), *QUICK, "--jobs", "2", "--table", str(table)]

    def command():
        signal.signal(signal.SIGINT, signal.default_int_handler)
        on_reading(monkeypatch, "r020.hea", signal.pause)
        cli.main(arguments)

    process = forked(command)
    wait_until(lambda: table.exists() and len(rows_of(table)) > 3)
    workers = psutil.Process(process.pid).children()
    os.kill(process.pid, stop)
    wait_until(lambda: process.exitcode is not None)
    wait_until(lambda: not any(map(is_alive, workers)))
    assert len(workers) == 2 and process.exitcode and len(rows_of(table)) < FILES
    status, _, errors = ecgzoo_command(*arguments)
    assert (status, table.read_bytes()) == (0, expected) and "carrying on" in errors


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def serve(kind, *arguments, **settings):
    async def until_closed():
        loopback = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
        async with kind(*arguments, dashboard=False, **loopback, **settings) as server:
            await server.finished()

    os.chdir("/")  # A worker's folder is not the command's.
    asyncio.run(until_closed())


@pytest.fixture
def start_cluster(tmp_path, forked):
    """Starts a worker for each function, which it calls first. Gives the address and workers."""
    distributed = pytest.importorskip("distributed")
    notice = str(tmp_path / "scheduler.json")

    def work(prepare):
        prepare()
        settings = {"scheduler_file": notice, "local_directory": tmp_path, "memory_limit": 0}
        serve(distributed.Worker, nthreads=1, **settings)

    def start(*preparations):
        forked(lambda: (uninstall(), serve(distributed.Scheduler, scheduler_file=notice)))
        workers = [forked(work, prepare) for prepare in preparations]
        with distributed.Client(scheduler_file=notice, timeout=PATIENCE_SECONDS) as client:
            client.wait_for_workers(len(workers), PATIENCE_SECONDS)
            return client.scheduler.address, workers

    start.when = lambda condition: forked(work, lambda: wait_until(condition))
    return start


def uninstall():
    sys.modules.update({name: None for name in sys.modules if name.startswith("ecgzoo")})


def test_a_cluster_gives_the_same_table_though_its_workers_are_killed(
    cohort, tmp_path, monkeypatch, start_cluster
):
    (folder, expected), table, said = cohort, tmp_path / "t.csv", []
    address, workers = start_cluster(*[lambda: on_reading(monkeypatch, "r012.hea", die)] * 2)
    monkeypatch.setattr(cluster, "SECONDS_BETWEEN_WORKER_COUNTS", 0.1)
    monkeypatch.setattr(cluster, "say", lambda line: (said.append(line), late.touch()))
    late = tmp_path / "waiting"
    start_cluster.when(late.exists)
    monkeypatch.chdir(folder.parent)
    status, *_ = ecgzoo_command("predict", "ecgs", *QUICK, "--scheduler", address, "--table", table)
    assert (status, table.read_bytes()) == (0, expected.replace(b"\n" + bytes(folder), b"\necgs"))
    assert {worker.exitcode for worker in workers} == {-signal.SIGKILL}
    assert said == [f"All workers have gone. Waiting for a worker to join {address}"]


@pytest.mark.parametrize(
    ("prepare", "words"), [(uninstall, "cannot import ecgzoo"), (lambda: None, "mount the")]
)
def test_a_worker_that_is_not_set_up_is_one_line_and_blames_no_file(
    cohort, tmp_path, monkeypatch, start_cluster, prepare, words
):
    address, _ = start_cluster(prepare)
    monkeypatch.chdir(cohort[0])
    only_here, table = "/proc/self/cwd/r000.hea", tmp_path / "t.csv"
    flags = ("--scheduler", address, "--table", table)
    status, _, errors = ecgzoo_command("predict", only_here, *QUICK, *flags)
    assert (status, errors.count("\n")) == (1, 1) and words in errors and not table.exists()
