"""Run `python -m ecgzoo.train` as a process of its own, forked with its imports already made."""

import gc
import multiprocessing
import os
import runpy
import signal
import sys
import time
import uuid

TINY = ("data.patients=6", "data.seconds=20", "model.batch_size=16", "hardware.threads=1")
PATIENCE_SECONDS = 300

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["ecgzoo.runs.training", "torch._dynamo", "matplotlib.pyplot"])


def _main(program, arguments, folder, log, environment):
    gc.freeze()  # Collecting would copy every page of the preloaded libraries.
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    output = os.open(log, os.O_WRONLY | os.O_APPEND)
    for stream in (1, 2):
        os.dup2(output, stream)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    sys.argv = [f"ecgzoo.{program}", *map(str, arguments)]
    from running import empty_pictures

    with empty_pictures():
        runpy.run_module(f"ecgzoo.{program}", run_name="__main__")


class Command:
    """Starts at once, in `folder`. `output` is standard output and error together."""

    def __init__(self, folder, *arguments, program="train"):
        self.log = folder / f"{uuid.uuid4().hex}.log"
        self.log.touch()
        self.process = FORKS.Process(
            target=_main, args=(program, arguments, folder, self.log, dict(os.environ))
        )
        self.process.start()

    @property
    def output(self):
        return self.log.read_text()

    @property
    def status(self):
        self.process.join(PATIENCE_SECONDS)
        status = self.process.exitcode
        self.process.kill()
        assert status is not None, f"it hangs:\n{self.output}"
        return status

    def signal_after(self, text, number):
        while text not in self.output:
            assert self.process.is_alive(), self.output
            time.sleep(0.002)
        os.kill(self.process.pid, number)
