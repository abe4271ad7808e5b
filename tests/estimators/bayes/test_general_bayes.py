"""Bayes with any priors, against conjugate formulas, exact bounds and plain sums over a grid."""

import pickle
import warnings

import numpy as np
import pytest
from cases import RAYLEIGH, SCHEMES, TRUTH, bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core.data.distributions import frozen

SHAPE = stats.lognorm(0.3, scale=2)
TWO_PEAKS = stats.Mixture([stats.Normal(mu=mu, sigma=0.02) for mu in (1, 3)])
NONE, ONE, TWO = ((times, lc.TypeI(27, 1100)) for times in ([], [410], [410, 900]))
TARGETS = [lc.Quantile(0.1), lc.Mean(), lc.Survival(0.8), lc.Hazard(0.8), lc.Survival(0.3, age=1)]
LOSSES = [("squared", 1), ("entropy", 2), ("entropy", -0.5), ("linex", 0.5)]


def weibull(loss="absolute", **priors):
    return lc.Bayes(lc.WeibullMLE(), priors, loss)


def test_reference_case():
    case = reference_cases("intervals")["bayes"]
    bounds, counts = bounds_of(case["rows"])
    s, scale = case["shape_prior"]
    model = weibull("squared", shape=stats.lognorm(s, scale=scale)).fit(bounds, None, counts)
    found = model.conf_int(targets=[lc.Quantile([0.1, 0.5]), "shape"])
    expected = case["reference"]["weibull"]
    assert found.attrs["method"] == "credible"
    assert_allclose(found[:2], [expected["B10"], expected["B50"]], rtol=1e-3)
    assert_allclose(1 / found.to_numpy()[2, ::-1], expected["sigma"], rtol=1e-3)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    "data", [RAYLEIGH, (SCHEMES[3].sample(TRUTH, random_state=0), SCHEMES[3]), ([], lc.TypeI(5, 1))]
)
@pytest.mark.parametrize(
    ("conjugate", "inner", "name"),
    [
        (lc.RayleighBayes, lc.RayleighMLE(), "lambda"),
        (lc.ExponentialBayes, lc.ExponentialMLE(location=0), "scale"),
    ],
)
def test_conjugate_priors(conjugate, inner, name, data, loss):
    def answers(model):
        model.fit(*data)
        curves = [*model.survival([0, 0.01, 0.8]), model.cdf(1e-3), *model.hazard([-1, 0.8])]
        tables = [model.conf_int(targets=[name, *TARGETS]), model.prediction_interval()]
        return [*model.params_, *model.bse_, *curves, *np.vstack(tables).ravel()]

    general = lc.Bayes(inner, {name: stats.invgamma(4, scale=3)}, *loss)
    assert_allclose(answers(general), answers(conjugate(4, 3, *loss)), rtol=1e-6)


@pytest.mark.parametrize(
    "inner", [lc.WeibullMLE(), lc.LognormalMLE(), lc.NormalMLE(), lc.ExponentialMLE()], ids=repr
)
def test_flat_priors_give_the_exact_bounds_of_a_test_that_stops_at_a_failure(inner):
    def answers(model):
        model.fit([410, 900, 950, 1200, 1300], lc.TypeII(9, 5))
        names = list(model.bse_.index)
        bounds = model.conf_int(targets=[*names, lc.Quantile(0.1), lc.Survival(700)])
        return np.vstack([bounds, *(model.prediction_interval(failure=f) for f in (None, 2))])

    assert_allclose(answers(lc.Bayes(inner)), answers(clone(inner)), rtol=1e-4)


