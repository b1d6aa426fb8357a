"""XML in which each lead is a list of numbers, as GE CardioSoft and Schiller write it.

Leads with a common parent are a group. Its rate and scale are the nearest that are stated around
it, so no path of any one vendor is known here.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ecgzoo.errors import EcgzooError
from ecgzoo.io.carts.strip import LeadGroup, check_cart_size, groups_source
from ecgzoo.io.decoding import open_text
from ecgzoo.io.description import RATE_KEY
from ecgzoo.io.failures import optional, parsing
from ecgzoo.io.formats import LISTED_SAMPLES, TITLES, Format
from ecgzoo.io.source import Channel, Source
from ecgzoo.io.units import millivolts_in
from ecgzoo.leads import canonical_lead

_NAME_KEY = "(?:lead|channel)?_?(?:name|label)|lead(?:_?id)?"
_LABEL_KEY = "(?:wave(?:form)?_?)?type"
_UNIT_KEY = r"\w*units?"
_STEP_KEY = r"\w*units?_?per_?(?:bit|lsb)"
# These may also be a number of bits or the scale of a printout, so each needs a unit of its own.
_STEP_WITH_UNIT_KEY = "(?:amplitude_?)?(?:resolution|scale|lsb)"
_COUNT_KEY = r"\w*samplecount\w*"
_NUMBER = re.compile(r"\s*\d+(?:[.,]\d*)?(?:[eE][-+]?\d)?\s*")


def open_listed_xml(found: Format, path: Path) -> Source:
    """Read the rhythm strip. `found` is the format, which only names the file in errors."""
    check_cart_size(path)
    kind = f"{TITLES[found]} file"
    tree = optional("defusedxml.ElementTree", f"{kind}s")
    with parsing(kind), open_text(path) as file:
        groups = _Document(tree.fromstring(file.read().lstrip())).groups()
    if not groups:
        raise EcgzooError(
            "holds no rhythm strip of a resting or exercise ECG, with named leads and a rate; "
            "export it with the strip, or as DICOM or HL7 aECG"
        )
    # An unknown vendor may state its scale in a way that was missed.
    if found == "xml" and not all(c.unit for group in groups for c in group.channels):
        raise EcgzooError(
            "this kind of XML gives no scale that ecgzoo knows; export it as DICOM or HL7 aECG"
        )
    return groups_source(groups)


class _Document:
    def __init__(self, root: Element) -> None:
        self.parents = {child: parent for parent in root.iter() for child in parent}
        lists = [e for e in self.parents if LISTED_SAMPLES.match(e.text or "")]
        self.list_counts = Counter(self.parents[samples] for samples in lists)
        # An element that holds samples says nothing about the samples beside it.
        self.with_samples: set[Element] = set()
        for samples in lists:
            self.with_samples.update(self._upwards(samples))
        self.lists = lists
        self.stated: dict[tuple[Element, str], Element | None] = {}

    def groups(self) -> list[LeadGroup]:
        members = defaultdict(list)
        for samples in self.lists:
            lead = self._lead_element(samples)
            rate = self._nearest(samples, RATE_KEY)
            if lead in self.parents and _field(lead, _NAME_KEY) and rate is not None:
                members[self.parents[lead], _number(rate)].append((lead, samples))
        return [self._group(parent, fs, leads) for (parent, fs), leads in members.items() if fs]

    def _lead_element(self, samples: Element) -> Element:
        """The element that has the lead's name: that of the samples, or one around only them."""
        parent = self.parents[samples]
        is_wrapped = not _field(samples, _NAME_KEY) and self.list_counts[parent] == 1
        return parent if is_wrapped else samples

    def _group(self, parent: Element, fs: float, found: list[tuple[Element, Element]]) -> LeadGroup:
        channels, leads = [], []
        for lead, samples in found:
            counts = np.array(re.sub("[,;]", " ", samples.text or "").split(), dtype=float)
            promised = self._nearest(samples, _COUNT_KEY)
            if promised is not None and len(counts) < _number(promised):
                raise EcgzooError(
                    f"a lead lacks some of its {_number(promised):,.0f} samples; export it again"
                )
            step = self._millivolts_a_count(samples)
            channels.append(Channel(canonical_lead(_field(lead, _NAME_KEY)), "mV" if step else ""))
            leads.append(counts * (step or 1))
        return LeadGroup(f"{_key(parent.tag)} {_field(parent, _LABEL_KEY)}", fs, channels, leads)

    def _millivolts_a_count(self, samples: Element) -> float | None:
        step = self._nearest(samples, f"{_STEP_KEY}|{_STEP_WITH_UNIT_KEY}")
        if step is None:
            return None
        unit = _field(step, _UNIT_KEY)
        if not unit and re.fullmatch(_STEP_KEY, _key(step.tag)):
            unit = _field(self.parents[step], _UNIT_KEY)
        scale = millivolts_in(re.sub("(?i)(per|/)(lsb|bit)", "", unit))
        return scale and scale * _number(step)

    def _nearest(self, samples: Element, key: str) -> Element | None:
        """The element called `key` that holds a number and lies nearest to `samples`."""
        for scope in self._upwards(samples):
            if (scope, key) not in self.stated:
                beside = (child for child in scope if child not in self.with_samples)
                inner = (element for child in beside for element in child.iter())
                called = (e for e in inner if re.fullmatch(key, _key(e.tag)))
                self.stated[scope, key] = next(filter(_has_number, called), None)
            if self.stated[scope, key] is not None:
                return self.stated[scope, key]
        return None

    def _upwards(self, element: Element) -> Iterator[Element]:
        yield element
        while element in self.parents:
            element = self.parents[element]
            yield element


def _key(name: str) -> str:
    """A tag or an attribute's name, in lower case and without its namespace."""
    return name.rpartition("}")[2].lower()


def _field(element: Element, key: str) -> str:
    """The text of the attribute or child that is called `key`; empty if there is none."""
    fields = [*element.attrib.items(), *((child.tag, child.text) for child in element)]
    return next(
        ((text or "").strip() for name, text in fields if re.fullmatch(key, _key(name))), ""
    )


def _value(element: Element) -> str:
    return _field(element, "value") or element.text or ""


def _has_number(element: Element) -> bool:
    return bool(_NUMBER.fullmatch(_value(element)))


def _number(element: Element) -> float:
    return float(_value(element).replace(",", "."))
