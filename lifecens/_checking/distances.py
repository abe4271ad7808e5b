"""How far a fitted distribution is from the product-limit estimate."""

import numpy as np

from lifecens._data.arrays import Values, column, join, only_where
from lifecens._inference.fit import Fit
from lifecens._methods.nonparametric import product_limit


def distance(statistic: str, fit: Fit) -> Values:
    """The statistic, from the gap between the empirical and the fitted probability u.

    Between observed failures the empirical one is constant, or linear in u across missed
    failures, so each stretch integrates in closed form. It is NaN for a sample without a fit.
    """
    sample = fit.sample
    times, reaching, left = product_limit(sample)
    # The empirical probability at each end of each stretch.
    start, stop = 1 - join(np.ones(1), left), 1 - join(reaching, left[..., -1:])

    last = column(np.asarray(sample.last_working()))
    end = np.where(left[..., -1:] == 0, np.inf, last)
    knots = join(np.minimum(times, last), end)
    hazard = join(np.zeros(1), fit.distribution.as_column().cumulative_hazard(knots))
    u = -np.expm1(-hazard)
    width = np.diff(u)
    before, after = start - u[..., :-1], stop - u[..., 1:]
    if statistic == "ks":
        return np.max(np.maximum(abs(before), abs(after)), axis=-1)
    if statistic == "cvm":
        return sample.units * np.sum(width * (before**2 + before * after + after**2), axis=-1) / 3

    slope = np.where(stop > start, (stop - start) / width, 0)
    at_zero = start - slope * u[..., :-1]  # the gap, extended to u = 0 and to u = 1
    at_one = at_zero + slope - 1
    low_part, high_part = np.diff(np.log(u)), np.diff(hazard)
    parts = np.where(at_zero == 0, 0, at_zero**2 * low_part) - (slope - 1) ** 2 * width
    parts += np.where(at_one == 0, 0, at_one**2 * high_part)
    # A fitted location can put a failure at u = 0, and the stretch from there would be infinite.
    counted = (slope < 1e5) & ((at_zero == 0) | np.isfinite(low_part))
    total = sample.units * np.sum(np.where(counted, parts, 0), axis=-1)
    return only_where(~np.isnan(hazard[..., 1]), total)
