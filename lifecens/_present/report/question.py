"""What a report is asked, and where its data came from."""

import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lifecens._core import checks
from lifecens._core.intervals.request import Level
from lifecens._core.targets import Quantile, listed
from lifecens._io.reading.reading import Reading

MOST_TARGETS = 50  # and as many spans


class Question(NamedTuple):
    targets: list[Any]
    alpha: float
    side: str
    use: dict[str, Any] | None
    ahead: list[float]
    unit: str | None

    @classmethod
    def checked(
        cls,
        unit: Any,
        targets: Any = None,
        alpha: Any = 0.05,
        side: Any = "lower",
        use: Any = None,
        ahead: Any = None,
    ) -> "Question":
        if not isinstance(use, Mapping | pd.Series | None):
            raise TypeError(f"use must be a dict, as in {{'celsius': 40}}; got {reprlib.repr(use)}")
        if not isinstance(unit, str | None):
            raise TypeError(f"unit must be a word, such as 'hours'; got {reprlib.repr(unit)}")
        spans = checks.floats("ahead", [] if ahead is None else ahead)
        spans = checks.vector("ahead", np.atleast_1d(spans))
        checks.each("ahead", spans, np.isfinite(spans) & (spans > 0), "be finite and positive")
        rows = listed(Quantile(0.1) if targets is None else targets, [])
        for name, count in ("targets", len(rows)), ("ahead", len(spans)):
            if count > MOST_TARGETS:
                raise ValueError(f"{name} may have at most {MOST_TARGETS} entries, got {count:,}")
        level = Level.checked(alpha, side)
        return cls(rows, *level, None if use is None else dict(use), spans.tolist(), unit or None)

    @property
    def forecast_side(self) -> str:
        """A lower bound on failures to come would serve no decision."""
        return "upper" if self.side == "upper" else "two-sided"


@dataclass(frozen=True)
class Source:
    """What a fitted model does not remember. The command line knows all of it.

    ``warnings`` are those issued so far, the reading's among them.
    """

    file: str | None = None
    reading: Reading | None = None
    warnings: Sequence[Warning | str] = ()
    command: str | None = None
