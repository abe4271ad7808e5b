"""The likelihood of one location-scale regression, with its sums taken as matrix products.

The terms are the family's own. Summing them for all pairs of coefficients at once spares a call for
each pair, which is most of the work in a small fit.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lifecens._data.arrays import Values
from lifecens._methods.likelihood import Likelihood, Surface

_WIDTH = 4096  # rows at a time: few enough for the cache, and for BLAS to use one thread


class MatrixLikelihood(Likelihood):
    """For one sample without truncation."""

    def __init__(self, *fields: Any) -> None:
        regression: Any = self.origin.family
        self.family, self.pieces = regression.family, []
        coefficients = np.array(self.origin.theta[:-1])
        for rows in self._pieces(_WIDTH):
            x = np.ones((len(coefficients), len(rows.y)))
            x[1:] = rows.x
            self.pieces.append((rows, x, x * rows.counts, coefficients.dot(x)))

    def at(self, point: Sequence[Values]) -> Surface:
        step, sigma = np.array(self.step(point)), self.origin.theta[-1]
        value, gradient, hessian = 0.0, np.zeros(len(step)), np.zeros((len(step), len(step)))
        for rows, x, counted, mu in self.pieces:
            terms = self.family.terms((mu, sigma), (step[:-1].dot(x), step[-1]), rows, 2)
            table = np.empty((6, len(mu)))
            for line, term in zip(table, terms, strict=True):
                line[:] = term  # a derivative may be one number for all rows
            # The first covariate is 1, so the first column holds plain sums.
            sums = table.dot(counted.T)
            value += sums[0, 0]
            gradient[:-1] += sums[1]
            gradient[-1] += sums[2, 0]
            hessian[:-1, :-1] += (counted * table[3]).dot(x.T)
            hessian[-1, :-1] += sums[4]
            hessian[-1, -1] += sums[5, 0]
        hessian[:-1, -1] = hessian[-1, :-1]
        if len(self.free) < len(step):
            gradient, hessian = gradient[self.free], hessian[np.ix_(self.free, self.free)]
        return Surface(point, value, [*gradient], [*hessian])
