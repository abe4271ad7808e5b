"""A safeguarded Newton search for many roots at once."""

from collections.abc import Callable

import numpy as np

from lifecens._data.arrays import Values, everywhere


def falling_root(
    function: Callable[[Values], tuple[Values, Values]],
    start: Values,
    low: Values = -np.inf,
    high: Values = np.inf,
    tolerance: Values = 1e-11,
) -> Values:
    """Where each element of a decreasing function crosses zero between ``low`` and ``high``.

    ``function`` returns values and slopes; a NaN slope asks for bisection, and a NaN value
    counts as negative. Without a crossing, the search ends at the bound.

    SciPy's elementwise solver takes no derivative and costs more per step than a likelihood.
    """
    x: Values = start
    previous: Values = np.inf
    done: Values = np.isnan(start)
    for _ in range(300):
        value, slope = function(x)
        low, high = np.where(value > 0, x, low), np.where(value > 0, high, x)
        step = np.where(value == 0, 0, -value / slope)
        reach = 1 + 2 * abs(x)
        open_ended = np.isinf(high - low)
        fallback = np.where(open_ended, np.where(value > 0, reach, -reach), (low + high) / 2 - x)
        brisk = abs(step) <= np.where(open_ended, reach, previous / 2)
        trusted = (x + step >= low) & (x + step <= high) & brisk & np.isfinite(slope)
        step = np.where(done, 0, np.where(trusted, step, fallback))
        x, previous = x + step, abs(step)
        done = done | (previous <= tolerance * (1 + abs(x)))
        if everywhere(done):
            break
    return x[()]
