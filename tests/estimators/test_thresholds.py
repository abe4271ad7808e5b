"""Known and estimated thresholds."""

import pickle
from dataclasses import replace

import naive
import numpy as np
import pytest
from cases import FANS, bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._estimators.families.location_scale import as_life_distribution

FAMILIES = [lc.WeibullMLE, lc.LognormalMLE, lc.LoglogisticMLE, lc.GammaMLE]
CASES = reference_cases("models_hard")
BOUNDS, COUNTS = bounds_of(CASES["weibull3_interior"]["rows"])
STEEP = bounds_of(CASES["weibull3_shape_below_1"]["rows"])[0]
TRUTH = stats.weibull_min(2, 100, 10)


def past(bounds, location):
    return np.maximum(bounds - location, 0)


def test_the_reference_maximum():
    model = lc.WeibullMLE(location=None).fit(BOUNDS, sample_weight=COUNTS)
    reference = CASES["weibull3_interior"]["reference"]["weibull"]
    assert model.params_.to_dict() == pytest.approx(reference["params"], rel=1e-9)
    assert model.bse_.to_dict() == pytest.approx(reference["se"], rel=1e-6)
    assert model.loglik_ == pytest.approx(reference["loglik"], abs=1e-9)
    assert model.loglik_ == pytest.approx(naive.loglik(model.distribution_, BOUNDS, COUNTS))
    assert [model.survival(5000), model.hazard(5000), model.pdf(5000)] == [1, 0, 0]


@pytest.mark.parametrize("cls", FAMILIES)
def test_the_maximum_of_a_naive_profile_under_mixed_censoring(cls):
    t = np.sort(TRUTH.rvs(40, random_state=1))
    bounds = np.column_stack([t, t])
    bounds[::3] = np.floor(bounds[::3] / 4) * 4 + [0, 4]
    bounds[[5, 20, 38], 1], bounds[7, 0] = np.inf, -np.inf
    model = cls(location=None).fit(bounds)
    best = optimize.minimize_scalar(
        lambda location: -cls().fit(past(bounds, location)).loglik_, bounds=(80, t[1] - 1e-3)
    )
    assert model.location_ == pytest.approx(best.x, abs=1e-3)
    assert model.loglik_ == pytest.approx(-best.fun, abs=1e-8)


def test_a_shallow_maximum_beside_its_minimum_is_found():
    """As the sample is bent towards shape 1, the two merge. Before that, one must be returned."""
    base = stats.expon.ppf((np.arange(12) + 0.5) / 12)

    def steepest(power):  # the greatest slope of the naive profile away from the first failure
        def fall(u):
            t = base**power - base[0] ** power + np.exp(u)
            model = lc.WeibullMLE().fit(t)
            shape, z = model.shape_, t / model.scale_
            return -np.exp(u) * np.sum((shape - 1 - shape * z**shape) / t)

        return -optimize.minimize_scalar(fall, bounds=(-7, 0)).fun

    merged = optimize.brentq(steepest, 0.5, 1)
    assert lc.WeibullMLE(location=None).fit(base ** (merged - 1e-5)).shape_ > 1
    with pytest.raises(lc.EstimationError, match="first failure"):
        lc.WeibullMLE(location=None).fit(base ** (merged + 1e-5))


@pytest.mark.parametrize(("unit", "offset"), [(1e-9, 0), (1e9, 0), (1, 1e9), (1, -1e4)])
def test_estimates_and_bounds_follow_the_unit_and_origin_of_time(unit, offset):
    targets = ["location", lc.Quantile(0.1), lc.Mean()]
    plain = lc.WeibullMLE(location=None).fit(BOUNDS, sample_weight=COUNTS)
    model = lc.WeibullMLE(location=None).fit(BOUNDS * unit + offset, sample_weight=COUNTS)
    assert_allclose(
        [model.shape_, *model.bse_], [plain.shape_, *plain.bse_ * [unit, 1, unit]], 1e-5
    )
    found = (model.conf_int(targets=targets) - offset) / unit
    assert_allclose(found, plain.conf_int(targets=targets), rtol=1e-6)


