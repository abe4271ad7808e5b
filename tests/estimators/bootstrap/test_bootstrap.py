import numpy as np
import pandas as pd
import pytest
from cases import CLOCK_SCHEMES, ESTIMATORS, FANS, FLUID, RAYLEIGH, SCHEMES, TRUTH, MeanLife
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler

import lifecens as lc

METHODS = ["percentile", "t", "basic", "bca"]
TARGETS = [lc.Quantile(0.2), lc.Survival(2.5), lc.Hazard(2.5), lc.Mean()]


def test_the_rayleigh_example_tends_to_its_limits():
    boot = lc.Bootstrap(lc.RayleighMLE(), 2_000_000, random_state=0).fit(*RAYLEIGH)
    percentile, exact = np.array([1.2262, 3.4309]), [1.399065, 3.914472]
    limits = {
        "percentile": percentile,
        "basic": 2 * 2.1909 - percentile[::-1],
        "t": exact,
        "bca": exact,
    }
    for method, limit in limits.items():
        assert_allclose(boot.conf_int(method=method).iloc[0], limit, rtol=0.006)
    assert_allclose(
        [boot.bootstrap_mean_.item(), boot.bse_.item()], [2.1909, 2.1909 / 15**0.5], rtol=0.004
    )
    assert boot.bias_.item() == pytest.approx(boot.replicates_["lambda"].mean() - boot.lambda_)


def test_bootstrap_t_tends_to_the_exact_interval_without_a_variance_formula():
    boot = lc.Bootstrap(lc.WeibullAMLE("quadratic"), 200_000, "t", 0).fit(*FLUID)
    targets = ["scale", "shape", lc.Quantile(0.2), lc.Survival([0.3, 6]), lc.Hazard([0.3, 6])]
    assert_allclose(
        boot.conf_int(targets=targets),
        boot.estimator_.conf_int(targets=targets, n_pivots=200_000),
        rtol=0.03,
    )


@pytest.mark.parametrize(
    ("estimator", "truth"),
    [(lc.WeibullMLE(), stats.weibull_min(2)), (lc.ExponentialMLE(), stats.expon(1))],
    ids=["Weibull", "exponential"],
)
def test_bootstrap_t_covers_survival_with_five_failures(estimator, truth):
    table = lc.compare(
        [lc.Bootstrap(estimator, 400, "t")],
        lc.TypeII(20, 5),
        truth,
        targets=lc.Survival(truth.ppf([0.05, 0.25])),
        n_replicates=500,
        alpha=0.05,
        random_state=0,
        progress=False,
    )
    assert_allclose(table.coverage, 0.95, atol=3 * (0.95 * 0.05 / 500) ** 0.5)


@pytest.mark.parametrize("scheme", [FLUID.scheme, lc.TypeI(19, 8), None], ids=repr)
@pytest.mark.parametrize("target", [lc.Survival(0.1), lc.Hazard(0.1)], ids=repr)
def test_a_time_before_the_estimated_location_is_still_uncertain(scheme, target):
    boot = lc.Bootstrap(lc.ExponentialMLE(), random_state=0).fit(FLUID.times, scheme)
    assert boot.replicates(target).nunique().item() == 1
    for method in METHODS:
        table = boot.conf_int(targets=target, method=method)
        if method in ("t", "bca"):
            assert table.upper.item() - table.lower.item() > 0.01
        else:
            assert f"no width for {target}" in table.attrs["note"]


def test_the_hazard_at_the_estimated_location_holds_its_estimate():
    boot = lc.Bootstrap(lc.ExponentialMLE(), method="t", random_state=0)
    table = boot.fit(FLUID.times, lc.TypeI(19, 8)).conf_int(targets=lc.Hazard(0.19))
    assert table.lower.item() < boot.hazard(0.19) < table.upper.item() < np.inf


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_wraps_every_estimator(estimator):
    x = SCHEMES[4].sample(TRUTH, random_state=0)
    boot = lc.Bootstrap(estimator, 300, random_state=0).fit(x, SCHEMES[4])
    plain = clone(estimator).fit(x, SCHEMES[4])
    assert not hasattr(estimator, "params_")
    assert boot.params_.equals(plain.params_)
    assert (boot.survival(1.0), boot.mean(), boot.score(x)) == (
        plain.survival(1.0),
        plain.mean(),
        plain.score(x),
    )
    for method in METHODS:
        table = boot.conf_int(
            targets=[*plain.bse_.index, *TARGETS[:1], lc.Survival(1.5), lc.Mean()], method=method
        )
        assert table.attrs["method"] == method
        assert (table.lower < table.upper).all()


