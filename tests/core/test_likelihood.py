"""Maximum likelihood is right on any censored data, or says why there is no answer."""

import json
from pathlib import Path

import naive
import numpy as np
import pytest
from cases import FANS, FLUID, bounds_of, random_bounds
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core.data.inputs import lower
from lifecens._core.methods.likelihood import log_likelihood

HARD = json.loads((Path(__file__).parents[1] / "data" / "hard_inputs.json").read_text())
MODELS = {
    "weibull": lc.WeibullMLE(),
    "lognormal": lc.LognormalMLE(),
    "loglogistic": lc.LoglogisticMLE(),
    "normal": lc.NormalMLE(),
    "exponential": lc.ExponentialMLE(location=0),
    "rayleigh": lc.RayleighMLE(),
}


@pytest.mark.parametrize("case", HARD, ids=lambda case: case["name"])
def test_hard_inputs_match_r_and_high_precision_arithmetic(case):
    bounds, counts = bounds_of(case["rows"])
    for family, expected in case["reference"].items():
        model = clone(MODELS[family]).fit(bounds, sample_weight=counts)
        for name in model.bse_.index:
            assert_allclose(model.params_[name], expected[name], rtol=1e-7)
        assert_allclose(model.loglik_, expected["loglik"], atol=1e-6, rtol=0)
        if "se_mu" in expected:
            relative = model.bse_ / model.params_
            found = [model.bse_.get("mu", relative.iloc[0]), relative.iloc[1]]
            assert_allclose(found, [expected["se_mu"], expected["se_log_sigma"]], rtol=1e-6)
    for family in case.get("no_finite_mle", []):
        with pytest.raises(lc.EstimationError):
            clone(MODELS[family]).fit(bounds, sample_weight=counts)


def test_real_data_match_r():
    """The values are from survreg in R's survival 3.5-3."""
    assert_allclose(lc.WeibullMLE().fit(*FLUID).params_, [9.225424, 0.974323], atol=5e-7)
    assert_allclose(lc.WeibullMLE().fit(*FANS).params_, [26296.84517, 1.05844585], rtol=1e-8)
    assert_allclose(lc.LognormalMLE().fit(*FANS).params_, [10.14323909, 1.67959261], rtol=1e-8)


class Law:
    """A SciPy distribution with its arguments, without the cost of freezing it."""

    def __init__(self, kind, *args):
        for name in ("cdf", "sf", "logpdf"):
            setattr(self, name, lambda t, name=name: getattr(kind, name)(t, *args))


# Each model, and its distribution at a point of an unconstrained plane.
PLANES = [
    (lc.WeibullMLE(), lambda u, v: Law(stats.weibull_min, np.exp(-v), 0, np.exp(u))),
    (lc.WeibullMLE(shape=3), lambda u, v: Law(stats.weibull_min, 3, 0, np.exp(u))),
    (lc.WeibullMLE(scale=4), lambda u, v: Law(stats.weibull_min, np.exp(-v), 0, 4)),
    (lc.LognormalMLE(), lambda u, v: Law(stats.lognorm, np.exp(v), 0, np.exp(u))),
    (lc.LoglogisticMLE(), lambda u, v: Law(stats.fisk, np.exp(-v), 0, np.exp(u))),
    (lc.NormalMLE(), lambda u, v: Law(stats.norm, u, np.exp(v))),
    (lc.ExponentialMLE(), lambda u, v: Law(stats.expon, u, np.exp(v))),
    (lc.ExponentialMLE(location=0), lambda u, v: Law(stats.expon, 0, np.exp(v))),
]


@pytest.mark.parametrize(("estimator", "law"), PLANES, ids=[repr(e) for e, _ in PLANES])
def test_no_optimiser_improves_a_fit_and_no_refusal_hides_a_peak(estimator, law):
    rng, outcomes = np.random.default_rng(7), set()
    for _ in range(14):
        bounds = random_bounds(rng, rng.integers(1, 7))
        counts = rng.integers(1, 4, len(bounds))

        def cost(point, bounds=bounds, counts=counts):
            with np.errstate(all="ignore"):
                return np.nan_to_num(
                    -naive.loglik(law(*point), bounds, counts), nan=1e9, posinf=1e9
                )

        def search(start):
            options = {"maxfev": 90, "xatol": 1e-7, "fatol": 1e-10}
            return optimize.minimize(cost, start, method="Nelder-Mead", options=options)

        try:
            model = clone(estimator).fit(bounds, sample_weight=counts)
        except lc.EstimationError as error:
            assert "floating" not in str(error)
            outcomes.add("refused")
            assert has_no_peak(estimator, bounds, counts, cost)
            continue
        outcomes.add("fitted")
        mu, sigma = model._fitted().distribution.theta
        assert_allclose(model.loglik_, -cost([mu, np.log(sigma)]), rtol=1e-9)
        assert -search([mu - 0.01, np.log(sigma) + 0.01]).fun <= model.loglik_ + 1e-9
    assert outcomes == {"fitted", "refused"}