@pytest.mark.parametrize(
    ("inner", "law"),
    [(lc.WeibullMLE(), stats.weibull_min), (lc.GammaMLE(), stats.gamma)],
    ids=["Weibull", "gamma"],
)
def test_against_brute_force_with_every_kind_of_row(inner, law):
    priors = {"shape": stats.uniform(1, 2), "scale": stats.lognorm(0.5, scale=3)}
    bounds = [[1.1, 1.1], [0, 0.5], [0.7, 1.4], [1.5, np.inf], [2, np.inf]]
    table = lc.lifetimes(bounds, entry=[0, 0, 0, 0, 0.9])
    model = lc.Bayes(inner, priors).fit(table, sample_weight=[1, 1, 2, 9, 6])
    # Points that fill the square evenly, drawn from the priors and weighted by the likelihood.
    n = 196418
    shape = priors["shape"].ppf((np.arange(n) + 0.5) / n)
    scale = priors["scale"].ppf((np.arange(n) * 121393 % n + 0.5) / n)
    life = law(shape, scale=scale)
    weights = life.pdf(1.1) * life.cdf(0.5) * (life.sf(0.7) - life.sf(1.4)) ** 2
    weights *= life.sf(1.5) ** 9 * (life.sf(2) / life.sf(0.9)) ** 6
    weights /= weights.sum()
    values = [life.ppf(0.1), life.mean(), life.sf(0.8), life.pdf(0.8) / life.sf(0.8)]
    values.append(life.sf(1.3) / life.sf(1))
    means = [model.shape_, model.scale_, model.survival(0.8), model.hazard(0.8)]
    means.append(model.survival(0.3, age=1))
    assert_allclose(means, np.array([shape, scale, *values[2:]]) @ weights, rtol=1e-5)
    covariance = model.cov_params().loc[["shape", "scale"], ["shape", "scale"]]
    assert_allclose(covariance, np.cov(shape, scale, aweights=weights, ddof=0), rtol=1e-3)
    for value, bounds in zip(values, model.conf_int(targets=TARGETS).to_numpy(), strict=True):
        assert_allclose((value < bounds[:, None]) @ weights, [0.025, 0.975], atol=5e-4)
    predicted = life.cdf(model.prediction_interval().to_numpy().T) @ weights
    assert_allclose(predicted, [0.025, 0.975], atol=1e-5)


def test_forecast_against_the_predictive_count():
    model = weibull("squared", shape=SHAPE).fit(*TWO)
    # Given the shape, the rate is gamma, so the chance that k of the 25 fail is a sum over it.
    shape = SHAPE.ppf((np.arange(400) + 0.5) / 400)[:, None]
    exposure = 0.41**shape + 0.9**shape + 25 * 1.1**shape
    weights = special.softmax(np.log(shape * (0.41 * 0.9) ** shape / exposure**2))[:, 0]
    rate = stats.gamma(2).ppf((np.arange(400) + 0.5) / 400) / exposure
    chance = -np.expm1(-rate * (2.1**shape - 1.1**shape))
    at_most = [stats.binom.cdf(k, 25, chance).mean(axis=1) @ weights for k in range(26)]
    found = model.forecast(1000, 0.1).iloc[0]
    assert_allclose(found["expected"], 25 * chance.mean(axis=1) @ weights, rtol=2e-3)
    assert [found["lower"], found["upper"]] == np.searchsorted(at_most, [0.05, 0.95]).tolist()


@pytest.mark.parametrize(
    "prior", [stats.uniform(2, 1e-7), stats.lognorm(1e-8, scale=2), stats.Normal(mu=2, sigma=1e-7)]
)
def test_a_very_tight_prior_is_a_known_value(prior):
    model, targets = weibull("squared", shape=prior).fit(*ONE), ["scale", lc.Hazard(500)]
    known = lc.Bayes(lc.WeibullMLE(shape=2)).fit(*ONE)
    exposure = 410**2 + 26 * 1100**2
    assert_allclose([model.scale_, known.scale_], np.sqrt(np.pi * exposure), rtol=1e-6)
    assert_allclose(model.conf_int(targets=targets), known.conf_int(targets=targets), rtol=1e-4)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
@pytest.mark.parametrize(
    ("inner", "priors"),
    [
        (lc.WeibullMLE(), lambda unit: {"shape": SHAPE}),
        (lc.GammaMLE(), lambda unit: {"shape": SHAPE, "scale": stats.uniform(0, 9e3 * unit)}),
        (lc.NormalMLE(), lambda unit: {"sigma": stats.halfnorm(scale=500 * unit)}),
        (lc.ExponentialMLE(), lambda unit: {"location": stats.expon(scale=500 * unit)}),
    ],
)
def test_any_unit_of_time(inner, priors, unit):
    def answers(unit):
        model = lc.Bayes(inner, priors(unit)).fit(np.array([410, 900, 1000, 1500]) * unit)
        bounds = model.conf_int(targets=lc.Quantile(0.5)).iloc[0]
        return np.array([model.quantile(0.5), *bounds, 1 / model.hazard(800 * unit)]) / unit

    assert_allclose(answers(unit), answers(1), rtol=1e-4)


