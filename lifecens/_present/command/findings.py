"""What a run finds. The text and the JSON are two views of it."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lifecens._core.tables import HypothesisTest
from lifecens._present.report.wording import Answer


@dataclass
class Part:
    """What is known of one life distribution: the whole, a group, a mode, or a use condition."""

    name: str = ""
    about: dict[str, Any] = field(default_factory=dict)  # which it is, and its own figures
    answers: list[Answer] = field(default_factory=list)
    parameters: list[Answer] = field(default_factory=list)
    std_errors: dict[str, float] = field(default_factory=dict)  # none for a fixed parameter
    forecast: pd.DataFrame | None = None
    factors: pd.DataFrame | None = None  # of acceleration
    model: Any = None


@dataclass
class Findings:
    title: str
    facts: list[tuple[str, str]]
    whole: Part
    kind: str = ""  # of the parts: "groups", "modes" or "use"
    parts: list[Part] = field(default_factory=list)
    # By name, each test of a hypothesis, or the reason why it could not be made.
    tests: dict[str, HypothesisTest | str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # on each kind of bounds
    ranking: pd.DataFrame | None = None

    @property
    def use(self) -> dict[str, Any] | None:
        """The first of the use conditions, which the plots show."""
        return self.parts[0].about["conditions"] if self.kind == "use" and self.parts else None
