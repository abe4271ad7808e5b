"""A family that is only a formula: against references, a hand-written likelihood and our own."""

import math
import pickle

import numpy as np
import pytest
from cases import reference_cases
from formulas import CHEN, PRINTED, WEIBULL, from_text, log_likelihood
from numpy import exp
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.base import clone

import lifecens as lc

PLAN = lc.ProgressiveTypeII([4, 0, 0, 3] + [0] * 15 + [3])
TRUTH = stats.weibull_min(1.8, scale=500)
TIMES = PLAN.sample(TRUTH, random_state=0)
TARGETS = [lc.Quantile(0.1), lc.Survival(300), lc.Hazard(300), lc.Mean(), lc.Mean(age=200)]


@pytest.mark.parametrize(
    "case", [*reference_cases("families").values()], ids=lambda case: case["name"]
)
def test_reference_case(case):
    model = lc.MLE(from_text(case)).fit(case["times"], lc.ProgressiveTypeII(case["removals"]))
    assert model.params_.to_dict() == pytest.approx(case["mle"], rel=2e-5)
    assert model.loglik_ == pytest.approx(case["loglik"], abs=1e-5)


@pytest.mark.parametrize("name", PRINTED)
def test_the_cdf_alone_gives_the_maximum_at_any_magnitude(name):
    cdf, values = PRINTED[name]
    family = lc.Family(name, cdf=cdf)
    truth, shares = family(*values), np.array([1e-3, 0.3, 0.99])
    assert_allclose(cdf(truth.ppf(shares), *values), shares, rtol=1e-8)
    times = PLAN.sample(truth, random_state=1)
    model = lc.MLE(family).fit(times, PLAN)

    def height(logs):
        return log_likelihood(cdf, exp(logs), times, PLAN.removals)

    assert model.loglik_ == pytest.approx(height(np.log(model.params_.to_numpy())), abs=1e-5)
    with np.errstate(all="ignore"):
        naive = optimize.minimize(lambda x: -height(x), np.log(values), method="Nelder-Mead")
    assert model.loglik_ > -naive.fun - 1e-5


def test_a_typed_weibull_answers_as_ours_does():
    typed, ours = (each.fit(TIMES, PLAN) for each in (lc.MLE(WEIBULL), lc.WeibullMLE()))
    assert_allclose(typed.estimate(TARGETS), ours.estimate(TARGETS), rtol=1e-6)
    assert_allclose(typed.bse_, ours.bse_, rtol=1e-4)
    options = {"targets": ["shape", *TARGETS[:3]], "method": "modified-likelihood-ratio"}
    assert_allclose(typed.conf_int(**options), ours.conf_int(**options), rtol=2e-3)
    assert_allclose(typed.prediction_interval(), ours.prediction_interval(), rtol=0.02)
    assert_allclose(typed.forecast(100), ours.forecast(100), rtol=1e-6)
    tests = [lc.goodness_of_fit(model, n_resamples=99) for model in (typed, ours)]
    assert_allclose(*(test[:2] for test in tests), rtol=1e-5)


