"""Failure modes without a family."""

import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone

import lifecens as lc

FREE = lc.FailureModes(lc.NonparametricMLE())
TIMES, COUNTS = [2, 3, 3, 3, 5, 5, 6, 8, 8, 9, 11, 12], [1, 2, 1, 3, 1, 1, 2, 1, 2, 1, 1, 2]
MODES = [None if mode == "-" else mode for mode in "aba-b-caa-b-"]
ENTRY = [0, 0, 1, 0, 3, 2, 0, 5, 4, 6, 0, 8]
DATA = lc.lifetimes(TIMES, mode=MODES)
MODEL = clone(FREE).fit(DATA, sample_weight=COUNTS)

# The pstate of survival 3.5.3's survfit(Surv([entry,] time, factor(mode)) ~ 1, weights = counts)
# at the times 2, 3, 5.5, 8 and 11: still working, and failed by a, b and c.
FROM_R = [
    [0.944444444444, 0.0555555555556, 0, 0],
    [0.777777777778, 0.1111111111111, 0.111111111111, 0],
    [0.707070707071, 0.1111111111111, 0.181818181818, 0],
    [0.314253647587, 0.3468013468013, 0.181818181818, 0.157126823793],
    [0.209502431725, 0.3468013468013, 0.286569397681, 0.157126823793],
]
FROM_R_WITH_ENTRY = [
    [0.9, 0.1, 0, 0],
    [0.63, 0.19, 0.18, 0],
    [0.54, 0.19, 0.27, 0],
    [0.144, 0.406, 0.27, 0.18],
    [0.096, 0.406, 0.318, 0.18],
]


@pytest.mark.parametrize(("entry", "expected"), [(None, FROM_R), (ENTRY, FROM_R_WITH_ENTRY)])
def test_values_from_r(entry, expected):
    model = clone(FREE).fit(lc.lifetimes(TIMES, mode=MODES, entry=entry), sample_weight=COUNTS)
    t = [2, 3, 5.5, 8, 11]
    assert_allclose(np.column_stack([model.survival(t), model.incidence(t)]), expected, 1e-10)


def test_without_suspensions_the_bounds_are_clopper_and_pearsons():
    times, modes = np.array([1, 2, 2, 2, 3, 5, 5, 8, 9]), np.array(list("aababbbab"))
    model = clone(FREE).fit(lc.lifetimes(times, mode=modes))
    for (t, mode), *ends in model.incidence_conf_int([0, 1, 2, 4, 9, 20], 0.1).itertuples():
        test = stats.binomtest(np.sum((times <= t) & (modes == mode)), len(times))
        assert_allclose(ends, test.proportion_ci(0.9), atol=1e-9)
    assert_allclose(model.shares_, [4 / 9, 5 / 9])
    cells = np.unique(
        [f"{t}{mode}" for t, mode in zip(times, modes, strict=True)], return_counts=True
    )[1]
    assert_allclose(model.loglik_, cells @ np.log(cells / 9))


def test_one_mode_has_the_bounds_of_kaplan_meier():
    data, t = lc.lifetimes(TIMES, mode=[mode and "a" for mode in MODES]), [1, 3, 5.5, 12, 13]
    plain = lc.NonparametricMLE().fit(data, sample_weight=COUNTS).conf_int(targets=lc.Survival(t))
    model = clone(FREE).fit(data, sample_weight=COUNTS)
    assert_allclose(model.incidence_conf_int(t), 1 - plain.to_numpy()[:, ::-1], atol=1e-9)
    assert model.conf_int(targets=lc.Survival(t)).equals(plain)
    assert (model.incidence_conf_int(t, side="upper")["lower"] == 0).all()


@pytest.mark.filterwarnings("ignore::lifecens.WeakResultWarning")
@pytest.mark.parametrize("seed", range(10))
def test_the_modes_add_up_and_lie_within_their_bounds(seed):
    """The ages tie often, some units fail as they enter, and at some ages none is at risk."""
    rng, t = np.random.default_rng(seed), np.arange(0, 12, 0.5)
    entry = rng.integers(0, 6, 10)
    modes = ["a", *rng.choice(np.array(["a", "b", None]), 9)]
    data = lc.lifetimes(entry + rng.integers(0, 5, 10), mode=modes, entry=entry)
    model = clone(FREE).fit(data, sample_weight=rng.integers(1, 4, 10))
    chances, bounds = model.incidence(t), model.incidence_conf_int(t)
    assert_allclose(chances.sum(axis=1), model.cdf(t), atol=1e-9)
    assert (bounds["lower"] <= chances.stack() + 1e-12).all()
    assert (chances.stack() <= bounds["upper"] + 1e-12).all()


