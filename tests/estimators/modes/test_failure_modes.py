import pickle

import numpy as np
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core.data.inputs import per_unit
from lifecens._core.forecast import Fleet, FleetHazard
from lifecens._estimators.modes.estimator import numbered_sample
from lifecens._estimators.modes.model import ModesLikelihood

CASES = reference_cases("models_hard")
FAMILIES = {"weibull": lc.WeibullMLE(), "lognormal": lc.LognormalMLE()}
WEIBULLS = lc.FailureModes(lc.WeibullMLE())
MIXED = [
    {"seal": lc.ExponentialMLE(location=0), "wear": lc.LognormalMLE()},
    {"seal": lc.WeibullMLE(shape=0.7), "wear": lc.NormalMLE()},
]


def simulated(units=40, shapes=(0.8, 4), seed=0):
    rng = np.random.default_rng(seed)
    lives = [400, 100] * rng.weibull(shapes, (units, 2))
    first, ends = lives.min(axis=1), rng.uniform(30, 200, units)
    modes = np.array(["seal", "wear"])[lives.argmin(axis=1)]
    return lc.lifetimes(np.minimum(first, ends), first < ends, mode=modes)


DATA = simulated()
MODEL = clone(WEIBULLS).fit(DATA)


def case_data(name):
    bounds, counts = bounds_of(CASES[name]["rows"])
    return lc.lifetimes(bounds, mode=CASES[name]["mode"]), None, counts


@pytest.mark.parametrize("family", FAMILIES)
def test_reference_values(family):
    model = lc.FailureModes(FAMILIES[family]).fit(*case_data("mode_with_one_failure"))
    expected = CASES["mode_with_one_failure"]["reference"][family]
    assert_allclose(model.loglik_, expected["loglik"], rtol=1e-9)
    for mode, part in model.estimators_.items():
        assert_allclose(part.loglik_, expected["loglik_by_mode"][mode], rtol=1e-9)
        for name, value in expected["params"][mode].items():
            assert_allclose([part.params_[name], model.params_[f"{name}[{mode}]"]], value, 1e-7)
            assert_allclose(model.bse_[f"{name}[{mode}]"], expected["se"][mode][name], 1e-7)


def test_a_mode_without_an_estimate_is_named_and_the_remedies_work():
    data, model = case_data("mode_whose_one_failure_is_last"), clone(WEIBULLS)
    with pytest.raises(lc.EstimationError, match=r"Mode 'B', with 1 failure.*shape=2"):
        model.fit(*data)
    assert not hasattr(model, "params_")
    expected = CASES["mode_whose_one_failure_is_last"]["reference"]["weibull"]["params"]["A"]
    for model in (
        lc.FailureModes({"A": lc.WeibullMLE(), "B": lc.WeibullMLE(shape=2)}),
        lc.FailureModes(lc.WeibullMLE(), designed_out=["B"]),
    ):
        assert_allclose(model.fit(*data).estimators_["A"].shape_, expected["shape"], rtol=1e-7)


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.LoglogisticMLE(), *MIXED], ids=str)
def test_the_system_is_its_modes_in_series(estimator):
    model, t = lc.FailureModes(estimator).fit(DATA), np.array([1, 50, 120.0])
    seal, wear = (part.distribution_ for part in model.estimators_.values())
    assert_allclose(model.survival(t), seal.sf(t) * wear.sf(t))
    assert_allclose(model.pdf(t), seal.pdf(t) * wear.sf(t) + seal.sf(t) * wear.pdf(t))
    assert_allclose(model.cdf(model.quantile([1e-4, 0.1, 0.99])), [1e-4, 0.1, 0.99])
    area = integrate.quad(model.survival, 0, np.inf)[0] - integrate.quad(model.cdf, -200, 0)[0]
    assert_allclose(model.mean(), area, rtol=1e-7)
    by_wear = integrate.quad(lambda t: wear.pdf(t) * seal.sf(t), -200, 90, points=[0])[0]
    assert_allclose(model.incidence(90)["wear"], by_wear, rtol=1e-6)
    assert_allclose(model.incidence(t).sum(axis=1), model.cdf(t))
    assert_allclose(model.loglik_, sum(part.loglik_ for part in model.estimators_.values()))
    assert_allclose(model.score(DATA) * len(DATA), model.loglik_)
    assert_allclose(model.score([[10, 60]]), np.log(model.cdf(60) - model.cdf(10)))


