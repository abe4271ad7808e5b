"""A few weighted nodes that stand for many rows in any sum of smooth terms.

The rows are cut into cells by their times. Within a cell, a row's log-likelihood is nearly the
polynomial through its values at the cell's Chebyshev nodes, whatever the model and its parameters.
A weighted sum over the rows is therefore a weighted sum over the nodes, and the nodes' weights
need computing only once. A few of them may be negative.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lifecens._core.arrays import Array, dot, join
from lifecens._core.data.sample import Observations, distinct, join_columns

CUTS = (4, 12, 48)  # the numbers of cells along an axis, to be tried in turn

_LEAST_RANGES = 1e-300, 4.0  # of times and of log widths: similar widths need no cutting
_NODES = 12
_POINTS = chebyshev.chebpts1(_NODES)
_FULL = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1))
_ROUGH = _FULL * (np.arange(_NODES) < _NODES - 2)[:, None]  # without the two highest degrees


class Axis(NamedTuple):
    """The nodes along one coordinate of a cell."""

    nodes: Array
    basis: Array  # (polynomials, rows)
    to_nodes: Array  # from the polynomials' sums to the nodes' weights: in full, and roughly

    @classmethod
    def through(cls, values: Array) -> Axis:
        """Where the rows have few distinct values, those are the nodes and nothing is lost."""
        few = len(np.unique(values[: 2 * _NODES])) <= _NODES
        if few and len(nodes := np.unique(values)) <= _NODES:
            return cls(nodes, 1.0 * (values == nodes[:, None]), np.eye(len(nodes))[None])
        low, high = values.min(), values.max()
        middle, half = (low + high) / 2, (high - low) / 2
        basis = chebyshev.chebvander((values - middle) / half, _NODES - 1).T
        return cls(middle + half * _POINTS, basis, np.array([_FULL, _ROUGH]))


class Cell(NamedTuple):
    """Rows that share a set of nodes.

    An interval has two axes: its upper end, and the logarithm of its width.
    """

    rows: Array
    axes: list[Axis]

    def nodes(self, rows: Observations) -> Observations:
        y, *width = (grid.ravel() for grid in np.meshgrid(*(axis.nodes for axis in self.axes)))
        x = None if rows.x is None else rows.x[:, self.rows[:1]].repeat(len(y), axis=1)
        if not width:
            return Observations(rows.kind, y, np.ones(len(y)), x=x)
        return Observations(rows.kind, y - np.exp(width[0]), np.ones(len(y)), y, x)

    def weights(self, counts: Array) -> Array:
        """Turn counts ``(sums, all rows)`` into full and rough weights ``(2, sums, nodes)``."""
        (start, end), (first, *others) = self.rows[[0, -1]], self.axes
        together = end - start + 1 == len(self.rows)  # as in sorted rows, which need no copy
        counts = counts[:, start : end + 1] if together else counts.take(self.rows, axis=1)
        if not others:
            weights = counts @ first.basis.T @ first.to_nodes
        else:
            sums = np.array([(others[0].basis * row) @ first.basis.T for row in counts])
            weights = others[0].to_nodes.swapaxes(1, 2)[:, None] @ sums @ first.to_nodes[:, None]
        weights = weights.reshape(len(weights), len(counts), -1)
        return np.broadcast_to(weights, (2, *weights.shape[1:]))


class Condensed(NamedTuple):
    """One sample's rows of one kind. Their windows play no part, and the nodes have none."""

    nodes: Observations  # their counts mean nothing
    kept: Array  # the rows that stand for themselves, as the first nodes
    cells: list[Cell]

    @classmethod
    def of(cls, rows: Observations, cuts: int) -> Condensed:
        """Condense rows into ``cuts`` cells per axis and per distinct value of the covariates."""
        axes = [rows.y] if rows.upper is None else [rows.upper, np.log(rows.upper - rows.y)]
        labels = _labels(axes, rows.x, cuts)
        order = np.argsort(labels.astype(np.min_scalar_type(labels.max())), kind="stable")
        sizes = np.bincount(labels)
        crowded, ends = sizes > 1.5 * _NODES ** len(axes), np.cumsum(sizes)
        crowded[0] = False
        members = (order[ends[i] - sizes[i] : ends[i]] for i in np.flatnonzero(crowded))
        cells = [Cell(at, [Axis.through(axis[at]) for axis in axes]) for at in members]
        kept = np.flatnonzero(~crowded[labels])
        parts = [rows.select(kept), *(cell.nodes(rows) for cell in cells)]
        _, y, _, upper, x, _ = zip(*parts, strict=True)
        upper_ends = None if rows.upper is None else join(*upper)
        y = join(*y)
        nodes = Observations(rows.kind, y, np.ones(len(y)), upper_ends, join_columns(*x))
        return cls(nodes, kept, cells)

    def weights(self, counts: Array) -> tuple[Array, Array]:
        """The nodes' weights for the sum with these ``counts``, and those for the doubt in it.

        The doubt is what the two highest degrees add to the sum. Since the degrees that are left
        out add less still, it overstates the error.
        """
        table = np.ascontiguousarray(np.atleast_2d(counts))  # or each cell would copy it all
        kept = np.array([table[:, self.kept]] * 2)
        both = np.concatenate([kept, *(cell.weights(table) for cell in self.cells)], axis=-1)
        full, rough = both.reshape(2, *counts.shape[:-1], -1)
        return full, full - rough