@pytest.mark.parametrize("scheme", SCHEMES + CLOCK_SCHEMES, ids=repr)
def test_replays_the_scheme(scheme):
    boot = lc.Bootstrap(lc.WeibullMLE(), random_state=0).fit(
        scheme.sample(TRUTH, random_state=1), scheme
    )
    shapes = [
        lc.WeibullMLE().fit(x, scheme).shape_ for x in scheme.sample(boot.distribution_, 1000, 2)
    ]
    assert stats.ks_2samp(boot.replicates_["shape"], shapes).pvalue > 0.002


def test_resampled_units_agree_with_scipy():
    boot = lc.Bootstrap(lc.ExponentialMLE(location=0), 40_000, random_state=0).fit(*FANS)
    for method in ("percentile", "bca"):
        theirs = stats.bootstrap(
            (FANS.times, FANS.scheme),
            lambda t, failed, axis: t.sum(axis) / np.maximum(failed.sum(axis), 1e-9),
            paired=True,
            n_resamples=40_000,
            method=method,
            rng=1,
        )
        assert_allclose(
            boot.conf_int(method=method).iloc[0], theirs.confidence_interval, rtol=0.025
        )


def test_counts_are_never_expanded():
    bounds, counts = [[0, 1], [1, 2], [2, 4], [4, np.inf]], 10**11 * np.array([1, 2, 3, 4])
    boot = lc.Bootstrap(lc.LognormalMLE(), random_state=0).fit(bounds, sample_weight=counts)
    assert_allclose(boot.bse_, boot.estimator_.bse_, rtol=0.1)
    for method in METHODS:
        assert_allclose(
            boot.conf_int(method=method) - boot.estimator_.conf_int(), 0, atol=0.4 * boot.bse_.max()
        )


@pytest.mark.parametrize(
    "estimator",
    [lc.WeibullRankRegression(), lc.ExponentialMLE(), lc.RayleighBayes(1, 1), lc.LoglogisticMLE()],
    ids=repr,
)
def test_a_resample_equals_a_fit_to_its_counts(estimator):
    class Looped(type(estimator)):
        def fit(self, times, scheme=None, sample_weight=None):
            return super().fit(times, scheme, sample_weight)

    rng = np.random.default_rng(0)
    x, failed = TRUTH.rvs(25, rng), rng.random(25) < 0.7
    inspected = np.column_stack([np.floor(x), np.where(failed, np.floor(x) + 1, np.inf)])
    ranked = isinstance(estimator, lc.WeibullRankRegression)
    for data in [(x, failed), (x, failed, rng.integers(1, 4, 25))] + (not ranked) * [(inspected,)]:
        pair = (estimator, Looped(**estimator.get_params()))
        batched, looped = (lc.Bootstrap(e, 12, random_state=1).fit(*data).replicates_ for e in pair)
        assert_allclose(batched, looped, rtol=1e-8, atol=1e-10)


def test_params_may_be_a_plain_array():
    class Plain(MeanLife):
        def fit(self, times, scheme):
            super().fit(times, scheme)
            self.params_ = np.array([self.params_["scale"]])

    plain, named = (
        lc.Bootstrap(cls(), 20, random_state=0).fit(*FLUID) for cls in (Plain, MeanLife)
    )
    assert plain.bse_["0"] == named.bse_["scale"]


def test_wraps_a_users_class_and_never_refits():
    boot = lc.Bootstrap(MeanLife(), 300, random_state=0).fit(*FLUID)
    ours = lc.Bootstrap(lc.ExponentialMLE(location=0), 300, random_state=0).fit(*FLUID)
    fits, targets = MeanLife.fits, ["scale", lc.Hazard(1), lc.Survival(1)]
    for method in METHODS:
        assert_allclose(
            boot.conf_int(targets=targets, method=method),
            ours.conf_int(targets=targets, method=method),
            rtol=1e-6,
        )
    assert MeanLife.fits == fits
    assert_allclose(boot.predict([1, 2]), ours.predict([1, 2]))
    assert "MeanLife" in str(boot.summary())
    with pytest.raises(ValueError, match="one of 'scale'; got 'shape'"):
        boot.conf_int(targets="shape")


