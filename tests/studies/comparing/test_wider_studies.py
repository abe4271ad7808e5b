"""Named schemes and truths, several interval methods, true values and labels."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pytest
from cases import MeanLife
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc
from lifecens._core.fit import Fit
from lifecens._core.models.model import Distribution
from lifecens._studies.comparing.truth import true_parameters

SCHEME = lc.TypeII(12, 9)
FEW = {"n_replicates": 3, "random_state": 0}


def test_one_study_equals_its_parts():
    estimators = {"ML": lc.ExponentialMLE(0), "Bayes": lc.ExponentialBayes(2, 1)}
    schemes = {"fixed": SCHEME, 2: lc.TypeI(12, 1)}
    truths = {"short": stats.expon(), "long": stats.expon(scale=3)}
    options = {"targets": ["scale", lc.Survival(1)], "alpha": 0.1, **FEW}
    whole = lc.compare(estimators, schemes, truths, interval=["wald", "credible"], **options)
    assert list(whole)[:5] == ["estimator", "scheme", "distribution", "target", "interval"]
    assert len(whole) == 32
    keys = ["scheme", "distribution", "interval"]
    for (scheme, truth, method), rows in whole.groupby(keys, sort=False):
        part = lc.compare(estimators, schemes[scheme], truths[truth], interval=method, **options)
        assert_frame_equal(
            rows.drop(columns=keys).reset_index(drop=True), part.drop(columns="scheme")
        )
    refused = (whole.estimator == "ML") & (whole.interval == "credible")
    assert whole.mse.notna().all()
    assert whole.coverage.isna().equals(refused)
    assert whole.note.str.contains("needs a prior").equals(refused)


def test_interval_methods_share_one_fit_and_keep_their_own_notes():
    class Bounded(MeanLife):
        def conf_int(self, alpha, targets, method):
            if method != "wald":
                raise ValueError(f"no {method}")
            return [[0, 99]]

    def study(interval):
        before = MeanLife.fits
        table = lc.compare(Bounded(), SCHEME, stats.expon(), alpha=0.1, interval=interval, **FEW)
        return table, MeanLife.fits - before

    table, fits = study(["exact", "wald", "bca"])
    assert fits == study("wald")[1]
    assert table.note.tolist() == ["no exact", "", "no bca"]
    assert_allclose(table.width, [np.nan, 99, np.nan])


def test_a_target_that_is_refused_spoils_no_other():
    @dataclass(frozen=True)
    class Unknown(lc.Mean):
        def _true(self, distribution, parameters):
            raise ValueError(f"not among {sorted(parameters)}")

    @dataclass(frozen=True)
    class Unanswered(lc.Mean):
        def _estimate(self, estimates):
            raise ValueError("no estimate")

    @dataclass(frozen=True)
    class Unbounded(lc.Mean):
        def _gradient(self, distribution):
            raise ValueError("no bounds")

    options = {"targets": ["shape", Unknown(), Unanswered()], **FEW}
    table = lc.compare(lc.WeibullMLE(), SCHEME, stats.expon(), **options)
    assert table.note.tolist() == ["", "not among ['scale', 'shape']", "no estimate"]
    assert_allclose(table.true[:2], [1, np.nan])
    options |= {"targets": ["shape", Unbounded()], "alpha": 0.1, "interval": "wald"}
    table = lc.compare(lc.WeibullMLE(), SCHEME, stats.expon(), **options)
    assert table.coverage.isna().tolist() == table.note.astype(bool).tolist() == [False, True]


@pytest.mark.parametrize("step", ["of_batch", "values", "intervals"])
@pytest.mark.parametrize("fault", [lambda *_: np.ones(2) + np.ones(3), lambda *_: np.stack([])])
def test_a_fault_is_not_taken_for_a_refusal(step, fault, monkeypatch):
    monkeypatch.setattr(Fit, step, fault)
    with pytest.raises(ValueError, match=r"broadcast|stack"):
        lc.compare(lc.WeibullMLE(), SCHEME, stats.expon(), alpha=0.1, **FEW)


class Power(stats.rv_continuous):
    def _logpdf(self, x, k):
        return np.log(k) - (k + 1) * np.log1p(x)

    def _logsf(self, x, k):
        return -k * np.log1p(x)

    def _cdf(self, x, k):
        return 1 - (1 + x) ** -k

    def _ppf(self, p, k):
        return (1 - p) ** (-1 / k) - 1


def member(estimator, *theta):
    return Distribution(estimator._method().family, theta).freeze()


THIRD = 1 / 3  # Matching quantiles would keep only eight digits of it.


@pytest.mark.parametrize(
    ("estimator", "truth", "expected"),
    [
        (lc.MLE(stats.lomax, {"scale": 5}), stats.lomax(THIRD, 0, 2), {"c": THIRD, "scale": 2}),
        (lc.MLE(stats.lomax, {"c": 3}), stats.lomax(c=2, scale=THIRD), {"c": 2, "scale": THIRD}),
        (lc.MPS(lc.MLE(Power(a=0), {"scale": 1})), Power(a=0)(THIRD), {"k": THIRD}),
        (lc.GumbelMLE(), None, {"mu": THIRD, "sigma": 2}),
        (lc.MLE(stats.weibull_min, {"scale": 1}), stats.expon(), {"c": 1}),
        (lc.MLE(Power(a=0), {"scale": 1}), stats.gamma(3), {"k": np.nan}),
    ],
)
def test_true_values(estimator, truth, expected):
    truth = truth or member(estimator, THIRD, 2)
    table = lc.compare(estimator, SCHEME, truth, targets=list(expected), **FEW)
    assert_allclose(table.true, list(expected.values()), rtol=1e-12)


def test_true_values_of_a_mixture_whose_components_are_nearly_alike():
    estimator = lc.Mixture(lc.LognormalMLE())
    family = estimator._method().family
    true = {"mu1": 0.0, "sigma1": 1.0, "mu2": 0.001, "sigma2": 1.0, "weight1": 0.3}
    theta = [p.fixed_at(true[p.name]) for p in sorted(family.parameters, key=lambda p: p.axis)]
    assert true_parameters(estimator._method(), member(estimator, *theta)) == true


class Fixed:
    def __init__(self, params, distribution):
        self.given = params, distribution

    def fit(self, times, scheme):
        self.params_, self.distribution_ = self.given


def test_true_values_of_an_own_estimator():
    def true(params, fitted, truth):
        return lc.compare(Fixed(params, fitted), SCHEME, truth, **FEW).true

    assert_allclose(true({"c": 9, "other": 7}, stats.lomax(3), stats.lomax(2)), [2, np.nan])
    assert_allclose(true({"c": 3}, stats.lomax(3), stats.fisk(2)), [np.nan])
    # As in R's survreg, "scale" is here the σ of log time.
    assert_allclose(true({"scale": 3}, stats.lognorm(3), stats.lognorm(2, scale=5)), [2])
    limited = lc.LimitedPopulation(lc.WeibullMLE())
    fitted, truth = member(limited, 1, 1, 2), member(limited, 0, 0.5, 0)
    assert_allclose(true({"fraction": 0.9, "shape": 1}, fitted, truth), [0.5, 2])


class Configured(MeanLife, BaseEstimator):
    def __init__(self, helper=None):
        self.helper = helper


def test_no_label_shows_an_address():
    @dataclass(frozen=True)
    class Hooked(lc.TypeII):
        hook: Any = None
        unused: int = 0

    estimators = {
        "MLE(distribution=lomax, fixed={'c': 3})": lc.MLE(stats.lomax, {"c": 3}),
        "Bayes(estimator=WeibullMLE(shape=1), priors={'scale': gamma(2, scale=0.5)})": lc.Bayes(
            lc.WeibullMLE(shape=1), {"scale": stats.gamma(2, scale=0.5)}
        ),
        "Configured(helper=[MeanLife, Power, lambda])": Configured(
            [MeanLife(), Power(), lambda: 0]
        ),
        "MeanLife": MeanLife(),
    }
    schemes = [Hooked(12, 9, lambda: 0), Hooked(12, 9, lambda: 1)]
    table = lc.compare(estimators.values(), schemes, stats.expon(), targets=lc.Mean(), **FEW)
    assert table.estimator.tolist() == list(estimators) * 2
    assert list(table.scheme.unique()) == [
        f"Hooked(n=12, failures=9, hook=lambda) #{i}" for i in "12"
    ]
    truth, pipeline = stats.expon(0, 2), make_pipeline(FunctionTransformer(lambda t: t), MeanLife())
    table = lc.compare(pipeline, SCHEME, {truth: truth}, **FEW)
    assert "0x" not in table.estimator.item()
    assert (table.distribution.item(), table.true.item()) == ("expon(0, 2)", 2)
    found = lc.grid(lc.MLE(stats.gamma), distribution=[stats.gamma, stats.invgauss])
    assert list(found) == ["MLE(distribution=gamma)", "MLE(distribution=invgauss)"]


@pytest.mark.parametrize(
    "change",
    [
        {"schemes": {}},
        {"schemes": {"a": 3}},
        {"distribution": {}},
        {"distribution": {"a": stats.expon}},
        {"interval": []},
        {"interval": ["wald", "wald"]},
        {"interval": ["wald", "best"]},
        {"alpha": None, "interval": ["wald"]},
    ],
)
def test_bad_arguments(change):
    given = {
        "estimators": MeanLife(),
        "schemes": SCHEME,
        "distribution": stats.expon(),
        "alpha": 0.1,
    }
    with pytest.raises((ValueError, TypeError), match=next(iter(change))):
        lc.compare(**given | change)


@pytest.mark.parametrize("estimator", [lc.WeibullAMLE(), lc.ExponentialBLUE()], ids=repr)
def test_cross_validation_points_to_compare(estimator):
    units = pd.DataFrame(lc.TypeII(12, 6).to_units(range(1, 7))).sample(frac=1, random_state=0)
    with pytest.raises(ValueError, match=r"fold of GridSearchCV .* lifecens\.compare"):
        GridSearchCV(estimator, {}, cv=2).fit(units.to_numpy())