@pytest.mark.parametrize(
    ("estimator", "times", "words"),
    [
        (lc.WeibullMLE, STEEP, r"first failure, at 100.106.*MPS\(WeibullMLE\(location=None"),
        (lc.GammaMLE, STEEP, r"first failure.*MPS\(GammaMLE"),
        (lc.WeibullMLE, -STEEP, "minus infinity.*GumbelMLE"),
        (lc.LognormalMLE, -STEEP, "minus infinity.*NormalMLE"),
        (lc.LoglogisticMLE, -STEEP, "minus infinity.*LogisticMLE"),
        (lc.GammaMLE, -STEEP, "minus infinity.*NormalMLE"),
        (lc.WeibullMLE, [[-np.inf, 1], [1, 2], [1, 2], [2, np.inf]], "whole range of thresholds"),
        (lc.WeibullMLE, [[1, np.inf], [2, np.inf]], "no failures"),
        (lc.GammaMLE, [[0, 1], [2, 3], [3, 4], [5, 6]], "minus infinity"),
        (lc.WeibullMLE, [3, 3, 3], "no spread"),
    ],
)
def test_without_a_maximum_the_error_says_why(estimator, times, words):
    with pytest.raises(lc.EstimationError, match=words):
        estimator(location=None).fit(times)


@pytest.mark.parametrize("fixed", [{"shape": 2.5}, {"scale": 300}, {"shape": 2, "scale": 300}])
def test_fixed_parameters(fixed):
    def profile(location):
        return lc.WeibullMLE(**fixed).fit(past(BOUNDS, location), sample_weight=COUNTS).loglik_

    model = lc.WeibullMLE(**fixed, location=None).fit(BOUNDS, sample_weight=COUNTS)
    best = optimize.minimize_scalar(lambda location: -profile(location), bounds=(4800, 5072))
    assert model.location_ == pytest.approx(best.x, abs=1e-2)
    drop = model.loglik_ - profile(model.conf_int().lower["location"])
    assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-6)


def test_bounds_are_where_a_naive_profile_falls_to_the_cut_off():
    t = stats.weibull_min(2.5, 100, 10).rvs(80, random_state=3)
    model, level = lc.WeibullMLE(location=None).fit(t), -np.log(0.9)

    def deviance(b10):
        def loss(point):
            scale = (b10 - point[1]) / level ** (1 / point[0])
            return -stats.weibull_min.logpdf(t, point[0], point[1], scale).sum()

        start = [model.shape_, model.location_]
        return 2 * (model.loglik_ + optimize.minimize(loss, start, method="Nelder-Mead").fun)

    table = model.conf_int(targets=[lc.Quantile(0.1), "location"])
    found = [*map(deviance, table.iloc[0])]
    found += [2 * (model.loglik_ - lc.WeibullMLE().fit(t - c).loglik_) for c in table.iloc[1]]
    assert_allclose(found, stats.chi2.ppf(0.95, 1), rtol=1e-3)
    assert_allclose(model.conf_int(targets=lc.Survival(table.iloc[0, 0])).lower, 0.9, rtol=1e-4)


def test_bounds_stop_at_the_first_failure_and_say_so():
    table = lc.WeibullMLE(location=None).fit(BOUNDS, sample_weight=COUNTS).conf_int()
    assert table.upper["location"] == 5073.3
    assert "not regular" in table.attrs["note"]
    model = lc.LognormalMLE(location=None).fit(BOUNDS, sample_weight=COUNTS)
    table = model.conf_int()
    assert [table.lower["location"], table.upper["mu"], table.lower["sigma"]] == [
        -np.inf,
        np.inf,
        0,
    ]
    assert model.conf_int(side="lower").upper["location"] == 5073.3
    with pytest.raises(ValueError, match="not a regular parameter"):
        model.conf_int(method="wald")


@pytest.mark.parametrize("cls", FAMILIES)
@pytest.mark.parametrize("location", [1e9, -300])
def test_a_known_threshold_only_moves_the_origin(cls, location):
    entry = np.where(np.arange(70) % 3, 0, FANS.times / 2)
    plain = cls().fit(lc.lifetimes(*FANS[:2], entry=entry))
    model = cls(location=location)
    model.fit(lc.lifetimes(FANS.times + location, FANS.scheme, entry=entry + location))
    assert_allclose(model.params_, [*plain.params_, location], rtol=1e-8)
    assert_allclose([*model.bse_, model.aic_], [*plain.bse_, plain.aic_], rtol=1e-6)
    found = model.conf_int(targets=[lc.Quantile(0.1), lc.Survival(location + 2000)])
    expected = plain.conf_int(targets=[lc.Quantile(0.1), lc.Survival(2000)])
    assert_allclose(found.to_numpy() - [[location], [0]], expected, rtol=1e-6)