def test_units_that_enter_after_a_gap_do_not_narrow_the_bounds():
    early = lc.lifetimes([1, 2, 3], mode=["a", "b", None])
    both = lc.lifetimes([1, 2, 3, 6, 7], mode=["a", "b", None, "a", "a"], entry=[0, 0, 0, 5, 5])
    with pytest.warns(lc.WeakResultWarning, match="no unit at risk"):
        found = clone(FREE).fit(both).incidence_conf_int(8)
    assert_allclose(found, clone(FREE).fit(early).incidence_conf_int(8))
    assert "no unit at risk" in found.attrs["note"]


def test_a_mode_alone_is_kaplan_meier_with_the_others_as_suspensions():
    plain = lc.NonparametricMLE().fit(TIMES, [mode == "a" for mode in MODES], COUNTS)
    rest = MODEL.without("b", "c")
    for model in (MODEL.estimators_["a"], rest, clone(rest).fit(DATA, sample_weight=COUNTS)):
        assert_allclose(model.survival(TIMES), plain.survival(TIMES))
    assert_allclose(rest.incidence(TIMES)["a"], plain.cdf(TIMES))
    assert "independent" in str(rest.summary()) and "independent" not in str(MODEL.summary())


def test_storage(tmp_path):
    model = pickle.loads(pickle.dumps(MODEL)).set_params(estimator=lc.WeibullMLE())
    lc.save(model, tmp_path / "model.json")
    model = lc.load(tmp_path / "model.json")
    assert model.incidence_conf_int(TIMES).equals(MODEL.incidence_conf_int(TIMES))
    assert str(model.summary()) == str(MODEL.summary())


def test_by_group():
    groups = lc.ByGroup(FREE).fit(np.arange(12) % 2, DATA)
    alone = clone(FREE).fit(DATA[::2])
    assert_allclose(groups.conf_int().loc[0], alone.conf_int())
    assert groups.estimators_[0].incidence(8).equals(alone.incidence(8))


def test_plots():
    ax = lc.plot_incidence(MODEL, ax=Figure().subplots())
    times, chances = ax.lines[1].get_data()
    assert_allclose(chances, MODEL.incidence(times)["b"])
    assert len(ax.collections) == 3
    lc.plot_incidence(lc.FailureModes(lc.ExponentialMLE(location=0)).fit(DATA), ax=ax)
    assert ax.lines[4].get_color() == ax.lines[1].get_color()
    ax = lc.plot_probability(MODEL, ax=Figure().subplots())
    assert len(ax.collections) == 1
    assert [line.get_label().split(":")[0] for line in ax.lines] == [*"abc", "System"]


MIXED = dict.fromkeys("ab", lc.NonparametricMLE()) | {"c": lc.WeibullMLE()}
CONSTANT = lc.FailureModes(lc.ExponentialMLE(location=0))


@pytest.mark.parametrize(
    ("ask", "error", "message"),
    [
        (lambda: MODEL.mean(), TypeError, "no density"),
        (lambda: MODEL.forecast(1), TypeError, "nothing past the data"),
        (lambda: MODEL.survival(1, age=2), TypeError, "no density"),
        (lambda: MODEL.params_, AttributeError, "no parameters"),
        (lambda: MODEL.shares_, AttributeError, "end at 12 with 21.0%"),
        (lambda: MODEL.incidence(np.inf), lc.EstimationError, "still working"),
        (lambda: MODEL.incidence_conf_int(np.nan), ValueError, "NaN"),
        (lambda: lc.Bootstrap(FREE).fit(DATA), TypeError, "parametric model"),
        (lambda: lc.FailureModes(MIXED).fit(DATA), TypeError, "all modes or for none"),
        (lambda: clone(CONSTANT).fit(DATA).incidence_conf_int(1), TypeError, "NonparametricMLE"),
        (lambda: lc.plot_incidence(lc.WeibullMLE().fit(TIMES)), TypeError, "FailureModes"),
    ],
)
def test_refusals(ask, error, message):
    with pytest.raises(error, match=message):
        ask()
    assert "modes_" in dir(MODEL)
