"""A user's family and scheme in a study, against what an author would write by hand."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import optimize, stats
from timing import ROUNDS, cpu_time, duration, new_process, times

REMOVALS = np.array([10] + [0] * 19)
_STEPS = 10_000


def chen_cdf(t, lam, beta):
    return 1 - np.exp(lam * (1 - np.exp(t**beta)))


def _chen(logs, t):
    lam, beta = np.exp(logs)
    power = t**beta
    return np.sum(
        logs.sum() + (beta - 1) * np.log(t) + power + (REMOVALS + 1) * lam * (1 - np.exp(power))
    )


def _weibull(logs, t):
    shape = np.exp(logs[1])
    z = shape * (np.log(t) - logs[0])
    return np.sum(logs[1] + z - (REMOVALS + 1) * np.exp(z))


def _nelder_mead(t):
    """It starts at the truth, as a study's own loop can."""
    found = optimize.minimize(lambda x: -_chen(x, t), np.log([0.1, 0.5]), method="Nelder-Mead")
    return np.exp(found.x)


def _metropolis(likelihood, truth, t):
    """The posterior means and shortest intervals, under gamma priors of shape 2 about the truth."""
    rng, here = np.random.default_rng(0), np.log(truth)

    def height(logs):
        return likelihood(logs, t) + np.sum(2 * logs - 2 * np.exp(logs) / truth)

    chain, level = np.empty((_STEPS, 2)), height(here)
    steps, bars = rng.normal(0, 0.15, chain.shape), np.log(rng.random(_STEPS))
    for i in range(_STEPS):
        if (trial := height(here + steps[i])) - level > bars[i]:
            here, level = here + steps[i], trial
        chain[i] = here
    draws, inside = np.sort(np.exp(chain), axis=0), int(0.95 * _STEPS)
    return draws.mean(axis=0), (draws[inside:] - draws[:-inside]).argmin(axis=0)


def _race(*functions):
    return np.min([[cpu_time(function) for function in functions] for _ in range(ROUNDS // 2)], 0)


def _studies():
    import lifecens as lc

    @dataclass(frozen=True)
    class Stopped(lc.Scheme):
        n: int

        def observe(self, lives, rng):
            end = np.sort(lives)[19]
            return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)

    def study(estimator, truth, scheme, **options):
        seeds = itertools.count()  # With new samples each time, nothing is remembered.
        options |= {"n_replicates": 1000, "progress": False}
        return lambda: lc.compare(estimator, scheme, truth, random_state=next(seeds), **options)

    def bayes(estimator, **truth):
        return lc.Bayes(estimator, {k: stats.gamma(2, scale=v / 2) for k, v in truth.items()})

    family, plan = lc.Family("Chen", cdf=chen_cdf), lc.ProgressiveTypeII(REMOVALS)
    chen, weibull, hpd = family(0.1, 0.5), stats.weibull_min(2), {"alpha": 0.05, "interval": "hpd"}
    drawn, lives = plan.sample(chen, 20, random_state=0), plan.sample(weibull, random_state=0)
    model = lc.MLE(family)
    np.testing.assert_allclose(model.fit(drawn[0], plan).params_, _nelder_mead(drawn[0]), 1e-3)
    chain = f"{_STEPS:,} Metropolis steps"
    rows = {
        ("Chen, maximum likelihood", "Nelder–Mead", 20): (
            study(model, chen, plan),
            lambda: [*map(_nelder_mead, drawn)],
        ),
        ("Chen, Bayes with HPD intervals", chain, 1): (
            study(bayes(model, lam=0.1, beta=0.5), chen, plan, **hpd),
            partial(_metropolis, _chen, np.array([0.1, 0.5]), drawn[0]),
        ),
        ("Weibull, Bayes with HPD intervals", chain, 1): (
            study(bayes(lc.WeibullMLE(), scale=1, shape=2), weibull, plan, **hpd),
            partial(_metropolis, _weibull, np.array([1.0, 2.0]), lives),
        ),
    }
    for name, estimator, truth in ("Weibull", lc.WeibullMLE(), weibull), ("Chen", model, chen):
        rows[f"{name}, a user's Type-II scheme", "`TypeII`", 1000] = tuple(
            study(estimator, truth, scheme) for scheme in (Stopped(30), lc.TypeII(30, 20))
        )
    table = []
    for (job, against, replicates), functions in rows.items():
        ours, theirs = _race(*functions) / [1000, replicates]
        ratio = (
            f"{times(theirs / ours)} as fast"
            if theirs > ours
            else f"{times(ours / theirs)} as long"
        )
        table.append(
            {"a replicate": job, "lifecens": duration(ours), "against": against, "ratio": ratio}
        )
    return table


def own():
    with new_process() as process:
        return process.submit(_studies).result()
