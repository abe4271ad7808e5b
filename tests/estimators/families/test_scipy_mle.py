import numpy as np
import pytest
from cases import FANS
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc


@pytest.mark.parametrize(
    ("family", "own"),
    [
        (stats.weibull_min, lc.WeibullMLE()),
        (stats.lognorm, lc.LognormalMLE()),
        (stats.norm, lc.NormalMLE()),
        (stats.expon, lc.ExponentialMLE(location=0)),
    ],
)
def test_agrees_with_our_own_families(family, own):
    found, expected = lc.MLE(family).fit(*FANS), own.fit(*FANS)
    assert_allclose([found.loglik_, found.aic_], [expected.loglik_, expected.aic_], rtol=1e-12)
    tables = (m.conf_int(targets=lc.Quantile(0.1), method="likelihood-ratio") for m in (found, own))
    assert_allclose(*tables, rtol=1e-5)


def test_the_inverse_gaussians_closed_form():
    x = stats.invgauss(0.5, scale=40).rvs(30, random_state=0)
    scale = 1 / np.mean(1 / x - 1 / x.mean())
    model = lc.MLE(stats.invgauss).fit(x)
    assert_allclose([model.mu_, model.loc_, model.scale_], [x.mean() / scale, 0, scale], rtol=1e-7)


@pytest.mark.parametrize(
    ("truth", "fixed"),
    [
        (stats.beta(2, 3), {"scale": 1}),
        (stats.genpareto(-0.2), None),
        (stats.genextreme(0.2), None),
        (stats.t(3), {"df": 3}),
        (stats.weibull_min(3, 5), {"loc": None}),
        (stats.gamma(3, 5), {"loc": 5}),
    ],
)
def test_a_general_optimiser_gets_no_higher(truth, fixed):
    x, family = truth.rvs(80, random_state=1), truth.dist
    model = lc.MLE(family, fixed).fit(x)
    *shapes, loc, scale = model.params_
    held = {f"f{name}": v for name, v in model.params_.items() if name not in model.bse_}
    guess = {name: v for name, v in (("loc", loc), ("scale", scale)) if name in model.bse_}
    other = family.fit(x, *shapes * ("fdf" not in held), **guess, **held)
    assert_allclose(model.loglik_, family.logpdf(x, *other).sum(), atol=1e-6)
    assert model.loglik_ >= truth.logpdf(x).sum()


@pytest.mark.parametrize(
    ("family", "fixed", "message"),
    [
        (stats.uniform, None, "end of the support meets the data"),
        (stats.pareto, None, "end of the support meets the data"),
        (stats.laplace, None, "a corner"),
        (stats.lomax, None, "runs off to a limit"),
        (stats.beta, {"scale": 1}, "can produce all of these data"),
    ],
)
def test_a_point_that_is_no_smooth_maximum_is_refused(family, fixed, message):
    with pytest.raises(lc.EstimationError, match=message):
        lc.MLE(family, fixed).fit([3.1, 4.7, 2.2, 5.9, 4.0, 3.6])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((stats.norm(),), "not frozen"),
        ((stats.poisson,), "continuous"),
        ((stats.gamma, [2]), "must be a dict"),
        ((stats.gamma, {"shape": 2}), "'a', 'loc', 'scale'"),
        ((stats.gamma, {"a": -2}), "valid shapes"),
        ((stats.gamma, {"scale": 0}), "scale must be positive"),
    ],
)
def test_bad_settings_name_their_cause(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        lc.MLE(*arguments).fit([1, 2, 4])


@pytest.mark.parametrize("family", [stats.exponweib, stats.gompertz, stats.recipinvgauss])
def test_a_mean_that_scipy_has_no_formula_for(family):
    """SciPy integrates one member at a time, which would make these bounds take minutes."""
    model = lc.MLE(family).fit(stats.weibull_min(1.8).ppf((np.arange(60) + 0.5) / 60))
    assert model.mean() == pytest.approx(model.distribution_.mean(), rel=1e-8)
    if family is stats.gompertz:
        low, high = model.conf_int(targets=lc.Mean()).iloc[0]
        assert 0.8 < low / model.mean() < 0.9 < 1.1 < high / model.mean() < 1.2
