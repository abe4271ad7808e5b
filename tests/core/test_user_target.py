"""A target that the user writes, against the built-in one that it spells out."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc

SCHEME, TRUTH = lc.TypeI(30, 4), stats.weibull_min(2, scale=5)
TIMES = SCHEME.sample(TRUTH, random_state=0)
B10 = lc.Target("B10", lambda scale, shape: scale * (-np.log(0.9)) ** (1 / shape))
BOTH = [B10, lc.Quantile(0.1)]


@pytest.mark.parametrize(
    ("estimator", "method"),
    [
        (lc.WeibullMLE(), "auto"),
        (lc.WeibullMLE(), "wald"),
        (lc.WeibullMLE(shape=2), "chi-square"),
        (lc.Bayes(lc.WeibullMLE(), loss="absolute"), "hpd"),
        (lc.Bootstrap(lc.WeibullMLE(), 400, random_state=0), "bca"),
    ],
    ids=str,
)
def test_it_has_the_bounds_of_the_quantile_that_it_spells_out(estimator, method):
    table = estimator.fit(TIMES, SCHEME).conf_int(targets=BOTH, method=method)
    assert table.index[0] == "B10"
    assert_allclose(*table.to_numpy(), rtol=1e-4)


def test_a_target_may_be_negative_and_may_use_a_known_threshold():
    model = lc.WeibullMLE(location=-1).fit(TIMES, SCHEME)
    margin = lc.Target("margin", lambda location, shape: location - shape)
    assert model.estimate(margin)["margin"] == pytest.approx(-1 - model.shape_)
    assert_allclose(
        model.conf_int(targets=margin), -1 - model.conf_int(targets="shape").iloc[:, ::-1], 1e-5
    )


def test_it_is_compared_with_its_true_value():
    estimators = [lc.WeibullMLE(), make_pipeline(lc.WeibullMLE()), lc.LognormalMLE()]
    table = lc.compare(estimators, SCHEME, TRUTH, targets=BOTH, n_replicates=5, random_state=0)
    assert_allclose(table.true[:4], TRUTH.ppf(0.1))
    assert_allclose(table.mse[:4], table.mse[0])
    assert "no parameter" in table.note[4]


def test_a_lambda_is_pickled():
    model = lc.WeibullMLE().fit(TIMES, SCHEME)
    assert model.estimate(pickle.loads(pickle.dumps(B10))).equals(model.estimate(B10))


def test_a_pipeline_leaves_a_number_of_repairs_without_a_unit():
    pipeline = make_pipeline(FunctionTransformer(lambda t: t / 10), lc.WeibullMLE())
    boot = lc.Bootstrap(pipeline, 50, random_state=0).fit(TIMES[:, None])
    values = boot.replicates([lc.Expected(2), lc.Survival(2)]).to_numpy()
    assert_allclose(values[:, 0], -np.log(values[:, 1]))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda rate: rate, "takes rate, which is no parameter .* scale, shape"),
        (lambda scale: max(scale, 1), "must take arrays"),
    ],
)
def test_a_function_that_cannot_serve_is_refused(function, message):
    with pytest.raises(ValueError, match=message):
        lc.WeibullMLE().fit(TIMES, SCHEME).conf_int(targets=lc.Target("bad", function))
