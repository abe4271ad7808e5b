import numpy as np
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import lifecens as lc

CASE = reference_cases("models_hard")["mixture_early_and_wearout"]
BOUNDS, COUNTS = bounds_of(CASE["rows"])
WEIBULLS = lc.Mixture(lc.WeibullMLE())


def even(count, shape, scale):
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(count) + 0.5) / count)


def test_the_reference_fit_and_a_naive_profile():
    model, expected = WEIBULLS.fit(BOUNDS, None, COUNTS), CASE["reference"]["weibull"]
    assert list(model.params_.index) == list(expected["params"])
    assert_allclose(model.params_, list(expected["params"].values()), rtol=1e-9)
    assert_allclose(model.bse_, list(expected["se"].values()), rtol=1e-8)
    assert_allclose(model.loglik_, expected["loglik"], atol=1e-9)
    times, failed = BOUNDS[:, 0], BOUNDS[:, 1] < np.inf

    def cost(logs, weight):
        scale, shape = np.exp(logs).reshape(2, 2).T[..., None]
        hazard = (times / scale) ** shape
        chances = np.where(failed, shape * hazard / times, 1) * np.exp(-hazard)
        return -COUNTS @ np.log([weight, 1 - weight] @ chances)

    with pytest.warns(lc.WeakResultWarning, match="cannot vouch"):
        bounds = model.conf_int(targets="weight1", method="likelihood-ratio")
    for weight in bounds.iloc[0]:
        best = optimize.minimize(cost, np.log(model.params_[:4]), (weight,))
        assert_allclose(2 * (best.fun + model.loglik_), stats.chi2(1).ppf(0.95), rtol=1e-5)


@pytest.mark.parametrize("counts", [(12, 20), (900, 2100), (12, 20, 16)])
def test_components_far_apart_are_the_fits_to_each(counts):
    parts = [even(count, 3, 1e4**k) for k, count in enumerate(counts)]
    model = lc.Mixture(lc.WeibullMLE(), len(counts)).fit(np.concatenate(parts[::-1]))
    each = [value for part in parts for value in lc.WeibullMLE().fit(part).params_]
    assert_allclose(model.params_, [*each, *np.divide(counts[:-1], sum(counts))], rtol=1e-6)


def test_a_fixed_shape_holds_in_every_component_and_a_fixed_scale_is_refused():
    times = [*even(20, 1, 1), *even(20, 1, 100)]
    model = lc.Mixture(lc.WeibullMLE(shape=1)).fit(times)
    other = lc.Mixture(lc.ExponentialMLE(location=0)).fit(times)
    assert model.shape1_ == model.shape2_ == 1
    assert_allclose([model.scale1_, model.aic_], [other.scale1_, other.aic_], rtol=1e-9)
    with pytest.raises(ValueError, match="must not fix it"):
        lc.Mixture(lc.WeibullMLE(scale=1)).fit(times)
    with pytest.raises(ValueError, match="at most 4"):
        lc.Mixture(lc.WeibullMLE(), 5).fit(times)


@pytest.mark.parametrize("extra", [[], [40.0], [3.0] * 4, [3.0, 3.0001]])
def test_no_component_collapses_on_a_failure_or_a_tie(extra):
    with pytest.raises((lc.EstimationError, lc.WeakResultWarning), match=r"support (for )?2 comp"):
        WEIBULLS.fit([*even(8, 2, 4), *extra])


def test_where_one_component_would_do_no_parameter_is_bounded():
    times = [*even(10, 3, 1), *even(10, 3, 2.2)]
    with pytest.warns(lc.WeakResultWarning, match="little support"):
        model = WEIBULLS.fit(times)
    with pytest.warns(lc.WeakResultWarning, match="cannot vouch"):
        table = model.conf_int(0.01, targets=["scale1", "weight1", lc.Quantile(0.5)])
    assert table.values[:2].tolist() == [[0, np.inf], [0, 1]]
    single = lc.WeibullMLE().fit(times).quantile(0.5)
    assert table.lower.iloc[2] < min(single, model.quantile(0.5))
    assert table.upper.iloc[2] > max(single, model.quantile(0.5))


def test_five_parameters_need_five_inspections():
    def inspected(*ends):
        lives = np.append(even(300, 3, 1), even(300, 6, 4))
        edges = np.array([0, *ends, np.inf])
        return np.column_stack([edges[:-1], edges[1:]]), None, np.histogram(lives, edges)[0]

    few, enough = inspected(0.8, 1.5, 3.5, 4.5), inspected(0.6, 1, 1.5, 3.5, 4.5)
    with pytest.raises(lc.EstimationError, match="fewer inspection times than the 5 parameters"):
        WEIBULLS.fit(*few)
    assert_allclose(WEIBULLS.fit(*enough).params_, [1, 3, 4, 6, 0.5], rtol=0.05)
    bounds, counts = (np.concatenate([few[i], enough[i]]) for i in (0, 2))
    groups = lc.ByGroup(WEIBULLS).fit([0] * 5 + [1] * 6, bounds, counts)
    assert "fewer inspection times" in groups.reasons_[0]
    assert list(groups.estimators_) == [1]


@pytest.mark.filterwarnings("ignore::lifecens.WeakResultWarning")
def test_bounds_take_in_a_component_that_fails_within_one_inspection_interval():
    """A rival that the data allow, found by a plain search, lies within the bounds."""
    edges = np.array([0, 15, 30, 45, 60, 75, 90, 105, 120, 135, 150, 165, np.inf])
    counts = np.array([0, 1, 12, 10, 2, 5, 6, 8, 9, 8, 7, 12])
    model = WEIBULLS.fit(np.column_stack([edges[:-1], edges[1:]]), None, counts)

    def cdf(t, scale, shape, weight):
        early = stats.weibull_min(60, scale=45).cdf(np.minimum(t, 100))
        return weight * early + (1 - weight) * stats.weibull_min(shape, scale=scale).cdf(t)

    def loss(x):
        return -counts[1:] @ np.log(np.diff(cdf(edges, *x))[1:])

    rival = optimize.minimize(loss, [140, 3.5, 0.25], method="Nelder-Mead")
    assert 2 * (model.loglik_ + rival.fun) < stats.chi2(1).ppf(0.95)
    assert model.conf_int(targets=["shape1"]).upper.item() == np.inf
    for p in 0.05, 0.1:
        time = optimize.brentq(lambda t, p=p: cdf(t, *rival.x) - p, 1, 100)
        assert time < model.conf_int(targets=lc.Quantile(p)).upper.item() < 60


@pytest.mark.parametrize("age", [0.3, 2.0, 9.0])
def test_the_mean_further_life_is_the_area_under_the_survival_curve(age):
    model = WEIBULLS.fit([*even(30, 3, 1), *even(30, 6, 4)])
    reach = model.quantile(1 - 1e-15, age=age)
    area = integrate.quad(lambda t: model.survival(t, age=age), 0, reach, epsabs=0, epsrel=1e-10)[0]
    assert model.mean(age=age) == pytest.approx(area, rel=1e-8)
    low, high = model.conf_int(targets=lc.Mean(age=age)).iloc[0]
    assert 0 < low < area < high
