import level_fit_tests as study
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc


@pytest.mark.parametrize("design", list(study.DESIGNS.values())[1:], ids=lambda d: d.__name__)
def test_a_true_family_passes_and_a_false_one_fails(design):
    # Of 100 samples, a test of level 5% rejects more than 11 with a chance of 0.4%.
    assert study.rejected(design, study.TRUE, 300, 100) <= 11
    assert study.rejected(design, study.FALSE, 3000, 5) == 100


@pytest.mark.parametrize("statistic", ["ad", "cvm", "ks"])
def test_pvalues_of_inspections_are_uniform(statistic):
    rng = np.random.default_rng(0)
    models = (lc.WeibullMLE().fit(*study.own_schedules(study.TRUE, 400, rng)) for _ in range(150))
    pvalues = [lc.goodness_of_fit(m, statistic, n_resamples=499).pvalue for m in models]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.005


def test_single_looks_with_few_failures_keep_the_level():
    # About 12 of the 300 units fail. At 5%, more than 24 rejections in 300 have a chance of 1%.
    assert study.rejected(study.single_looks, stats.weibull_min(2, scale=6), 300, 300) <= 8


def test_a_large_complete_sample_has_nearly_the_textbook_answers():
    times = study.TRUE.rvs(5000, random_state=1)
    known = lc.goodness_of_fit(lc.WeibullMLE(shape=2, scale=1).fit(times), "cvm", n_resamples=9999)
    textbook = stats.cramervonmises(times, study.TRUE.cdf)
    # The grid's error does not grow with the statistic. This is a tenth of the latter's spread.
    assert_allclose(known.statistic, textbook.statistic, atol=0.015)
    assert_allclose(known.pvalue, textbook.pvalue, atol=0.05)
    normal = lc.goodness_of_fit(lc.NormalMLE().fit(lives := stats.norm().rvs(5000, 1)))
    u, i = stats.norm(lives.mean(), lives.std()).cdf(np.sort(lives)), np.arange(1, 5001)
    assert_allclose(
        normal.statistic, -5000 - np.mean((2 * i - 1) * np.log(u * (1 - u[::-1]))), 0.15
    )


def test_a_common_schedule_compares_the_shares_failed_at_each_look():
    bounds, counts = [[0, 1], [1, 2], [2, 3], [3, np.inf]], [35, 30, 10, 25]
    model = lc.WeibullMLE(shape=1, scale=2).fit(bounds, sample_weight=counts)
    u = stats.expon(scale=2).cdf([1, 2, 3])
    gaps, widths = np.array([0.35, 0.65, 0.75]) - u, np.array([u[1], u[2] - u[0], u[2] - u[1]]) / 2
    expected = [100 * widths @ (gaps**2 / (u * (1 - u))), 100 * widths @ gaps**2, abs(gaps).max()]
    found = [lc.goodness_of_fit(model, name).statistic for name in ("ad", "cvm", "ks")]
    assert_allclose(found, expected, rtol=1e-10)


def test_counts_and_the_unit_of_time_change_nothing():
    (bounds,) = study.common_schedule(study.TRUE, 200, np.random.default_rng(0))
    rows, counts = np.unique(bounds, axis=0, return_counts=True)
    for estimator in lc.LognormalMLE(), lc.NormalMLE():
        by_unit = lc.goodness_of_fit(estimator.fit(bounds))
        counted = lc.goodness_of_fit(estimator.fit(1e6 * rows, sample_weight=counts))
        assert_allclose(counted[:2], by_unit[:2], rtol=1e-6)


def test_ignoring_late_entry_fails_where_honouring_it_passes():
    rng = np.random.default_rng(0)
    entries = rng.uniform(0.5, 1, 800)
    lives = study.TRUE.isf(study.TRUE.sf(entries) * rng.random(800))
    assert lc.goodness_of_fit(lc.WeibullMLE().fit(lives)).pvalue < 0.001
    table = lc.rank_models(lc.lifetimes(lives, entry=entries)).set_index("family")
    assert table.pvalue["weibull"] > 0.05 > table.pvalue["exponential"]


def test_few_failures_in_a_large_fleet_are_replayed():
    rng, pvalues = np.random.default_rng(0), []
    for seed in range(100):
        lives, ends = study.TRUE.rvs(3000, rng), rng.uniform(0, 0.15, 3000)
        model = lc.WeibullMLE().fit(np.minimum(lives, ends), lives <= ends)
        test = lc.goodness_of_fit(model, n_resamples=99, random_state=seed)
        assert "large-sample" not in test.assumption
        pvalues.append(test.pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.005