def test_the_mean_with_a_steep_mode_and_with_heavy_tails():
    model = clone(WEIBULLS).fit(simulated(200, (0.5, 30)))
    area = integrate.quad(model.survival, 0, 200, points=[80, 100, 110], epsrel=1e-11)[0]
    assert_allclose(model.mean(), area, rtol=1e-8)
    assert lc.FailureModes(lc.LoglogisticMLE()).fit(simulated(200, (0.2, 0.2))).mean() == np.inf


def test_constant_rates_share_failures_as_they_were_counted():
    model = lc.FailureModes(lc.ExponentialMLE(location=0)).fit(DATA)
    assert_allclose(model.shares_, DATA["mode"].value_counts(normalize=True)[model.modes_])
    # The likelihood ratio of the summed rate is that of one exponential.
    ask = {"targets": [lc.Mean(), lc.Survival(20)], "method": "likelihood-ratio"}
    pooled = lc.ExponentialMLE(location=0).fit(DATA)
    assert_allclose(model.conf_int(**ask), pooled.conf_int(**ask), rtol=1e-6)


def test_a_bound_on_the_system_is_where_a_naive_profile_puts_it():
    t, modes = DATA["lower"].to_numpy(), DATA["mode"].to_numpy()

    def deviance(free, b10):
        share, total = 1 / (1 + np.exp(free[2])), 0
        for mode, shape, part in zip(MODEL.modes_, np.exp(free), (share, 1 - share), strict=False):
            hazards = -part * np.log(0.9) * (t / b10) ** shape
            total += np.log(hazards * shape / t)[modes == mode].sum() - hazards.sum()
        return 2 * (MODEL.loglik_ - total)

    for b10 in MODEL.conf_int(targets=lc.Quantile(0.1), method="likelihood-ratio").iloc[0]:
        least = optimize.minimize(deviance, [0, 1, 0], (b10,)).fun
        assert_allclose(least, stats.chi2.ppf(0.95, 1), rtol=1e-4)


def test_the_search_by_mode_finds_the_bounds_of_the_general_one(monkeypatch):
    model = lc.FailureModes(MIXED[1]).fit(DATA)
    targets = [lc.Survival(9, age=50), lc.Hazard(60)]
    targets.append(FleetHazard(Fleet(*np.array([[10, 70], [3, 1], [0, 5], [9, 99.0]])), 20.0))
    found = model.conf_int(targets=targets)
    monkeypatch.setattr(ModesLikelihood, "profile", lambda *_: None)
    assert_allclose(found, model.conf_int(targets=targets), rtol=1e-6)


def test_many_modes_of_one_shape_make_one_weibull():
    data = DATA.assign(mode=np.where(DATA["mode"].isna(), None, np.arange(40) % 7 + 1))
    model, pooled = lc.FailureModes(lc.WeibullMLE(shape=2)).fit(data), lc.WeibullMLE(shape=2)
    ask = {"targets": [lc.Mean(), lc.Quantile(0.1)], "method": "likelihood-ratio"}
    assert_allclose(model.conf_int(**ask), pooled.fit(DATA).conf_int(**ask), rtol=1e-6)
    shares = data["mode"].value_counts(normalize=True)[model.modes_]
    assert_allclose(model.incidence(30), shares * pooled.cdf(30))


def test_the_system_is_never_bounded_as_safer_than_one_of_its_modes():
    # Far before the data, the mode with the lower estimate has the higher bound.
    hours, modes = [0.7, 0.98, 0.89, 1], ["a", "a", "b", None]
    model = clone(WEIBULLS).fit(lc.lifetimes(hours, mode=modes), sample_weight=[1, 1, 1, 27])
    ask = {"targets": lc.Survival([0.001, 0.01, 0.1]), "method": "likelihood-ratio"}
    for part in model.estimators_.values():
        assert (model.conf_int(**ask)["lower"] <= part.conf_int(**ask)["lower"] + 1e-7).all()


def test_a_mode_that_spares_some_units():
    model = lc.FailureModes({"seal": lc.LimitedPopulation(lc.WeibullMLE())}, designed_out="wear")
    data = lc.lifetimes([1, 2, 3, 5, 40, 90], mode=["seal"] * 4 + ["wear", None])
    seal = model.fit(data, sample_weight=[1] * 5 + [20]).estimators_["seal"]
    assert_allclose(model.incidence(np.inf), seal.params_["fraction"])
    assert_allclose(model.quantile([0.05, 0.99]), seal.quantile([0.05, 0.99]))
    assert model.mean() == np.inf


def test_each_modes_parameters_keep_their_own_default_bounds():
    own = np.vstack([part.conf_int() for part in MODEL.estimators_.values()])
    assert MODEL.conf_int().attrs["method"] == "modified-likelihood-ratio"
    assert_allclose(MODEL.conf_int(), own, rtol=1e-5)


