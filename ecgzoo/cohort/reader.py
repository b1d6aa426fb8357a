"""What a worker does with a handful of entries: open them, and read them side by side."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

import torch

from ecgzoo import __version__
from ecgzoo.analysis import reading
from ecgzoo.analysis.model import load
from ecgzoo.analysis.prediction import Prediction
from ecgzoo.analysis.recommended import recommended
from ecgzoo.cohort.embedder import Embedder
from ecgzoo.cohort.entries import Entry
from ecgzoo.cohort.rows import Layout, Row
from ecgzoo.errors import EcgzooError
from ecgzoo.io.options import Options
from ecgzoo.io.reading import RecordingFile
from ecgzoo.pretrained.batching import Batcher
from ecgzoo.pretrained.card import read_card
from ecgzoo.pretrained.sources import RECOMMENDED, RECORD_CLASSIFIER, bundled_names, locate
from ecgzoo.pretrained.stored_model import StoredModel
from ecgzoo.recording import Recording, RecordingLike
from ecgzoo.registry import import_plugin

# Recordings are opened until they hold this many samples, and then read together.
SAMPLES_AT_ONCE = 4_000_000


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
        device: Where the networks run, or None for where they are.
        plugins: Modules to import before a model is loaded.
        layout: With it, each outcome has a row.
        draw: With it, each outcome has a page, drawn from a name, a recording and its prediction.
        keep_predictions: False spares sending them back when the rows are all that is wanted.
        folder: Where relative paths start, for a worker whose own folder is another.
    """

    model: str | Path | StoredModel | None = None
    options: Options = Options()  # noqa: RUF009 (it is frozen)
    device: str | None = None
    plugins: Sequence[str] = ()
    layout: Layout | None = None
    draw: Callable[[str, RecordingLike, Prediction], str] | None = None
    keep_predictions: bool = True
    folder: Path = Path()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def check(self) -> None:
        """Raise now if a plugin or the model cannot be loaded: that is no fault of a recording."""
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
        names = sorted({*RECOMMENDED} & {*bundled_names()})
        cards = [read_card(locate(name)) for name in names]
        cards += [self.chosen.card] if self.chosen else []
        decisive = [(card.sha256, card.thresholds, card.calibration) for card in cards]
        digest = hashlib.sha256(repr((decisive, self.options)).encode()).hexdigest()[:8]
        model = self.chosen.card.name if self.chosen else "recommended"
        return f"ecgzoo {__version__} {model} {digest}"

    def table_layout(self, embeddings: bool) -> Layout:
        """The columns for these models, with or without an embedding."""
        card = self._describer.card
        return Layout(
            self.fingerprint,
            findings=card.labels if card.task == "records" else (),
            estimates=card.labels if card.task == "regression" else (),
            embedding_size=Embedder(self._describer).size() if embeddings else 0,
        )

    @property
    def _describer(self) -> StoredModel:
        """The model whose labels and embedding are columns."""
        return self.chosen or recommended(RECORD_CLASSIFIER)

    @cached_property
    def _embedder(self) -> Embedder:
        return Embedder(self._describer, self.device)

    def read(self, entries: Sequence[Entry]) -> list[Outcome]:
        """An outcome for each entry. One that fails does not harm the others."""
        self.check()
        batcher = self.batcher
        outcomes: list[Outcome] = []
        group: list[Callable[[], Outcome]] = []
        samples = 0
        for entry, opened in zip(entries, self._opened(entries), strict=True):
            if isinstance(opened, Exception):
                group.append(partial(self.failure, entry, opened))
                continue
            size = opened.samples * len(opened.leads)
            if samples + size > SAMPLES_AT_ONCE:
                outcomes += batcher.run(group)
                group, samples = [], 0
            group.append(partial(self._outcome, entry, opened))
            samples += size
        return outcomes + batcher.run(group)

    def failure(self, entry: Entry, cause: Exception) -> Outcome:
        """The outcome of an entry that `cause` stopped."""
        reason = _reason(cause)
        for name in (entry.name, entry.source, self.folder / entry.name):
            reason = reason.removeprefix(f"{name}: ") if isinstance(name, str | Path) else reason
        error = EcgzooError(f"{entry.name}: {reason}")
        error.__cause__ = cause.__cause__ if isinstance(cause, EcgzooError) else cause
        row = self.layout.failed_row(self._placed(entry), reason) if self.layout else None
        return Outcome(entry, error=error, row=row)

    def _placed(self, entry: Entry) -> Entry:
        if isinstance(entry.source, Recording):
            return entry
        return entry._replace(source=self.folder / entry.source)

    def _opened(self, entries: Sequence[Entry]) -> Iterator[RecordingLike | Exception]:
        """A file of many recordings stays open from one of them to the next."""
        with ExitStack() as closing:
            path = None
            for entry in map(self._placed, entries):
                try:
                    if entry.fault:
                        raise EcgzooError(entry.fault)
                    if isinstance(entry.source, Recording):
                        yield _as_given(entry.source, self.options)
                        continue
                    if entry.source != path:
                        closing.close()
                        path = None
                        file = closing.enter_context(RecordingFile(entry.source))
                        path = entry.source
                    yield file.open(self.options, entry.index)
                except Exception as error:
                    yield error

    def _outcome(self, entry: Entry, recording: RecordingLike) -> Outcome:
        # Even a fault of ours costs one row with an error, and not the rest of a million.
        try:
            prediction = reading.predict(recording, self.chosen)
            if isinstance(entry.source, Path):
                prediction = replace(prediction, source=entry.name)
            row = page = None
            if self.layout:
                wanted = self.layout.embedding_size
                embedding = self._embedder.of(recording, prediction) if wanted else None
                row = self.layout.row(self._placed(entry), prediction, embedding)
            if self.draw:
                page = self.draw(Path(entry.name).name, recording, prediction)
        except Exception as error:
            return self.failure(entry, error)
        return Outcome(entry, prediction if self.keep_predictions else None, None, row, page)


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
