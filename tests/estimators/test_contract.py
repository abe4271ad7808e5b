"""The interface that every estimator shares, and scikit-learn's conventions."""

import pickle
import subprocess
import sys

import naive
import numpy as np
import pytest
import sklearn
from cases import CLASSES, ESTIMATORS, FANS, FLUID, PUBLIC_ESTIMATORS, SCHEMES, TRUTH
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils import estimator_checks, get_tags

import lifecens as lc

SCHEME = SCHEMES[3]
TIMES = SCHEME.sample(TRUTH, random_state=0)
ALL = [*(cls() for cls in CLASSES), lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0)]
WRAPPERS = [lc.ByGroup, lc.AcceleratedLife, lc.FailureModes, lc.Mixture, lc.LimitedPopulation]
WRAPPERS += [lc.MPS, lc.Bayes, lc.Repairable]
OTHERS = [wrapper(lc.WeibullMLE()) for wrapper in WRAPPERS]
OTHERS += [lc.MLE(stats.gamma), lc.NonparametricMLE(), lc.GeneralizedGammaMLE()]

# The checks that fit make up a matrix of real numbers. That is neither times nor labels of groups,
# so they apply to AcceleratedLife alone. Their targets include 0, which a normal life may be.
REGRESSION = lc.AcceleratedLife(lc.NormalMLE())
NO_SPREAD = "its target is an exact function of its columns, so there is no estimate"
COLLINEAR = "its columns are collinear, so there is no estimate"
WORDING = "the input is refused, but not in scikit-learn's words"
CANNOT_APPLY = {
    "check_array_api_input": "lifecens computes with NumPy only",
    "check_complex_data": "what is no real number is a TypeError here",
    "check_dict_unchanged": NO_SPREAD,
    "check_dont_overwrite_parameters": NO_SPREAD,
    "check_dtype_object": f"in scikit-learn 1.6, {NO_SPREAD}",
    "check_estimator_sparse_array": WORDING,
    "check_estimator_sparse_matrix": WORDING,
    "check_estimator_sparse_tag": WORDING,
    "check_estimators_empty_data_messages": WORDING,
    "check_estimators_pickle": COLLINEAR,
    "check_f_contiguous_array_estimator": NO_SPREAD,
    "check_fit1d": "a 1-D array is taken as one stress",
    "check_fit2d_1feature": NO_SPREAD,
    "check_fit2d_1sample": WORDING,
    "check_fit2d_predict1d": NO_SPREAD,
    "check_methods_sample_order_invariance": NO_SPREAD,
    "check_methods_subset_invariance": NO_SPREAD,
    "check_n_features_in_after_fitting": WORDING,
    "check_pipeline_consistency": COLLINEAR,
    "check_positive_only_tag_during_fit": "in scikit-learn 1.6, it fails on its own integer data",
    "check_requires_y_none": WORDING,
    "check_sample_weight_equivalence_on_dense_data": COLLINEAR,
    "check_sample_weight_equivalence_on_sparse_data": "sparse input is refused",
    "check_sample_weights_not_overwritten": NO_SPREAD,
    "check_sample_weights_shape": NO_SPREAD,
}


def test_discovery_finds_every_estimator():
    assert {lc.WeibullMLE, lc.RayleighBayes, lc.GammaMLE} <= set(CLASSES)
    assert set(PUBLIC_ESTIMATORS) - set(map(type, ALL + OTHERS)) == {lc.LifeAtConditions}  # no fit


@pytest.mark.parametrize("estimator", ALL + OTHERS, ids=lambda estimator: type(estimator).__name__)
@pytest.mark.parametrize(
    "check",
    [
        "check_estimator_cloneable",
        "check_estimator_repr",
        "check_estimator_tags_renamed",
        "check_valid_tag_types",
        "check_no_attributes_set_in_init",
        "check_do_not_raise_errors_in_init_or_set_params",
        "check_parameters_default_constructible",
        "check_get_params_invariance",
        "check_set_params",
        "check_mixin_order",
        "check_estimators_unfitted",
    ],
)
def test_scikit_learn_checks(estimator, check):
    getattr(estimator_checks, check)(type(estimator).__name__, clone(estimator))


@pytest.mark.parametrize(
    "check",
    [
        check
        for _, check in estimator_checks.estimator_checks_generator(REGRESSION)
        if check.func.__name__ not in CANNOT_APPLY
    ],
    ids=lambda check: check.func.__name__,
)
def test_scikit_learn_checks_of_a_regression(check):
    check(clone(REGRESSION))


def test_scikit_learn_sets_a_dict_of_modes():
    estimator_checks.check_set_params("FailureModes", lc.FailureModes({"wear": lc.WeibullMLE()}))


@pytest.mark.parametrize("estimator", ALL, ids=repr)
def test_life_cycle(estimator):
    model = clone(estimator)
    assert get_tags(model).input_tags.one_d_array
    for ask in (
        lambda: model.params_,
        lambda: model.survival(1),
        model.conf_int,
        lambda: model.summary(),
    ):
        with pytest.raises(NotFittedError):
            ask()
    with pytest.raises(ValueError, match="finite"):
        model.fit([1, np.nan])
    assert not hasattr(model, "params_")

    assert model.fit(TIMES, SCHEME) is model
    expected = str(model.summary())
    with pytest.raises(ValueError, match="finite"):
        model.fit([1, np.nan])
    assert str(pickle.loads(pickle.dumps(model)).summary()) == expected
    assert not hasattr(clone(model), "params_")
    assert type(model).__name__ in sklearn.utils.estimator_html_repr(model)


