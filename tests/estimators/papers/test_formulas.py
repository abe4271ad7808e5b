"""Each estimator against its definition, and the properties that all of them share."""

import tracemalloc

import naive
import numpy as np
import pytest
from cases import CLOCK_SCHEMES, ESTIMATORS, FANS, FREQUENTIST, SCHEMES, TRUTH, random_schemes
from numpy.testing import assert_allclose
from scipy import special, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.methods.linear import spacing_moments
from lifecens._estimators.families.location_scale import as_life_distribution

PAPERS = [e for e in FREQUENTIST if type(e).__name__.startswith(("Exp", "Weibull", "Rayleigh"))]
BLUES = [e for e in PAPERS if isinstance(e, lc.WeibullBLUE)]


@pytest.mark.parametrize("estimator", [e for e in PAPERS if e not in BLUES], ids=repr)
@pytest.mark.filterwarnings("ignore:times are not in increasing order")  # shuffled on purpose
def test_matches_the_definition_on_random_schemes(estimator):
    rng = np.random.default_rng(1)
    for scheme in random_schemes(rng) + random_schemes(rng):
        x = scheme.sample(TRUTH, random_state=rng)
        found = clone(estimator).fit(rng.permutation(x), scheme).params_
        assert_allclose(found, naive.estimate(estimator, x, scheme), rtol=1e-9, err_msg=str(scheme))


@pytest.mark.parametrize("estimator", BLUES, ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [
        lc.Complete(5),
        lc.TypeII(7, 4),
        lc.DoublyTypeII(6, 1, 1),
        lc.MultiplyTypeII(7, [2, 4, 5]),
        lc.ProgressiveTypeII([2, 0, 3, 1]),
        lc.ProgressiveFirstFailure([1, 0, 2, 1], 3),
    ],
    ids=repr,
)
def test_weibull_blue_matches_generalised_least_squares(estimator, scheme):
    x = scheme.sample(TRUTH, random_state=2)
    found = clone(estimator).fit(x, scheme).params_
    assert_allclose(found, naive.estimate(estimator, x, scheme), rtol=1e-9)


def test_extreme_value_moments_add_up_at_the_size_limit():
    from lifecens._core.models.standard import ExtremeValue

    n = 1000
    mean, variance = spacing_moments(ExtremeValue(), lc.Complete(n)._design).of(
        np.arange(n, 0, -1.0)[None]
    )
    assert_allclose([mean[0], variance[0, 0]], [-n * np.euler_gamma, n * np.pi**2 / 6], rtol=1e-9)
    with pytest.raises(ValueError, match=r"limited to 1,000 failures.* 1,001"):
        lc.WeibullBLUE().fit(np.arange(1, 1002))


@pytest.mark.parametrize("direction", ["x-on-y", "y-on-x"])
def test_rank_regression_matches_ranks_worked_by_hand(direction):
    hours, failed, _ = FANS
    mu, sigma = naive.rank_line(*naive.johnson_ranks(hours, failed), 70, direction)
    rows, counts = np.unique(np.column_stack([hours, failed]), axis=0, return_counts=True)
    for data in (FANS, (rows[:, 0], rows[:, 1], counts)):
        model = lc.WeibullRankRegression(direction).fit(*data)
        assert_allclose([model.mu_, model.sigma_], [mu, sigma], rtol=1e-12)


@pytest.mark.parametrize("direction", ["x-on-y", "y-on-x"])
@pytest.mark.parametrize("ranks", ["benard", "exact"])
@pytest.mark.parametrize(
    ("cls", "paper"),
    [(lc.WeibullRankRegression, stats.gumbel_l), (lc.LognormalRankRegression, stats.norm)],
)
def test_rank_regression_is_a_line_through_median_ranks(cls, paper, ranks, direction):
    times, rank = map(np.array, naive.johnson_ranks(*FANS[:2]))
    z = paper.ppf(stats.beta.median(rank, 71 - rank) if ranks == "exact" else (rank - 0.3) / 70.4)
    y = np.log(times)
    sigma = np.polyfit(z, y, 1)[0] if direction == "x-on-y" else 1 / np.polyfit(y, z, 1)[0]
    model = cls(direction, ranks).fit(*FANS)
    assert_allclose([model.mu_, model.sigma_], [y.mean() - sigma * z.mean(), sigma], rtol=1e-10)


def test_exact_ranks_of_two_failures_have_a_closed_form():
    z = np.log(-np.log([0.5**0.5, 1 - 0.5**0.5]))
    model = lc.WeibullRankRegression(ranks="exact").fit([1, np.e], lc.Complete(2))
    assert_allclose(model.shape_, z[1] - z[0], rtol=1e-12)
    with pytest.raises(ValueError, match=r"ranks.*benard"):
        lc.WeibullRankRegression(ranks="mean").fit([1, 2])


