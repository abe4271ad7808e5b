"""Bayes for a user's family: against references, a plain sum over a grid, and closed forms."""

import numpy as np
import pytest
from cases import reference_cases
from formulas import CHEN, PRINTED, from_text, log_likelihood
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.pipeline import make_pipeline

import lifecens as lc

CASES = [*reference_cases("families").values()]
SCHEME = lc.ProgressiveTypeII(CASES[0]["removals"])


def bayes(case, **options):
    priors = {name: stats.gamma(k, scale=s) for name, (k, s) in case["priors"].items()}
    return lc.Bayes(lc.MLE(from_text(case)), priors, **options)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_case(case):
    model = bayes(case).fit(case["times"], lc.ProgressiveTypeII(case["removals"]))
    found = {"equal_tails": model.conf_int(), "hpd": model.conf_int(method="hpd")}
    for name, expected in case["posterior"].items():
        assert model.params_[name] == pytest.approx(expected["mean"], rel=2e-3)
        for kind, table in found.items():
            assert_allclose(table.loc[name], expected[kind], 0, 5e-3 * np.ptp(expected[kind]))


def test_a_target_and_the_draws_follow_a_plain_sum():
    case = CASES[0]
    lam, beta = np.meshgrid(np.linspace(0.002, 0.35, 175), np.linspace(0.2, 0.85, 90))
    logs = log_likelihood(
        PRINTED["Chen"][0],
        [lam[..., None], beta[..., None]],
        np.array(case["times"]),
        SCHEME.removals,
    )
    weights = np.exp(np.nan_to_num(logs, nan=-np.inf))
    for values, (shape, scale) in zip((lam, beta), case["priors"].values(), strict=True):
        weights *= stats.gamma.pdf(values, shape, scale=scale)
    mean = np.average(lam / beta, weights=weights)
    model = bayes(case).fit(case["times"], SCHEME)
    ratio = lc.Target("ratio", lambda lam, beta: lam / beta)
    assert model.estimate(ratio)["ratio"] == pytest.approx(mean, rel=2e-3)
    draws = model.sample_posterior(20_000, random_state=0)
    assert draws.equals(model.sample_posterior(20_000, random_state=0))
    ratios = draws.lam / draws.beta
    assert abs(ratios.mean() - mean) < 3 * stats.sem(ratios)
    inside = ratios.between(*model.conf_int(targets=ratio, method="hpd").iloc[0]).mean()
    assert abs(inside - 0.95) < 3 * np.sqrt(0.95 * 0.05 / 20_000)


def test_a_target_that_overflows_far_from_the_data_has_a_mean_unless_that_diverges():
    priors = {"lam": stats.gamma(2, scale=0.1), "beta": stats.gamma(2, scale=0.3)}
    model = lc.Bayes(lc.MLE(CHEN), priors).fit(CHEN(0.1, 0.5).rvs(25, random_state=0))
    draws = model.sample_posterior(20_000, random_state=0).eval("lam / beta")
    mean = model.estimate(lc.Target("ratio", lambda lam, beta: lam / beta)).iloc[0]
    assert abs(draws.mean() - mean) < 3 * stats.sem(draws)
    with pytest.raises(lc.EstimationError, match="does not exist"):
        model.estimate(lc.Target("steep", lambda beta: np.exp(1 / beta)))


def test_the_shortest_interval_of_a_gamma_posterior():
    rate = lc.Family("exponential", sf=lambda t, rate: np.exp(-rate * t))
    model = lc.Bayes(lc.MLE(rate), {"rate": stats.gamma(2)}).fit([1, 3], lc.TypeII(4, 2))
    posterior = stats.gamma(4, scale=1 / 11)
    low = optimize.minimize_scalar(lambda p: np.ptp(posterior.ppf([p, p + 0.9])), bounds=(0, 0.1)).x
    expected = posterior.ppf([low, low + 0.9])
    assert_allclose(model.conf_int(0.1, method="hpd").iloc[0], expected, 0, 1e-3 * np.ptp(expected))


def test_a_batch_equals_its_single_fits_to_the_stated_accuracy():
    estimators = {"batch": bayes(CASES[0]), "single": make_pipeline(bayes(CASES[0]))}
    targets = ["beta", lc.Target("product", lambda lam, beta: lam * beta)]
    options = {"alpha": 0.05, "interval": "hpd", "n_replicates": 4, "random_state": 0}
    table = lc.compare(estimators, SCHEME, CHEN(0.1, 0.5), targets=targets, **options)
    assert table.true.tolist() == [0.5, 0.05] * 2
    assert_allclose(table["mean"][:2], table["mean"][2:], rtol=2e-3)
    assert_allclose(table.width[:2], table.width[2:], rtol=5e-3)


def test_a_comparison_says_where_a_median_stands_in():
    estimator = lc.Bayes(lc.WeibullMLE(), {"shape": stats.gamma(4, scale=0.5)}, "linex", -1)
    table = lc.compare(estimator, lc.TypeII(12, 8), stats.weibull_min(2), n_replicates=2)
    assert table.note.str.contains("median stands in").tolist() == [True, False]