def test_settings_take_effect_only_at_the_next_fit():
    model = lc.WeibullMLE().fit(*FLUID)
    expected = model.conf_int()
    assert model.set_params(shape=2).conf_int().equals(expected)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_fitted_interface_agrees_with_scipy(estimator):
    model = clone(estimator).fit(TIMES, SCHEME)
    law, t, p = model.distribution_, np.array([-1, 0, 0.4, 2, 4]), [0, 0.1, 0.9, 1]
    for name, value in model.params_.items():
        assert getattr(model, f"{name}_") == value
    assert_allclose(model.pdf(t), law.pdf(t), rtol=1e-11)
    assert_allclose([*model.quantile(p), model.mean()], [*law.ppf(p), law.mean()], rtol=1e-11)
    if "Bayes" not in repr(estimator):
        assert_allclose(model.survival(t), law.sf(t), rtol=1e-11)
        assert_allclose(model.hazard(t), law.pdf(t) / law.sf(t), rtol=1e-11)
        assert_array_equal(model.survival([-np.inf, 1e300, np.inf]), [1, 0, 0])
    assert model.survival(min(law.support()[0], 0) - 1e-9) == 1
    assert_allclose(model.cdf(t), 1 - model.survival(t), atol=1e-15)
    assert_allclose(np.exp(-model.cumulative_hazard(t)), model.predict(t[:, None]), rtol=1e-13)
    assert isinstance(model.survival(1), float)
    assert model.hazard(np.ones((2, 3))).shape == (2, 3)

    loglik, k = naive.loglik(law, SCHEME.to_units(TIMES)), len(model.bse_)
    found = [model.loglik_, model.score(TIMES, SCHEME), model.aic_, model.bic_]
    assert_allclose(found, [loglik, loglik / 15, 2 * k - 2 * loglik, k * np.log(15) - 2 * loglik])
    assert_allclose(np.diag(model.cov_params()), model.bse_**2, rtol=1e-12)


def test_the_papers_symbols():
    weibull, exponential = lc.WeibullAMLE().fit(*FLUID), lc.ExponentialMRE().fit(*FLUID)
    assert [weibull.theta_, weibull.delta_] == weibull.params_.tolist()
    assert_allclose([np.exp(weibull.mu_), 1 / weibull.sigma_], weibull.params_)
    assert [exponential.theta_, exponential.sigma_] == exponential.params_.tolist()
    rayleigh = lc.RayleighMLE().fit(*FLUID)
    assert_allclose(2 * rayleigh.sigma_**2, rayleigh.lambda_)


@pytest.mark.parametrize(
    ("shape", "ends"), [(0.5, [np.inf, 0]), (1, [0.25, 0.25]), (2, [0, np.inf])]
)
def test_hazard_at_the_ends_of_time(shape, ends):
    assert_allclose(lc.WeibullMLE(shape, 4).fit([1]).hazard([0, np.inf]), ends, rtol=1e-12)


def test_bad_points_are_errors():
    model = lc.WeibullMLE().fit(*FLUID)
    with pytest.raises(ValueError, match=r"NaN.*position 1"):
        model.survival([1, np.nan])
    with pytest.raises(ValueError, match="between 0 and 1, got 10"):
        model.quantile(10)


def test_score_of_a_failure_that_the_model_rules_out():
    model = lc.ExponentialMLE().fit([2, 3, 5])
    assert model.score([1, 4]) == model.score([[0, 1], [4, 4]]) == -np.inf


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("estimator", ALL, ids=repr)
def test_pipeline(estimator, routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline = make_pipeline(FunctionTransformer(lambda t: t / 60), clone(estimator))
        pipeline.fit(60 * TIMES[:, None], SCHEME)
        expected = clone(estimator).fit(TIMES, SCHEME)
        assert_allclose(pipeline.predict(np.array([[60], [120]])), expected.survival([1, 2]))
        assert_allclose(pipeline.score(60 * TIMES, SCHEME), expected.score(TIMES, SCHEME))


def test_model_selection_takes_flags_and_units_and_explains_schemes():
    folds = KFold(4, shuffle=True, random_state=0)
    assert np.isfinite(cross_val_score(lc.WeibullMLE(), FANS.times, FANS.scheme, cv=folds)).all()
    scheme = lc.TypeII(200, 150)
    x = scheme.sample(TRUTH, random_state=0)
    search = GridSearchCV(lc.WeibullMLE(), {"shape": [1, 2, 4]}, cv=folds)
    assert search.fit(scheme.to_units(x)).best_params_ == {"shape": 2}
    for call in (search.fit, lambda *data: cross_val_score(lc.WeibullMLE(), *data)):
        with pytest.raises(ValueError, match=r"to_units.*compare"):
            call(x, scheme)


def test_the_library_is_silent_and_changes_no_global_state():
    script = """
import logging, threading, warnings
import matplotlib, numpy as np, pandas as pd, sklearn.pipeline, sklearn.model_selection
from scipy import stats

def state():
    return (list(warnings.filters), np.geterr(), np.get_printoptions(), np.random.get_state()[2],
            pd.get_option("display.width"), threading.active_count(), logging.root.handlers[:])

before = state()
import lifecens as lc
data = lc.datasets.load_insulating_fluid()
str(lc.Bootstrap(lc.WeibullMLE()).fit(*data).summary())
lc.compare([lc.WeibullMLE()], data.scheme, stats.expon(), n_replicates=10)
lc.rank_models(*data, n_resamples=9)
assert state() == before
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