def in_unit(estimator, unit):
    """The same estimator for times multiplied by ``unit``."""
    settings, power = estimator.get_params(), 1 + isinstance(estimator, lc.RayleighBayes)
    if settings.get("scale"):
        settings["scale"] *= unit
    if "prior_scale" in settings:
        settings["prior_scale"] *= unit**power
    if settings.get("loss") == "linex":
        settings["loss_param"] /= unit**power
    return type(estimator)(**settings)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_follows_a_change_of_time_unit(estimator):
    p = [0.3, 0.9]
    for scheme in SCHEMES:
        x = scheme.sample(TRUTH, random_state=3)
        expected = clone(estimator).fit(x, scheme).quantile(p)
        for unit in (1e-9, 1e9):
            found = in_unit(estimator, unit).fit(x * unit, scheme).quantile(p)
            assert_allclose(found, expected * unit, rtol=1e-9)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_a_batch_equals_single_fits(estimator):
    any_data = not type(estimator).__name__.endswith(("BLUE", "SLE", "MRE", "AMLE"))
    sparse = lc.TypeI(10, 1.2)  # often too few failures
    for scheme in SCHEMES + any_data * [*CLOCK_SCHEMES, sparse]:
        with quiet():
            batch = scheme._draw(as_life_distribution(TRUTH), np.random.default_rng(4), 8)
            mu, sigma = estimator._method().estimate(batch).theta
        for i, x in enumerate(scheme._observed(batch)):
            try:
                expected = clone(estimator).fit(x, scheme)._fitted().distribution.theta
            except lc.EstimationError:
                expected = np.nan, np.nan
            assert_allclose([mu[i], sigma[i]], expected, rtol=1e-9, err_msg=str(scheme))


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
def test_ties_integers_and_float32_just_work(estimator):
    times = [4, 2, 2, 1, 4, 6]  # both gaps of the scheme lie between tied failures
    scheme = lc.MultiplyTypeII(12, [2, 3, 5, 6, 9, 10])
    model = clone(estimator).fit(times, scheme)
    nearly = clone(estimator).fit(np.sort(times) + 1e-10 * np.arange(6), scheme)
    assert_allclose(model.params_, nearly.params_, rtol=1e-7)
    assert clone(estimator).fit(np.float32(times), scheme).params_.equals(model.params_)


@pytest.mark.parametrize("estimator", ESTIMATORS, ids=repr)
@pytest.mark.parametrize(
    "scheme",
    [lc.TypeII(10**9, 50), lc.MultiplyTypeII(10**9, [10**8, 2 * 10**8, 5 * 10**8])],
    ids=repr,
)
def test_a_billion_units_cost_no_more_than_their_failures(estimator, scheme):
    if isinstance(estimator, lc.WeibullBLUE) and isinstance(scheme, lc.MultiplyTypeII):
        with pytest.raises(ValueError, match="limited to 1,000"):
            clone(estimator).fit([1, 2, 3], scheme)
        return
    x = scheme.sample(TRUTH, random_state=5)
    model = clone(estimator).fit(x, scheme)
    assert x[0] / 2 < model.quantile(TRUTH.cdf(x[-1])) < 2 * x[-1]


def test_long_gaps_keep_their_digits():
    design = lc.MultiplyTypeII(10**9, [3, 45, 5000, 10**9 - 1])._design
    gamma = 10.0**9 - np.arange(5000)
    for power, found in ((1, design.spacing_means), (2, design.spacing_variances)):
        assert_allclose(found[:3], np.add.reduceat(gamma**-power, [0, 3, 45]), rtol=1e-13)
    assert_allclose(design.spacing_means[3], special.psi(10**9 - 4999) - special.psi(2), rtol=1e-13)


def test_a_blue_on_a_million_failures_builds_no_square_matrix():
    scheme = lc.DoublyTypeII(10**6 + 10, 5, 5)
    x = scheme.sample(stats.expon(7, 3), random_state=6)
    tracemalloc.start()
    model = lc.ExponentialBLUE().fit(x, scheme)
    errors = model.bse_
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30 * x.nbytes
    assert_allclose(errors["scale"], model.scale_ / np.sqrt(10**6 - 1), rtol=1e-9)
    assert_allclose(model.params_, [7, 3], rtol=0.005)


def test_the_linear_weibull_shape_can_come_out_negative():
    table = lc.compare(
        [lc.WeibullAMLE(scale=1)], lc.TypeII(3, 2), stats.weibull_min(1), random_state=0
    )
    assert table.failed.item() == pytest.approx(600, abs=100)
    with pytest.raises(lc.EstimationError, match="not positive"):
        lc.WeibullAMLE(scale=1).fit([1.5, 1.6], lc.TypeII(3, 2))
