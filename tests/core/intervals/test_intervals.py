import naive
import numpy as np
import pytest
from cases import CLOCK_SCHEMES, ESTIMATORS, FANS, FLUID, FREQUENTIST, SCHEMES, TRUTH, truth_for
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core import pivots, simulation

TARGETS = [lc.Quantile(0.1), lc.Survival(2.0), lc.Hazard(2.0), lc.Mean()]
THREE_FAILURES = [
    lc.Complete(3),
    lc.TypeII(20, 3),
    lc.DoublyTypeII(8, 2, 3),
    lc.MultiplyTypeII(10, [2, 5, 7]),
    lc.ProgressiveTypeII([3, 0, 4]),
    lc.ProgressiveFirstFailure([2, 1, 2], 3),
]


# The logs of Weibull, lognormal and loglogistic lives stand for these three.
IN_LOGS = (lc.GumbelMLE, lc.NormalMLE, lc.LogisticMLE)


@pytest.mark.parametrize(
    "estimator",
    [e for e in FREQUENTIST if e._method().equivariant and not isinstance(e, IN_LOGS)],
    ids=repr,
)
def test_default_intervals_cover_with_three_failures(estimator):
    truth = truth_for(estimator)
    names = list(clone(estimator).fit([1, 2, 4]).bse_.index)
    targets = [*names, lc.Quantile(0.1), lc.Survival(truth.ppf(0.2))]
    options = {"targets": targets, "alpha": 0.05}
    if "MLE(" in repr(estimator) and "AMLE" not in repr(estimator) and len(names) == 2:
        # A double integral for each sample is dear, so the schemes are pooled. The bounds
        # themselves are checked to six digits in test_exact.py.
        tables = [
            lc.compare([estimator], scheme, truth, n_replicates=250, random_state=seed, **options)
            for seed, scheme in enumerate(THREE_FAILURES)
        ]
        pooled = np.mean([table.coverage for table in tables], axis=0)
        assert_allclose(pooled, 0.95, atol=3 * np.sqrt(0.05 * 0.95 / 1500))
    else:
        table = lc.compare([estimator], THREE_FAILURES, truth, random_state=0, **options)
        assert_allclose(table.coverage, 0.95, atol=0.01)


def test_exact_intervals_cover_when_the_data_come_from_elsewhere():
    """Neither the samples nor the counting go through the library."""
    lives = np.sort(3 * np.random.default_rng(0).weibull(2, (600, 20)), axis=1)[:, :5]
    model, targets = lc.WeibullMLE(), ["shape", lc.Quantile(0.1)]
    lower = np.array(
        [
            model.fit(x, lc.TypeII(20, 5))
            .conf_int(0.2, targets=targets, side="lower", n_pivots=5000)
            .lower
            for x in lives
        ]
    )
    assert_allclose((lower <= [2, TRUTH.ppf(0.1)]).mean(axis=0), 0.8, atol=3 * np.sqrt(0.16 / 600))


@pytest.mark.parametrize("cls", [lc.ExponentialMLE, lc.ExponentialBLUE, lc.ExponentialAMLE])
def test_chi_square_and_f_intervals(cls):
    x, scheme = FLUID[:2]
    total, levels = (np.array(scheme.removals) + 1) @ x, [0.975, 0.025]
    assert_allclose(
        cls(location=0).fit(x, scheme).conf_int().iloc[0], 2 * total / stats.chi2(16).ppf(levels)
    )
    total -= 19 * x[0]
    expected = [
        x[0] - total / 7 / 19 * stats.f(2, 14).ppf(levels),
        2 * total / stats.chi2(14).ppf(levels),
    ]
    assert_allclose(cls().fit(x, scheme).conf_int(), expected, rtol=1e-11)


def test_a_known_shape_has_a_chi_square_interval():
    total = (np.array(FLUID.scheme.removals) + 1) @ FLUID.times**3
    expected = (2 * total / stats.chi2(16).ppf([0.975, 0.025])) ** (1 / 3)
    assert_allclose(
        lc.WeibullMLE(shape=3).fit(*FLUID).conf_int().loc["scale"], expected, rtol=1e-11
    )


