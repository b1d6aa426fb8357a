"""PTB-XL (Wagner et al. 2020): 21,799 ten-second ECGs of 12 leads, at 100 Hz and at 500 Hz.

The multi-label sets are those of Strodthoff et al., "Deep Learning for ECG Analysis: Benchmarks
and Insights from PTB-XL". DA and DB are the selections of Zhu, Lv and Kong 2022.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, checked
from ecgzoo.databases.ptbxl_tables import CERTAIN, TABLES, Entry, Statement, describe, read_tables
from ecgzoo.leads import TWELVE_LEADS

RECORDS = 21_799  # in version 1.0.3
RATES = (100, 500)  # Hz, of its two sets of files
ENDINGS = ("hea", "dat")
FOLD_PARTS: dict[int, Part] = {9: "val", 10: "test"}
SINGLE_LABEL = {
    "normal_abnormal": {"normal": "normal ECG", "abnormal": "abnormal ECG"},
    "infarction": {"normal": "normal ECG", "infarction": "myocardial infarction"},
}
MULTI_LABEL = {
    **{name: (name,) for name in ("superclass", "subclass", "form", "rhythm", "all")},
    "superclass_all": ("superclass", "all"),
}
AGE = "age"
LABEL_NOTES = {
    AGE: "Patients over 89 are left out, as PTB-XL hides their age.",
    "normal_abnormal": "A record with NORM counts as normal even if it has another diagnosis too.",
    "infarction": "PTB-XL's infarctions and normal ECGs are a stand-in for the PTB database.",
}
# Normal and abnormal records in each part, from Zhu, Lv and Kong 2022.
PAPER_SIZES = {
    "da": {"train": (5198, 5198), "val": (577, 577), "test": (1410, 1150)},
    "db": {"train": (5031, 5031), "val": (559, 559), "test": (1000, 1000)},
}


class PtbXl(PhysioNetDatabase):
    """PTB-XL, split by its own folds: 1 to 8 train, 9 validates and 10 tests.

    Args:
        root: A local copy. None looks under ECGZOO_DATA, and then downloads.
        labels: One of `SINGLE_LABEL` or `MULTI_LABEL`, or "age" for regression in years.
        selection: "all", or the CNN-FWS paper's "da" or "db".
        rate: The files to read: 100, 500, or "auto" for those that suit `wanted_fs`.
        wanted_fs: The model's rate in Hz.
    """

    name = "ptbxl"
    offers = ("labels",)
    leads = TWELVE_LEADS
    not_in_cache_key = ("root", "labels", "selection", "rate", "wanted_fs")
    source = Source("ptb-xl", "1.0.3", (*TABLES, "records[15]00"))

    def __init__(
        self,
        root: str | Path | None = None,
        labels: str = "superclass",
        selection: str = "all",
        rate: int | str = "auto",
        wanted_fs: float | None = 100,
    ) -> None:
        super().__init__(root)
        self.labels = checked("labels", labels, (*SINGLE_LABEL, *MULTI_LABEL, AGE))
        self.selection = checked("selection", selection, ("all", *PAPER_SIZES))
        self.rate = checked("rate", rate, ("auto", *map(str, RATES)))
        self.wanted_fs = wanted_fs or RATES[0]

    def survey(self, copy: LocalCopy) -> Catalogue:
        copy.fetch(TABLES)
        entries, statements = read_tables(copy.folder)
        labels = self._labels(entries, statements)
        wanted = [entry for entry in entries if labels.get(entry.name)]
        rate = self._rate(copy, wanted)
        files = copy.records([entry.paths[rate] for entry in wanted], ENDINGS)
        records = tuple(
            Record(
                entry.name,
                entry.patient,
                files[entry.paths[rate]],
                labels[entry.name] if self.labels != AGE else (),
                lead="II",
                part=FOLD_PARTS.get(entry.fold, "train"),
                values=(entry.age or 0.0,) if self.labels == AGE else (),
            )
            for entry in wanted
            if entry.paths[rate] in files
        )
        sets = {name: describe(name, statements) for name in MULTI_LABEL.get(self.labels, ())}
        described = SINGLE_LABEL.get(self.labels) or {
            label: text for found in sets.values() for label, text in found.items()
        }
        if self.labels == AGE:
            described = {AGE: "age in years"}
        upsampled = f", upsampled to {self.wanted_fs:g} Hz" if self.wanted_fs > rate else ""
        notes = (f"Read from the {rate} Hz files{upsampled}.", LABEL_NOTES.get(self.labels))
        return Catalogue(
            records,
            missing=len(wanted) - len(records) + max(0, RECORDS - len(entries)),
            classes=tuple(described),
            multilabel=bool(sets),
            descriptions=described,
            label_sets={name: tuple(sets[name]) for name in sets} if len(sets) > 1 else {},
            notes=tuple(filter(None, notes)),
            vocabulary=self.name if sets else "",
            task="regression" if self.labels == AGE else None,
        )

    def entries(self) -> dict[str, Entry]:
        """Each ECG's row of the table, by its record's name."""
        return {entry.name: entry for entry in read_tables(self.source.find(self.root).folder)[0]}

    def paper_sizes(self, catalogue: Catalogue) -> dict[str, dict[str, int]] | None:
        """Zhu, Lv and Kong's count of each class in each part, all shrunk alike to fit the copy."""
        if self.selection not in PAPER_SIZES or self.labels != "normal_abnormal":
            return None
        sizes = {
            part: dict(zip(catalogue.classes, counts, strict=True))
            for part, counts in PAPER_SIZES[self.selection].items()
        }
        have = Counter(record.labels[0] for record in catalogue.records)
        totals = {label: sum(row[label] for row in sizes.values()) for label in catalogue.classes}
        scale = min(1, *(have[label] / total for label, total in totals.items()))
        return {
            part: {label: int(count * scale) for label, count in row.items()}
            for part, row in sizes.items()
        }

    def _labels(
        self, entries: Sequence[Entry], statements: Mapping[str, Statement]
    ) -> dict[str, tuple[str, ...]]:
        """The labels of each selected record, which may be none."""
        sets = MULTI_LABEL.get(self.labels, ())
        meanings = {code: {each.label(name) for name in sets} for code, each in statements.items()}
        min_likelihood = 0 if self.selection == "all" else CERTAIN
        labels: dict[str, tuple[str, ...]] = {}
        patients = set()
        for entry in entries:
            diagnoses = {
                statements[code].superclass
                for code, likelihood in entry.likelihoods.items()
                if likelihood >= min_likelihood
            } - {""}
            repeat = entry.patient in patients
            patients.add(entry.patient)
            # Passing over a patient whose first ECG is uncertain comes closest to the paper's DB.
            if (min_likelihood and not diagnoses) or (repeat and self.selection == "db"):
                continue
            if self.labels == AGE:
                labels[entry.name] = () if entry.age is None else (AGE,)
            elif sets:
                found = {label for code in entry.likelihoods for label in meanings[code]} - {""}
                labels[entry.name] = tuple(sorted(found))
            else:
                labels[entry.name] = self._single_label(diagnoses)
        return labels

    def _single_label(self, diagnoses: set[str]) -> tuple[str, ...]:
        if self.labels == "normal_abnormal":
            if not diagnoses:
                return ()
            return ("normal",) if "NORM" in diagnoses else ("abnormal",)
        if "MI" in diagnoses and "NORM" not in diagnoses:
            return ("infarction",)
        return ("normal",) if diagnoses == {"NORM"} else ()

    def _rate(self, copy: LocalCopy, entries: Sequence[Entry]) -> int:
        """The rate that suits the model, unless the copy has more records at the other."""
        if self.rate != "auto":
            return int(self.rate)
        best, other = RATES[::-1] if self.wanted_fs > RATES[0] else RATES

        def absent(rate: int) -> int:
            paths = [f"{entry.paths[rate]}.{ending}" for entry in entries for ending in ENDINGS]
            return len(paths) - len(copy.present(paths))

        at_best = absent(best)
        if not at_best:
            return best
        at_other = absent(other)
        return best if at_best <= at_other or (copy.ours and at_other) else other
