"""Independent draws from one sample's posterior."""

from __future__ import annotations

import numpy as np
import scipy

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.models.model import Distribution
from lifecens._estimators.bayes.grid import Grid

_STEPS = 4  # nearly all proposals are accepted, so that each step leaves a tenth of the error


def posterior_draws(grid: Grid, size: int, rng: np.random.Generator) -> Distribution:
    """Draw nodes by their weights, and spread each draw over its cell.

    That is nearly right. Each draw then takes a few steps of Metropolis and Hastings's rule, with
    further such draws as the proposals, which removes the rest of the error.
    """
    parts = []
    for some in slices(size, BLOCK):
        count = len(range(size)[some])
        x, ratios = _proposed(grid, count, rng)
        for _ in range(_STEPS):
            other, theirs = _proposed(grid, count, rng)
            accepted = np.log(rng.random(count)) < np.nan_to_num(theirs - ratios, nan=np.inf)
            x, ratios = np.where(accepted, other, x), np.where(accepted, theirs, ratios)
        parts.append(x)
    return grid.density.distributions([*np.hstack(parts)])


def _proposed(grid: Grid, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points, and the logarithm of the posterior density over that of the proposal."""
    log_weights = grid.log_weights[0]
    chosen = rng.choice(log_weights.size, count, p=scipy.special.softmax(log_weights.ravel()))
    nodes = np.array(np.unravel_index(chosen, log_weights.shape))
    places = nodes + rng.uniform(-0.5, 0.5, nodes.shape)

    def between(table: Array, at: Array) -> Array:
        return scipy.ndimage.map_coordinates(table, at, order=1, mode="nearest")

    x, ratios = np.empty(places.shape), -log_weights.ravel()[chosen]
    for level, offsets in enumerate(grid.offsets):
        centre, width = (
            between(table[0], places[:level]) if level else table[0]
            for table in (grid.centres[level], grid.widths[level])
        )
        x[level] = centre + width * between(offsets, places[level : level + 1])
        cell = places[level].astype(int).clip(0, len(offsets) - 2)
        ratios += np.log(width * np.diff(offsets)[cell])
    return x, np.nan_to_num(ratios + grid.density.log_density([*x]), nan=-np.inf, neginf=-np.inf)
