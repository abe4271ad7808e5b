"""Survival, quantiles and the mean of a unit that has reached an age."""

import pickle

import numpy as np
import pytest
from cases import ESTIMATORS, FANS, MeanLife, truth_for
from numpy.testing import assert_allclose
from scipy import integrate, optimize, special, stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import lifecens as lc

TIMES = np.array([0.9, 1.6, 2.1, 2.4, 3.0, 3.3, 4.1, 5.2])
SCHEME = lc.TypeII(12, 8)
AGED = [lc.Survival(1, age=2), lc.Quantile(0.3, age=2), lc.Mean(age=2)]


def values_of(model):
    return [model.survival(1, age=2), model.quantile(0.3, age=2), model.mean(age=2)]


@np.errstate(over="ignore")
def naive(life, age=2):
    reached = life.sf(age)
    mean = integrate.quad(life.sf, age, np.inf, epsabs=0, epsrel=1e-10)[0] / reached
    return [life.sf(age + 1) / reached, life.isf(0.7 * reached) - age, mean]


@pytest.mark.parametrize("estimator", [e for e in ESTIMATORS if not e.get_params().get("form")])
def test_every_model_agrees_with_its_scipy_distribution(estimator):
    model = clone(estimator).fit(truth_for(estimator).ppf(np.linspace(0.02, 0.98, 25)))
    plug_in = slice("Bayes" in repr(estimator), None)
    assert_allclose(values_of(model)[plug_in], naive(model.distribution_)[plug_in], rtol=1e-8)


def test_a_bayes_estimate_is_the_posterior_mean():
    model = lc.RayleighBayes(2, 3).fit(TIMES)
    total = 3 + np.sum(TIMES**2)
    assert_allclose(model.survival(1, age=2), (total / (total + 5)) ** 10, rtol=1e-12)


@pytest.mark.parametrize("age", [1e-3, 1.0, 40.0, 1e3, 1e7])
def test_far_tails_and_tiny_spans_keep_their_digits(age):
    model = lc.WeibullMLE(shape=2, scale=1).fit(TIMES)
    p = np.array([1e-15, 1e-6, 0.5, 0.999])
    growth = -np.log1p(-p)
    spans = growth / (age + np.sqrt(age**2 + growth))
    assert_allclose(model.quantile(p, age=age), spans, rtol=1e-9)
    assert_allclose(model.survival(spans, age=age), 1 - p, rtol=1e-9)
    assert_allclose(model.mean(age=age), np.sqrt(np.pi) / 2 * special.erfcx(age), rtol=1e-9)


def test_a_gamma_far_beyond_where_survival_underflows():
    model, age = lc.GammaMLE(shape=2, scale=1).fit(TIMES), np.array([3, 1e3, 1e5])
    assert_allclose(model.survival(2, age=age), np.exp(-2) * (3 + age) / (1 + age), rtol=1e-9)
    assert_allclose(model.mean(age=age), (2 + age) / (1 + age), rtol=1e-8)


@pytest.mark.parametrize("shape", [0.9, 1.01, 1.2, 3])
def test_the_mean_of_a_heavy_tail(shape):
    times = stats.fisk(3).ppf(np.linspace(0.05, 0.95, 10))
    fitted = lc.LoglogisticMLE().fit(times).shape_
    model = lc.LoglogisticMLE().fit(times ** (fitted / shape))
    expected = np.inf
    if shape > 1:
        expected = (model.mean() - integrate.quad(model.survival, 0, 2)[0]) / model.survival(2)
    assert_allclose(model.mean(age=2), expected, rtol=1e-8)
    assert_allclose(lc.Mean(age=2)._of(model.distribution_), expected, rtol=1e-8)


def test_a_fleet_broadcasts_and_the_ends_are_exact():
    model, ages = lc.WeibullMLE().fit(TIMES), np.array([0, 1, 30.0])
    table = model.survival([[1, 1, 1], [2, 2, 2]], age=ages)
    assert_allclose(table, [[model.survival(t, age=a) for a in ages] for t in (1, 2)])
    assert_allclose(model.mean(age=ages[::-1]), [model.mean(age=a) for a in ages[::-1]])
    assert_allclose(model.mean(age=0), model.mean(), rtol=1e-12)
    assert model.survival([-1, 0, np.inf], age=2).tolist() == [1, 1, 0]
    assert model.quantile([0, 1], age=2).tolist() == [0, np.inf]
    assert model.mean(age=[]).shape == (0,)


@pytest.mark.parametrize(
    ("age", "message"),
    [(-1, "not be negative"), (np.nan, "be finite"), ([1, 2, 3], "same shape"), (1e300, "reach")],
)
def test_bad_ages_are_refused(age, message):
    model = lc.WeibullMLE().fit(TIMES)
    with pytest.raises(ValueError, match=message):
        model.survival([1, 2], age=age)
    with pytest.raises(ValueError, match=message):
        model.conf_int(targets=lc.Survival([1, 2], age=age))


