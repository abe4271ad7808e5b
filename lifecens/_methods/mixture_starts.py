"""Fixed starts for a mixture: the family's fits to stretches of the failures, in order of time."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from lifecens._data.arrays import Array, column, join
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.mixture import Mixed
from lifecens._models.parameter import Theta

# The failures between two shares of them all; the part that it takes of every other failure; and
# whether it takes the survivors.
Stretch = tuple[float, float, float, bool]

_CUTS = {2: (0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.92), 3: (0.08, 0.25, 0.45, 0.65, 0.85)}
_BLUR = 0.02  # which gives a spread to a stretch that lies within one inspection


def starts(model: Mixed, inner: MaximumLikelihood, y: Sample) -> list[Theta]:
    layouts = list(_layouts(model.count))
    stretches = sorted({stretch for layout in layouts for stretch in layout})
    counts = np.array([_counts(y, stretch) for stretch in stretches])
    shape = counts.shape[:-1]
    # A start may ignore the design and truncation, and so be found by the quickest method.
    batch = y.with_blocks([rows._replace(window=None) for rows in y.blocks])._replace(scheme=None)
    if y.batch_shape:
        batch = batch.take(np.indices(shape)[1].ravel())
    theta = np.broadcast_arrays(*inner.solve(batch.with_counts(counts.reshape(-1, y.size))))
    fits = dict(zip(stretches, np.moveaxis(np.reshape(theta, (-1, *shape)), 1, 0), strict=True))
    sizes = dict(zip(stretches, np.log(counts.sum(axis=-1)), strict=True))
    return [model.joined([fits[s] for s in each], [sizes[s] for s in each]) for each in layouts]


def _layouts(count: int) -> Iterator[list[Stretch]]:
    """Components one after another, and narrow ones within one that is wide."""
    cuts = _CUTS[min(count, 3)]
    for inner_cuts in combinations(cuts, count - 1):
        for blur in (0.0, _BLUR):
            yield [(low, high, blur, high == 1) for low, high in pairwise((0, *inner_cuts, 1))]
    wide = (0.0, 1.0, 0.0, True)
    marks = np.linspace(0, 1, 11 if count == 2 else 6).tolist()
    for ends in combinations(marks, count):
        if count > 2 or round(10 * (ends[1] - ends[0])) in (1, 2, 4, 7):
            yield [wide, *((low, high, 0.0, False) for low, high in pairwise(ends))]
    yield [wide, *((low, high, _BLUR, False) for low, high in pairwise(np.linspace(0, 1, count)))]


def _counts(y: Sample, stretch: Stretch) -> Array:
    """The units of each row that are in the stretch, in the order of `Sample.with_counts`."""
    low, high, blur, with_survivors = stretch
    middles = (y.interval_lower.times + y.interval_upper.times) / 2
    times, counts = np.broadcast_arrays(
        join(y.failed.times, y.left.times, middles),
        join(y.failed.counts, y.left.counts, y.interval_upper.counts),
    )
    order = np.argsort(times, axis=-1, kind="stable")
    after = np.cumsum(np.take_along_axis(counts, order, -1), axis=-1)
    after = np.take_along_axis(after, np.argsort(order, axis=-1), -1)
    ends = low * column(y.failures), high * column(y.failures)
    inside = np.clip(after, *ends) - np.clip(after - counts, *ends)
    inside = np.maximum(np.where(inside > 1e-6 * counts, inside, 0), blur * counts)
    seen, unseen = np.split(inside, [y.failed.size], axis=-1)
    every = join(seen, y.survived.counts * with_survivors, unseen)
    return np.broadcast_to(every, (*y.batch_shape, y.size))


def coarsened(y: Sample, rows: int) -> Sample:
    """One sample with about this many rows of each kind, each standing for its neighbours."""

    def thinned(block: Rows, key: Array) -> Rows:
        if block.size <= rows:
            return block
        order = np.argsort(key, kind="stable")
        # The groups are smallest at both ends, where a small component would show.
        firsts = np.unique(
            (block.size * np.sin(np.arange(rows) * np.pi / 2 / rows) ** 2).astype(int)
        )
        middles = (firsts + np.append(firsts[1:], block.size) - 1) // 2
        counts = np.add.reduceat(block.counts[order], firsts)
        return block.select(order[middles])._replace(counts=counts)

    centres = y.interval_lower.times + y.interval_upper.times
    keys = y.failed.times, y.survived.times, y.left.times, centres, centres
    blocks = [thinned(b, key) if b.size else NO_ROWS for b, key in zip(y.blocks, keys, strict=True)]
    return y.with_blocks(blocks)._replace(scheme=None)
