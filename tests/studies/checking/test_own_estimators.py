"""A user's own estimator in `rank_models`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

import lifecens as lc

LIFE = stats.gamma(2, scale=0.5)
TIMES = LIFE.rvs(12, random_state=0)
FAILED = np.arange(12) % 3 > 0


class Given:
    def __init__(self, distribution=LIFE, **params):
        self.given = params, distribution

    def fit(self, times, scheme, sample_weight=None):
        self.params_, self.distribution_ = self.given


class Rate:
    def fit(self, times, scheme):
        timed = isinstance(scheme, lc.Scheme)
        total = scheme.to_units(times)[:, 0].sum() if timed else times.sum()
        rate = (len(times) if timed else int(scheme.sum())) / float(total)
        self.params_, self.distribution_ = {"rate": rate}, stats.expon(scale=1 / rate)
        times[:] = 0  # which must harm nobody else


def row_of(estimator, *data, n_resamples=0):
    return lc.rank_models(*data, estimators={"own": estimator}, n_resamples=n_resamples).iloc[0]


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (([1, 2], lc.TypeII(5, 2)), LIFE.logpdf([1, 2]).sum() + 3 * LIFE.logsf(2)),
        (([1, 2], [True, False], [2, 3]), 2 * LIFE.logpdf(1) + 3 * LIFE.logsf(2)),
        (([[0, 1], [1, 2]],), np.log(np.diff(LIFE.cdf([0, 1, 2]))).sum()),
        ((lc.lifetimes([1, 2], entry=[0, 1]),), LIFE.logpdf([1, 2]).sum() - LIFE.logsf(1)),
        (([-1, 2],), -np.inf),
    ],
)
def test_the_likelihood_is_that_of_the_distribution(data, expected):
    assert_allclose(row_of(Given(), *data).loglik, expected, rtol=1e-12)


def test_the_criteria_count_the_entries_of_params():
    row = row_of(Given(stats.Normal(mu=1, sigma=2), mu=1, sigma=2), TIMES)
    deviance = -2 * stats.norm(1, 2).logpdf(TIMES).sum()
    assert row.n_params == 2
    assert_allclose([row.aicc, row.bic], deviance + np.array([4 + 12 / 9, 2 * np.log(12)]))


@pytest.mark.parametrize(
    "data", [(np.sort(TIMES)[:8], lc.AdaptiveProgressive([1] * 8, 0.5)), (TIMES, FAILED)]
)
def test_it_agrees_with_the_same_estimator_of_ours(data):
    models = {"own": Rate(), "ours": lc.ExponentialMLE(location=0)}
    table = lc.rank_models(*data, estimators=models, n_resamples=39).set_index("family")
    numbers = table.drop(columns="note")
    assert_allclose(numbers.loc["own"], numbers.loc["ours"], rtol=1e-9)
    assert table.note["own"] == "p-value from 39 simulated tests"


def test_a_wrong_family_is_rejected_with_few_refits():
    row = row_of(Given(stats.expon(scale=99)), TIMES, n_resamples=1999)
    assert (row.pvalue, row.note) == (1 / 200, "p-value from 199 simulated tests")


@pytest.mark.parametrize(
    ("estimator", "data", "reason"),
    [
        (Given(), ([1, 1, 2],), "tied"),
        (Given(), ([[0, 1], [1, 2]],), "inspection"),
        (Given(), (lc.lifetimes([1, 2], entry=[0, 1]),), "entry ages"),
        (Given(a=1, b=2), ([1, 2],), "more observed failures"),
        (Given(stats.poisson(2)), ([1, 2],), "continuous"),
        (Given(stats.gamma(-1)), ([1, 2],), "valid value"),
        (Rate(), ([], lc.TypeI(5, 1)), "ZeroDivisionError"),
    ],
)
def test_what_is_missing_has_a_reason(estimator, data, reason):
    row = row_of(estimator, *data, n_resamples=9)
    assert np.isnan(row.pvalue)
    assert reason in row.note


class Idle:
    def fit(self, times, scheme):
        return self


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (Idle(), "must set params_"),
        (Given, "an instance"),
        (lc.NonparametricMLE(), "parametric"),
        (make_pipeline(lc.WeibullMLE()), "estimator inside"),
        (lc.Bootstrap(lc.WeibullMLE()), "estimator inside"),
    ],
)
def test_what_is_no_such_estimator_is_refused(estimator, message):
    with pytest.raises(TypeError, match=message):
        row_of(estimator, TIMES)
