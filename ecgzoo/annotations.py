"""Marks on a recording, in WFDB's symbols, and the AAMI classes of the beats among them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# The mapping of WFDB's bxb. Most papers put `e` and `j` in N.
AAMI_SYMBOLS = {"N": "NLRB", "S": "AaJSjen", "V": "VrE", "F": "F", "Q": "Q/f?"}
AAMI_CLASS = {symbol: name for name, symbols in AAMI_SYMBOLS.items() for symbol in symbols}


@dataclass(frozen=True, eq=False)
class Annotations:
    """Marks in time order.

    Attributes:
        samples: The sample of each mark.
        symbols: Its WFDB symbol, such as `N` or `+`.
        fs: The rate in Hz at which `samples` count.
        notes: Its text, such as `(AFIB`. Empty if the marks have none.
        span: The first annotated sample and one past the last, if not all was annotated.
    """

    samples: NDArray[np.int64]
    symbols: NDArray[np.str_]
    fs: float
    notes: tuple[str, ...] = ()
    span: tuple[int, int] | None = None

    def beats(self) -> "Annotations":
        """Only the heartbeats: no rhythm changes, noise marks or flutter waves."""
        keep = np.isin(self.symbols, list(AAMI_CLASS))
        return Annotations(self.samples[keep], self.symbols[keep], self.fs, span=self.span)

    def flutter(self) -> list[tuple[int, int]]:
        """First and last sample of each ventricular flutter episode, from `[` to `]`."""
        episodes, start = [], None
        brackets = np.isin(self.symbols, ["[", "]"])
        for sample, symbol in zip(self.samples[brackets], self.symbols[brackets], strict=True):
            if symbol == "[" and start is None:
                start = int(sample)
            elif symbol == "]" and start is not None:
                episodes.append((start, int(sample)))
                start = None
        return episodes if start is None else [*episodes, (start, np.iinfo(np.int64).max)]
