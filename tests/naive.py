"""The estimators written straight from their definitions: full matrices, no shortcuts."""

from functools import cache
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize

import lifecens as lc


def at_risk_and_seen(scheme):
    """The units at risk before each failure, seen or not, and the indices of the seen ones."""
    if hasattr(scheme, "removals"):
        leaving = getattr(scheme, "group_size", 1) * (np.array(scheme.removals) + 1)
        return scheme.n - np.cumsum(leaving) + leaving, np.arange(len(leaving))
    n = scheme.n
    if isinstance(scheme, lc.MultiplyTypeII):
        seen = np.array(scheme.ranks) - 1
    elif isinstance(scheme, lc.DoublyTypeII):
        seen = np.arange(scheme.left, n - scheme.right)
    else:
        seen = np.arange(getattr(scheme, "failures", n))
    return n - np.arange(seen[-1] + 1), seen


def exponential_moments(scheme):
    gamma, seen = at_risk_and_seen(scheme)
    h, g = np.cumsum(1 / gamma)[seen], np.cumsum(1 / gamma**2)[seen]
    return h, np.minimum.outer(g, g)


def probabilities(scheme):
    gamma, seen = at_risk_and_seen(scheme)
    return (1 - np.cumprod(gamma / (gamma + 1)))[seen]


def gls(x, mean, covariance, location=None):
    columns = np.column_stack([np.ones(len(x)), mean] if location is None else [mean])
    weighted = columns.T @ np.linalg.inv(covariance)
    found = np.linalg.solve(weighted @ columns, weighted @ (x - (location or 0)))
    return found if location is None else (location, found[0])


def exponential_location(x, scheme, rule):
    h, covariance = exponential_moments(scheme)
    if rule == "minimum":
        return x[0]
    if rule == "unbiased":
        return (h[1] * x[0] - h[0] * x[1]) / (h[1] - h[0])
    if rule == "blue":
        return gls(x, h, covariance)[0]
    if rule == "mre":
        first = np.eye(len(x))[0]
        excess, second_moments = 1 - len(x) * first, covariance + np.outer(h, h)
        d = -(first @ second_moments @ excess) / (excess @ second_moments @ excess)
        return x[0] + d * excess @ x
    return rule


def mre_scale(x, scheme):
    h, covariance = exponential_moments(scheme)
    unit = np.eye(len(x))
    basis = np.array([unit[-1] - unit[0], 1 - len(x) * unit[0]])
    return np.linalg.solve(basis @ (covariance + np.outer(h, h)) @ basis.T, basis @ h) @ basis @ x


# The distribution function, the density, its logarithmic derivative, and the inverse.
EXPONENTIAL = (
    lambda z: 1 - np.exp(-z),
    lambda z: np.exp(-z),
    lambda z: -1 + 0 * z,
    lambda p: -np.log(1 - p),
)
EXTREME_VALUE = (
    lambda z: 1 - np.exp(-np.exp(z)),
    lambda z: np.exp(z - np.exp(z)),
    lambda z: 1 - np.exp(z),
    lambda p: np.log(-np.log(1 - p)),
)


def score_terms(z, scheme, standard):
    """The derivative of the log-likelihood by each standardised failure."""
    cdf, pdf, psi, _ = standard
    gamma, seen = at_risk_and_seen(scheme)
    removed = (gamma - np.append(gamma[1:], 0) - 1)[seen]
    terms = psi(z) - removed * pdf(z) / (1 - cdf(z))
    terms[0] += seen[0] * pdf(z[0]) / cdf(z[0])
    for j in range(1, len(z)):
        share = (seen[j] - seen[j - 1] - 1) / (cdf(z[j]) - cdf(z[j - 1]))
        terms[j] += share * pdf(z[j])
        terms[j - 1] -= share * pdf(z[j - 1])
    return terms


