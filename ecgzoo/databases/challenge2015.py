"""The PhysioNet/CinC Challenge 2015 (Clifford et al.): 750 alarms of intensive-care monitors.

Each record has two ECG leads at 250 Hz, and an alarm at 300 s that experts judged true or false.
Its own test set is not public. Here, numbers that leave 1 or 2 when divided by 9 test, and those
that leave 4 validate.
"""

from dataclasses import replace
from pathlib import Path

from ecgzoo.databases.base import Catalogue, Part, Record
from ecgzoo.databases.copies import LocalCopy, Source
from ecgzoo.databases.physionet import PhysioNetDatabase, header_comments
from ecgzoo.episodes import RHYTHMS, VENTRICULAR, Episode
from ecgzoo.errors import EcgzooError
from ecgzoo.recording import Recording

ALARM_SECONDS = 300.0  # from the start of each record, by the challenge's description
EVENT_SECONDS = 16.0  # before the alarm; the standard gives a monitor 10 s from the event's start
RECORDS = 750  # in the public training set
LEADS = ("ECG1", "ECG2")
PARTS: dict[int, Part] = {1: "test", 2: "test", 4: "val"}
# The first letter of a record's name gives the kind of its alarm.
ALARM_KINDS = {
    "a": "asystole",
    "b": "bradycardia",
    "t": "tachycardia",
    "v": "ventricular_tachycardia",
    "f": "ventricular_flutter",
}
VENTRICULAR_KINDS = (ALARM_KINDS["v"], ALARM_KINDS["f"])
FALSE_ALARM = "false_alarm"
DESCRIPTIONS = {
    FALSE_ALARM: "a false alarm of any kind",
    ALARM_KINDS["a"]: "no beat for 4 s",
    ALARM_KINDS["b"]: "under 40 a minute for 5 beats",
    ALARM_KINDS["t"]: "over 140 a minute for 17 beats",
    ALARM_KINDS["v"]: "5 or more ventricular beats at over 100 a minute",
    ALARM_KINDS["f"]: "ventricular flutter or fibrillation for 4 s",
}
NOTE = "The challenge names no patients, so one person may have records in two parts."


class Challenge2015(PhysioNetDatabase):
    """Records labelled with the kind of their alarm if it was true, and else as a false alarm.

    Args:
        root: A local copy, if there is one.
        seconds: How much of the ECG before the alarm is read, up to 300.
    """

    name = "challenge2015"
    offers = ("labels", "rhythms")
    leads = LEADS
    source = Source("challenge-2015", "1.0.0", ("training/[abtvf][0-9]*.hea", "[abtvf][0-9]*.hea"))

    def __init__(self, root: str | Path | None = None, seconds: float = EVENT_SECONDS) -> None:
        super().__init__(root)
        if not isinstance(seconds, int | float) or not 1 <= seconds <= ALARM_SECONDS:
            raise EcgzooError(f"data.seconds={seconds} will not do; give 1 to {ALARM_SECONDS:g}")
        self.seconds = seconds

    def survey(self, copy: LocalCopy) -> Catalogue:
        inner = "" if any(copy.folder.glob("[abtvf][0-9]*.hea")) else "training/"
        listing = copy.folder / f"{inner}RECORDS"
        if not listing.is_file():
            copy.fetch([f"{inner}RECORDS"])
        if listing.is_file():
            names = listing.read_text("latin-1").split()
        else:
            names = sorted(header.stem for header in listing.parent.glob("[abtvf][0-9]*.hea"))
        records = []
        for files in copy.records([inner + name for name in names], ("hea", "mat")).values():
            name = files[0].stem
            label = ALARM_KINDS[name[0]] if _is_true(files[0]) else FALSE_ALARM
            part = PARTS.get(int(name[1:4]) % 9, "train")
            records.append(Record(name, name, files, (label,), LEADS[0], part))
        return Catalogue(
            tuple(records),
            missing=max(0, RECORDS - len(records)),
            classes=tuple(DESCRIPTIONS),
            descriptions=DESCRIPTIONS,
            notes=(NOTE,),
        )

    def read(self, record: Record) -> Recording:
        whole = super().read(record)
        ecg = replace(whole, signal=whole.signal[:2], leads=LEADS)
        alarm = round(ALARM_SECONDS * ecg.fs)
        return ecg.piece(alarm - round(self.seconds * ecg.fs), alarm)

    def episodes(self, record: Record, duration: float) -> list[Episode]:
        """Give what an alarm says of the rhythm: a false ventricular one rules that rhythm out."""
        if alarm_of(record) not in VENTRICULAR_KINDS or record.labels != (FALSE_ALARM,):
            return []
        others = tuple(rhythm for rhythm in RHYTHMS if rhythm != VENTRICULAR)
        return [Episode(max(0.0, duration - EVENT_SECONDS), duration, others)]


def alarm_of(record: Record) -> str:
    """The kind of a record's alarm, whether it was true or not."""
    return ALARM_KINDS[record.name[0]]


def _is_true(header: Path) -> bool:
    verdicts = {"True alarm", "False alarm"} & set(header_comments(header))
    if len(verdicts) != 1:
        raise EcgzooError(f"{header}: it does not say if the alarm was true; get an undamaged copy")
    return "True alarm" in verdicts
