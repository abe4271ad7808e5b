"""Exact bounds by quadrature, and the targets that have none."""

import json
from pathlib import Path

import numpy as np
import pytest
from cases import FLUID, SCHEMES, TRUTH, bounds_of, truth_for
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifecens as lc
from lifecens._core.data.sample import from_design
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Level
from lifecens._core.targets import resolve

CASES = json.loads((Path(__file__).parents[2] / "data" / "intervals.json").read_text())
SCHEME_OF = {
    "complete": lc.Complete(3),
    "type_ii": lc.TypeII(20, 5),
    "multiply": lc.MultiplyTypeII(12, [2, 3, 6, 9]),
}
BOTH_FREE = [lc.WeibullMLE(), lc.LognormalMLE(), lc.LoglogisticMLE(), lc.ExponentialMLE()]


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize("name", SCHEME_OF)
def test_reference_bounds(name, family):
    case = next(case for case in CASES if case["name"] == name)
    low, high = bounds_of(case["rows"])[0].T
    model = getattr(lc, f"{family.capitalize()}MLE")().fit(low[low == high], SCHEME_OF[name])
    spread = model.params_.index[1]
    table = model.conf_int(targets=[lc.Quantile([0.1, 0.5]), spread])
    found = table.to_numpy(copy=True)
    if spread == "shape":
        found[2] = 1 / found[2, ::-1]
    assert table.attrs["method"] == "exact"
    expected = [case["reference"][family][key] for key in ("B10", "B50", "sigma")]
    assert_allclose(found, expected, rtol=1e-3)


def logistic_likelihood(mu, sigma, y):
    """Of ranks 2, 3 and 6 among 8."""
    z = [(time - mu) / sigma for time in y]
    cdf, sf = stats.logistic.cdf, stats.logistic.sf
    density = np.prod([cdf(value) * sf(value) for value in z], axis=0) / sigma**3
    return density * cdf(z[0]) * (cdf(z[2]) - cdf(z[1])) ** 2 * sf(z[2]) ** 2


@pytest.mark.parametrize("alpha", [0.1, 1e-6])
def test_bounds_cut_off_their_tail_of_a_plain_double_integral(alpha):
    times = np.array([2.0, 3.0, 7.0])
    model = lc.LoglogisticMLE().fit(times, lc.MultiplyTypeII(8, [2, 3, 6]))
    sigma = np.exp(np.arange(-4, 14, 0.04))[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(300)

    def mass(life, sign):
        """Where B10 lies below (1) or above (−1) ``life``. With dμ = σ dz, the measure is σ."""
        z = (np.log(3.0) - np.log(life)) / sigma + stats.logistic.ppf(0.1)
        start, end = (np.clip(z, -30, 30), 30 * sign)
        z = start + (end - start) * (nodes + 1) / 2
        values = logistic_likelihood(np.log(3.0) - sigma * z, sigma, np.log(times))
        return np.sum(values * weights * abs(end - start) * sigma)

    lower, upper = model.conf_int(alpha, targets=lc.Quantile(0.1)).iloc[0]
    total = mass(1.0, 1) + mass(1.0, -1)
    assert_allclose([mass(lower, 1), mass(upper, -1)], total * alpha / 2, rtol=2e-6)


def test_one_free_parameter_against_adaptive_quadrature():
    x, scheme = np.array([2.0, 3.0, 7.0]), lc.DoublyTypeII(8, 2, 3)

    def likelihood(shape, scale):
        law = stats.weibull_min(shape, scale=scale)
        return law.cdf(x[0]) ** 2 * law.pdf(x).prod() * law.sf(x[-1]) ** 3

    for model, density in (
        (lc.WeibullMLE(shape=2), lambda v: likelihood(2, np.exp(v))),
        (lc.WeibullMLE(scale=6), lambda v: likelihood(np.exp(v), 6)),
    ):
        edges = [-9, *np.log(model.fit(x, scheme).conf_int(0.1).iloc[0]), 5]
        parts = [integrate.quad(density, *edges[i : i + 2], epsabs=0)[0] for i in range(3)]
        assert_allclose(parts / np.sum(parts), [0.05, 0.9, 0.05], rtol=1e-6)


@pytest.mark.parametrize("estimator", BOTH_FREE, ids=repr)
@pytest.mark.parametrize("scheme", SCHEMES[1:4], ids=repr)
def test_survival_and_quantile_bounds_are_one_curve(estimator, scheme):
    model = estimator.fit(scheme.sample(TRUTH, random_state=2), scheme)
    for p in (1e-4, 0.3, 0.999):
        lives = model.conf_int(0.01, targets=lc.Quantile(p)).iloc[0]
        band = model.conf_int(0.01, targets=lc.Survival(lives))
        assert_allclose(1 - np.diag(band), p, rtol=1e-5)


def test_the_exponential_agrees_with_its_pivots():
    scheme, targets = SCHEMES[2], ["location", lc.Quantile(0.1), lc.Survival(2.0), lc.Mean()]
    model = lc.ExponentialMLE().fit(scheme.sample(TRUTH, random_state=0), scheme)
    pivots = model.conf_int(targets=targets, n_pivots=400_000)
    errors = np.array(list(pivots.attrs["numerical_error"].values()))
    assert "400,000 simulated pivots" in pivots.attrs["note"]
    assert (abs(model.conf_int(targets=targets) - pivots) <= 4 * errors).all(axis=None)


@pytest.mark.parametrize("estimator", [*BOTH_FREE, lc.WeibullMLE(scale=3)], ids=repr)
@pytest.mark.parametrize("scheme", [SCHEMES[3], lc.ProgressiveTypeII([3, 0, 4])], ids=repr)
def test_a_batch_equals_single_fits(estimator, scheme):
    rng, method = np.random.default_rng(0), estimator._method()
    times = np.array([scheme.sample(truth_for(estimator), random_state=rng) for _ in range(70)])
    targets = [*method.names, lc.Quantile(1e-3), lc.Survival(2.0), lc.Hazard(0.5)]
    with np.errstate(all="ignore"):
        fit = Fit.of_batch(method, from_design(scheme._design, times, scheme))
        batch = fit.intervals([resolve(method.family, t) for t in targets], Level(0.05)).bounds
    for i in (0, 33, 69):
        single = estimator.fit(times[i], scheme).conf_int(targets=targets)
        assert_allclose(batch[:, i], single, rtol=1e-6)


def test_the_mean_and_the_hazard_come_from_the_modified_likelihood_ratio():
    model, curved = lc.WeibullMLE().fit(*FLUID), [lc.Hazard(2.0), lc.Mean()]
    alone = model.conf_int(targets=curved)
    assert alone.attrs["method"] == "modified-likelihood-ratio"
    assert_allclose(model.conf_int(targets=["shape", *curved]).iloc[1:], alone)


@pytest.mark.parametrize("estimator", [lc.ExponentialMLE(), lc.ExponentialSLE()], ids=repr)
def test_the_two_parameter_exponentials_hazard_holds_on_both_sides_of_the_location(estimator):
    targets = [lc.Hazard(t) for t in (0.9, 1.01, 1.3, 6.0)]
    table = lc.compare(
        [estimator], lc.TypeII(10, 4), stats.expon(1, 3), targets=targets, alpha=0.1, random_state=0
    )
    assert_allclose(table.coverage.iloc[[0, 1, 3]], [1, 0.95, 0.9], atol=0.01)
    assert 0.9 < table.coverage.iloc[2] < 0.95