@pytest.mark.parametrize("scheme", [lc.TypeII(12, 5), lc.Hybrid(12, 5, 200)], ids=repr)
def test_a_known_threshold_keeps_the_familys_intervals(scheme):
    times = scheme.sample(TRUTH, random_state=0)
    model = lc.WeibullMLE(location=100).fit(times, scheme)
    found = model.conf_int(targets=["shape", lc.Mean(), lc.Hazard(105)], side="upper")
    clock = {"stop_time": scheme.stop_time - 100} if hasattr(scheme, "stop_time") else {}
    plain = lc.WeibullMLE().fit(times - 100, replace(scheme, **clock))
    expected = plain.conf_int(targets=["shape", lc.Mean(), lc.Hazard(5)], side="upper")
    assert_allclose(found.to_numpy() - [[0], [100], [0]], expected, rtol=1e-8)
    assert found.attrs["method"] == ("modified-likelihood-ratio" if clock else "exact")
    assert found.index[-1] == "Hazard(105.0)"
    assert model.conf_int(targets=["shape", "location"]).loc["location"].tolist() == [100, 100]


def test_location_0_is_the_plain_family():
    model = lc.WeibullMLE(location=0.0).fit(*FANS)
    assert (list(model.params_.index), model.location_) == (["scale", "shape"], 0)

    class Own(lc.LognormalMLE):
        def __init__(self):
            pass

    assert Own().fit(*FANS).params_.equals(lc.LognormalMLE().fit(*FANS).params_)


@pytest.mark.parametrize(
    ("location", "times", "words"),
    [
        (2, [1, 3, 4], "below the location 2"),
        (2, [2, 3, 4], "failure at the location 2"),
        ("first", [2, 3, 4], "location"),
        (np.nan, [2, 3, 4], "location"),
        (None, lc.lifetimes([2, 3, 4], entry=[1, 0, 0]), "entry ages.*give location a number"),
    ],
)
def test_refusals(location, times, words):
    with pytest.raises((ValueError, TypeError), match=words):
        lc.WeibullMLE(location=location).fit(times)


@pytest.mark.parametrize("location", [None, 99])
@pytest.mark.parametrize("wrap", [lambda e: e, lc.MPS], ids=["likelihood", "spacings"])
@pytest.mark.parametrize(
    "scheme", [lc.TypeI(12, 107), lc.MultiplyTypeII(15, [2, 3, 6, 7, 11, 13])], ids=repr
)
def test_a_batch_equals_single_fits(scheme, wrap, location):
    estimator = wrap(lc.WeibullMLE(location=location))
    with quiet():
        batch = scheme._draw(as_life_distribution(TRUTH), np.random.default_rng(4), 8)
        found = np.transpose(estimator._method().estimate(batch).theta)
    assert np.isfinite(found).any()
    for theta, times in zip(found, scheme._observed(batch), strict=True):
        try:
            expected = estimator.fit(times, scheme)._fitted().distribution.theta
        except lc.EstimationError:
            expected = np.nan
        assert_allclose(theta, expected, rtol=1e-7)


def test_compare_knows_the_true_parameters():
    table = lc.compare(
        [lc.MPS(lc.WeibullMLE(location=None))],
        lc.Complete(30),
        stats.weibull_min(0.5, 1e3, 10),
        alpha=0.1,
        n_replicates=20,
        random_state=0,
    )
    assert table["true"].tolist() == [10, 0.5, 1e3]
    assert (table.coverage >= 0.7).all()


@pytest.mark.parametrize("estimator", [lc.GammaMLE(location=99), lc.WeibullMLE(location=None)])
def test_bootstrap_and_storage(estimator, tmp_path):
    times = TRUTH.ppf((np.arange(60) + 0.5) / 60)
    model = lc.Bootstrap(estimator, 200, random_state=0).fit(times)
    lc.save(model, tmp_path / "model.json")
    for copy in (lc.load(tmp_path / "model.json"), pickle.loads(pickle.dumps(model))):
        assert copy.conf_int().equals(model.conf_int())
    lower, upper = model.conf_int(targets=lc.Quantile(0.5)).iloc[0]
    assert lower < TRUTH.median() < upper


@pytest.mark.filterwarnings("ignore::lifecens.FailedReplicatesWarning")
def test_bootstrap_bounds_stop_at_the_first_failure():
    x = 100 + stats.weibull_min(2, scale=10).ppf((np.arange(60) + 0.5) / 60)
    boot = lc.Bootstrap(lc.WeibullMLE(location=None), 60, random_state=0).fit(x)
    assert boot.replicates_["location"].quantile(0.975) > x[0]
    assert boot.conf_int().upper["location"] == x[0]
