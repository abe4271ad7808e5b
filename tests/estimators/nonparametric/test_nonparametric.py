import pickle

import numpy as np
import pytest
from cases import FANS, TRUTH, random_bounds
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from statsmodels.duration.survfunc import SurvfuncRight

import lifecens as lc


def fit(*data):
    return lc.NonparametricMLE().fit(*data)


def test_kaplan_meier_with_and_without_late_entry():
    for entry in (None, FANS.times * np.tile([0, 0.43], 35)):
        theirs = SurvfuncRight(FANS.times, FANS.scheme, entry=entry)
        model = fit(lc.lifetimes(FANS.times, FANS.scheme, entry=entry))
        assert_allclose(model.survival(theirs.surv_times), theirs.surv_prob)


def test_exact_fractions():
    model = fit([1, 2, 2, 4], [1, 1, 0, 1], [2, 1, 3, 2])
    assert_allclose(model.survival([0, 1, 2, 3, 4]), [1, 3 / 4, 5 / 8, 5 / 8, 0])
    assert_allclose(model.quantile([0, 0.25, 0.26, 1]), [1, 1, 2, 4])
    assert_allclose(model.loglik_, np.log([1 / 4, 1 / 8, 5 / 8]) @ [2, 1, 5])
    # A unit that enters at the age of another's failure was not at risk of it.
    assert_allclose(fit(lc.lifetimes([1, 2, 3], entry=[0, 0, 1])).cdf(1), 1 / 2)
    # Counting backwards, 1 of 2 fail at 3 and 1 of 2 at 2.
    assert_allclose(fit(lc.lifetimes([1, 2, 3], horizon=[2.5, 4, 4])).cdf([1, 2]), [1 / 4, 1 / 2])
    assert_allclose(fit([3, 5], lc.MultiplyTypeII(5, [2, 4])).survival([3, 5]), [3 / 5, 1 / 5])
    assert_allclose(fit([1, 2], lc.ProgressiveTypeII([2, 1])).survival([1, 2]), [4 / 5, 2 / 5])
    assert fit([], lc.TypeI(5, 9)).quantile(0.1) == np.inf


def assert_optimal(table, counts):
    """No time would raise the likelihood by taking probability from the others."""
    model = fit(table, None, counts)
    low, high = table[["lower", "upper"]].to_numpy().T[..., None]
    entry, horizon = (
        np.array(table.get(name, [end] * len(table)))[:, None]
        for name, end in (("entry", -np.inf), ("horizon", np.inf))
    )

    def holds(t):
        window = (entry < t) & (t <= horizon)
        return (((low < t) & (t <= high)) | ((low == t) & (t == high))) & window, window

    masses = model.masses_
    own, seen = (rows @ masses["mass"] for rows in holds(masses["upper"].to_numpy()))
    assert_allclose(model.loglik_, counts @ np.log(own / seen), atol=1e-9)
    ends = np.unique(table.to_numpy())
    rows, windows = holds(np.append(ends[1:], np.nextafter(ends, np.inf)))
    assert ((counts / own) @ rows <= (counts / seen) @ windows * (1 + 1e-7)).all()
    assert_allclose(masses["mass"].sum(), 1)


@pytest.mark.parametrize("seed", range(30))
def test_any_mix_of_censoring_meets_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    assert_optimal(lc.lifetimes(random_bounds(rng, 25)), rng.uniform(0.1, 5, 25))


@pytest.mark.parametrize("limits", [(), ("entry",), ("horizon",), ("entry", "horizon")])
@pytest.mark.parametrize("rows", [40, 600])
def test_truncated_intervals_meet_them_too(limits, rows):
    rng = np.random.default_rng(rows)
    t, wide = 1 + TRUTH.rvs(rows, rng), rng.random(rows) < 0.6
    bounds = t[:, None] + wide[:, None] * rng.random((rows, 2)) * [-1, 1]
    ends = {
        "entry": bounds[:, 0] * rng.choice([0, 0.8], rows),
        "horizon": bounds[:, 1] + rng.choice([0.5, 50], rows),
    }
    assert_optimal(lc.lifetimes(bounds, **{name: ends[name] for name in limits}), np.ones(rows))


