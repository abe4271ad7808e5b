"""Resample the units of a test with stresses, keeping the size of each level."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.rows import distinct
from lifecens._data.sample import Sample
from lifecens._inference.resampling.sources import UnitResampling, redrawn

# With fewer units than this to a level, resampling within levels would hide most of the scatter.
_LEAST_UNITS = 3


def has_covariates(sample: Sample) -> bool:
    return any(rows.x is not None for rows in sample.blocks)


def covariates(sample: Sample) -> Array:
    """Those of each row, in the order of ``to_bounds``."""
    return np.hstack([rows.x for rows in sample.blocks[:4] if rows.x is not None])


def has_levels(sample: Sample) -> bool:
    """Whether most units share their stresses with others, as when those were set, not measured."""
    if not has_covariates(sample):
        return False
    sizes = np.bincount(distinct(covariates(sample))[1], sample.to_bounds()[1])
    return bool(2 * sizes[sizes >= _LEAST_UNITS].sum() > sizes.sum())


class LevelResampling(UnitResampling):
    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        levels = distinct(covariates(sample))[1]
        order = np.argsort(levels, kind="stable")
        self.levels = np.split(order, np.flatnonzero(np.diff(levels[order])) + 1)

    def draw(self, rng: np.random.Generator, size: int) -> Sample:
        counts = np.empty((size, len(self.counts)))
        for rows in self.levels:
            counts[:, rows] = redrawn(self.counts[rows], rng, size)
        return self.sample.with_counts(counts)