def tangent(function, point):
    """The first-order expansion, by complex steps."""
    slopes = np.array([function(point + 1e-30j * e).imag / 1e-30 for e in np.eye(len(point))])
    return lambda z: function(point) + (z - point) @ slopes


def amle(y, scheme, standard, form, location=None):
    points = standard[3](probabilities(scheme))
    score = tangent(lambda z: score_terms(z, scheme, standard), points)
    product = tangent(lambda z: z @ score_terms(z, scheme, standard), points)

    def mu(sigma):
        if location is not None:
            return location
        at_0, at_1 = (score((y - value) / sigma).sum() for value in (0, 1))
        return at_0 / (at_0 - at_1)

    def equation(sigma):
        z = (y - mu(sigma)) / sigma
        return len(y) + (product(z) if form == "linear" else z @ score(z))

    sigma = optimize.brentq(equation, 1e-3, 1e4, xtol=1e-15)
    return mu(sigma), sigma


def mle(y, scheme, standard, mu=None, sigma=None):
    """The roots of the two score equations, one search inside the other."""

    def best_mu(s):
        if mu is not None:
            return mu
        total = lambda m: score_terms((y - m) / s, scheme, standard).sum()  # noqa: E731
        return optimize.brentq(total, y[-1] - 3 * s, y[-1] + 8 * s, xtol=1e-15)

    def equation(s):
        z = (y - best_mu(s)) / s
        return len(y) + z @ score_terms(z, scheme, standard)

    if sigma is None:
        sigma = 20.0 * (1 + np.abs(y).max())
        while equation(sigma / 1.2) > 0:
            sigma /= 1.2
        sigma = optimize.brentq(equation, sigma / 1.2, sigma, xtol=1e-15)
    return best_mu(sigma), sigma


@cache
def extreme_value_moments(scheme):
    """By Lieblein's alternating sums, which are safe for a handful of failures."""
    gamma, seen = at_risk_and_seen(scheme)
    gamma = gamma.astype(float)

    def mixture(rates):
        """A sum of exponentials has the density Σ weight · rate · exp(−rate · h)."""
        return [(np.prod([o / (o - r) for o in rates if o != r]), r) for r in rates]

    @cache
    def product(a, b):
        """E[log A · log(A + B)] for exponentials with these rates."""

        def given_share(u):  # the sum is gamma distributed, given the share of A in it
            rate = a * u + b * (1 - u)
            log_sum = 1 - np.euler_gamma - np.log(rate)
            return a * b / rate**2 * (np.log(u) * log_sum + log_sum**2 + np.pi**2 / 6 - 1)

        return integrate.quad(given_share, 0, 1, epsabs=1e-13, epsrel=1e-13)[0]

    logs = lambda j: [(w, -np.euler_gamma - np.log(r)) for w, r in mixture(gamma[: j + 1])]  # noqa: E731
    mean = np.array([sum(w * m for w, m in logs(j)) for j in seen])
    second = np.diag([sum(w * (m**2 + np.pi**2 / 6) for w, m in logs(j)) for j in seen])
    for a, i in enumerate(seen):
        for b, j in list(enumerate(seen))[a + 1 :]:
            pairs = ((u, v) for u in mixture(gamma[: i + 1]) for v in mixture(gamma[i + 1 : j + 1]))
            second[a, b] = second[b, a] = sum(u[0] * v[0] * product(u[1], v[1]) for u, v in pairs)
    return mean, second - np.outer(mean, mean)


def johnson_ranks(times, failed):
    """Adjusted ranks as they are worked out by hand, a unit at a time."""
    order = np.lexsort((~failed, times))
    n, rank, ranks = len(times), 0, []
    for position, unit in enumerate(order):
        if failed[unit]:
            rank += (n + 1 - rank) / (n + 1 - position)
            ranks.append(rank)
    return times[order][failed[order]], np.array(ranks)