def test_simulated_pivots_tend_to_students_t():
    x = np.array([3.1, 4.7, 2.2, 5.9, 4.0])
    table = lc.NormalMLE().fit(x).conf_int(n_pivots=1_000_000)
    spread = np.sqrt(5 * x.var() / stats.chi2(4).ppf([0.975, 0.025]))
    assert_allclose(table, [stats.t(4, x.mean(), stats.sem(x)).interval(0.95), spread], rtol=0.005)


def test_pivots_are_simulated_once_for_a_design(monkeypatch):
    first = lc.WeibullAMLE(scale=5).fit([1, 2, 3], lc.TypeII(31, 3)).conf_int()
    monkeypatch.setattr(simulation.Run, "chunks", None)
    lc.WeibullAMLE(scale=9).fit([4, 6, 7], lc.TypeII(31, 3)).conf_int(0.1, targets=TARGETS)
    assert lc.WeibullAMLE(scale=5).fit([1, 2, 3], lc.TypeII(31, 3)).conf_int().equals(first)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_sides_and_bands_are_consistent(estimator, monkeypatch):
    monkeypatch.setattr(pivots, "DEFAULT_DRAWS", 2000)  # Both sides use the same few draws.
    model = clone(estimator).fit(SCHEMES[3].sample(TRUTH, random_state=1), SCHEMES[3])
    targets = [*model.bse_.index, *TARGETS]
    methods = ["auto", "likelihood-ratio", "wald", "wald-log"]
    for method in methods[: 2 if repr(estimator) == "ExponentialMLE()" else 4]:
        both = model.conf_int(0.2, targets=targets, method=method)
        assert (both.lower < both.upper).all()
        lower = model.conf_int(0.1, targets=targets, method=method, side="lower")
        assert_array_equal(lower.upper[-4:], [np.inf, 1, np.inf, np.inf])
        if method != "likelihood-ratio" or "location" not in targets:
            assert_allclose(lower.lower, both.lower, rtol=1e-7)
    band = model.conf_int(targets=lc.Survival([-1e9, 1, 2, 1e200]))
    assert_allclose(band.iloc[[0, 3]], [[1, 1], [0, 0]], atol=1e-50)
    searched = "ratio" in band.attrs["method"]  # a search stops at a tolerance
    assert_allclose(band.iloc[[2]], model.conf_int(targets=[lc.Survival(2)]), rtol=1e-7 * searched)


def profile_deviance(model, bounds, kind, place):
    """``place(shape)`` is the scale that gives the target its value."""

    def cost(v):
        return -naive.loglik(kind(np.exp(v), scale=place(np.exp(v))), bounds)

    return 2 * (
        model.loglik_
        + optimize.minimize_scalar(cost, bounds=(-1.2, 1.2), options={"xatol": 1e-7}).fun
    )


@pytest.mark.parametrize(
    ("cls", "kind"), [(lc.WeibullMLE, stats.weibull_min), (lc.LognormalMLE, stats.lognorm)]
)
def test_likelihood_ratio_bounds_have_the_stated_deviance(cls, kind):
    bounds = np.array(
        [[0, 2], [1, 3], [2.5, 2.5], [4, np.inf], [3, 7], [6, 6], [1, 1], [5, np.inf]]
    )
    model = cls().fit(bounds)

    def with_hazard(value, c):
        def gap(v):
            return kind.logpdf(2, c, 0, np.exp(v)) - kind.logsf(2, c, 0, np.exp(v)) - np.log(value)

        return np.exp(optimize.brentq(gap, -4, 25))

    places = [
        lambda value, c: value / kind.ppf(0.1, c),
        lambda value, c: 2 / kind.isf(value, c),
        with_hazard,
        lambda value, c: value / kind.mean(c),
    ]
    table = model.conf_int(targets=TARGETS, method="likelihood-ratio")
    for place, row in zip(places, table.to_numpy(), strict=True):
        for value in row:
            deviance = profile_deviance(model, bounds, kind, lambda c, f=place, v=value: f(v, c))
            assert_allclose(deviance, stats.chi2(1).ppf(0.95), rtol=1e-6)


