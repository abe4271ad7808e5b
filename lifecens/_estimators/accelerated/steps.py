"""A stress that changes in steps, as the user writes it."""

from __future__ import annotations

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.storable import storable


@storable
@dataclass(frozen=True, init=False, repr=False)
class Steps:
    """A stress that is ``levels[0]`` until ``changes[0]``, then ``levels[1]``, and so on.

    It stands in for a value in the ``X`` of `AcceleratedLife`, for a whole column of it, or for a
    condition in ``at``. The model is cumulative exposure: a unit ages at the pace of its present
    stress, and its past counts only by how far it has aged. A failure exactly at a change belongs
    to the step that ends there. The last level holds for ever.

    Parameters
    ----------
    levels : array-like
        The stress in each step: numbers, or the labels of a category.
    changes : float or array-like
        The unit's age at each change, in increasing order. There is one fewer than levels.

    Attributes
    ----------
    levels, changes : tuple
        As given.

    See Also
    --------
    AcceleratedLife : The model that takes it.

    Examples
    --------
    >>> import lifecens as lc
    >>> X = {"volts": lc.Steps([10, 20], [100])}
    >>> model = lc.AcceleratedLife(lc.ExponentialMLE(location=0)).fit(X, [60, 105, 115])
    >>> round(model.at(volts=10).mean()), round(model.at(volts=20).mean())
    (260, 10)
    """

    levels: tuple[Any, ...]
    changes: tuple[float, ...]

    def __init__(self, levels: ArrayLike, changes: ArrayLike) -> None:
        given = np.array(levels, dtype=object)
        if given.ndim != 1 or not given.size:
            raise ValueError(f"levels must list the stress in each step, got {levels!r}")
        values = [level.item() if isinstance(level, np.generic) else level for level in given]
        text = all(isinstance(level, str) and level for level in values)
        if not (text or all(isinstance(v, Real) and np.isfinite(float(v)) for v in values)):
            raise ValueError(f"levels must be all finite numbers or all text, got {values}")
        times = np.atleast_1d(checks.floats("changes", changes))
        if times.shape != (len(values) - 1,):
            raise ValueError(
                f"changes must hold one time fewer than the {len(values)} levels, since the first "
                f"step starts at 0 and the last has no end; got {times.tolist()}"
            )
        checks.each("changes", times, np.isfinite(times) & (times > 0), "be positive and finite")
        rule = "increase, since they are ages and not the lengths of the steps"
        checks.each("changes", times, np.diff(times, prepend=0) > 0, rule)
        vars(self).update(levels=tuple(values), changes=tuple(times.tolist()))

    def __repr__(self) -> str:
        changes = ", ".join(f"{change:.12g}" for change in self.changes)
        return f"Steps({list(self.levels)}, [{changes}])"
