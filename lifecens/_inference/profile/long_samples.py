"""The likelihood and the correction of a long sample, on a few nodes in place of its rows.

Both are set up from the real rows first, so what those show of withdrawals and windows is kept.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.fit import Fit
from lifecens._inference.profile.canonical import Canonical, Term
from lifecens._inference.profile.problems import Correction
from lifecens._methods.likelihood import Likelihood
from lifecens._numerics.condensed import CUTS, Condensed

_FEW_ROWS, _LITTLE_WORK = 250, 10_000  # rows, and rows × targets, that are searched as they are
# Of the doubt in the root of the deviance. It leaves a bound, with its correction, within about a
# millionth of the interval's width.
_TOLERANCE = 2e-6


class Shortened(NamedTuple):
    likelihood: Likelihood
    correction: Correction | None
    error: float  # of the log-likelihood at the origin
    doubt: Likelihood

    def holds_at(self, points: Array, z: float) -> bool:
        """Whether the nodes are close enough for a root of ``z`` at each of these points."""
        points = np.insert(points, 0, 0, axis=1)
        doubts = self.doubt.at([*points]).value
        return bool((abs(doubts - doubts[0]) <= _TOLERANCE * z).all())


def is_long(fit: Fit, targets: int) -> bool:
    single = not np.ndim(fit.distribution.found)
    return single and fit.sample.size > max(_FEW_ROWS, _LITTLE_WORK / targets)


def shortened(
    likelihood: Likelihood, correction: Correction | None, height: float
) -> Iterator[Shortened]:
    """With more and more nodes, for as long as they save half of the rows.

    They must give the rows' own ``height`` at the origin, or a narrow peak of the density could
    hide between them.
    """
    for cuts in CUTS:
        nodes, doubts = [], []
        for rows in likelihood.rows:
            condensed = Condensed.of(rows, cuts)
            weights, unsure = condensed.weights(rows.counts)
            nodes.append(condensed.nodes._replace(counts=weights).select(weights != 0))
            if unsure.any():
                doubts.append(condensed.nodes._replace(counts=unsure).select(unsure != 0))
        if 2 * sum(len(rows.y) for rows in nodes) > sum(len(rows.y) for rows in likelihood.rows):
            return
        short, doubt = likelihood._replace(rows=nodes), likelihood._replace(rows=doubts)
        if abs(error := short.value() - height) <= _TOLERANCE + 1e-13 * abs(height):
            yield Shortened(short, _on_nodes(correction, cuts), error, doubt)


def _on_nodes(correction: Correction | None, cuts: int) -> Correction | None:
    if not isinstance(correction, Canonical):
        return correction
    terms = []
    for rows, weights in correction.terms:
        condensed = Condensed.of(rows.select(rows.counts), cuts)
        weights = condensed.weights(weights[:, rows.counts])[0]
        counted = weights.any(axis=0)
        terms.append(Term(condensed.nodes.select(counted), weights[:, counted]))
    return correction._replace(terms=terms)
