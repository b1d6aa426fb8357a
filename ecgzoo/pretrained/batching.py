"""Batches across recordings, for code that is written about one recording.

Each reading runs in a greenlet, and pauses where it calls a network. When all have paused, calls of
one network and shape run as one batch, and each reading goes on with its share of the answer.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import numpy as np
from greenlet import getcurrent, greenlet

from ecgzoo.inputs.base import Array
from ecgzoo.networks.base import Network
from ecgzoo.pretrained.folding import inference_twin
from ecgzoo.pretrained.inference import ANSWERED_BY, Call, run_call

Result = TypeVar("Result")

# Calls to a batch. Every size costs oneDNN a compilation of each layer, so there are few.
CPU_BATCHES = (16, 4)
GPU_BATCH = 16
# A call with more input values than this keeps the processor busy by itself.
MAX_SHARED_CALL_VALUES = 50_000
KEPT_BYTES = 30_000_000  # more than a batch needs, and under glibc's limit of 32 MiB


class Batcher:
    """Runs readings side by side. A reading's numbers do not depend on the others.

    Args:
        device: Where networks run. By default each runs where it is.

    Attributes:
        network_seconds: The time spent in networks so far.
    """

    def __init__(self, device: str | None = None) -> None:
        self.device = device
        self.network_seconds = 0.0
        self._twins: dict[Network, Network] = {}
        self._same_bits: dict[Hashable, bool] = {}
        # Once glibc has freed a block, it keeps that much memory at hand (see mallopt's manual).
        # Otherwise every batch would return its pages to the system, and fault them in again.
        np.empty(KEPT_BYTES, np.uint8)

    def run(self, readings: Sequence[Callable[[], Result]]) -> list[Result]:
        """What each of `readings` returns. A network's failure is raised inside its reading."""
        scheduler, results = getcurrent(), dict[int, Result]()

        def pause(call: Call) -> Array:
            answer: Array | Exception = scheduler.switch(call)
            if isinstance(answer, Exception):
                raise answer
            return answer

        def read(number: int) -> None:
            ANSWERED_BY.set(pause)  # Each greenlet has context variables of its own.
            results[number] = readings[number]()

        replies: dict[greenlet, Any] = {greenlet(read): n for n in range(len(readings))}
        while replies:
            alike: dict[Hashable, dict[greenlet, Call]] = defaultdict(dict)
            for reading, reply in replies.items():
                call = reading.switch(reply)
                if call:
                    alike[_kind(call)][reading] = call
            replies, started = {}, time.perf_counter()
            for paused in alike.values():
                replies.update(zip(paused, self._answers(list(paused.values())), strict=True))
            self.network_seconds += time.perf_counter() - started
        return [results[number] for number in range(len(readings))]

    def _answers(self, calls: list[Call]) -> Sequence[Array | Exception]:
        """For calls of one kind."""
        try:
            network = calls[0].network
            if network not in self._twins:
                self._twins[network] = inference_twin(network, self.device)
            twin = self._twins[network]
            calls = [call._replace(network=twin) for call in calls]
            if not _can_share(calls[0]):
                return [run_call(call) for call in calls]
            return self._on_cpu(calls) if next(twin.parameters()).is_cpu else _padded(calls)
        except Exception as error:
            if len(calls) == 1:
                return [error]
            return [self._answers([call._replace(network=network)])[0] for call in calls]

    def _on_cpu(self, calls: list[Call]) -> list[Array]:
        """In batches, if these give the same bits as lone calls.

        Some operations round differently in a larger tensor. Their networks are then not batched.
        """
        answers: list[Array] = []
        for size in CPU_BATCHES:
            shape = (_kind(calls[0]), size)
            # The smallest batch may be filled up with copies: that is quicker than two lone calls.
            fewest = 2 if size == CPU_BATCHES[-1] else size
            while len(calls) - len(answers) >= fewest and self._same_bits.get(shape, True):
                waiting = calls[len(answers) : len(answers) + size]
                batch = waiting + waiting[:1] * (size - len(waiting))
                shares = _together(batch)
                if shape not in self._same_bits:
                    self._same_bits[shape] = _has_the_bits_of_lone_calls(batch, shares)
                if self._same_bits[shape]:
                    answers += shares[: len(waiting)]
        return answers + [run_call(call) for call in calls[len(answers) :]]


def _has_the_bits_of_lone_calls(batch: list[Call], shares: list[Array]) -> bool:
    """Whether two calls get the same answers alone, and all the same one place earlier."""
    alone = [run_call(call) for call in batch[:2]]
    moved = _together([*batch[1:], batch[0]])
    return np.array_equal(alone + moved, shares[:2] + shares[1:] + shares[:1], equal_nan=True)


def _padded(calls: list[Call]) -> list[Array]:
    """A GPU chooses its kernels by the batch's size, so every batch is filled to the same one."""
    filled = calls + calls[:1] * (-len(calls) % GPU_BATCH)
    batches = (filled[start : start + GPU_BATCH] for start in range(0, len(filled), GPU_BATCH))
    return [share for batch in batches for share in _together(batch)][: len(calls)]


def _together(calls: list[Call]) -> list[Array]:
    examples = [example for call in calls for example in call.examples]
    return np.split(run_call(calls[0]._replace(examples=examples)), len(calls))


def _kind(call: Call) -> Hashable:
    return call._replace(examples=()), tuple(example.shape for example in call.examples)


def _can_share(call: Call) -> bool:
    return sum(example.size for example in call.examples) <= MAX_SHARED_CALL_VALUES
