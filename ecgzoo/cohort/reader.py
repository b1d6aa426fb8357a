"""What a worker does with a chunk of entries: open them, and read them side by side."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import torch

from ecgzoo.analysis import reading
from ecgzoo.analysis.model import load
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.cohort.embedder import Embedder
from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.identity import Snapshot, snapshot
from ecgzoo.cohort.rows import Layout, Row
from ecgzoo.cohort.settings import settings_of
from ecgzoo.errors import EcgzooError
from ecgzoo.io.last_opened import LastOpened
from ecgzoo.io.on_disk import RecordingOnDisk
from ecgzoo.io.options import Options
from ecgzoo.io.reading import open_recording
from ecgzoo.pretrained.batching import Batcher
from ecgzoo.pretrained.card import Card
from ecgzoo.pretrained.sources import RECORD_CLASSIFIER
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike, checked_age
from ecgzoo.registry import import_plugin

MAX_SAMPLES_AT_ONCE = 4_000_000  # over all leads that are read side by side; our choice, 16 MB
EMBEDDING_MODEL = "resnet1d"  # unless the user chooses one; stored tables hold its vectors


class Outcome(NamedTuple):
    """What came of one entry: a `prediction`, or else an `error` whose message names the file.

    `row` and `page` are there if the `Reader` was asked for them.
    """

    entry: Entry
    prediction: Prediction | None = None
    error: EcgzooError | None = None
    row: Row | None = None
    page: str | None = None

    @property
    def name(self) -> str:
        """The file, or `recording 3` for the fourth source if that is a `Recording`."""
        return self.entry.name


@dataclass(kw_only=True)
class Reader:
    """The settings of a run. It is sent to each worker, which then loads the models once.

    Attributes:
        model: One model or its source, or None for the recommended ones.
        options: What the user said about the files.
        age: The patients' age in years, in place of any that a recording states.
        device: Where the networks run, or None for where they are.
        plugins: Modules to import before a model is loaded.
        layout: With it, each outcome has a row.
        draw: With it, each outcome has a page, drawn from a name, a recording and its prediction.
        keep_predictions: False spares sending them back when the rows are all that is wanted.
        folder: Where relative paths start, for a worker whose own folder is another.
    """

    model: str | Path | StoredModel | None = None
    options: Options = Options()  # noqa: RUF009 (it is frozen)
    age: float | None = None
    device: str | None = None
    plugins: Sequence[str] = ()
    layout: Layout | None = None
    draw: Callable[[str, RecordingLike, Prediction], str] | None = None
    keep_predictions: bool = True
    folder: Path = Path()

    def __post_init__(self) -> None:
        self._stack = LastOpened()
        self._stack_lock = threading.Lock()  # A Dask worker may have several threads.

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    def close(self) -> None:
        """Let go of the last file of many recordings, which stays open from chunk to chunk."""
        self._stack.close()

    def check(self) -> None:
        """Raise now if a plugin or the model cannot be loaded: that is no fault of a recording."""
        checked_age(self.age)
        self.chosen  # noqa: B018

    @cached_property
    def chosen(self) -> StoredModel | None:
        """The model that `model` stands for."""
        for plugin in self.plugins:
            import_plugin(self.folder / plugin if plugin.endswith(".py") else plugin)
        return load(self.model) if isinstance(self.model, str | Path) else self.model

    @cached_property
    def batcher(self) -> Batcher:
        """Runs the networks. Only a process that reads asks for it, as only that needs `device`."""
        if self.device is not None:
            check_device(self.device)
        return Batcher(self.device)

    @property
    def on_cpu(self) -> bool:
        """Whether no network runs on a GPU."""
        if self.device is not None:
            return torch.device(self.device).type == "cpu"
        return self.chosen is None or next(self.chosen.network.parameters()).is_cpu

    @cached_property
    def fingerprint(self) -> str:
        """The version, weights and options that decide a row, in a few words."""
        return settings_of(self._chosen_card, self.options, age=self.age).cell

    def table_layout(self, embeddings: bool) -> Layout:
        """The columns for these models, with or without an embedding."""
        card = (self.chosen or recommended(RECORD_CLASSIFIER)).card
        embedder = self._embedding_model.card if embeddings else None
        return Layout(
            settings_of(self._chosen_card, self.options, embedder, self.age),
            findings=card.labels if card.task == "records" else (),
            estimates=card.labels if card.task == "regression" else (),
            embedding_size=Embedder(self._embedding_model).size() if embeddings else 0,
        )

    @property
    def _chosen_card(self) -> Card | None:
        return self.chosen.card if self.chosen else None

    @property
    def _embedding_model(self) -> StoredModel:
        return self.chosen or recommended(EMBEDDING_MODEL)

    @cached_property
    def _embedder(self) -> Embedder:
        return Embedder(self._embedding_model, self.device)

    def read(self, entries: Sequence[Entry]) -> list[Outcome]:
        """An outcome for each entry. One that fails does not harm the others."""
        self.check()
        batcher = self.batcher
        outcomes: list[Outcome] = []
        group: list[Callable[[], Outcome]] = []
        samples = 0
        for entry in entries:
            before = snapshot(self.source_of(entry)) if self.layout else Snapshot(None)
            try:
                opened = self._open(entry)
            except Exception as error:
                group.append(partial(self.failure, entry, error, before.checksum))
                continue
            size = opened.samples * len(opened.leads)
            if samples + size > MAX_SAMPLES_AT_ONCE:
                outcomes += batcher.run(group)
                group, samples = [], 0
            group.append(partial(self._outcome, entry, opened, before))
            samples += size
        return outcomes + batcher.run(group)

    def failure(self, entry: Entry, cause: Exception, checksum: str | None = None) -> Outcome:
        """The outcome of an entry that `cause` stopped.

        Args:
            entry: The recording.
            cause: What stopped its reading.
            checksum: That of its content, if it was read that far.
        """
        reason = _reason(cause)
        for name in (entry.name, entry.source, self.folder / entry.name):
            reason = reason.removeprefix(f"{name}: ") if isinstance(name, str | Path) else reason
        error = EcgzooError(f"{entry.name}: {reason}")
        error.__cause__ = cause.__cause__ if isinstance(cause, EcgzooError) else cause
        row = self.layout.failed_row(entry, checksum, reason) if self.layout else None
        return Outcome(entry, error=error, row=row)

    def source_of(self, entry: Entry) -> Path | Recording:
        """The entry's source, as this process finds it."""
        return entry.source if isinstance(entry.source, Recording) else self.folder / entry.source

    def _open(self, entry: Entry) -> RecordingLike:
        source = self.source_of(entry)
        if entry.fault:
            raise EcgzooError(entry.fault)
        if isinstance(source, Recording):
            return _as_given(source, self.options)
        if entry.index is None:
            return open_recording(source, self.options)
        with self._stack_lock:
            return self._stack.open(source).open(self.options, entry.index)

    def _outcome(self, entry: Entry, recording: RecordingLike, before: Snapshot) -> Outcome:
        # Even a fault of ours costs one row with an error, and not the rest of a million.
        try:
            prediction = reading.predict(_aged(recording, self.age), self.chosen)
            if isinstance(entry.source, Path):
                prediction = replace(prediction, source=entry.name)
            row = page = None
            if self.layout:
                wanted = self.layout.embedding_size
                embedding = self._embedder.of(recording, prediction) if wanted else None
                row = self.layout.row(entry, before.checksum, prediction, embedding)
            if self.draw:
                page = self.draw(Path(entry.name).name, recording, prediction)
            if not before.is_current():
                raise EcgzooError("changed while it was read; run the same command again")
        except Exception as error:
            return self.failure(entry, error, before.checksum)
        return Outcome(entry, prediction if self.keep_predictions else None, None, row, page)


