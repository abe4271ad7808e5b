"""Families as papers print them, and a likelihood written out by hand."""

import numpy as np
from numpy import exp
from scipy import special

import lifecens as lc

# Each cdf with true values, which range over many magnitudes.
PRINTED = {
    "Chen": (lambda t, lam, beta: 1 - exp(lam * (1 - exp(t**beta))), [0.1, 0.5]),
    "Weibull rate": (lambda t, lam, k: 1 - exp(-lam * t**k), [1e-18, 3]),
    "Weibull scale": (lambda t, a, k: 1 - exp(-((t / a) ** k)), [1e-6, 30]),
    "inverse Weibull": (lambda t, lam, k: exp(-lam * t**-k), [1e12, 2.5]),
    "Gompertz": (lambda t, a, b: 1 - exp(-a / b * (exp(b * t) - 1)), [1e-7, 1e-4]),
    "Burr XII": (lambda t, c, k: 1 - (1 + t**c) ** -k, [3, 0.7]),
    "gamma": (lambda t, k, s: special.gammainc(k, t / s), [40, 1e3]),
    "power Lindley": (lambda t, a, b: 1 - (1 + b * t**a / (b + 1)) * exp(-b * t**a), [2, 1e-6]),
    "half-logistic": (lambda t, s: (1 - exp(-t / s)) / (1 + exp(-t / s)), [1e4]),
    "flexible Weibull": (lambda t, a, b: 1 - exp(-exp(a * t - b / t)), [1e-3, 900]),
    "unrecorded": (lambda t, a, b: np.asarray(1 / (1 + (np.asarray(t) / a) ** -b)), [300, 1.3]),
}
CHEN = lc.Family("Chen", cdf=PRINTED["Chen"][0])
WEIBULL = lc.Family("typed", cdf=lambda t, scale, shape: 1 - exp(-((t / scale) ** shape)))


def from_text(case):
    """The family of a reference case."""
    cdf = eval(f"lambda t, {', '.join(case['mle'])}: {case['cdf']}", {"exp": exp})
    return lc.Family(case["name"], cdf=cdf)


@np.errstate(all="ignore")
def log_likelihood(cdf, values, times, removals):
    """Of a progressive test, with the density as a central difference."""
    density = (cdf(times * (1 + 1e-5), *values) - cdf(times * (1 - 1e-5), *values)) / (2e-5 * times)
    return np.sum(np.log(density) + np.multiply(removals, np.log1p(-cdf(times, *values))), axis=-1)
