"""The integration by itself. Its use for bounds is tested in test_exact.py."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core.data.sample import Rows, Sample
from lifecens._core.intervals.conditional import TwoParameters, predictive_end, quantile_ends
from lifecens._core.intervals.integrand import Integrand
from lifecens._core.models.standard import ExtremeValue, Logistic, Normal

pytestmark = pytest.mark.usefixtures("quiet")


@pytest.fixture
def quiet():
    with np.errstate(all="ignore"):
        yield


def rows(times, counts=1.0):
    times = np.array(times, dtype=float)
    return Rows(times, counts + np.zeros(times.shape[-1]))


def quantiles(density, p):
    """Bounds on quantiles of life, on the family's scale, as (samples, p, 2)."""
    integrand = density.integrand
    z = integrand.standard.quantile(np.array(p)) + 0 * integrand.mu
    x = quantile_ends(density, z, np.ones(len(p), dtype=bool))
    return integrand.mu[..., None] + integrand.sigma[..., None] * x


@pytest.mark.parametrize("n", [2, 3, 40])
@pytest.mark.parametrize("tail", [0.05, 5e-7])
def test_a_normal_sample_gives_students_t_and_chi_square(n, tail):
    y = np.random.default_rng(n).normal(size=n)
    integrand = Integrand(Normal(), Sample(rows(y)), y.mean(), y.std())
    density = TwoParameters(integrand, tail)
    t = (quantiles(density, [0.5, 0.1])[0] - y.mean()) / stats.sem(y)
    assert_allclose(t[0], stats.t(n - 1).isf(tail) * np.array([-1, 1]), rtol=2e-6)
    assert_allclose(stats.nct.cdf(t[1, 0], n - 1, stats.norm.ppf(0.1) * n**0.5), tail, rtol=1e-5)
    squares = [stats.chi2(n - 1).isf(tail), stats.chi2(n - 1).ppf(tail)]
    assert_allclose(n * y.var() / density.sigma_ends()[0] ** 2, squares, rtol=1e-6)
    x, error = predictive_end(density, lambda a, b, x: stats.norm.sf(b * x - a), -1)
    assert_allclose(x, stats.t(n - 1).isf(tail) * np.sqrt((n + 1) / (n - 1)), rtol=1e-6)
    assert error == 0


def test_the_reference_point_does_not_matter():
    y = Sample(rows([0.1, 0.9, 1.3]), rows([2.0], 6))
    near, far = (
        quantiles(TwoParameters(Integrand(Logistic(), y, *at), 0.025), [0.1, 0.5])
        for at in ((2.5, 0.8), (-3.0, 0.05))
    )
    assert_allclose(near, far, rtol=1e-5)


def test_the_weibull_shortcut_equals_the_double_integral():
    y = Sample(rows([0.1, 0.9, 1.3]), rows([0.5, 2.0], 6))
    short = TwoParameters(Integrand(ExtremeValue(), y, 2.5, 0.8), 1e-4)
    general = Integrand(ExtremeValue(), y, 2.5, 0.8)
    general.right_censored = False  # which rules the shortcut out
    double = TwoParameters(general, 1e-4)
    assert short.kind is not double.kind
    assert_allclose(quantiles(short, [1e-4, 0.5]), quantiles(double, [1e-4, 0.5]), rtol=2e-6)
    assert_allclose(short.sigma_ends(), double.sigma_ends(), rtol=1e-6)


@pytest.mark.parametrize("family", [ExtremeValue(), Normal()], ids=repr)
def test_padding_in_a_batch_changes_nothing(family):
    times = np.log(lc.Complete(4).sample(stats.weibull_min(2), random_state=0))
    failed = Rows(np.array([times, [*times[:3], 1e300]]), np.array([[1, 1, 1, 1], [1, 1, 1, 0.0]]))
    batch = Integrand(family, Sample(failed, rows([1.0], 3)), np.zeros(2), np.ones(2))
    found = quantiles(TwoParameters(batch, 0.025), [0.1])
    for bounds, count in zip(found, (4, 3), strict=True):
        one = Integrand(family, Sample(rows(times[:count]), rows([1.0], 3)), 0.0, 1.0)
        assert_allclose(bounds, quantiles(TwoParameters(one, 0.025), [0.1])[0], rtol=1e-9)