@pytest.mark.parametrize("failed", [True, False])
def test_an_empty_risk_set_is_reported(failed):
    with pytest.warns(lc.WeakResultWarning, match="Late entry leaves no unit at risk"):
        model = fit(lc.lifetimes([2, 7, 8], [failed, 1, 0], entry=[1, 5, 5]))
    table = model.conf_int(targets=lc.Survival(6))
    assert table["lower"].item() == 0
    assert "outlive 1" in table.attrs["note"] and "no unit at risk" in table.attrs["note"]


def test_so_is_one_that_follows_earlier_failures():
    with pytest.warns(lc.WeakResultWarning, match="at risk at age 3"):
        model = fit(lc.lifetimes([2, 3, 7], entry=[0, 0, 5]))
    assert_allclose(model.masses_, [[2, 2, 0.5], [3, 3, 0.5]])


def test_a_long_chain_of_overlapping_intervals():
    assert_optimal(lc.lifetimes(np.arange(900.0)[:, None] + [0, 2.5]), np.ones(900))


def test_windows_that_do_not_overlap_enough_have_no_maximum():
    with pytest.raises(lc.EstimationError, match="no maximum"):
        fit(lc.lifetimes([1, 2, 3], entry=[0.5, 0.5, 1.5], horizon=[1.5, 3.5, 3.5]))
    with pytest.warns(lc.WeakResultWarning, match="horizons leave no unit at risk"):
        fit(lc.lifetimes([1, 3], horizon=[2, 4]))


@pytest.mark.parametrize(
    "data", [(np.arange(1.0, 9),), (np.arange(8.0)[:, None] + [0, 1],)], ids=["exact", "inspected"]
)
def test_without_suspensions_the_bounds_are_clopper_and_pearsons(data):
    found = fit(*data).conf_int(0.1, targets=lc.Survival(np.arange(9.0)))
    expected = [stats.binomtest(8 - k, 8).proportion_ci(0.9) for k in range(9)]
    assert_allclose(found, expected, atol=1e-10)


def test_quantile_bounds_are_the_binomial_order_statistics():
    found = fit(np.arange(1.0, 21)).conf_int(targets=lc.Quantile([0.01, 0.5, 0.99]))
    assert_allclose(found, [[0, 2], [6, 15], [19, np.inf]])
    one_sided = fit(np.arange(1.0, 21)).conf_int(0.025, targets=lc.Quantile(0.5), side="lower")
    assert_allclose(one_sided, [[6, np.inf]])


@pytest.mark.parametrize("failures", [0, 3, 10])
def test_the_likelihood_ratio_of_one_look_is_the_binomials_with_half_a_unit(failures):
    model = fit([[0, 1], [1, np.inf]], None, [failures, 10 - failures])
    found = model.conf_int(targets=lc.Survival(1), method="likelihood-ratio").iloc[0]

    def lower(good, bad):
        best, counts = good / (good + bad), np.array([good, bad])
        return good and optimize.brentq(
            lambda s: 2 * counts @ np.log([best / s, (1 - best) / (1 - s)]) - 3.841459, 1e-9, best
        )

    expected = lower(10 - failures, failures + 0.5), 1 - lower(failures, 10.5 - failures)
    assert_allclose(found, expected, atol=1e-4)


def test_life_cycle(tmp_path):
    model = lc.NonparametricMLE()
    with pytest.raises(NotFittedError):
        model.survival(1)
    expected = str(model.fit(*FANS).summary())
    with pytest.raises(ValueError, match="finite"):
        model.fit([1, np.nan])
    lc.save(pickle.loads(pickle.dumps(model)), tmp_path / "model.json")
    assert str(lc.load(tmp_path / "model.json").summary()) == expected
    assert not hasattr(clone(model), "masses_")


def test_what_needs_a_model_says_so():
    model = fit(*FANS)
    for ask in (
        lambda: lc.Bootstrap(model).fit(*FANS),
        lambda: lc.compare([model], lc.Complete(5), TRUTH),
        lambda: lc.goodness_of_fit(model),
        lambda: lc.plot_hazard(model),
    ):
        with pytest.raises(TypeError, match="no parameters and no density"):
            ask()
    with pytest.raises(ValueError, match="no model to give"):
        model.conf_int(targets=lc.Mean())
    overlapping = fit(np.arange(3000.0)[:, None] + [0, 2.5])
    with pytest.raises(ValueError, match="units at risk"):
        overlapping.conf_int(method="beta-product")
    with pytest.raises(ValueError, match="limit of that product"):
        overlapping.conf_int(targets=lc.Survival(np.arange(400.0)))
