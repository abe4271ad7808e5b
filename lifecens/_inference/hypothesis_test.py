"""The result of a test of a hypothesis about a fit."""

from typing import NamedTuple

from lifecens._data.storable import storable


@storable
class HypothesisTest(NamedTuple):
    """A ``statistic``, its ``pvalue``, and the ``method`` by which that was obtained, in words."""

    statistic: float
    pvalue: float
    method: str
