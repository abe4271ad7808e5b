"""A source as it was read: the data, and what became of each column."""

from dataclasses import dataclass, field

from lifecens._core.data.inputs import LifeData
from lifecens._io.reading.table import Column
from lifecens._io.reading.unused import Unused


@dataclass(frozen=True)
class Reading:
    """Every column of the source is in ``roles``, ``kept`` or ``unused``, with its cells.

    ``unit`` is the unit of the times, if the source names one. ``warnings`` have not been issued,
    so that the command and the library can each say them in their own terms.
    """

    data: LifeData
    roles: dict[str, Column]
    unused: list[Unused]
    unit: str | None
    warnings: list[Warning]
    kept: dict[str, Column] = field(default_factory=dict)