LIVES = TRUTH.rvs(40, np.random.default_rng(2))
FIELD = lc.lifetimes(np.minimum(LIVES, 600), LIVES < 600, entry=np.minimum(LIVES / 2, 50))
INSPECTED = np.column_stack([LIVES // 150 * 150, LIVES // 150 * 150 + 150])
WRAPPED = {
    "entry": lambda inner: inner.fit(FIELD),
    "inspections": lambda inner: inner.fit(INSPECTED),
    "MPS": lambda inner: lc.MPS(inner).fit(TIMES, PLAN),
    "Bayes": lambda inner: lc.Bayes(inner, {"shape": stats.gamma(4)}, "absolute").fit(TIMES, PLAN),
    "limited": lambda inner: lc.LimitedPopulation(inner).fit(
        np.r_[LIVES, 3000], np.r_[LIVES > 0, False], np.r_[LIVES > 0, 60]
    ),
    "stress": lambda inner: (
        lc.AcceleratedLife(inner, "power")
        .fit({"volts": np.resize([1, 2], 40)}, LIVES / np.resize([1, 4], 40))
        .at(volts=0.5)
    ),
}


@pytest.mark.parametrize("name", WRAPPED)
def test_it_goes_wherever_ours_does(name):
    typed, ours = map(WRAPPED[name], (lc.MLE(WEIBULL), lc.WeibullMLE()))
    assert_allclose(typed.quantile([0.05, 0.3]), ours.quantile([0.05, 0.3]), rtol=1e-4)


LONG = lc.ProgressiveTypeII([1, 0] * 450)


@pytest.mark.parametrize(
    "scheme", [LONG, lc.TypeI(1500, 600), lc.Inspections(3000, np.arange(1, 900), 0.001)]
)
def test_a_long_test_is_fitted_to_all_its_rows(scheme):
    data = scheme.sample(TRUTH, random_state=0)
    typed, ours = (each.fit(data, scheme) for each in (lc.MLE(WEIBULL), lc.WeibullMLE()))
    assert_allclose(typed.params_, ours.params_, rtol=1e-7)


def test_it_is_bootstrapped_compared_and_planned_as_ours_is():
    both = {"typed": lc.MLE(WEIBULL), "ours": lc.WeibullMLE()}
    boots = [lc.Bootstrap(e, 200, random_state=0).fit(TIMES, PLAN) for e in both.values()]
    assert_allclose(*(boot.conf_int(method="percentile") for boot in boots), rtol=1e-5)
    table = lc.compare(both, PLAN, WEIBULL(500, 1.8), n_replicates=50, random_state=0)
    assert table.true.tolist() == [500, 1.8] * 2
    assert_allclose(table.mse[:2], table.mse[2:], rtol=1e-4)
    for plan in lambda life: lc.expected_duration(PLAN, life), _precision:
        assert plan(WEIBULL(500, 1.8)) == pytest.approx(plan(TRUTH), rel=1e-5)
    ranking = lc.rank_models(TIMES, PLAN, estimators=both, n_resamples=0)
    assert_allclose(*ranking.aicc)


def _precision(life):
    return lc.expected_precision(PLAN, life, "shape")


def test_it_is_stored_without_its_code(tmp_path):
    model = lc.MLE(CHEN, fixed={"beta": 0.3}).fit(TIMES, PLAN)
    lc.save(model, tmp_path / "chen.json")
    for copy in lc.load(tmp_path / "chen.json"), pickle.loads(pickle.dumps(model)):
        assert copy.params_.equals(model.params_)
        assert clone(copy).fit(TIMES, PLAN).params_.equals(model.params_)
    unrecorded = lc.Family("unrecorded", cdf=PRINTED["unrecorded"][0])
    assert pickle.loads(pickle.dumps(unrecorded))(3, 2).cdf(3) == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(CHEN(0.1, 0.5))).sf(1) == pytest.approx(exp(0.1 * (1 - np.e)))


def test_any_of_the_three_forms_and_the_optional_help_give_one_fit():
    forms = [
        {"sf": lambda t, a, b: exp(-((t / a) ** b))},
        {"cumulative_hazard": lambda t, a, b: (t / a) ** b, "start": {"a": 1, "b": 1}},
        {
            "cdf": lambda t, a, b: stats.weibull_min.cdf(t, b, scale=a),
            "pdf": lambda t, b, a: stats.weibull_min.pdf(t, b, scale=a),
            "quantile": lambda p, a, b: a * (-np.log1p(-p)) ** (1 / b),
        },
    ]
    for form in forms:
        fitted = lc.MLE(lc.Family("W", **form)).fit(TIMES, PLAN)
        assert_allclose(fitted.params_, lc.WeibullMLE().fit(TIMES, PLAN).params_, rtol=1e-6)


def test_other_supports_and_limits():
    normal = lc.Family(
        "normal",
        cdf=lambda t, mu, sd: special.ndtr((t - mu) / sd),
        limits={"mu": (-np.inf, np.inf)},
        support=(-np.inf, np.inf),
    )
    x = stats.norm(-1e4, 3).rvs(20, np.random.default_rng(0))
    assert_allclose(lc.MLE(normal).fit(x).params_, [x.mean(), x.std()], rtol=1e-6)
    power = lc.Family("power", cdf=lambda t, a: t**a, support=(0, 1))
    u = np.array([0.2, 0.5, 0.7, 0.9])
    assert lc.MLE(power).fit(u).a_ == pytest.approx(-1 / np.log(u).mean())
    assert power(2).support() == (0, 1)
    assert power(2).mean() == pytest.approx(2 / 3)
    with pytest.raises(ValueError, match="must lie below 1"):
        lc.MLE(power).fit([0.5, 1.2])
    share = lc.Family("share", sf=lambda t, q: q**t, limits={"q": (0, 1)})
    assert lc.MLE(share).fit([1, 2, 6]).q_ == pytest.approx(exp(-1 / 3))


class ScipyChen(stats.rv_continuous):
    def _cdf(self, t, lam, beta):
        return 1 - exp(lam * (1 - exp(t**beta)))


def test_a_users_scipy_family_takes_the_same_road():
    family = ScipyChen(a=0, name="chen")
    model = lc.MLE(family, fixed={"scale": 1})
    assert_allclose(
        model.fit(TIMES, PLAN).params_[["lam", "beta"]], lc.MLE(CHEN).fit(TIMES, PLAN).params_, 1e-6
    )
    table = lc.compare(model, PLAN, family(0.1, 0.5), n_replicates=3, random_state=0)
    assert table.true.tolist() == [0.1, 0.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cdf": lambda t, a: exp(-a * t)}, r"decreasing .* at t = \S+ with a = "),
        ({"cdf": lambda t, a: 2 - 2 * exp(-a * t)}, r"above 1 .* at t = \S+ with a = "),
        ({"cdf": lambda t, a: 1 - math.exp(-a * t)}, "not vectorised.* a = .*np.exp"),
        ({"cdf": lambda t, a: 0.5 - 0.5 * exp(-a * t)}, "ends at 0.5.*LimitedPopulation"),
        ({"cdf": lambda t, a: special.expit(a * t)}, "starts at 0.5.*support="),
        (
            {"sf": lambda t, a: exp(-a * t), "pdf": lambda t, a: exp(-a * t)},
            r"not the derivative of the cdf: at t = \S+ with a = ",
        ),
        ({"sf": lambda t, a: exp(-a * t), "quantile": lambda p, a: p / a}, "not the inverse"),
        ({}, "exactly one"),
        ({"sf": lambda t: exp(-t)}, "from 1 to 8 parameters"),
        ({"sf": lambda t, a: exp(-a * t), "limits": {"b": (0, 1)}}, "each name in limits"),
    ],
)
def test_what_is_no_distribution_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        lc.Family("wrong", **arguments)


def test_a_missing_estimate_is_explained():
    twins = lc.Family("twins", sf=lambda t, a, b: exp(-a * b * t))
    with pytest.raises(lc.EstimationError, match="cannot tell a and b apart"):
        lc.MLE(twins).fit(TIMES, PLAN)
    lomax = lc.Family("Lomax", sf=lambda t, a, s: (1 + t / s) ** -a)
    with pytest.raises(lc.EstimationError, match="a goes to infinity and s goes to infinity"):
        lc.MLE(lomax).fit(TIMES, PLAN)  # Its hazard cannot rise, so the exponential is its best.
