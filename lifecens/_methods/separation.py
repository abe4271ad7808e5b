"""Whether the likelihood of a regression has a finite maximum, decided by a linear programme.

Put z = b·y − a·x, in which the log-likelihood is concave. It has no unique finite maximum exactly
if some direction (a, b), with b ≥ 0, lowers the chance of no row: z must not rise at any time that
a unit is known to have reached, nor fall at any by which it is known to have failed.
"""

from typing import NamedTuple

import numpy as np
import scipy  # which loads scipy.optimize on first use

from lifecens._data.arrays import Array
from lifecens._data.sample import Sample

_TOLERANCE = 1e-6
_FEW_ROWS = 500


class Escape(NamedTuple):
    """A direction in which the likelihood never falls."""

    coefficients: Array  # the intercept's share of it, and each covariate's
    narrows: bool  # whether the spread shrinks to nothing along it


def escape(y: Sample, spread: bool) -> Escape | None:
    """For one sample with covariates of about unit size. ``spread`` says if σ is estimated."""
    signs = (1, y.failed), (1, y.survived), (1, y.interval_lower)
    limits = np.hstack(
        [
            sign * np.vstack([np.ones(rows.size), rows.x, -rows.times])[:, rows.counts > 0]
            for sign, rows in (*signs, (-1, y.failed), (-1, y.left), (-1, y.interval_upper))
            if rows.size and rows.x is not None
        ]
    ).T
    x, times = limits[:, :-1], limits[:, -1]
    if (found := _direction(np.unique(x, axis=0))) is not None:
        return Escape(found, False)
    if not spread:
        return None
    # Taking the trend out of the times changes no answer, and keeps a small spread visible.
    rest = times - x @ np.linalg.lstsq(x, times)[0]
    rest /= max(abs(rest).max(), 1e-6 * abs(times).max(), 1e-300)
    found = _direction(np.vstack([np.eye(limits.shape[1])[-1], np.column_stack([x, rest])]))
    return None if found is None else Escape(found[:-1], True)


def _direction(limits: Array) -> Array | None:
    """A vector d other than 0 with ``limits @ d >= 0``, if there is one."""
    chosen = np.arange(0, len(limits), 1 + len(limits) // _FEW_ROWS)
    # What some of the rows rule out, all of them do. So rows join only as they are needed.
    while (found := _solved(limits[chosen])) is not None:
        slack = limits @ found
        slack[chosen] = 0
        worst = np.argsort(slack)[:_FEW_ROWS]
        if slack[worst[0]] > -_TOLERANCE / 10:
            break
        chosen = np.union1d(chosen, worst)
    return found


def _solved(limits: Array) -> Array | None:
    sizes, axes = np.linalg.eigh(limits.T @ limits)
    if sizes[0] <= 1e-14 * sizes[-1]:
        return axes[:, 0]
    best = scipy.optimize.linprog(
        -limits.sum(axis=0), -limits, np.zeros(len(limits)), bounds=(-1, 1)
    ).x
    return best if best is not None and (limits @ best).max() > _TOLERANCE else None
