"""Answers that once came out wrong without a word, each with its right value."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler
from sklearn.utils import estimator_html_repr

import lifecens as lc

W, L = lc.WeibullMLE, lc.lifetimes
PLAIN, MODIFIED = "likelihood-ratio", "modified-likelihood-ratio"
TIMES = np.array([12.0, 30, 41, 55, 62, 70, 70, 70, 85, 85])
FLAGS = np.array([1, 1, 1, 1, 1, 0, 0, 0, 0, 0])
ONE_SHOT = [[t, np.inf] for t in (25, 34, 57, 77, 97)]
ONE_SHOT += [[0, t] for t in (92, 99, 110, 120, 140, 150, 160)]


def test_a_system_is_bounded_by_its_rare_mode():
    common = [248, 265, 338, 339, 393, 404, 485, 507, 525, 564, 573, 608, 622, 695, 756, 784]
    common += [792, 809, 810, 829, 840, 873, 927, 934]
    data = L([476, 711, *common, *[1000] * 10], mode=["a"] * 2 + ["b"] * 24 + [None] * 10)
    system = lc.FailureModes(W()).fit(data)
    plain = system.conf_int(targets=lc.Quantile([0.01, 0.001]), method=PLAIN)
    assert_allclose(plain.lower, [15.8, 0.194], rtol=3e-3)
    options = {"targets": lc.Quantile(0.01), "side": "lower"}
    own = system.estimators_["a"].conf_int(**options).lower.item()
    assert own == pytest.approx(24.6, abs=0.05)
    assert system.conf_int(**options).lower.item() <= own


@pytest.mark.parametrize("method", ["auto", MODIFIED])
def test_one_shot_intervals_are_nested(method):
    model, targets = W().fit(ONE_SHOT), ["shape", lc.Quantile(0.1), lc.Survival(80)]
    tables = [model.conf_int(a, targets=targets, method=method) for a in (0.5, 0.2, 0.1, 0.05)]
    assert (np.diff(tables, axis=0) * [-1, 1] > 0).all()


def test_one_shot_data_take_the_wider_bound_on_each_side():
    model = W().fit(ONE_SHOT)
    auto, plain, modified = (model.conf_int(0.1, method=m) for m in ("auto", PLAIN, MODIFIED))
    assert_allclose(plain.loc["shape"], [2.3645, 47.599], rtol=1e-4)  # by a naive profile
    assert_allclose(auto.lower, np.minimum(plain.lower, modified.lower))
    assert_allclose(auto.upper, np.maximum(plain.upper, modified.upper))
    assert "wider" in auto.attrs["note"]


def test_a_small_mixture_reaches_its_far_points_and_says_that_it_may_not():
    times = [3.24, 7.5, 8.08, 8.98, 9.25, 9.63, 18, 45.1, 50.9, 51.6, 77, 78.9, 87.3, *[90] * 6]
    with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
        model = lc.Mixture(W()).fit(times, np.less(times, 90))
    with pytest.warns(lc.WeakResultWarning, match="cannot vouch"):
        assert model.conf_int(targets=lc.Hazard(18)).lower.item() <= 0.00148


@pytest.mark.parametrize("method", ["auto", PLAIN])
def test_a_limited_population_reaches_the_tip_of_a_narrow_tongue(method):
    running = [23.6, 24, 26.5, 37.5, 38.1, 40.1, 48.4, 59.8, 67.4, 68.9, 74, 83.2, 85.4, 92.2]
    running += [98.3, 102, 103, 107, 109, 111, 122, 128]
    model = lc.LimitedPopulation(W()).fit(
        [5.65, 19.8, 31, 36.7, 41.1, *running], [1] * 5 + [0] * 22
    )
    bound = model.conf_int(targets=lc.Survival(205), method=method).lower.item()
    assert bound == pytest.approx(0.554, abs=1e-3)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e4])
def test_a_bound_under_a_horizon_ignores_other_targets_and_the_unit(unit):
    times = unit * np.array([57.6, 64.5, 71.2, 93.6, 97.1, 102, 118, 119])
    model, t = lc.GammaMLE().fit(L(times, horizon=123 * unit)), 95.35 * unit
    targets = [lc.Quantile(0.1), lc.Survival(t), lc.Hazard(t), lc.Mean()]
    assert model.conf_int(targets=targets).lower.iloc[0] == pytest.approx(26.1 * unit, rel=1e-3)


def test_a_bound_where_a_horizon_levels_the_likelihood_off_ignores_the_order_of_rows():
    times = np.array([53.37, 92.19, 16.46, 114.43, 120.77, 42.68, 148.95, 55.65])
    first, *others = (
        lc.GammaMLE().fit(L(np.roll(times, k), horizon=190.05)).conf_int(0.1, targets="shape")
        for k in range(3)
    )
    assert_allclose(others, [first] * 2, rtol=1e-5)
    model = lc.GammaMLE().fit(L(times, horizon=190.05))
    assert_allclose(first.lower, model.conf_int(0.1, targets="shape", method=PLAIN).lower, 1e-5)


def test_rank_regression_bounds_further_life_alike_beside_any_target():
    model = lc.WeibullRankRegression().fit([3, 5, 8, 9, 12, 15, 21], lc.TypeII(10, 7))
    further = lc.Survival(3, age=4)
    beside = model.conf_int(targets=[further, lc.Quantile(0.1)])
    assert_allclose(model.conf_int(targets=further), beside[:1])


@pytest.mark.parametrize("method", ["t", "bca"])
def test_every_bootstrap_of_a_few_field_failures_says_that_it_is_weak(method):
    with warnings.catch_warnings(action="ignore", category=lc.FailedReplicatesWarning):
        boot = lc.Bootstrap(W(), 300, method, random_state=0).fit(TIMES, FLAGS)
    assert "covers less than it claims" in boot.conf_int().attrs["note"]


def test_a_posterior_mean_that_converges_slowly_exists():
    priors = {"shape": stats.halfnorm(scale=5), "scale": stats.halfcauchy(scale=1000)}
    model = lc.Bayes(W(), priors).fit([410, 980, 1200], [1, 1, 0], [1, 1, 18])
    assert model.scale_ == pytest.approx(6462, abs=1)


def test_a_known_threshold_changes_no_forecast():
    shifted = W(location=100).fit(TIMES + 100, FLAGS).forecast([10, 40])
    assert_allclose(shifted, W().fit(TIMES, FLAGS).forecast([10, 40]))


@pytest.mark.parametrize("target", [lc.Survival(30, age=0), lc.Quantile(0.01, age=0)])
def test_age_0_past_a_negative_threshold_is_the_limit_of_small_ages(target):
    model = W(location=-50).fit(TIMES, FLAGS)
    nearly = model.conf_int(targets=target._aged(1e-7))
    assert_allclose(model.conf_int(targets=target), nearly, rtol=1e-4)


@pytest.mark.parametrize("estimator", [lc.MPS(W(location=None)), W(location=None), W(location=90)])
def test_a_group_with_a_threshold_has_its_own_errors_and_bounds(estimator):
    times = 100 + 20 * np.random.default_rng(3).weibull(2.5, 60)
    groups = lc.ByGroup(estimator).fit(np.repeat(["a", "b"], 30), times)
    own = clone(estimator).fit(times[:30])
    assert_allclose(groups.bse_.loc["a"], own.bse_, rtol=1e-4)
    assert_allclose(groups.conf_int().loc["a"], own.conf_int(), rtol=1e-5)


def test_groups_and_studies_refuse_the_wald_interval_that_the_estimator_refuses():
    times = 100 + 20 * np.random.default_rng(3).weibull(2.5, 60)
    with pytest.raises(ValueError, match="not a regular parameter"):
        lc.ByGroup(W(location=None)).fit(np.repeat([0, 1], 30), times).conf_int(method="wald")
    options = {"n_replicates": 5, "alpha": 0.1, "interval": "wald", "random_state": 0}
    table = lc.compare(W(location=None), lc.Complete(30), stats.weibull_min(2.5), **options)
    assert table.note.str.contains("not a regular parameter").all()


def test_a_wrapper_with_a_known_threshold_can_be_compared():
    estimator, truth = lc.LimitedPopulation(W(location=-1)), stats.weibull_min(2)
    options = {"targets": lc.Quantile(0.2), "n_replicates": 20, "random_state": 0}
    table = lc.compare(estimator, lc.TypeII(20, 10), truth, **options)
    assert table["mean"].item() == pytest.approx(truth.ppf(0.2), rel=0.2)


def test_a_mode_at_a_fraction_of_1_has_its_own_errors_and_bounds():
    data = L([10, 14, 17, 19, 20, 22, 23, 25, 26, 28], mode=list("abababbaba"))
    with pytest.warns(lc.WeakResultWarning, match="Mode 'a'.*estimated as 1"):
        system = lc.FailureModes({"a": lc.LimitedPopulation(W()), "b": W()}).fit(data)
    own, names = system.estimators_["a"], ["scale[a]", "shape[a]", "fraction[a]"]
    assert system.bse_[names].isna().all()
    assert_allclose(system.bse_[["scale[b]", "shape[b]"]], system.estimators_["b"].bse_)
    assert_allclose(system.conf_int(targets=names), own.conf_int(), rtol=1e-6)


def test_a_mixture_is_refused_as_a_mode_for_its_peaks():
    with pytest.raises(ValueError, match="several peaks"):
        lc.FailureModes(lc.Mixture(W())).fit(L([1, 2, 3], mode=list("aab")))


def test_one_mode_with_a_negative_threshold_has_the_plain_mean():
    times, estimator = [0.2, 1, 3, 9, 30, 200], lc.LoglogisticMLE(location=-5)
    system = lc.FailureModes(estimator).fit(L(times, mode=["a"] * 6))
    assert system.mean(age=0) == pytest.approx(45.6492297, rel=1e-6)  # by adaptive quadrature


def test_units_that_enter_with_one_that_fails_at_once_are_at_risk():
    data = L([4, 8] + [9] * 10, [1, 1] + [0] * 10, entry=[4, 0] + [4] * 10)
    assert lc.NonparametricMLE().fit(data).survival(4) == pytest.approx(11 / 12)


def test_display_computes_nothing(monkeypatch):
    model = lc.MPS(W()).fit(TIMES)
    monkeypatch.setattr(type(model._fitted()), "standard_errors", lambda _: pytest.fail("computed"))
    assert "MPS" in estimator_html_repr(model) + model._repr_mimebundle_()["text/html"]


VOLTS = pd.DataFrame({"volts": [10, 20] * 5})


@pytest.mark.parametrize(
    "call",
    [
        lambda flags: lc.AcceleratedLife(W()).fit(VOLTS, TIMES, flags),
        lambda flags: lc.AcceleratedLife(W()).fit(VOLTS, TIMES).score(VOLTS, TIMES, flags),
        lambda flags: lc.ByGroup(W()).fit(VOLTS, TIMES, flags),
        lambda flags: lc.ByGroup(W()).fit(VOLTS, TIMES).score(VOLTS, TIMES, flags),
        lambda flags: lc.Bootstrap(lc.AcceleratedLife(W(shape=2)), 20, random_state=1).fit(
            pd.concat([VOLTS] * 3), np.tile(TIMES, 3), np.tile(flags, 3)
        ),
    ],
)
def test_flags_in_the_place_of_counts_are_pointed_to_lifetimes(call):
    with pytest.warns(lc.AmbiguousDataWarning, match="lifetimes"):
        call(FLAGS)
    for flags in (FLAGS == 1, np.where(FLAGS, "F", "S")):
        with pytest.raises((TypeError, ValueError), match="lifetimes"):
            call(flags)


@pytest.mark.parametrize("word", ["censored", "none", "No failure"])
def test_a_word_for_no_failure_is_no_mode(word):
    assert L([1, 2, 3], mode=["a", word, "b"]).equals(L([1, 2, 3], mode=["a", None, "b"]))


@pytest.mark.parametrize(
    "modes", [[1, 0, 2], [1.0, 0.0, 2.0], ["W", "S", "E"], ["a", "retired", "b"]]
)
def test_a_mode_that_may_mean_survivor_is_asked_about(modes):
    with pytest.warns(lc.AmbiguousDataWarning, match="failed="):
        assert np.isfinite(L([1, 2, 3], mode=modes).upper).all()
    assert L([1, 2, 3, 4], mode=[*modes, None]).upper.tolist() == [1, 2, 3, np.inf]
    assert L([1, 2, 3], [1, 0, 1], mode=modes).upper.tolist() == [1, np.inf, 3]


def test_modes_that_an_accelerated_test_pools_are_named():
    with pytest.warns(lc.UnusedColumnWarning, match="'mode'.*pooled"):
        lc.AcceleratedLife(W()).fit(VOLTS, L(TIMES, mode=list("aabbaabbaa")))


def test_columns_labelled_by_numbers_go_by_their_labels():
    numbered = pd.DataFrame({1: [80, 100, 120, 80, 100] * 2, 2: [1.0] * 5 + [2.0] * 5})
    named = numbered.rename(columns={1: "heat", 2: "load"})
    model = lc.AcceleratedLife(W(), {1: "arrhenius"}).fit(numbered, TIMES)
    expected = lc.AcceleratedLife(W(), {"heat": "arrhenius"}).fit(named, TIMES)
    assert_allclose(model.params_, expected.params_)
    assert_allclose(model.predict(numbered[[2, 1]]), expected.predict(named))
    assert model.at({2: 1, 1: 50}).mean() == pytest.approx(expected.at(heat=50, load=1).mean())


def test_entry_at_0_means_new_even_where_lives_may_be_negative():
    times = [5, 20, 41, 48, 60, 75, 90, 130]
    assert lc.NormalMLE().fit(L(times, entry=0)).quantile(0.1) == pytest.approx(10.8, abs=0.05)
    assert (L(times, entry=0).entry == 0).all()


class Backwards(BaseEstimator):
    """Its intervals ignore the targets, and come with rows and columns in another order."""

    def fit(self, times, scheme):
        self.model_ = W().fit(times, scheme)
        self.params_, self.distribution_ = self.model_.params_, self.model_.distribution_
        return self

    def conf_int(self, alpha, targets):
        return self.model_.conf_int(alpha).iloc[::-1, ::-1]


def test_your_own_intervals_are_read_by_label():
    options = {"n_replicates": 20, "alpha": 0.1, "random_state": 0}
    table = lc.compare(
        [W(), Backwards()], lc.TypeII(9, 5), stats.weibull_min(2, scale=9), **options
    )
    assert_allclose(table[["coverage", "width"]][2:], table[["coverage", "width"]][:2])


def test_a_pipeline_that_reverses_censored_times_is_refused():
    pipeline, scheme = make_pipeline(FunctionTransformer(np.reciprocal), W()), lc.TypeII(9, 5)
    times = TIMES[:5, None]
    for call in (
        lambda: lc.Bootstrap(pipeline, 20).fit(times, scheme),
        lambda: lc.compare(pipeline, scheme, stats.weibull_min(2), n_replicates=5),
        lambda: lc.goodness_of_fit(pipeline.fit(times, scheme)),
        lambda: lc.plot_survival(pipeline.fit(times, scheme)),
        lambda: lc.ByGroup(pipeline).fit(["a"] * 10, L(TIMES, FLAGS)),
    ):
        with pytest.raises(ValueError, match="order of times"):
            call()
    complete = lc.Bootstrap(pipeline, 20).fit(times)
    assert complete.shape_ == pytest.approx(W().fit(1 / times).shape_)
    with pytest.raises(ValueError, match="order of times"):
        complete.survival(20)


def test_a_scaler_with_a_factor_for_each_bound_is_refused():
    bounds = np.array([[1.0, 9], [2, 22], [3, 30], [0.5, 5], [4, 38], [6, 50], [0.1, 1], [5, 44]])
    pipeline = make_pipeline(MaxAbsScaler(), W())
    with pytest.raises(ValueError, match="lower and the upper bounds"):
        lc.Bootstrap(pipeline, 20).fit(bounds)


def test_settings_reach_into_a_dict_of_modes():
    shared = W()
    system = lc.FailureModes({"wear": shared, 2: shared})
    system.set_params(estimator__wear__shape=3, estimator__2=lc.LognormalMLE())
    assert (system.estimator["wear"].shape, shared.shape) == (3, None)
    assert isinstance(system.estimator[2], lc.LognormalMLE)
    with pytest.raises(ValueError, match="one of the modes"):
        system.set_params(estimator__shape=2)