@pytest.mark.parametrize("inner", [lc.WeibullMLE(), lc.WeibullMLE(shape=2)], ids=repr)
def test_standard_error_of_a_scale_without_a_prior(inner):
    priors = {} if inner.shape else {"shape": stats.uniform(2, 1e-7)}
    model = lc.Bayes(inner, priors).fit(*TWO)
    exposure = 410**2 + 900**2 + 25 * 1100**2  # The squared scale is an inverted gamma variate.
    assert_allclose(model.bse_["scale"], np.sqrt(exposure * (1 - np.pi / 4)), rtol=1e-5)


def test_no_failures_under_a_heavy_tailed_prior():
    prior = stats.cauchy(2000, 500)
    priors = {"mu": prior, "sigma": stats.norm(300, 0.01)}
    model = lc.Bayes(lc.NormalMLE(), priors, "absolute").fit(*NONE)
    mu = prior.ppf((np.arange(200_000) + 0.5) / 200_000)
    below = (stats.norm(mu, 300).sf(1100) ** 27).cumsum()
    expected = np.interp([0.5, 0.025, 0.975], below / below[-1], mu)
    assert_allclose([model.mu_, *model.conf_int().iloc[0]], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("estimator", "data", "missing"),
    [
        (weibull(shape=SHAPE), NONE, "scale"),
        (weibull(), NONE, "scale and shape"),
        (weibull(scale=stats.lognorm(1, scale=3000)), NONE, "shape"),
        (weibull(), ONE, "shape"),
        (weibull(), ([5, 5, 5],), "shape"),
        (weibull(shape=SHAPE), ([[0, 3], [0, 5]],), "scale"),
        # The likelihood levels off at a low height, as the spread grows.
        (weibull(), ([[0, 1], [1, np.inf], [0, 2], [2, np.inf]], None, [9, 90, 90, 9]), "shape"),
        (lc.Bayes(lc.ExponentialMLE(location=0)), NONE, "scale"),
    ],
)
def test_an_improper_posterior_names_the_missing_prior(estimator, data, missing):
    with pytest.raises(lc.EstimationError, match=rf"prior is missing for {missing}\."):
        estimator.fit(*data)


def test_a_scale_without_a_mean_is_given_its_median():
    model = weibull("squared", shape=SHAPE).fit(*ONE)
    with pytest.warns(lc.WeakResultWarning, match="scale has no mean.*absolute"):
        scale, text = model.scale_, str(model.summary())
    assert "posterior median" in text
    assert model.bse_["scale"] == np.inf
    assert 0 < model.bse_["shape"] < 1
    shape = SHAPE.ppf((np.arange(20_000) + 0.5) / 20_000)
    exposure = 0.41**shape + 26 * 1.1**shape
    weights = 0.41**shape / exposure

    def excess(t):
        return np.average(np.exp(-exposure / t**shape), weights=weights) - 0.5

    assert_allclose(scale, 1000 * optimize.brentq(excess, 1, 100), rtol=1e-4)
    assert scale == weibull(shape=SHAPE).fit(*ONE).scale_


@pytest.mark.parametrize(("least", "exists"), [(0.9, False), (1, False), (1.1, True)])
def test_one_failure_gives_the_scale_a_mean_only_if_the_shape_stays_above_one(least, exists):
    model = weibull("squared", shape=stats.uniform(least, 2)).fit(*ONE)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert model.scale_ > 0
    assert bool(caught) != exists


def test_a_missing_expectation_does_not_block_the_other_parameters():
    times = np.array([0.4, 0.7, 0.9, 1.3, 1.6])
    model = lc.Bayes(lc.WeibullMLE(), {"shape": SHAPE}, "linex", -1).fit(times)
    k = np.linspace(0.05, 15, 3000)  # A flat prior on the log scale integrates out in closed form.
    density = SHAPE.pdf(k) * k**4 * times.prod() ** k / (times ** k[:, None]).sum(axis=1) ** 5
    assert model.shape_ == pytest.approx(np.log(np.average(np.exp(k), weights=density)), rel=2e-3)
    with pytest.warns(lc.WeakResultWarning, match="scale has no expectation.*median"):
        assert model.scale_ == weibull(shape=SHAPE).fit(times).scale_