def test_without_a_mode():
    rest, targets = MODEL.without("seal"), [lc.Quantile(0.1), lc.Mean()]
    expected = MODEL.estimators_["wear"].conf_int(targets=targets)
    assert_allclose(rest.conf_int(targets=targets), expected, rtol=1e-5)
    assert clone(rest).fit(DATA).params_.equals(rest.params_)
    assert_allclose(rest.score(DATA) * len(DATA), rest.loglik_)
    assert "Designed out" in str(rest.summary()) and MODEL.modes_ == ["seal", "wear"]
    for modes, message in (["rust"], "among"), (MODEL.modes_, "one mode must remain"):
        with pytest.raises(ValueError, match=message):
            MODEL.without(*modes)


def test_entry_ages_and_counts():
    table = DATA.assign(entry=DATA["lower"] * np.tile([0, 0.5], 20))
    counts = np.tile([1, 3, 0, 2], 10)
    model = lc.FailureModes(MIXED[0]).fit(table, sample_weight=counts)
    units = table.loc[table.index.repeat(counts)]
    alone = [
        clone(estimator).fit(lc.lifetimes(units["lower"], units["mode"] == mode, entry=units.entry))
        for mode, estimator in MIXED[0].items()
    ]
    assert_allclose(model.params_, np.hstack([part.params_ for part in alone]), rtol=1e-7)
    assert_allclose(model.loglik_, sum(part.loglik_ for part in alone))
    assert_allclose(model.conf_int().iloc[1:], alone[1].conf_int(), rtol=1e-5)


def test_forecasts_count_each_survivor_once_and_no_failed_unit():
    ages = DATA["lower"][DATA["upper"] == np.inf]
    for model in (MODEL, MODEL.without("seal")):
        expected = (1 - model.survival(ages + 20) / model.survival(ages)).sum()
        assert_allclose(model.forecast(20)["expected"], expected)


def test_the_bootstrap_resamples_units_with_their_modes():
    boot = lc.Bootstrap(WEIBULLS, 200, random_state=0).fit(simulated(300))
    assert_allclose(boot.bse_.iloc[1:], boot.estimator_.bse_.iloc[1:], rtol=0.25)


def test_a_batch_equals_single_fits():
    counts = np.random.default_rng(1).integers(1, 4, (3, 40)).astype(float)
    method, sample = MODEL._fitted().method, numbered_sample(per_unit(DATA), MODEL.modes_)
    with np.errstate(all="ignore"):
        batch = sample.with_counts(counts)
        singles = [method.fit(batch.take(i)).theta for i in range(3)]
        assert_allclose(np.transpose(method.estimate(batch).theta), singles)


@pytest.mark.parametrize("model", [MODEL.without("seal"), lc.FailureModes(MIXED[0]).fit(DATA)])
def test_storage(model, tmp_path):
    expected = str(model.summary())
    assert "independent" in expected
    model = pickle.loads(pickle.dumps(model)).set_params(estimator=lc.NormalMLE())
    lc.save(model, tmp_path / "model.json")
    assert str(lc.load(tmp_path / "model.json").summary()) == expected


@pytest.mark.parametrize(
    ("estimator", "data", "error", "message"),
    [
        (lc.WeibullMLE(), [1, 2, 3], ValueError, "lifetimes"),
        (lc.WeibullMLE(), lc.lifetimes([[1, 2]], mode=["a"]), ValueError, "within an interval"),
        (lc.WeibullMLE(), lc.lifetimes([1], mode=["a"], horizon=3), ValueError, "horizon"),
        (lc.WeibullMLE(), lc.lifetimes([1], mode=[None]), lc.EstimationError, "no failures"),
        (lc.WeibullMLE(), lc.lifetimes([1, 2], mode=[1, "1"]), ValueError, "differ as text"),
        (lc.WeibullMLE(), lc.lifetimes([1] * 21, mode=range(1, 22)), ValueError, "at most 20"),
        ({"seal": lc.WeibullMLE()}, DATA, ValueError, r"lacks \['wear'\]"),
        (MIXED[0] | {"rust": lc.WeibullMLE()}, DATA, lc.EstimationError, "'rust' has no failures"),
        (lc.WeibullBLUE(), DATA, TypeError, "maximum likelihood"),
        (lc.ExponentialMLE(), DATA, ValueError, "fixed location"),
    ],
)
def test_refusals(estimator, data, error, message):
    with pytest.raises(error, match=message):
        lc.FailureModes(estimator).fit(data)
