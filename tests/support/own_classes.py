"""What a user might write: a database with an option, a callback and a loss."""

from dataclasses import replace

import numpy as np
from lightning import Callback

from ecgzoo.databases.base import Catalogue, Database, Record
from ecgzoo.databases.synthetic import Synthetic
from ecgzoo.recording import Recording


class Sines(Database):
    """Each record is a sine wave, whose height in tenths of `gain` is the number to estimate."""

    name, offers = "sines", ("labels",)

    def __init__(self, gain=1.0):
        self.gain = gain

    def catalogue(self, need):
        records = tuple(Record(str(n), str(n), values=(5.0 + n % 20,)) for n in range(60))
        return Catalogue(records, classes=("height",), task="regression")

    def read(self, record):
        wave = np.sin(np.arange(300) / 3 + int(record.name))
        return Recording(wave * self.gain * record.values[0] / 10, 100, ("II",))


class InGerman(Synthetic):
    def catalogue(self, need):
        found, names = super().catalogue(need), {"normal": "unauffällig", "abnormal": "auffällig"}
        records = tuple(replace(r, labels=(names[r.labels[0]],)) for r in found.records)
        return replace(found, records=records, classes=tuple(names.values()))


class Note(Callback):
    def __init__(self, text):
        self.text = text

    def on_train_epoch_end(self, trainer, module):
        print(self.text, type(trainer.optimizers[0]).__name__, trainer.optimizers[0].defaults["lr"])


def constant_loss(logits, y, value):
    return logits.sum() * 0 + value
