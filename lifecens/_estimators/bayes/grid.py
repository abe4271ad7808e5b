"""Posteriors as weights on a grid, and expectations under them.

The nodes are dense in the core and reach a million widths beyond it, so the trapezoid rule also
sees what an integrand does far out. An integral that has not died away at the rim has no value.
Arrays have the samples on their first axis, and then one axis for each free parameter.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.models.model import Distribution
from lifecens._estimators.bayes.density import Density

# The share of an expectation that may lie on the outermost nodes, and how far its odd and even
# nodes may disagree. For a smooth integrand the error of all nodes is about the square of that.
# A mean can converge so slowly that a little of it is left where floating-point numbers end.
_RIM, _GAP = 1e-4, 3e-2
_QUICK_RIM, _QUICK_GAP = 1e-5, 2e-3
SENTINELS = 2  # the nodes at each end of a quick grid's axes that only watch for a heavy tail


@dataclass(frozen=True, eq=False)
class Grid:
    """The nodes and weights of some samples' posteriors.

    The x of an axis is ``centre + width * offset``, where both may depend on the axes before it.
    """

    density: Density
    centres: Sequence[Array]
    widths: Sequence[Array]
    offsets: Sequence[Array]
    log_weights: Array
    finer: Callable[[int], Grid] | None = (
        None  # the same with so many times the steps; not if quick
    )

    @classmethod
    def weighed(
        cls,
        density: Density,
        centres: Sequence[Array],
        widths: Sequence[Array],
        axes: Sequence[tuple[Array, Array]],
        finer: Callable[[int], Grid] | None = None,
    ) -> Grid:
        """Evaluate the density. Each of ``axes`` holds offsets, and the log of the step at each."""
        offsets, log_steps = zip(*axes, strict=True)
        masses = density.log_density(nodes(centres, widths, offsets))
        for axis, width in enumerate(widths):
            masses += _spread(np.log(width)[..., None] + log_steps[axis], len(axes))
        masses[~np.isfinite(masses)] = -np.inf
        return cls(density, centres, widths, offsets, masses - _log_sum(masses), finer)

    @property
    def is_quick(self) -> bool:
        return self.finer is None

    @property
    def x(self) -> list[Array]:
        return nodes(self.centres, self.widths, self.offsets)

    @property
    def distributions(self) -> Distribution:
        """The life distribution at each node."""
        return self.density.distributions(self.x)

    def bulk(self, least: float) -> tuple[Distribution, Array]:
        """The distributions and weights of the box that holds all weights above ``least``."""
        kept = (self.log_weights > np.log(least)).any(axis=0)
        box = slice(None), *(slice(at.min(), at.max() + 1) for at in np.nonzero(kept))
        x = [np.broadcast_to(at, self.log_weights.shape)[box] for at in self.x]
        return self.density.distributions(x), np.exp(self.log_weights[box])

    @cached_property
    def reached(self) -> Array:
        return self.log_weights > -np.inf

    @cached_property
    def rim(self) -> Array:
        rim = reduce(np.logical_or, map(self.outermost, range(len(self.offsets))))
        return rim | self.beyond(SENTINELS + 1) if self.is_quick else rim

    def outermost(self, axis: int) -> Array:
        """The first and last nodes along an axis at which the density can be computed."""
        inner = tuple(range(axis + 2, self.reached.ndim))
        count = self.reached.any(axis=inner, keepdims=True).cumsum(axis=axis + 1, dtype=np.int16)
        return ((count == 1) | (count == count.max(axis=axis + 1, keepdims=True))) & self.reached

    def beyond(self, depth: int) -> Array:
        """The nodes that are among the first or last so many of any axis."""
        outer = np.ones(self.log_weights.shape[1:], dtype=bool)
        outer[(slice(depth, -depth),) * outer.ndim] = False
        return outer

    def resolves(self, shares: Array) -> Array:
        """Whether these shares of an integral have died away at the rim, and change smoothly."""
        rim, gap = (_QUICK_RIM, _QUICK_GAP) if self.is_quick else (_RIM, _GAP)
        return (total(shares * self.rim) < rim) & (gaps(shares).max(axis=0) < gap)


def nodes(
    centres: Sequence[Array], widths: Sequence[Array], offsets: Sequence[Array]
) -> list[Array]:
    """The x of each axis, shaped so that they broadcast to the grid."""
    axes = zip(centres, widths, offsets, strict=True)
    return [_spread(c[..., None] + w[..., None] * at, len(offsets)) for c, w, at in axes]


def _spread(values: Array, axes: int) -> Array:
    return values.reshape(*values.shape, *[1] * (1 + axes - values.ndim))


def total(values: Array) -> Array:
    """Each sample's sum over its nodes."""
    return values.reshape(len(values), -1).sum(axis=1)


def _log_sum(terms: Array) -> Array:
    top = _spread(terms.reshape(len(terms), -1).max(axis=1), terms.ndim - 1)
    return top + _spread(np.log(total(np.exp(terms - top))), terms.ndim - 1)


def gaps(shares: Array) -> Array:
    """How far the odd and the even nodes disagree, as ``(axes, samples)``."""
    found: list[Array] = []
    while shares.ndim > 1:
        found.insert(0, total(abs(shares[..., ::2].sum(-1) - shares[..., 1::2].sum(-1))))
        shares = shares.sum(axis=-1)
    return np.array(found)


@dataclass
class Expectations:
    """Expectations on one grid, with a number for each sample; NaN where it does not exist.

    ``unsure`` marks the samples for which a quick grid was too coarse for any of them.
    """

    grid: Grid
    unsure: Array = field(default_factory=lambda: np.array(False))

    def each(self, values: Array) -> Array:
        """Shape a number for each sample so that it broadcasts against the nodes."""
        return _spread(values, self.grid.log_weights.ndim - 1)

    def anywhere(self, mask: Array) -> Array:
        """For each sample, whether this holds at any node that the posterior reaches."""
        return total(mask & self.grid.reached) > 0

    def log_mean_exp(self, x: Array, *, bounded: bool = False) -> Array:
        """log E[exp(x)], from x at the nodes. ``bounded`` says that it surely exists."""
        grid = self.grid
        x = np.where(grid.reached & ~np.isnan(x), x, -np.inf)
        terms = grid.log_weights + x
        whole = _log_sum(terms)
        shares, found = np.exp(terms - whole), whole.ravel()
        nothing, resolved = total(x > -np.inf) == 0, grid.resolves(shares)
        if grid.is_quick:
            endless = ~(total(np.where(grid.beyond(SENTINELS), 0, shares)) > 1e-9)
            self.unsure = self.unsure | ~(resolved | nothing | (endless & (not bounded)))
        if (small := abs(found) <= 1e-3).any():  # Near 0, another form keeps the digits.
            weights = np.exp(grid.log_weights)
            rises = np.where(x < 1, weights * np.expm1(x), np.exp(terms) - weights)
            found = np.where(small, np.log1p(total(rises)), found)
        return np.where(nothing, -np.inf, np.where(resolved | bounded, found, np.nan))

    def mean(self, signs: Array, logs: Array) -> Array:
        """The mean of values that are given by their signs and the logarithms of their sizes."""
        # A size has a kink where the sign changes, which the test of smoothness must not see.
        terms = signs * np.exp(self.grid.log_weights + logs)
        terms = np.where(np.isnan(terms), 0, terms)
        typical = self.each(np.log(total(abs(terms))))
        exists = ~np.isnan(self.log_mean_exp(np.logaddexp(2 * logs, 2 * typical + 3) / 2))
        return np.where(exists & self.anywhere(~np.isnan(logs)), total(terms), np.nan)
