"""A little of PTB-XL that the bundled resnet1d has not trained on, for trials of fine-tuning."""

from dataclasses import replace

from ecgzoo.databases.base import Catalogue, Need
from ecgzoo.databases.ptbxl import PtbXl

TRAINING, VALIDATION = 140, 30


class SmallPtbXl(PtbXl):
    """The first 140 patients of fold 9 train, the next 30 validate, and fold 10 tests."""

    tests_on = "test"

    def catalogue(self, need: Need) -> Catalogue:
        whole = super().catalogue(need)
        ninth = list({r.patient: r for r in whole.records if r.part == "val"}.values())
        parts = {
            "train": ninth[:TRAINING],
            "val": ninth[TRAINING : TRAINING + VALIDATION],
            "test": [r for r in whole.records if r.part == "test"]
            if self.tests_on == "test"
            else ninth[-500:],
        }
        records = [replace(r, part=part) for part, members in parts.items() for r in members]
        return replace(whole, records=tuple(records))


class SmallPtbXlForTuning(SmallPtbXl):
    """Tests on 500 other patients of fold 9, so that choosing a recipe never looks at fold 10."""

    tests_on = "val"
