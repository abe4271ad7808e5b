"""Maximum product of spacings."""

import numpy as np
import pytest
from cases import CLOCK_SCHEMES, FANS, SCHEMES, TRUTH, bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, stats
from sklearn.base import clone

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._core.data.inputs import lower

STEEP = bounds_of(reference_cases("models_hard")["weibull3_shape_below_1"]["rows"])[0][:, 0]


def log_spacings(law, failures, survivors=()):
    """The definition, with the density in place of a tie's spacing."""
    t = np.sort(failures)
    cells = np.diff(law.cdf(np.unique(t)), prepend=0, append=1)
    return (
        np.log(cells).sum() + law.logpdf(t[1:][np.diff(t) == 0]).sum() + law.logsf(survivors).sum()
    )


@np.errstate(all="ignore")
def maximise(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-11}
    return optimize.minimize(
        lambda p: -function(*p), start, method="Nelder-Mead", options=options
    ).x


@pytest.mark.parametrize(
    ("estimator", "law"),
    [
        (lc.WeibullMLE(), lambda scale, shape: stats.weibull_min(shape, scale=scale)),
        (lc.GammaMLE(), lambda shape, scale: stats.gamma(shape, scale=scale)),
        (lc.ExponentialMLE(), stats.expon),
    ],
)
def test_the_definition_on_field_data_with_ties(estimator, law):
    times, failed = FANS.times / 1e4, FANS.scheme.astype(bool)
    found = lc.MPS(estimator).fit(times, failed).params_
    best = maximise(lambda *p: log_spacings(law(*p), times[failed], times[~failed]), found * 0.9)
    assert_allclose(found, best, rtol=1e-4)


def test_the_exponential_has_a_closed_form():
    """Lack of memory gives the first spacing a share of 1/(n + 1)."""
    model = lc.MPS(lc.ExponentialMLE()).fit([2, 3, 5, 9])
    assert model.cdf(2) == pytest.approx(1 / 5)


def test_a_threshold_whose_likelihood_has_no_maximum(tmp_path):
    model = lc.MPS(lc.WeibullMLE(location=None)).fit(STEEP)
    best = maximise(lambda a, k, c: log_spacings(stats.weibull_min(k, c, a), STEEP), [50, 0.6, 99])
    assert_allclose([model.scale_, model.shape_, model.location_], best, rtol=1e-5)
    table = model.conf_int()
    assert ((table.lower < model.params_) & (model.params_ < table.upper)).all()
    assert table.upper["location"] < STEEP[0]
    assert (model.bse_ > 0).all()
    assert_allclose(np.diag(model.cov_params()), model.bse_**2)
    assert model.loglik_ == pytest.approx(model.distribution_.logpdf(STEEP).sum())
    assert lc.goodness_of_fit(model, n_resamples=19).pvalue > 0.2
    lc.save(model, tmp_path / "model.json")
    assert str(lc.load(tmp_path / "model.json").summary()) == str(model.summary())


def test_ties_with_the_first_failure_bring_no_pole():
    times, counts = np.unique(np.round(STEEP / 5) * 5, return_counts=True)
    model = lc.MPS(lc.WeibullMLE(location=None)).fit(times, sample_weight=counts)
    assert counts[0] > 1
    assert model.location_ < times[0]
    assert_allclose(clone(model).fit(np.repeat(times, counts)).params_, model.params_, rtol=1e-8)


def test_resampled_counts_equal_single_fits():
    estimator, times = lc.MPS(lc.WeibullMLE(location=None)), STEEP[::-1].round()
    counts = np.random.default_rng(0).multinomial(20, np.full(20, 0.05), 5).astype(float)
    with quiet():
        sample = lower(times, None, np.ones(20))
        found = estimator._method().estimate(sample.with_counts(counts)).theta[2]
    singles = [
        estimator.fit(np.repeat(sample.failed.times, c.astype(int))).location_ for c in counts
    ]
    assert_allclose(found, singles, rtol=1e-8)


@pytest.mark.parametrize("scheme", SCHEMES + CLOCK_SCHEMES, ids=repr)
def test_every_scheme_in_any_unit(scheme):
    times = scheme.sample(TRUTH, random_state=0)
    model, units = lc.MPS(lc.WeibullMLE()).fit(times, scheme), scheme.to_units(times)
    for unit in (1e-9, 1e9):
        assert_allclose(clone(model).fit(units * unit).params_, model.params_ * [unit, 1], 1e-9)


def test_refusals():
    for estimator in (lc.WeibullBLUE(), "weibull", lc.MPS(lc.WeibullMLE())):
        with pytest.raises(TypeError, match="maximum likelihood estimator"):
            lc.MPS(estimator).fit([1, 2, 3])
    model = lc.MPS(lc.WeibullMLE())
    assert not hasattr(model, "shape_")
    with pytest.raises(ValueError, match="entry ages"):
        model.fit(lc.lifetimes([2, 3, 4], entry=[1, 0, 0]))
    with pytest.raises(ValueError, match="whole numbers"):
        model.fit([2, 3, 4], sample_weight=[1, 0.5, 1])
    with pytest.raises(lc.EstimationError, match="2 distinct failure times, got 1"):
        model.fit([2, 3, 4], [True, False, False])
    with pytest.raises(lc.EstimationError, match="no failures"):
        model.fit([2, 3, 4], [False] * 3)