def test_targets_print_compare_and_store(tmp_path):
    assert [*map(repr, AGED)] == [
        "Survival(1.0, age=2.0)",
        "Quantile(0.3, age=2.0)",
        "Mean(age=2.0)",
    ]
    new = [lc.Survival(1), lc.Quantile(0.3), lc.Mean()]
    assert len({*AGED, *new, lc.Mean(age=3), lc.Mean(age=2.0), lc.Mean(age=None)}) == 7
    assert pickle.loads(pickle.dumps(AGED + new)) == AGED + new
    assert b"age" not in pickle.dumps(new)
    lc.save(fleet := lc.Survival([1, 2], age=[3, 4]), tmp_path / "target.json")
    assert lc.load(tmp_path / "target.json") == fleet


def test_likelihood_ratio_bounds_match_a_naive_profile():
    model = lc.WeibullMLE().fit(TIMES)

    def deviance(survival):
        def loss(shape):
            scale = ((3**shape - 2**shape) / -np.log(survival)) ** (1 / shape)
            return -stats.weibull_min.logpdf(TIMES, shape, scale=scale).sum()

        return 2 * (model.loglik_ + optimize.minimize_scalar(loss, bounds=(0.2, 9)).fun)

    bounds = model.conf_int(targets=AGED[0], method="likelihood-ratio").iloc[0]
    assert_allclose([*map(deviance, bounds)], stats.chi2(1).ppf(0.95), rtol=1e-5)


@pytest.mark.parametrize(
    "method", ["auto", "exact", "modified-likelihood-ratio", "likelihood-ratio", "wald", "wald-log"]
)
@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.NormalMLE(), lc.WeibullMLE(scale=4)])
def test_every_method_bounds_the_further_life(estimator, method):
    model = clone(estimator).fit(TIMES, SCHEME)
    table = model.conf_int(targets=AGED, method=method)
    assert ((table.lower < values_of(model)) & (table.upper > values_of(model))).all()
    if len(model.bse_) == 2 and table.attrs["method"] == "exact":
        assert "approximate" in table.attrs["note"]
        assert "further life" in table.attrs["note"]


def test_auto_knows_that_further_life_has_no_pivot_unless_the_unit_is_new():
    model = lc.WeibullMLE().fit(TIMES, SCHEME)
    table = model.conf_int(targets=AGED)
    assert table.attrs["method"] == "modified-likelihood-ratio"
    assert "further life" in table.attrs["note"]
    new = model.conf_int(targets=lc.Survival(1, age=0))
    assert_allclose(new, model.conf_int(targets=lc.Survival(1)))
    assert list(new.index) == ["Survival(1.0, age=0.0)"]


@pytest.mark.parametrize("estimator", [lc.ExponentialMLE(location=0), lc.ExponentialBayes(2, 3)])
def test_an_exponential_forgets_its_age(estimator):
    model = clone(estimator).fit(TIMES, SCHEME)
    new = [lc.Survival(1), lc.Quantile(0.3), lc.Mean()]
    for side in ("two-sided", "upper"):
        assert_allclose(*(model.conf_int(targets=t, side=side) for t in (AGED, new)))


def test_a_fleet_gets_a_row_per_unit():
    model, ages = lc.GammaMLE().fit(*FANS), [9000, 100, 100, 4000]
    table = model.conf_int(targets=[lc.Survival(1000, age=ages), lc.Survival(0, age=5)])
    singly = [model.conf_int(targets=lc.Survival(1000, age=age)).iloc[0] for age in ages]
    assert_allclose(table, [*singly, [1, 1]], rtol=1e-6)


@pytest.mark.parametrize("method", ["percentile", "t", "bca"])
def test_a_pipeline_states_further_life_in_its_own_unit(method):
    plain, piped = (
        lc.Bootstrap(estimator, 200, method, random_state=0).fit(TIMES[:, None], SCHEME)
        for estimator in (lc.NormalMLE(), make_pipeline(StandardScaler(), lc.NormalMLE()))
    )
    assert_allclose(values_of(piped), naive(plain.distribution_), rtol=1e-8)
    assert_allclose(piped.conf_int(targets=AGED), plain.conf_int(targets=AGED), rtol=1e-6)


def test_a_pipeline_that_bends_time_still_gives_survival():
    logs = make_pipeline(FunctionTransformer(np.log), lc.NormalMLE())
    boot, model = lc.Bootstrap(logs, 50, random_state=0).fit(TIMES), lc.LognormalMLE().fit(TIMES)
    assert_allclose(boot.survival(1, age=2), model.survival(1, age=2))
    with pytest.raises(ValueError, match="more to times"):
        boot.mean(age=2)


def test_a_users_estimator_needs_no_age_of_its_own():
    boot = lc.Bootstrap(MeanLife(), 20, random_state=0).fit(TIMES)
    assert_allclose(boot.replicates(lc.Mean(age=2)), boot.replicates_)
    assert_allclose(boot.survival(1, age=2), np.exp(-1 / TIMES.mean()))


def test_compare_knows_the_true_further_life():
    truth = stats.weibull_min(2, scale=3)
    table = lc.compare(
        [lc.WeibullMLE()], SCHEME, truth, targets=AGED, n_replicates=50, alpha=0.1, random_state=0
    )
    assert_allclose(table["true"], naive(truth), rtol=1e-9)
    assert (table["coverage"] > 0.75).all()
