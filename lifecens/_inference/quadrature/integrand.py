"""The function that is integrated, in coordinates where it is well behaved.

Around a reference (μ₀, σ₀), usually the estimate, a time is x = (y − μ₀)/σ₀ and its standardised
value is z = b·x − a, with b = σ₀/σ and a = (μ − μ₀)/σ. In a and s = log b, the measure dμ dσ/σ is
da ds/b, and the polynomial tails of μ and σ become exponential ones.
"""

from collections.abc import Callable

import numpy as np

from lifecens._data.arrays import BLOCK, Array, Values
from lifecens._data.rows import Rows
from lifecens._data.sample import Sample
from lifecens._models.standard import Standard, log1mexp

_NARROW = 1e-5  # in z; the chance of a narrower interval is its density times its width


class Integrand:
    """The likelihood times dμ dσ/σ, for a batch of samples on the family's scale.

    One sample is a batch of one. Methods take the numbers of some samples as ``rows``, and a row
    of points for each.
    """

    def __init__(self, standard: Standard, y: Sample, mu: Values, sigma: Values) -> None:
        self.standard = standard
        self.mu, self.sigma = (v.reshape(-1, 1) for v in np.broadcast_arrays(mu, sigma))
        self.size = len(self.mu)
        self.failed, self.survived = self._scaled(y.failed), self._scaled(y.survived)
        self.left, self.right_censored = self._scaled(y.left), y.right_censored
        self.lower, self.upper = self._scaled(y.interval_lower), self._scaled(y.interval_upper)
        self.seen = self.failed.counts.sum(axis=1, keepdims=True)
        self.failures = np.maximum(y.failures, 1) + np.zeros(self.size)
        self.units = y.units + np.zeros(self.size)

    def log_density(self, rows: Array, a: Array, s: Array) -> Array:
        """With respect to da ds."""
        return self.log_factor(rows, s) + self.log_probability(rows, a, np.exp(s))

    def log_factor(self, rows: Array, s: Array) -> Array:
        """The part that depends on neither a nor the times."""
        return (self.seen[rows] - 1) * s

    def log_probability(self, rows: Array, a: Array, b: Array) -> Array:
        """Of the standardised times z."""
        standard, total = self.standard, np.zeros(np.broadcast_shapes(a.shape, b.shape))
        for term, *blocks in (
            (lambda a, b, x: standard.logpdf(b * x - a), self.failed),
            (lambda a, b, x: standard.logsf(b * x - a), self.survived),
            (lambda a, b, x: standard.logcdf(b * x - a), self.left),
            (self._between, self.lower, self.upper),
        ):
            if blocks[0].size:
                total += sum_over_times(term, rows, (a, b), *blocks)
        return total

    def _between(self, a: Array, b: Array, low: Array, high: Array) -> Array:
        z, width = b * low - a, b * (high - low)
        top = self.standard.logsf(z)
        value = top + log1mexp(top - self.standard.logsf(z + width))
        if width.min() >= _NARROW:
            return value
        return np.where(width < _NARROW, self.standard.logpdf(z + width / 2) + np.log(width), value)

    def _scaled(self, rows: Rows) -> Rows:
        """With a row of times and of counts for each sample; padding is moved out of harm's way."""
        x = (rows.times - self.mu) / self.sigma
        counts = rows.counts + np.zeros(x.shape)
        return Rows(x if rows.counts.ndim == 1 else np.where(counts, x, 0), counts)


def sum_over_times(
    term: Callable[..., Array], rows: Array, points: tuple[Array, ...], *blocks: Rows
) -> Array:
    """Σ count · term(*points, *times) at each point, in pieces that fit the cache."""
    width, size = max(p.shape[1] for p in points), blocks[0].size
    across = min(max(BLOCK // (4 * width), 1), size)
    down = max(BLOCK // (4 * width * across), 1)
    total = np.zeros((len(rows), width))
    for i in range(0, len(rows), down):
        some = slice(i, i + down)
        for j in range(0, size, across):
            piece = rows[some], slice(j, j + across)
            times = (block.times[piece][..., None] for block in blocks)
            terms = term(*(p[some, None] for p in points), *times)
            counts = blocks[0].counts[piece]
            if not counts.all():
                terms = np.where(counts[..., None], terms, 0)
            total[some] += np.einsum("ijk,ij->ik", terms, counts)
    return total
