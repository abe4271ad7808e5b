"""Bayes estimates from a posterior on a grid. Each is NaN where its expectation does not exist."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._inference.posterior.grid import Grid
from lifecens._inference.posterior.quantiles import lower_quantile
from lifecens._methods.conjugate_bayes import Loss

# In this module, a loss of None is absolute error, whose estimate is the median.


def of_real(grid: Grid, loss: Loss | None, values: Array) -> float:
    """The estimate of a quantity of either sign."""
    weights = np.exp(grid.log_weights)
    if loss is None:
        return lower_quantile(values, weights, 0.5)
    centre = values.flat[weights.argmax()]
    if loss.linex:
        return centre - grid.log_mean_exp(loss.parameter * (centre - values)) / loss.parameter
    if loss.parameter == -1:
        return centre + grid.mean(np.sign(values - centre), np.log(abs(values - centre)))
    if (values[grid.log_weights > -np.inf] < 0).any():
        return np.nan
    return np.exp(of_log(grid, loss, np.log(values)))


def of_log(grid: Grid, loss: Loss | None, logs: Array, *, chance: bool = False) -> float:
    """The logarithm of the estimate of a positive quantity, from its logarithms.

    ``chance`` says that it is a probability, and thus bounded.
    """
    if loss is None:
        return of_real(grid, None, logs)
    if (logs[grid.log_weights > -np.inf] == -np.inf).all():
        return -np.inf
    c = loss.parameter
    if loss.linex and chance:  # A probability near 1 keeps its digits as a shortfall.
        shortfall = grid.log_mean_exp(-c * np.expm1(logs), bounded=True) / c
        if shortfall < 0.5:
            return np.log1p(-shortfall)
    if loss.linex:
        return np.log(np.maximum(-grid.log_mean_exp(-c * np.exp(logs), bounded=chance) / c, 0))
    return -grid.log_mean_exp(-c * logs, bounded=chance and c < 0) / c