def has_no_peak(estimator, bounds, counts, cost):
    """The supremum is approached at the border of the parameter space, or is no single point."""
    low, high = bounds[:, 0].max(), bounds[:, 1].min()
    if high == np.inf or low == -np.inf:
        return estimator.get_params().get("scale") is None or low <= 4 <= high or widens(cost, 0)
    if low <= high and estimator.get_params().get("scale") is None:
        return True  # a distribution that shrinks onto a shared point explains every row best
    return (low <= 4 <= high) or widens(cost, estimator.get_params().get("scale") is None)


def widens(cost, free_centre):
    """The best likelihood for each spread keeps rising with the spread."""

    def profile(v):
        along = lambda a: cost([a * np.exp(v), v])  # noqa: E731
        return optimize.minimize_scalar(along, bounds=(-4, 4)).fun if free_centre else along(0)

    return bool(np.all(np.diff([profile(v) for v in (0, 1.5, 3, 4.5)]) < 1e-7))


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("shape", [0.1, 80])
def test_extreme_shapes_in_extreme_units(family, shape):
    rng = np.random.default_rng(8)
    x = rng.weibull(shape, 40)
    kind = rng.integers(0, 4, 40)
    bounds = np.column_stack([np.where(kind == 1, -np.inf, x), x])
    bounds[:, 1] *= np.select([kind == 2, kind == 3], [np.inf, 1 + 1 / shape], 1)
    expected = clone(MODELS[family]).fit(bounds).quantile([0.3, 0.9])
    for unit in (1e-9, 1e9):
        model = clone(MODELS[family]).fit(bounds * unit)
        assert_allclose(model.quantile([0.3, 0.9]), expected * unit, rtol=1e-8)
        assert np.isfinite(model.conf_int().to_numpy()).all()


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("survivors", [10**6, 10**12])
def test_three_failures_among_many_survivors(family, survivors):
    model = clone(MODELS[family]).fit([11, 26, 34, 50], [1, 1, 1, 0], [1, 1, 1, survivors])
    assert_allclose(model.cdf(50) * survivors, 3, rtol=0.02)


def test_the_weibull_shortcut_agrees_with_the_general_solver():
    rng = np.random.default_rng(9)
    for _ in range(60):
        x = np.exp(rng.standard_cauchy(6).clip(-20, 20))
        counts, failed = 10 ** rng.integers(0, 6, 6), np.arange(6) < rng.integers(2, 7)
        bounds = np.column_stack([x, np.where(failed, x * (1 + 1e-13), np.inf)])
        quick = lc.WeibullMLE().fit(x, failed, counts)
        general = lc.WeibullMLE().fit(bounds, sample_weight=counts)
        assert_allclose([quick.mu_, quick.sigma_], [general.mu_, general.sigma_], rtol=1e-8)


@pytest.mark.parametrize("family", MODELS)
@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-6, 1e-8, 1e-12, 1e-15])
def test_narrow_intervals_tend_to_failures(family, width):
    x = np.array([1.0, 2.5, 3, 7, 11])
    model = clone(MODELS[family]).fit(np.column_stack([x * (1 - width), x * (1 + width)]))
    assert_allclose(model.params_, clone(MODELS[family]).fit(x).params_, rtol=1e-9 + 10 * width**2)


@pytest.mark.parametrize("family", MODELS)
def test_far_bounds_are_as_good_as_open_ones(family):
    rows = [[3, 3], [5, 5], [4, 9]]
    far = clone(MODELS[family]).fit(
        [*rows, [6, 1e200], [1e-200 if family != "normal" else -1e200, 2]]
    )
    open_ = clone(MODELS[family]).fit([*rows, [6, np.inf], [-np.inf, 2], [-np.inf, np.inf]])
    assert_allclose(far.params_, open_.params_, rtol=1e-10)


def test_a_fixed_shape_that_the_data_contradict_by_far():
    """The early units pull with a constant force, and the late ones' hazard has to match it."""
    model = lc.WeibullMLE(shape=80).fit([[6e-11, 8e-6], [9e4, 1.3e5]], None, [3564, 4])
    assert_allclose(4 * model.cumulative_hazard(9e4), 3564, rtol=1e-9)