def _labels(axes: list[Array], x: Array | None, cuts: int) -> Array:
    """The number of each row's cell, or 0 for a row that must stand for itself.

    Those are the rows at infinity, and the outermost, which a moving end of the support may pass.
    """
    finite = np.isfinite(sum(axes))
    labels = np.zeros(len(finite), dtype=int) if x is None else distinct(x)[1]
    for axis, least in zip(axes, _LEAST_RANGES, strict=False):
        axis = np.where(finite, axis, axis[finite.argmax()])
        shares = (axis - axis.min()) / max(np.ptp(axis), least)
        labels = cuts * labels + np.fmin(cuts * shares, cuts - 1).astype(int)
    if x is not None:
        labels = np.unique(labels, return_inverse=True)[1]
    labels = np.where(finite, labels + 1, 0)
    labels[[np.where(finite, sign * axes[0], np.inf).argmin() for sign in (1, -1)]] = 0
    return labels


def gauss_nodes(rows: Observations, count: int) -> Observations:
    """For each sample of a batch, so many rows with the first 2·count − 1 moments of its own.

    This is Gauss's quadrature, by Lanczos's method. Its weights are positive, and its nodes lie
    among the sample's own times. Rows that have more than a time and a count stay as they are.
    """
    if rows.upper is not None or rows.x is not None or rows.y.shape[-1] < 2 * count:
        return rows
    y, counts = np.broadcast_arrays(rows.y, rows.counts)
    if y.ndim < 2 or not (np.isfinite(y).all() and (counts >= 0).all()):
        return rows
    units = counts.sum(axis=-1, keepdims=True)
    vector = np.sqrt(counts / np.maximum(units, 1e-300))
    before, link = vector, 0 * units
    matrix, least = np.zeros((len(y), count + 1, count)), 1e-6 * np.ptp(y)
    for k in range(count):
        matrix[:, k, k] = centre = dot(y * vector, vector)
        vector, before = (y - centre[:, None]) * vector - link * before, vector
        size = np.sqrt(dot(vector, vector))
        matrix[:, k + 1, k] = size = np.where(size > least, size, 0)  # 0 once no time is left
        link = size[:, None]
        vector = np.divide(vector, link, out=np.zeros(y.shape), where=link > 0)
    nodes, axes = np.linalg.eigh(matrix[:, :-1])
    weights = units * axes[:, 0] ** 2
    return Observations(rows.kind, nodes, np.where(weights > 1e-9, weights, 0))