def test_likelihood_ratio_for_parameters_agrees_with_fixing_them():
    model = lc.WeibullMLE().fit(*FANS)
    for name, row in model.conf_int(0.1, method="likelihood-ratio").iterrows():
        drops = [model.loglik_ - lc.WeibullMLE(**{name: v}).fit(*FANS).loglik_ for v in row]
        assert_allclose(drops, stats.chi2(1).ppf(0.9) / 2, rtol=1e-7)
    one = lc.ExponentialMLE(location=0).fit(*FANS)
    ratio = one.scale_ / one.conf_int(method="likelihood-ratio").iloc[0]
    assert_allclose(24 * (ratio - 1 - np.log(ratio)), stats.chi2(1).ppf(0.95), rtol=1e-9)


def test_a_bound_that_the_data_do_not_give_is_zero_or_infinite():
    looks = [[0, 1], [1, np.inf], [0, 3], [3, np.inf]], None, [1, 3, 2, 2]
    table = (
        lc.WeibullMLE()
        .fit(*looks)
        .conf_int(targets=["shape", "scale", lc.Quantile(0.1), lc.Survival(2)])
    )
    assert table.lower["shape"] == table.lower["Quantile(0.1)"] == 0
    assert table.upper["scale"] == np.inf
    assert 0 < table.lower.iloc[3] < table.upper.iloc[3] < 1
    assert lc.WeibullMLE(scale=4).fit(*looks).conf_int().lower.item() == 0
    assert (
        lc.NormalMLE()
        .fit([[-np.inf, 1], [1, np.inf], [-np.inf, 3], [3, np.inf]], *looks[1:])
        .conf_int()
        .upper["sigma"]
        == np.inf
    )
    mean = lc.LoglogisticMLE().fit(*FANS).conf_int(targets=lc.Mean())
    assert 0 < mean.lower.item() < mean.upper.item() == np.inf


def test_wald_intervals_are_the_delta_method():
    model, z = lc.WeibullMLE().fit(*FANS), stats.norm.ppf([0.025, 0.975])

    def values(scale, shape):
        law = stats.weibull_min(shape, scale=scale)
        return np.array(
            [scale, shape, law.ppf(0.1), law.sf(8e3), law.pdf(8e3) / law.sf(8e3), law.mean()]
        )

    p = model.params_.to_numpy()
    slopes = np.array(
        [(values(*p * (1 + e)) - values(*p * (1 - e))) / (2 * p @ e) for e in 1e-6 * np.eye(2)]
    )
    centre = values(*p)[:, None]
    errors = np.sqrt(np.diag(slopes.T @ model.cov_params().to_numpy() @ slopes))[:, None]
    targets = ["scale", "shape", lc.Quantile(0.1), lc.Survival(8e3), lc.Hazard(8e3), lc.Mean()]
    assert_allclose(model.conf_int(targets=targets, method="wald"), centre + z * errors, rtol=1e-6)
    expected = centre * np.exp(z * errors / centre)
    expected[3] = centre[3] ** np.exp(z * errors[3] / (centre[3] * np.log(centre[3])))
    assert_allclose(model.conf_int(targets=targets, method="wald-log"), expected, rtol=1e-6)


def test_a_wald_interval_without_width_says_so():
    model, early = lc.ExponentialAMLE().fit(*FLUID), lc.Survival([0.05, 0.1, 1])
    note = model.conf_int(targets=early, method="wald").attrs["note"]
    assert "no width for Survival(0.05) and 1 more" in note
    table = model.conf_int(targets=early)
    assert (table.lower < table.upper).all()
    assert "no width" not in table.attrs["note"]