def rank_line(times, ranks, n, direction):
    x, y = np.log(times), np.log(-np.log(1 - (ranks - 0.3) / (n + 0.4)))
    if direction == "x-on-y":
        return np.polyfit(y, x, 1)[::-1]
    slope, intercept = np.polyfit(x, y, 1)
    return -intercept / slope, 1 / slope


def loglik(distribution, bounds, counts=1):
    low, high = bounds.T
    with np.errstate(all="ignore"):
        early = np.log(distribution.cdf(high) - distribution.cdf(low))
        late = np.log(distribution.sf(low) - distribution.sf(high))
        chance = np.where(distribution.cdf(low) < 0.5, early, late)
        return np.sum(counts * np.where(low == high, distribution.logpdf(low), chance))


def posterior_mean(function, power, bounds, shape, scale, upto=30):
    """E[function(λ)] for the cumulative hazard t^power/λ, over log λ up to ``upto``."""
    low, high = np.maximum(bounds, 0).T ** power
    seen = low == high

    def density(v):
        life = np.exp(v)
        chances = -np.expm1(-(high - low)[~seen] / life)
        return np.exp(-(shape + seen.sum()) * v - (scale + low.sum()) / life) * chances.prod()

    def total(f, top):
        edges = np.linspace(-4, top, 12)
        return sum(integrate.quad(f, *ends, epsabs=0, epsrel=1e-12)[0] for ends in pairwise(edges))

    return total(lambda v: function(np.exp(v)) * density(v), upto) / total(density, 30)


def estimate(estimator, x, scheme):
    """The parameters, in the order of ``params_``."""
    name, settings = type(estimator).__name__, estimator.get_params()
    if name == "ExponentialSLE":
        return np.polyfit(exponential_moments(scheme)[0], x, 1)[::-1]
    if name == "ExponentialMRE":
        return exponential_location(x, scheme, "mre"), mre_scale(x, scheme)
    if name in ("ExponentialBLUE", "ExponentialAMLE"):
        own = "blue" if name == "ExponentialBLUE" else "minimum"
        rule = own if settings["location"] is None else settings["location"]
        location = exponential_location(x, scheme, rule)
        if name == "ExponentialBLUE":
            return gls(x, *exponential_moments(scheme), location)
        return amle(x, scheme, EXPONENTIAL, settings["form"], location)
    if name == "ExponentialMLE":
        return _exponential_mle(x, scheme, settings["location"])
    y = np.log(x)
    if name == "RayleighMLE":
        return [np.exp(2 * mle(y, scheme, EXTREME_VALUE, sigma=0.5)[0])]
    known = None if settings.get("scale") is None else np.log(settings["scale"])
    if name == "WeibullMLE":
        mu, sigma = mle(
            y, scheme, EXTREME_VALUE, known, settings["shape"] and 1 / settings["shape"]
        )
    elif name == "WeibullAMLE":
        mu, sigma = amle(y, scheme, EXTREME_VALUE, settings["form"], known)
    elif name == "WeibullBLUE":
        mu, sigma = gls(y, *extreme_value_moments(scheme), known)
    else:
        ranks = (scheme.n + 1) * probabilities(scheme)
        mu, sigma = rank_line(x, ranks, scheme.n, settings["direction"])
    return np.exp(mu), 1 / sigma


def _exponential_mle(x, scheme, location):
    if location is not None:
        return mle(x, scheme, EXPONENTIAL, mu=location)
    # The location's score equation gives z₁ = log(n/(n − missed)), or the bound z₁ = 0.
    lead = np.log(scheme.n / (scheme.n - at_risk_and_seen(scheme)[1][0])) + 1e-15

    def equation(sigma):
        z = (x - x[0]) / sigma
        return len(x) + z @ score_terms(z + lead, scheme, EXPONENTIAL)

    sigma = optimize.brentq(equation, np.ptp(x) / 10, 1e3 * np.ptp(x), xtol=1e-15)
    return x[0] - lead * sigma, sigma
