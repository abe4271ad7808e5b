"""Accelerated life models against R, high-precision references and direct maximisation."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from stressed import RELATIONS, USE, X, Y, fitted

import lifecens as lc

FAMILIES = {
    "weibull": lc.WeibullMLE(),
    "lognormal": lc.LognormalMLE(),
    "loglogistic": lc.LoglogisticMLE(),
}
CASES = {k: c for k, c in reference_cases("models_hard").items() if c["kind"] == "regression"}
BOUNDS = {k: c for k, c in reference_cases("intervals").items() if "x" in c}
CAUSES = {
    "failures_at_top_level_only": "no failures at celsius=85 or celsius=105.*'celsius'.*Test until",
    "collinear": "'fahrenheit' is collinear with 'celsius'.*Leave one",
    "single_level": "'celsius' has only one level.*second level",
    "group_without_failures": "lot=C has no failures.*Merge",
}
B10 = lc.Quantile(0.1)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("family", FAMILIES)
def test_reference_cases(family, name):
    case = CASES[name]
    model = lc.AcceleratedLife(FAMILIES[family], case["relations"])
    data = pd.DataFrame(case["stress"]), *bounds_of(case["rows"])
    if family in case["no_finite_mle"]:
        with pytest.raises(lc.EstimationError, match=CAUSES[name]):
            model.fit(*data)
        with pytest.raises(NotFittedError):
            model.params_  # noqa: B018
        return
    expected, use = case["reference"][family], model.fit(*data).at(**case["use"])
    assert model.params_.to_dict() == pytest.approx(expected["params"], rel=1e-7)
    assert model.bse_.to_dict() == pytest.approx(expected["se"], rel=1e-6)
    assert model.loglik_ == pytest.approx(expected["loglik"], rel=1e-9)
    bounds = use.conf_int(targets=B10, method="likelihood-ratio").iloc[0]
    assert {"estimate": use.quantile(0.1), **bounds} == pytest.approx(expected["b10"], rel=1e-6)


@pytest.mark.parametrize("name", BOUNDS)
@pytest.mark.parametrize("family", FAMILIES)
def test_default_bounds_match_the_reference(family, name):
    case = BOUNDS[name]
    model = lc.AcceleratedLife(FAMILIES[family]).fit(case["x"], *bounds_of(case["rows"]))
    lives = model.at(x0=0).conf_int(targets=lc.Quantile([0.1, 0.5]))
    assert lives.attrs["method"] == "modified-likelihood-ratio"
    found = pd.concat([lives, model.conf_int(targets="sigma")])
    assert_allclose(found, list(case["reference"][family].values()), rtol=2e-4)


def test_small_tests_miss_as_often_as_stated():
    from coverage_stresses import DESIGNS, misses

    found = misses(list(DESIGNS)[2], lc.WeibullMLE(), 1000).to_numpy()
    assert 2.5 < found.min() < found.max() < 8


@pytest.mark.parametrize(("time", "stress"), [(1e-200, 1e-150), (1e200, 1e150), (60, 1e-3)])
def test_units_change_only_what_they_should(time, stress):
    plain = lc.AcceleratedLife(lc.WeibullMLE()).fit(X, Y)
    model = clone(plain).fit(X.assign(volts=X.volts * stress), Y * time)
    expected = (plain.params_ + np.log([time, 1, 1, 1])) / [1, 1, stress, 1]
    assert_allclose(model.params_, expected, rtol=1e-8)
    there = model.at(celsius=55, volts=35 * stress).conf_int(targets=B10)
    assert_allclose(there / time, plain.at(USE).conf_int(targets=B10), rtol=1e-6)


SCIPY = [
    (lc.WeibullMLE(), lambda mu, s: stats.weibull_min(1 / s, scale=np.exp(mu))),
    (lc.WeibullMLE(shape=3), lambda mu: stats.weibull_min(3, scale=np.exp(mu))),
    (lc.RayleighMLE(), lambda mu: stats.weibull_min(2, scale=np.exp(mu))),
    (lc.ExponentialMLE(location=0), lambda mu: stats.expon(scale=np.exp(mu))),
    (lc.GammaMLE(), lambda mu, k: stats.gamma(k, scale=np.exp(mu))),
    (lc.GammaMLE(shape=2), lambda mu: stats.gamma(2, scale=np.exp(mu))),
    (lc.NormalMLE(), stats.norm),
    (lc.GumbelMLE(), stats.gumbel_l),
    (lc.LogisticMLE(), stats.logistic),
]


@pytest.mark.parametrize(("estimator", "life"), SCIPY, ids=[repr(e) for e, _ in SCIPY])
@pytest.mark.parametrize("truncated", [False, True])
def test_every_family_maximises_a_naive_likelihood(estimator, life, truncated):
    rng = np.random.default_rng(5)
    x, kind, counts = rng.normal(size=60), rng.integers(0, 4, 60), rng.integers(1, 4, 60)
    t = np.exp(1 + 0.3 * x) * rng.weibull(3, 60)
    low = np.select([kind == 0, kind == 3], [t, -np.inf], 0.8 * t)
    high = np.select([kind == 0, kind == 1], [t, np.inf], 1.2 * t)
    entry = np.where(truncated & (kind < 3), 0.3 * t, -np.inf)
    horizon = np.where(truncated & (kind == 0), 2 * t, np.inf)
    y = lc.lifetimes(np.c_[low, high], entry=entry, horizon=horizon)
    model = lc.AcceleratedLife(estimator).fit(x, y, counts)

    def loglik(p):
        d = life(p[0] + p[1] * x, *p[2:])
        chance = np.where(kind == 0, d.pdf(t), d.sf(low) - d.sf(high))
        return counts @ np.log(chance / (d.sf(entry) - d.sf(horizon)))

    estimate = model.params_[model.bse_.index].to_numpy()
    assert model.loglik_ == pytest.approx(loglik(estimate), rel=1e-10)
    assert model.aic_ == pytest.approx(2 * len(estimate) - 2 * loglik(estimate))
    slopes = [loglik(estimate + h) - loglik(estimate - h) for h in 1e-3 * np.diag(model.bse_)]
    assert_allclose(np.array(slopes) / 2e-3, 0, atol=1e-5)
    assert model.score(x, y, counts) == pytest.approx(model.loglik_ / counts.sum())
    there, expected = model.at(x0=2), life(estimate[0] + 2 * estimate[1], *estimate[2:])
    assert_allclose(there.survival([1, 4]), expected.sf([1, 4]))
    assert_allclose(there.hazard(3), expected.pdf(3) / expected.sf(3))
    assert_allclose([there.mean(), there.distribution_.mean()], expected.mean())
    assert_allclose(model.predict([2]), expected.median())
    assert there.score([2, 3]) == pytest.approx(expected.logpdf([2, 3]).mean())
    bounds = there.conf_int(targets=[B10, lc.Mean(), lc.Survival(4)])
    values = [expected.ppf(0.1), expected.mean(), expected.sf(4)]
    assert (bounds.lower < values).all() and (values < bounds.upper).all()


def test_the_generalized_gamma_and_its_limit():
    rng = np.random.default_rng(2)
    x = rng.normal(size=80)
    t = np.exp(1 + x) * rng.weibull(2, 80)
    model = lc.AcceleratedLife(lc.GeneralizedGammaMLE()).fit(x, t)

    def loglik(p):
        k, power = p[3] ** -2, p[3] / p[2]
        return (
            stats.gengamma(k, power, scale=np.exp(p[0] + p[1] * x) / k ** (1 / power))
            .logpdf(t)
            .sum()
        )

    best = optimize.minimize(lambda p: -loglik(p), [1, 1, 0.5, 1], tol=1e-9)
    assert list(model.params_.index) == ["intercept", "x0", "sigma", "q"]
    assert_allclose(model.params_, best.x, rtol=1e-5)
    for slope in model.conf_int(targets="x0", method="likelihood-ratio").iloc[0]:
        held = optimize.minimize(lambda p, b=slope: -loglik([p[0], b, *p[1:]]), best.x[[0, 2, 3]])
        assert 2 * (held.fun - best.fun) == pytest.approx(stats.chi2.isf(0.05, 1), rel=1e-4)
    with pytest.raises(lc.EstimationError, match=r"q runs to \+∞"):
        model.fit(x[:20], np.exp(x[:20]) * np.linspace(0.05, 1, 20) ** 0.5)


def test_complete_lognormal_data_give_least_squares():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"k": rng.uniform(300, 400, 30), "lot": list("bca") * 10})
    t = rng.lognormal(size=30)
    model = lc.AcceleratedLife(lc.LognormalMLE(), {"k": "eyring-kelvin"}).fit(table, t)
    design = np.c_[np.ones(30), 11604.518 / table.k, table.lot == "b", table.lot == "c"]
    beta, (squares,), *_ = np.linalg.lstsq(design, np.log(t * table.k))
    assert list(model.params_.index) == ["intercept", "k", "lot=b", "lot=c", "sigma"]
    assert_allclose(model.params_, [*beta, np.sqrt(squares / 30)])
    covariance = squares / 30 * np.linalg.inv(design.T @ design)
    assert_allclose(model.cov_params().iloc[:4, :4], covariance, rtol=1e-6)
    # Here r* all but equals the exact t interval.
    exact = beta[1] + stats.t(26).ppf([0.025, 0.975]) * np.sqrt(covariance[1, 1] * 30 / 26)
    assert_allclose(model.conf_int(targets="k").iloc[0], exact, atol=3e-3 * np.ptp(exact))
    median = np.exp(beta[0] + beta[1] * 11604.518 / 290 + beta[3]) / 290
    assert model.at(k=290, lot="c").quantile(0.5) == pytest.approx(median)


def test_an_acceleration_factor_is_a_function_of_the_coefficient():
    model = fitted()
    table = model.acceleration_factor(USE, [{"celsius": 55, "volts": 70}, USE])
    low, high = model.conf_int(targets="volts").iloc[0]
    assert_allclose(table.iloc[0], 0.5 ** np.array([model.params_["volts"], high, low]), rtol=1e-6)
    assert table.iloc[1].tolist() == [1, 1, 1]
    every = model.acceleration_factor(USE, side="lower")
    ratio = model.at(USE).mean() / model.at(celsius=125, volts=75).mean()
    assert every.estimate["celsius=125, volts=75"] == pytest.approx(ratio)
    assert len(every) == 6 and (every.upper == np.inf).all()


def test_life_at_conditions_has_the_familys_parameters():
    model = fitted()
    use = model.at(**USE)
    assert list(use.params_.index) == ["scale", "shape"]
    assert use.cdf(use.scale_) == pytest.approx(1 - np.exp(-1))
    assert (use.mu_, use.sigma_) == pytest.approx((np.log(use.scale_), model.params_["sigma"]))
    assert_allclose(use.conf_int(targets="scale"), use.conf_int(targets=lc.Quantile(-np.expm1(-1))))
    assert "at celsius=55, volts=35" in str(use.summary())
    assert "celsius: arrhenius; volts: power" in str(model.summary())


def test_every_form_of_the_data_gives_one_fit():
    expected, failed = fitted().params_.to_numpy(), Y.upper < np.inf
    survival = np.array(list(zip(failed, Y.lower, strict=True)), [("e", bool), ("t", float)])
    by_place = {0: "arrhenius", "x1": np.log}
    for stresses, y, relations in [
        (pl.DataFrame(X.to_dict("list")), pl.DataFrame(Y.to_dict("list")), RELATIONS),
        (X.to_records(index=False), survival, RELATIONS),
        (X.to_numpy(), Y.to_numpy(), by_place),
        (X.to_numpy().tolist(), Y, by_place),
        (X.assign(celsius=X.celsius + 273.15), Y, RELATIONS | {"celsius": "arrhenius-kelvin"}),
    ]:
        model = lc.AcceleratedLife(lc.WeibullMLE(), relations).fit(stresses, y)
        assert_allclose(model.params_, expected, rtol=1e-9)
    assert_allclose(fitted().predict(X[["volts", "celsius"]]), fitted().predict(X.to_numpy()))


def test_categories_keep_their_order_and_ignore_rows_without_units():
    lots = pd.Categorical(["new", "old", "gone"] * 20, ["unused", "old", "gone", "new"])
    model = lc.AcceleratedLife(lc.WeibullMLE()).fit(pd.Series(lots, name="lot"), Y, [1, 1, 0] * 20)
    assert list(model.params_.index) == ["intercept", "lot=new", "sigma"]


def test_scikit_learn_tools():
    folds, model = KFold(3, shuffle=True, random_state=0), lc.AcceleratedLife(lc.WeibullMLE())
    scores = cross_val_score(make_pipeline(StandardScaler(), model), X, Y, cv=folds)
    by_hand = [
        clone(model).fit(X.iloc[a], Y.iloc[a]).score(X.iloc[b], Y.iloc[b])
        for a, b in folds.split(X)
    ]
    assert_allclose(scores, by_hand)
    grid = {"estimator__shape": [0.2, 2], "relations": [RELATIONS]}
    assert GridSearchCV(model, grid, cv=folds).fit(X, Y).best_params_["estimator__shape"] == 2
    encode = ColumnTransformer(
        [("v", OneHotEncoder(drop="first"), ["volts"])], remainder="passthrough"
    )
    direct = lc.AcceleratedLife(lc.WeibullMLE(), {"volts": "categorical"}).fit(X, Y)
    assert_allclose(make_pipeline(encode, model).fit(X, Y).predict(X), direct.predict(X))
    assert list(direct.feature_names_in_) == list(X) and direct.n_features_in_ == 2
    assert list(direct.get_metadata_routing().fit.requests) == ["sample_weight"]


def test_a_fit_outlives_its_inputs_and_settings(tmp_path):
    stresses, y = X.assign(lot=list("ab") * 30), Y.to_numpy().copy()
    model = lc.AcceleratedLife(lc.WeibullMLE(), dict(RELATIONS)).fit(stresses, y)
    use = model.at(USE, lot="b")
    expected = use.conf_int(targets=B10)
    y[:] = 1
    model.set_params(estimator__shape=5).relations.clear()
    lc.save([model, use], tmp_path / "m.json")
    for again, there in (lc.load(tmp_path / "m.json"), pickle.loads(pickle.dumps([model, use]))):
        assert_allclose(again.at(USE, lot="b").conf_int(targets=B10), expected, rtol=1e-12)
        assert_allclose(there.conf_int(targets=B10), expected, rtol=1e-12)


def test_existence_agrees_with_a_penalised_search():
    """Where there is no maximum, a vanishing penalty lets the naive optimum run away."""
    rng, outcomes = np.random.default_rng(3), set()
    for _ in range(24):
        x, t = np.array([0, 0, 1, 1, 2, 2]), rng.integers(1, 5, 6).astype(float)
        kind = rng.choice(3, 6, p=[0.25, 0.45, 0.3])
        y = np.c_[np.where(kind == 2, -np.inf, t), np.where(kind == 1, np.inf, t)]

        def cost(p, weight, x=x, t=t, kind=kind):
            z = p[2] * t - p[0] - p[1] * x
            failed, right = -np.logaddexp(0, -z), -np.logaddexp(0, z)
            terms = np.choose(kind, [failed + right + np.log(p[2]), right, failed])
            return weight * p @ p - terms.sum()

        options = {"bounds": [(None, None)] * 2 + [(1e-9, None)], "tol": 1e-15}
        a, b = (optimize.minimize(cost, [0, 0, 1], (w,), **options).x for w in (1e-6, 1e-8))
        exists = abs(a - b).max() < 0.05 and b[2] > 1e-3
        outcomes.add(bool(exists))
        if exists:
            found = lc.AcceleratedLife(lc.LogisticMLE()).fit(x, y).params_
            assert_allclose(found, np.array([b[0], b[1], 1]) / b[2], rtol=1e-3, atol=1e-3)
        else:
            with pytest.raises(lc.EstimationError, match="No logistic regression estimate"):
                lc.AcceleratedLife(lc.LogisticMLE()).fit(x, y)
    assert outcomes == {True, False}


def test_one_failure_among_thousands_of_rows_decides_existence():
    rng = np.random.default_rng(0)
    x, t = np.c_[np.arange(9000) % 2, rng.normal(size=9000)], rng.exponential(size=9000)
    model, failed = lc.AcceleratedLife(lc.ExponentialMLE(location=0)), x[:, 0] == 1
    with pytest.raises(lc.EstimationError, match="no failures at x0=0"):
        model.fit(x, lc.lifetimes(t, failed))
    failed[4444] = True
    hazards = t * np.log(2) / model.fit(x, lc.lifetimes(t, failed)).predict(x)
    assert hazards[::2].sum() == pytest.approx(1)  # the score equation of that level


def test_further_life_at_conditions():
    use = fitted().at(USE)
    target, expected = lc.Survival(1e4, age=5e4), use.survival(6e4) / use.survival(5e4)
    assert use.survival(1e4, age=5e4) == pytest.approx(expected)
    low, high = use.conf_int(targets=target).iloc[0]
    assert low < expected < high < 1


@pytest.mark.parametrize(
    ("stresses", "y", "relations", "error", "message"),
    [
        ([1, 2, 3], [2, 4, 8], None, lc.EstimationError, "exact function of 'x0'"),
        ([1, 2], [[1, np.inf]] * 2, None, lc.EstimationError, "no failures at any level"),
        ([1, 1, 2], [[1, 1], [2, 2], [0, 1]], None, lc.EstimationError, "first seen at x0=2"),
        ([1, np.nan, 3], [1, 2, 3], None, ValueError, "'x0' must have no missing"),
        (["a", None, "b"], [1, 2, 3], None, ValueError, "'x0' must have no missing"),
        (["a", 1, 2], [1, 2, 3], None, ValueError, "not mix text with numbers"),
        ([20, -300, 50], [1, 2, 3], "arrhenius", ValueError, "absolute zero"),
        ([0, 1, 2], [1, 2, 3], "power", ValueError, "be positive"),
        (["a", "b", "c"], [1, 2, 3], "power", TypeError, "must hold numbers"),
        ([1, 2, 3], [1, 2, 4], "cubic", ValueError, "relation of 'x0'"),
        ([1, 2, 3], [1, 2, 4], {"volts": "power"}, ValueError, "names the column 'volts'"),
        ([1, 2, 3], [1, 2, 4], lambda v: v - v.mean(), ValueError, "each value by itself"),
        ([1, 2, 3], [1, 2], None, ValueError, "X has 3 rows, but y has 2"),
        ({"sigma": [1, 2, 3]}, [1, 2, 3], None, ValueError, "rename"),
        ([f"s{i}" for i in range(99)], [1] * 99, None, ValueError, "at most 50 terms.*99 levels"),
    ],
)
def test_bad_data(stresses, y, relations, error, message):
    with pytest.raises(error, match=message):
        lc.AcceleratedLife(lc.WeibullMLE(), relations).fit(stresses, y)


@pytest.mark.parametrize(
    ("estimator", "reason"),
    [
        (lc.WeibullMLE(scale=2), "scale is fixed"),
        (lc.ExponentialMLE(), "location=0"),
        (lc.Mixture(lc.WeibullMLE()), "no single scale"),
        (lc.WeibullMLE(location=None), "no single scale"),
        (lc.MLE(stats.pareto), "stress would move that end"),
        (lc.LimitedPopulation(lc.WeibullMLE(scale=2)), "scale is fixed"),
        (lc.WeibullAMLE(), "no form with covariates"),
        (lc.Bootstrap(lc.WeibullMLE()), "maximum likelihood estimators"),
    ],
)
def test_other_estimators_are_refused(estimator, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        lc.AcceleratedLife(estimator).fit(X, Y)


@pytest.mark.parametrize(
    ("question", "reason"),
    [
        (lambda m: m.at(celsius=55), "each of the columns"),
        (lambda m: m.at(USE, celsius=[40, 50]), "one value"),
        (lambda m: m.at(USE, celsius=-280), "absolute zero"),
        (lambda m: m.at(USE, celsius=-273), "beyond the range"),
        (lambda m: m.survival(10), r"at\(\.\.\.\)\.survival"),
        (lambda m: m.conf_int(targets=B10), "choose them first"),
        (lambda m: m.conf_int(targets=lc.Mean(), method="wald"), "choose them first"),
        (lambda m: lc.goodness_of_fit(m), "test_lack_of_fit"),
        (lambda m: lc.goodness_of_fit(m.at(USE)), "test_lack_of_fit"),
        (lambda m: m.at(USE).forecast(100), "did not run at these conditions"),
        (lambda m: m.at(USE).prediction_interval(failure=1), "predict a new unit"),
        (lambda m: lc.Bootstrap(m.at(USE)).fit([1, 2, 3]), "cannot be fitted by itself"),
        (lambda m: m.fit(["a", "b"] * 30, Y), "names the column"),
        (lambda m: clone(m).set_params(relations=None).fit(["a", "b"] * 30, Y).at(x0="c"), "'c'"),
    ],
)
def test_questions_without_an_answer_are_refused(question, reason):
    with pytest.raises((TypeError, ValueError, AttributeError), match=reason):
        question(fitted())
