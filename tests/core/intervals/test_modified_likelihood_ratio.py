"""r* against reference bounds, closed forms and its own identities."""

import numpy as np
import pytest
from cases import CLOCK_SCHEMES, FANS, TRUTH, bounds_of, random_bounds, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.fit import Fit
from lifecens._core.intervals.correction import Canonical, _evaluate
from lifecens._core.intervals.request import Level
from lifecens._core.methods.likelihood import Likelihood
from lifecens._estimators.families.location_scale import as_life_distribution

METHOD = "modified-likelihood-ratio"
CASES = reference_cases("intervals")
TARGETS = [lc.Quantile(0.1), lc.Survival(2.0), lc.Hazard(2.0), lc.Mean()]


def reference_targets(model, **options):
    """B10, B50 and σ, as the reference file has them."""
    spread = model.params_.index[1]
    table = model.conf_int(targets=[lc.Quantile([0.1, 0.5]), spread], **options)
    found = table.to_numpy().copy()
    found[2] = found[2] if spread == "sigma" else 1 / found[2, ::-1]
    return found, table.attrs


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic"])
@pytest.mark.parametrize("name", ["type_i", "hybrid_stopped_at_a_failure", "field", "inspections"])
def test_bounds_match_the_reference(name, family):
    case, model = CASES[name], getattr(lc, f"{family.capitalize()}MLE")()
    bounds, counts = bounds_of(case["rows"])
    if "scheme" in case:
        model.fit(bounds[:-1, 0], eval(case["scheme"], {"TypeI": lc.TypeI, "Hybrid": lc.Hybrid}))
    else:
        model.fit(bounds, None, counts)
    expected = np.array(list(case["reference"][family].values()))
    assert_allclose(reference_targets(model, method=METHOD)[0], expected, rtol=2e-4)
    if name == "inspections":  # No failure has a time, so the default is the wider on each side.
        both = np.stack([expected, reference_targets(model, method="likelihood-ratio")[0]])
        expected = np.column_stack([both[..., 0].min(axis=0), both[..., 1].max(axis=0)])
    found, attrs = reference_targets(model)
    assert attrs["method"] == METHOD
    assert_allclose(found, expected, rtol=2e-4)


@pytest.mark.parametrize("alpha", [0.01, 0.3, 0.9, 0.97])
def test_an_exponential_sample_has_a_closed_form(alpha):
    """The rate is canonical, so u is its Wald statistic. Large alphas cross the estimate."""
    x = np.array([1.0, 2.5, 7])

    def r_star(ratio):  # of the estimated mean life to the one held
        r = np.sign(ratio - 1) * np.sqrt(6 * (ratio - 1 - np.log(ratio)))
        return r + np.log(np.sqrt(3) * (ratio - 1) / r) / r

    z = stats.norm.isf(alpha / 2)
    ends = [optimize.brentq(lambda q, s=s: r_star(q) - s * z, 0.01, 20) for s in (1, -1)]
    for model in (lc.ExponentialMLE(location=0), lc.WeibullMLE(shape=1), lc.GammaMLE(shape=1)):
        found = model.fit(x).conf_int(alpha, method=METHOD).iloc[0]
        assert_allclose(found, x.mean() / np.array(ends), rtol=1e-5)


def test_the_gamma_shape_is_close_to_its_exact_bounds():
    """The log of the arithmetic over the geometric mean depends on the shape only."""
    x, rng = np.array([1.2, 2.0, 3.9, 4.4, 9.5]), np.random.default_rng(0)

    def gap(values):
        return np.log(values.mean(axis=-1)) - np.log(values).mean(axis=-1)

    bounds = lc.GammaMLE().fit(x).conf_int(0.1, targets="shape").iloc[0]
    tails = [np.mean(gap(rng.gamma(shape, size=(100_000, 5))) < gap(x)) for shape in bounds]
    assert_allclose(tails, [0.05, 0.95], atol=0.005)


def test_it_is_close_to_students_t():
    x = np.array([3.1, 4.7, 2.2, 5.9, 4.0, 3.3])
    found = lc.NormalMLE().fit(x).conf_int(targets="mu", method=METHOD).iloc[0]
    assert_allclose(stats.t(5, x.mean(), stats.sem(x)).cdf(found), [0.025, 0.975], atol=0.002)


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.NormalMLE()], ids=repr)
@pytest.mark.parametrize(
    "data",
    [
        ([[0, 2], [1, 3], [2.5, 2.5], [4, np.inf], [3, 7], [6, 6], [-np.inf, 1]],),
        ([1, 2, 4, 5], lc.MultiplyTypeII(9, [2, 3, 6, 7])),
    ],
)
def test_the_canonical_parameter_has_the_information_as_its_slope(estimator, data):
    fit = estimator.fit(*data)._fitted()
    with quiet():
        likelihood = Likelihood.around(fit.distribution, fit.y, [0, 1])
        information = likelihood.at_origin().information
        terms = Canonical.of(fit, likelihood, information).terms
        slopes = _evaluate(terms, likelihood, np.zeros(2))[1]
    assert_allclose(slopes, information, rtol=1e-5)


def test_survival_and_quantile_bounds_are_one_curve_in_any_unit():
    model = lc.LognormalMLE().fit(*FANS)
    life = model.conf_int(targets=lc.Quantile(0.1)).iloc[0]
    assert_allclose(np.diag(model.conf_int(targets=lc.Survival(life))), 0.9, rtol=1e-7)
    scaled = lc.LognormalMLE().fit(FANS.times * 1e-9, *FANS[1:])
    assert_allclose(scaled.conf_int(targets=lc.Quantile(0.1)).iloc[0], life * 1e-9, rtol=1e-7)


@pytest.mark.parametrize("scheme", CLOCK_SCHEMES, ids=repr)
def test_a_batch_equals_single_fits(scheme):
    method = lc.WeibullMLE()._method()
    with quiet():
        batch = scheme._draw(as_life_distribution(TRUTH), np.random.default_rng(0), 5)
        found = Fit.of_batch(method, batch).intervals(TARGETS, Level(0.1)).bounds
    for i, x in enumerate(scheme._observed(batch)):
        expected = lc.WeibullMLE().fit(x, scheme).conf_int(0.1, targets=TARGETS)
        assert_allclose(found[:, i], expected, rtol=1e-6)


def test_bands_are_pointwise_and_never_missing_on_any_data():
    rng, fitted = np.random.default_rng(3), 0
    for cls in [lc.WeibullMLE, lc.LognormalMLE] * 6:
        try:
            model = cls().fit(random_bounds(rng, rng.integers(2, 7)))
        except lc.EstimationError:
            continue
        fitted += 1
        times = np.geomspace(0.01, 100, 15)
        band = model.conf_int(targets=lc.Survival(times))
        assert_allclose(model.conf_int(targets=lc.Survival(times[::4])), band[::4], atol=1e-7)
        plain = model.conf_int(targets=lc.Survival(times), method="likelihood-ratio")
        assert (np.diff(plain, axis=0) <= 1e-7).all()  # the precision of the search
        table = model.conf_int(targets=TARGETS)
        assert (table.lower < table.upper).all()
    assert fitted > 5


def test_the_note_says_how_far_to_trust_it():
    assert "rough" in lc.WeibullMLE().fit([40], lc.TypeI(10, 100)).conf_int().attrs["note"]
    assert "rough" not in lc.WeibullMLE().fit(*FANS).conf_int().attrs["note"]
    model = lc.ExponentialMLE().fit(*FANS)
    assert model.conf_int().attrs["method"] == "likelihood-ratio"
    assert "not regular" in model.conf_int(method=METHOD).attrs["note"]