def test_other_expectations_that_do_not_exist_are_errors():
    with pytest.raises(lc.EstimationError, match=r"not exist for scale.*absolute"):
        lc.Bayes(lc.WeibullMLE(shape=2), None, "linex", -1).fit(*TWO)
    model = weibull("squared", shape=SHAPE).fit(*TWO)
    assert model.hazard(1100) < model.hazard(3000) < 1
    with pytest.raises(lc.EstimationError, match=r"does not exist.*absolute"):
        model.hazard(4000)  # It grows with the shape faster than the likelihood falls.


@pytest.mark.parametrize(
    ("estimator", "error", "message"),
    [
        (lc.Bayes(lc.WeibullMLE), TypeError, "such as WeibullMLE"),
        (lc.Bayes(lc.WeibullAMLE()), ValueError, "maximum likelihood"),
        (lc.Bayes(lc.WeibullMLE(2, 3)), ValueError, "fixes them all"),
        (lc.Bayes(lc.WeibullMLE(), SHAPE), TypeError, "must map"),
        (lc.Bayes(lc.WeibullMLE(2), {"shape": SHAPE}), ValueError, "fixes it"),
        (weibull(beta=SHAPE), ValueError, "'scale', 'shape'"),
        (weibull(shape=2), TypeError, "prior of shape"),
        (weibull(shape=stats.lognorm(-1)), ValueError, "prior of shape"),
        (weibull(shape=stats.poisson(2)), ValueError, "continuous"),
        (weibull(shape=stats.uniform(-2, 1)), ValueError, "no mass"),
        (weibull(shape=stats.norm(2, 1e-14)), ValueError, "too tight"),
        (weibull(shape=TWO_PEAKS), ValueError, "separate peaks"),
        (weibull(shape=stats.beta(0.1, 0.1, 1, 2)), ValueError, "prior of shape is too steep"),
        (weibull("median"), ValueError, "absolute"),
        (
            lc.Bayes(lc.ExponentialMLE(), {"location": stats.uniform(500, 9)}),
            ValueError,
            "rule out",
        ),
    ],
)
def test_bad_settings(estimator, error, message):
    with pytest.raises(error, match=message):
        estimator.fit(*TWO)


@pytest.mark.parametrize("prior", [SHAPE, stats.truncate(stats.Normal(mu=2, sigma=0.3), 1, 3)])
def test_clones_and_pickles(prior):
    frozen(prior).ppf(0.1)  # A new-style distribution remembers how it was used.
    model = weibull(shape=prior).fit(*TWO)
    for twin in (clone(model).fit(*TWO), pickle.loads(pickle.dumps(model))):
        assert str(twin.summary()) == str(model.summary())
    method = pickle.loads(pickle.dumps(model._method()))  # as a worker process gets it
    assert method.fit(model._fitted().sample).theta == model._fitted().distribution.theta


def test_bootstrap_saving_and_comparison(tmp_path):
    scheme, prior = lc.TypeII(12, 4), {"lambda": stats.invgamma(4, scale=3)}
    pair = {"general": lc.Bayes(lc.RayleighMLE(), prior), "conjugate": lc.RayleighBayes(4, 3)}
    times = scheme.sample(TRUTH, random_state=0)
    general, conjugate = (
        lc.Bootstrap(e, 100, random_state=0).fit(times, scheme) for e in pair.values()
    )
    lc.save(general, tmp_path / "fit.json")
    targets = ["lambda", lc.Survival(1), lc.Hazard(1)]
    found = lc.load(tmp_path / "fit.json").conf_int(0.2, targets=targets)
    assert_allclose(found, conjugate.conf_int(0.2, targets=targets), rtol=1e-6)
    table = lc.compare(pair, scheme, TRUTH, targets=targets, n_replicates=20, random_state=0)
    numbers = (table[table["estimator"] == name].select_dtypes("number") for name in pair)
    assert_allclose(*numbers, rtol=1e-5)