def test_the_exponential_location_gets_a_valid_interval_or_a_refusal():
    x = FLUID.times
    model = lc.ExponentialMLE().fit(lc.TypeII(19, 8).to_units(x))
    exact = lc.ExponentialMLE().fit(x, lc.TypeII(19, 8)).conf_int(side="lower")
    found = model.conf_int(method="likelihood-ratio").loc["location"]
    assert_allclose(found, [exact.lower["location"], x[0]], rtol=1e-6)
    with pytest.raises(ValueError, match="not a regular parameter"):
        model.conf_int(method="wald")
    table = lc.compare(
        [lc.ExponentialMLE()],
        CLOCK_SCHEMES[0],
        stats.expon(1, 3),
        alpha=0.05,
        n_replicates=1500,
        random_state=0,
    )
    assert_allclose(table.coverage, 0.95, atol=0.02)


@pytest.mark.parametrize(
    ("estimator", "failures", "method"),
    [
        (lc.WeibullAMLE(), 200, "exact"),
        (lc.WeibullAMLE(), 201, "modified-likelihood-ratio"),
        (lc.WeibullMLE(), 1000, "exact"),
        (lc.WeibullMLE(), 1001, "modified-likelihood-ratio"),
        (lc.WeibullAMLE(), 5000, "modified-likelihood-ratio"),
        (lc.WeibullMLE(), 60_000, "wald-log"),
        (lc.WeibullRankRegression("y-on-x"), 300, "wald-log"),
        (lc.ExponentialSLE(), 5000, "wald-log"),
        (lc.ExponentialBLUE(), 60_000, "exact"),
    ],
    ids=repr,
)
def test_auto_turns_asymptotic_for_large_samples_and_says_so(estimator, failures, method):
    scheme = lc.TypeII(2 * failures, failures)
    table = estimator.fit(scheme.sample(truth_for(estimator), random_state=0), scheme).conf_int()
    assert table.attrs["method"] == method
    assert ("sample is large" in table.attrs["note"]) == (method != "exact")
    assert_allclose(table.diff(axis=1).upper.iloc[1], 3.92 * estimator.bse_.iloc[1], rtol=0.06)


def test_says_which_exact_intervals_are_approximate():
    model = lc.WeibullMLE().fit(*FLUID)
    assert "approximate" in model.conf_int(targets=["shape", lc.Mean()]).attrs["note"]
    assert "approximate" in model.conf_int(targets=lc.Mean(), n_pivots=2000).attrs["note"]
    assert "approximate" not in model.conf_int(targets=[lc.Quantile(0.5)]).attrs["note"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 95}, "alpha must lie strictly between 0 and 1, got 95"),
        ({"alpha": 0.9, "side": "lower"}, "at most 0.5"),
        ({"side": "left"}, "side must be one of"),
        ({"method": "bayes"}, "method must be one of"),
        ({"method": "credible"}, "needs a prior"),
        ({"targets": ["beta"]}, "'scale', 'shape'; got 'beta'"),
        ({"targets": [0.1]}, "targets must be parameter names"),
        ({"targets": [lc.Mean]}, "targets must be parameter names"),
        ({"targets": []}, "at least one"),
        ({"n_pivots": 50}, "at least 1,000"),
        ({"n_pivots": 10**8}, "at most 10,000,000 pivots"),
        ({"alpha": 1e-20, "method": "exact"}, "at least 1e-15 in each tail"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lc.WeibullMLE().fit(*FLUID).conf_int(**options)


def test_exact_needs_a_design_and_targets_check_their_points():
    with pytest.raises(ValueError, match="stops at a failure"):
        lc.WeibullMLE().fit(*FANS).conf_int(method="exact")
    with pytest.raises(ValueError, match="strictly between 0 and 1, got 10"):
        lc.Quantile(10)
    with pytest.raises(ValueError, match="finite"):
        lc.Survival([1, np.nan])