def _aged(recording: RecordingLike, age: float | None) -> RecordingLike:
    if age is None:
        return recording
    if isinstance(recording, RecordingOnDisk):
        return replace(recording, conversion=replace(recording.conversion, age=age))
    assert isinstance(recording, Recording)
    return replace(recording, age=age)


def _as_given(recording: Recording, options: Options) -> Recording:
    if options != Options():
        raise EcgzooError(
            "fs, units and leads describe files, and this is a Recording; leave them out, and "
            "use Recording.select for its leads"
        )
    return recording


def _reason(error: Exception) -> str:
    if isinstance(error, EcgzooError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.strerror or error}; check the file"
    if isinstance(error, MemoryError | torch.OutOfMemoryError):
        return "too large for the free memory; try fewer --jobs, or split the recording"
    detail = str(error).partition("\n")[0]
    return f"ecgzoo failed on it ({type(error).__name__}: {detail}); please report this"


def check_device(device: str) -> None:
    """Refuse a device that this process cannot compute on."""
    try:
        torch.zeros(1, device=device).cpu()
    except (RuntimeError, AssertionError, ImportError) as error:  # PyTorch raises all three.
        cause = str(error).partition("\n")[0].partition(". ")[0]
        raise EcgzooError(
            f"cannot use the device {device} ({cause}); use cpu, or a GPU such as cuda or mps"
        ) from error


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep PyTorch to one thread. Its idle threads spin, and would take the cores of other jobs."""
    before = torch.get_num_threads()
    if before == 1:  # Setting it, even to the same number, empties PyTorch's cache of kernels.
        yield
        return
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