def test_a_fixed_scale_with_survivors_on_both_sides():
    model = lc.WeibullMLE(scale=1).fit(np.exp([1e-6, -2e-4]), [0, 0], [17, 13])
    assert_allclose(model.shape_, np.log(13 * 200 / 17) / 2.01e-4, rtol=1e-9)


def test_the_exponential_location_far_from_zero():
    bounds, counts = np.array([[1100, 1140], [-np.inf, 0]]), [17, 19]
    near, far = (lc.ExponentialMLE().fit(bounds + shift, None, counts) for shift in (0, 2**40))
    assert_allclose(far.scale_, near.scale_, rtol=1e-9)


def test_the_exponential_with_bounds_many_decades_apart():
    model = lc.ExponentialMLE(location=0).fit([[0.4, np.inf], [0, 1e16]])
    assert_allclose(model.scale_, 1e16 / np.log1p(1e16 / 0.4), rtol=1e-10)


def test_inspections_that_are_all_but_separated():
    """On the way to this maximum only one row has any curvature."""
    bounds = np.array([[1.0499049, np.inf], [0, 1.0499095], [0, 1.0393615]])
    counts = np.array([844309, 70894, 5])
    model = lc.WeibullMLE().fit(bounds, None, counts)
    for change in (0.999, 1.001):
        nearby = lc.WeibullMLE(shape=change * model.shape_).fit(bounds, None, counts)
        assert nearby.loglik_ < model.loglik_


def test_an_outlier_far_below_a_crowd():
    bounds, counts = np.array([[1, 2], [1000, 1000.001], [1000.002, 1000.002]]), [1, 10**5, 10**5]
    for family in ("weibull", "lognormal", "normal"):
        model = clone(MODELS[family]).fit(bounds, sample_weight=counts)
        assert model.cdf(2) < 1e-300  # the interval's probability underflows
        assert_allclose(model.quantile(0.5), 1000, rtol=1e-3)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (([], lc.TypeI(5, 10)), "no failures.*zero_failure_reliability"),
        (([5.0], lc.TypeII(9, 1)), "only one failure.*WeibullMLE\\(shape=2\\)"),
        (([4, 4, 4],), "no spread.*Fix the shape"),
        (([[0, 5], [5, 9]],), "every unit failing at time 5"),
        (([[0, 5], [0, 9]],), "no unit is known to have worked"),
        (([[0, 5], [9, np.inf]],), "wider spread"),
        (([[0, 2], [0, 8], [4, np.inf]],), "wider spread"),  # the log means tie exactly
        (([0, 1, 2],), "failure at time 0"),
    ],
)
def test_says_why_there_is_no_maximum(data, reason):
    with pytest.raises(lc.EstimationError, match=reason):
        lc.WeibullMLE().fit(*data)


def test_fixed_parameters():
    model = lc.WeibullMLE(shape=3).fit([2.0], lc.TypeII(8, 1))
    assert_allclose(model.params_, [4, 3], rtol=1e-14)
    both = lc.WeibullMLE(shape=3, scale=100).fit(*FLUID)
    assert both.params_.tolist() == [100, 3]
    assert both.conf_int().empty
    assert both.aic_ == -2 * both.loglik_
    assert "fixed" in str(both.summary())
    assert_allclose(both.conf_int(targets=lc.Survival(100)), np.exp(-1))


def test_the_exponential_location_with_field_data():
    model = lc.ExponentialMLE().fit([1, 3, 5, 9], [False, True, True, False])
    assert_allclose(model.params_, [3, (2 + 6) / 2], rtol=1e-14)
    scheme = lc.MultiplyTypeII(12, [3, 4, 7, 9])
    designed = lc.ExponentialMLE().fit([2, 3, 5, 9], scheme)
    as_units = lc.ExponentialMLE().fit(scheme.to_units([2, 3, 5, 9]))
    assert_allclose(as_units.params_, designed.params_, rtol=1e-10)


def test_a_batch_that_shares_its_inspections_is_counted_together():
    rng = np.random.default_rng(0)
    looks = rng.integers(1, 4, 30).astype(float)
    sample = lower(np.column_stack([looks, np.where(looks < 3, looks + 1, np.inf)]))
    batch = sample.with_counts(rng.integers(3, size=(5, 30)).astype(float))
    assert batch.tallied().size == 3
    life = lc.GammaMLE()._method().family.member((np.zeros(5), np.ones(5)))
    heights = [log_likelihood(life, each.map_times(np.log)) for each in (batch, batch.tallied())]
    assert_allclose(*heights, rtol=1e-13)
