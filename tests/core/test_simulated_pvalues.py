"""Simulated p-values that stop early, and replicates that are fitted from the truth."""

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.sample import Observations
from lifecens._core.fit import Fit
from lifecens._core.methods import multistart
from lifecens._core.numerics.condensed import gauss_nodes
from lifecens._core.simulation import Run
from lifecens._core.sources import replay

TIMES = 1 + stats.weibull_min(2.5).rvs(30, random_state=1)
DEFAULT, WHOLE = (Run.for_test(count, 0, None, False) for count in (None, 1999))


def test_a_run_stops_at_its_hundredth_extreme_replicate_however_it_is_cut():
    values = np.tile([0.0, np.nan, 2.0, 0.0], 500)[:1999]
    for parts in (1, 7, 1999):
        chunks = iter(np.array_split(values, parts))
        assert DEFAULT.pvalue(1.0, chunks) == (100 / 299, 299, 100)
        assert parts == 1 or next(chunks, None) is not None
    assert WHOLE.pvalue(1.0, [values]) == (501 / 1500, 1499, 500)


def test_stopping_changes_no_small_pvalue_and_keeps_the_level_of_the_others():
    values = np.random.default_rng(0).random(2000)
    early, whole = np.array(
        [
            [run.pvalue(value, [np.delete(values, i)]).value for run in (DEFAULT, WHOLE)]
            for i, value in enumerate(values[:1000])
        ]
    ).T
    assert ((early <= 0.05) == (whole <= 0.05)).all()
    assert (early == whole)[whole <= 0.05].all()
    assert_allclose(early, whole, rtol=0.3)


def test_a_slow_test_stops_early_on_any_workers_unless_it_is_given_a_number():
    model = lc.GammaMLE().fit(TIMES[:12])
    result = lc.goodness_of_fit(model)
    assert 100 / result.pvalue == pytest.approx(round(100 / result.pvalue))
    with joblib.parallel_config("threading", n_jobs=2):
        assert lc.goodness_of_fit(model) == result
        whole = lc.goodness_of_fit(model, n_resamples=599)
    assert whole == lc.goodness_of_fit(model, n_resamples=599)
    assert 600 * whole.pvalue == pytest.approx(round(600 * whole.pvalue))
    assert result.pvalue == pytest.approx(whole.pvalue, abs=0.1)
    quick = lc.WeibullMLE().fit(TIMES)
    assert lc.goodness_of_fit(quick) == lc.goodness_of_fit(quick, n_resamples=1999)


@pytest.mark.parametrize(
    "estimator",
    [
        lc.GammaMLE(location=0.5),
        lc.GeneralizedGammaMLE(),
        lc.MLE(stats.fatiguelife),
        lc.WeibullMLE(location=None),
        lc.MPS(lc.WeibullMLE(location=None)),
    ],
    ids=["gamma", "generalized gamma", "SciPy", "threshold", "spacings"],
)
def test_a_search_from_the_truth_finds_the_methods_own_estimates(estimator, monkeypatch):
    monkeypatch.setattr(multistart, "_NODES", 7)  # so that even these few rows are condensed
    method, sample, truth = estimator.fit(TIMES)._fitted()
    with quiet():
        batch = replay(sample, truth).draw(np.random.default_rng(0), 20)
        near, own = method.estimate(batch, near=truth), method.estimate(batch)
    assert own.found.sum() > 15
    assert (near.found == own.found).all()
    # The search promises about 1% of a standard error, which the spread of the estimates shows.
    rough, exact = (np.array(each.theta)[:, own.found] for each in (near, own))
    assert (abs(rough - exact).mean(axis=1) <= 0.01 * exact.std(axis=1) + 1e-12).all()


def test_a_start_that_leads_nowhere_falls_back_on_the_methods_own_search():
    method, sample, truth = lc.GammaMLE().fit(TIMES)._fitted()
    with quiet():
        batch = replay(sample, truth).draw(np.random.default_rng(0), 3)
        near = method.estimate(batch, near=truth._replace(theta=(np.nan, np.nan)))
        assert_allclose(near.theta, method.estimate(batch).theta, rtol=1e-12)


def test_a_bayes_model_is_tested_by_its_likelihood():
    plain = lc.WeibullMLE()
    bayes = lc.Bayes(plain, {"shape": stats.lognorm(0.2, scale=1)}).fit(TIMES)
    result = lc.goodness_of_fit(bayes, n_resamples=99)
    assert_allclose(result[:2], lc.goodness_of_fit(plain.fit(TIMES), n_resamples=99)[:2])
    assert "not the prior" in result.assumption


@pytest.mark.filterwarnings("ignore::lifecens.WeakResultWarning")
def test_a_replicate_whose_estimate_is_a_limit_of_the_model_is_kept():
    lives = stats.weibull_min(2.5).ppf((np.arange(40) + 0.5) / 40)
    model = lc.LimitedPopulation(lc.WeibullMLE()).fit(np.minimum(lives, 1.2), lives < 1.2)
    method, sample, truth = model._fitted()
    with quiet():
        batch = replay(sample, truth).draw(np.random.default_rng(0), 40)
        near, own = (Fit(method, batch, method.estimate(batch, start)) for start in (truth, None))
        assert 5 < np.sum(own.value("fraction") == 1) < 35
        assert_allclose(near.value("fraction"), own.value("fraction"), atol=0.01)


def test_gauss_nodes_keep_the_moments_of_each_sample():
    rng = np.random.default_rng(0)
    y, counts = rng.normal(size=(4, 30)), rng.integers(3, size=(4, 30)).astype(float)
    counts[0], counts[1, 3:], y[2] = 0, 0, y[2].round()  # none, a few, and tied times
    _, nodes, weights, *_ = gauss_nodes(Observations("failed", y, counts), 5)
    assert nodes.shape == (4, 5)
    assert (weights >= 0).all()
    for power in range(10):
        assert_allclose((weights * nodes**power).sum(1), (counts * y**power).sum(1), atol=1e-7)
