"""Makes recordings of pages: a page goes on in time, adds other leads, or starts another ECG."""

from dataclasses import dataclass, field

import numpy as np

from ecgzoo.io.pdf.columns import Leads
from ecgzoo.io.pdf.drawing import Floats
from ecgzoo.io.pdf.likeness import correlation, envelope, is_same_trace
from ecgzoo.io.pdf.pages import UNNAMED, Page

WHOLE_ECG_SECONDS = (10.0, 30.0)  # from a cart, and from a watch
WHOLE_ECG_TOLERANCE = 0.02  # relative
SAME_LENGTH_TOLERANCE = 0.05  # relative, between pages that show other leads of one ECG
MAX_LEADS_OVER_PAGES = 7  # each page with more leads is a resting ECG of its own
MIN_SIMULTANEOUS_CORRELATION = 0.5  # of the envelopes of two pages that show the same seconds
MIN_SURE_CORRELATION = 0.85  # enough even if their headings differ


@dataclass
class Printout:
    """One recording, and the pages that it is on."""

    pages: list[Page]
    blocks: list[Leads]
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, page: Page) -> "Printout":
        """The recording that starts on `page`."""
        return cls([page], list(page.blocks), list(page.warnings))

    @property
    def fs(self) -> float:
        """The sampling rate in hertz."""
        return self.pages[0].fs

    def leads(self) -> Leads:
        """Each lead from start to end."""
        return _in_turn(self.blocks)

    def take(self, page: Page) -> bool:
        """Add `page`, which comes next in the file, if it belongs to this recording."""
        if page.fs != self.fs or page.printed.page == 1:
            return False
        names, known = list(page.blocks[0]), list(self.blocks[0])
        if names == known or (names == [UNNAMED] and len(known) == 1):
            if not self._goes_on(page):
                return False
            self.blocks += [dict(zip(known, block.values(), strict=True)) for block in page.blocks]
        elif not self._add_leads(page):
            return False
        self.pages.append(page)
        self.warnings += page.warnings
        return True

    def _has_same_heading(self, page: Page) -> bool:
        known = frozenset().union(*(earlier.heading for earlier in self.pages))
        return page.heading <= known

    def _goes_on(self, page: Page) -> bool:
        """Whether a page with the same leads continues this recording in time."""
        first, last = self.pages[0], self.pages[-1]
        if page.has_columns or last.has_columns or not last.is_full:
            return False
        if page.borrows or (first.has_pulse and not page.has_pulse):
            return True
        if not self._has_same_heading(page):
            return False
        seconds = sum(map(_length, last.blocks)) / self.fs
        if not np.isclose(seconds, WHOLE_ECG_SECONDS, rtol=WHOLE_ECG_TOLERANCE).any():
            return True
        is_next = last.printed.page is not None and page.printed.page == last.printed.page + 1
        is_resting = len(page.blocks[0]) > MAX_LEADS_OVER_PAGES
        return is_next and not is_resting and not (page.has_pulse and len(page.blocks) > 1)

    def _add_leads(self, page: Page) -> bool:
        """Add the leads of a page that shows others of this ECG, and say whether it does."""
        held, more = self.leads(), _in_turn(page.blocks)
        shared = held.keys() & more.keys()
        if UNNAMED in {*held, *more} or shared == more.keys():
            return False
        if abs(_length(held) - _length(more)) > SAME_LENGTH_TOLERANCE * _length(held):
            return False
        if not all(is_same_trace(held[name], more[name]) for name in shared):
            return False
        envelopes = [envelope(list(leads.values()), self.fs) for leads in (held, more)]
        likeness = correlation(*envelopes)
        if likeness < MIN_SURE_CORRELATION and not self._has_same_heading(page):
            return False
        if not shared and likeness < MIN_SIMULTANEOUS_CORRELATION:
            gap = np.full(_length(held), np.nan)
            more = {name: np.append(gap, lead) for name, lead in more.items()}
            self.warnings.append("its pages show different beats, and were taken as consecutive")
        length = max(_length(held), _length(more))
        both = held | {name: lead for name, lead in more.items() if name not in held}
        self.blocks = [
            {
                name: np.pad(lead, (0, length - len(lead)), constant_values=np.nan)
                for name, lead in both.items()
            }
        ]
        return True


def _length(leads: Leads) -> int:
    return len(next(iter(leads.values())))


def _in_turn(blocks: list[Leads]) -> Leads:
    """Join blocks in time. Each row has its own zero, so it is moved to where the last ended."""
    parts = {name: [lead] for name, lead in blocks[0].items()}
    for block in blocks[1:]:
        for name, lead in block.items():
            parts[name].append(lead + _offset(parts[name][-1], lead))
    return {name: np.concatenate(leads) for name, leads in parts.items()}


def _offset(before: Floats, after: Floats) -> float:
    if min(len(before), len(after)) > 1:
        slope = (before[-1] - before[-2] + after[1] - after[0]) / 2
        offset = before[-1] + slope - after[0]
        if np.isfinite(offset):
            return float(offset)
    return float(np.nanmedian(before) - np.nanmedian(after))