def test_a_pipeline_keeps_times_in_the_unit_of_its_input():
    hours = pd.DataFrame({"hours": FLUID.times})
    boot = lc.Bootstrap(make_pipeline(MaxAbsScaler(), lc.WeibullMLE()), random_state=0).fit(
        hours, FLUID.scheme
    )
    plain = lc.Bootstrap(lc.WeibullMLE(), random_state=0).fit(*FLUID)
    assert_allclose(boot.scale_ * 7.35, plain.scale_)
    assert_allclose(boot.conf_int(targets=TARGETS), plain.conf_int(targets=TARGETS))
    for name in ("survival", "cdf", "pdf", "hazard", "quantile"):
        assert_allclose(getattr(boot, name)(0.5), getattr(plain, name)(0.5))

    logged = lc.Bootstrap(
        make_pipeline(FunctionTransformer(np.log), lc.NormalMLE()), random_state=0
    ).fit(*FANS)
    lognormal = lc.Bootstrap(lc.LognormalMLE(), random_state=0).fit(*FANS)
    targets = ["mu", lc.Survival(5000)]
    assert_allclose(logged.conf_int(targets=targets), lognormal.conf_int(targets=targets))
    with pytest.raises(ValueError, match="more to times than change their unit"):
        logged.conf_int(targets=lc.Mean())


def test_failed_replicates_are_counted_and_too_many_are_an_error():
    boot = lc.Bootstrap(lc.WeibullMLE(), random_state=0)
    with pytest.warns(lc.FailedReplicatesWarning, match="of 2,000 replicates"):
        boot.fit([2, 5, 8], lc.TypeI(50, 10))
    assert boot.n_failed_ == boot.replicates_["shape"].isna().sum()
    assert boot.n_failed_ == pytest.approx(2000 * 0.94**50, abs=30)
    assert np.isfinite(boot.conf_int(method="t")).all(axis=None)
    with pytest.raises(lc.EstimationError, match="more than the 25%"):
        boot.fit([2], lc.TypeI(50, 10))
    with pytest.raises(lc.EstimationError, match="no failure"):
        lc.Bootstrap(lc.RayleighBayes(2, 2)).fit([1, 2], [0, 0])


def test_targets_that_are_infinite_or_missing_in_some_replicates():
    heavy = lc.Bootstrap(lc.LoglogisticMLE(), random_state=0).fit([0.01, 1, 5, 900])
    assert heavy.conf_int(targets=lc.Mean(), method="basic").iloc[0].tolist() == [-np.inf, np.inf]
    bayes = lc.Bootstrap(lc.ExponentialBayes(loss="entropy"), method="bca", random_state=0)
    with pytest.warns(lc.FailedReplicatesWarning, match="Survival"):
        table = bayes.fit([1, 2, 3]).conf_int(targets=lc.Survival(1.5))
    assert table.lower.item() < bayes.survival(1.5) < table.upper.item()


def test_a_location_at_the_first_failure_gets_a_note():
    boot = lc.Bootstrap(lc.ExponentialMLE(), random_state=0).fit(*FLUID)
    assert "use method='t'" in boot.conf_int().attrs["note"]
    assert boot.conf_int(method="bca").iloc[0].equals(boot.conf_int(method="t").iloc[0])


def test_nested_settings_seeds_and_workers():
    boot = lc.Bootstrap(lc.WeibullAMLE(), 20_000, random_state=3).set_params(
        estimator__form="quadratic"
    )
    expected = boot.fit(*FLUID).replicates_
    assert boot.estimator_.form == "quadratic"
    assert clone(boot).set_params(n_jobs=2).fit(*FLUID).replicates_.equals(expected)
    generator = clone(boot).set_params(random_state=np.random.default_rng(0))
    assert not generator.fit(*FLUID).replicates_.equals(expected)


@pytest.mark.parametrize(
    "settings",
    [
        {"estimator": lc.WeibullMLE},
        {"n_resamples": 1},
        {"n_resamples": 10**9},
        {"method": "abc"},
        {"n_jobs": 0},
        {"random_state": "1"},
    ],
)
def test_bad_settings(settings):
    with pytest.raises((ValueError, TypeError), match=next(iter(settings))):
        lc.Bootstrap(**{"estimator": lc.WeibullMLE()} | settings).fit(*FLUID)
