import numpy as np
import pytest
from cases import TRUTH
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core.data.distributions import ScipyDistribution
from lifecens._core.data.inputs import lower
from lifecens._core.sources import replay


def replayed(table, size):
    return replay(lower(table), ScipyDistribution(TRUTH)).draw(np.random.default_rng(1), size)


def test_lives_are_drawn_within_their_windows():
    batch = replayed(lc.lifetimes([2.5, 1], entry=[2, 0], horizon=[np.inf, 1.5]), 2000)
    assert batch.failed.counts.all()
    late, early = batch.failed.times.T
    assert stats.kstest(TRUTH.sf(late) / TRUTH.sf(2), "uniform").pvalue > 0.005
    assert stats.kstest(TRUTH.cdf(early) / TRUTH.cdf(1.5), "uniform").pvalue > 0.005


@pytest.mark.parametrize("until", [lambda e: e + 1, lambda e: 0 * e + 3.5], ids=["span", "age"])
def test_units_are_watched_as_the_real_ones_were(until):
    rng = np.random.default_rng(0)
    entries = rng.uniform(0, 3, 200)
    lives, ends = TRUTH.isf(TRUTH.sf(entries) * rng.random(200)), until(entries)
    batch = replayed(lc.lifetimes(np.minimum(lives, ends), lives <= ends, entry=entries), 400)
    survived = batch.survived
    assert_allclose((survived.times - until(survived.window[0]))[survived.counts > 0], 0, atol=1e-9)
    expected = np.sum(1 - TRUTH.sf(ends) / TRUTH.sf(entries))
    assert_allclose(batch.failed.units.mean(), expected, atol=1.2)
    shapes = lc.WeibullMLE()._method().estimate(batch).theta[1] ** -1
    assert_allclose(np.median(shapes), 2, rtol=0.03)


def test_a_crowd_of_survivors_is_replayed_by_its_failures():
    y = lc.lifetimes([1.2, 1.5, 1.9, 2, 3], [1, 1, 1, 0, 0], entry=[1, 0, 1, 1, 0.5])
    _, sample, life = lc.WeibullMLE(shape=2, scale=20).fit(y, None, [1, 1, 1, 3000, 500])._fitted()
    batch = replay(sample, life).draw(np.random.default_rng(0), 2000)
    assert batch.size < 100 and (batch.units == 3503).all()
    truth, (times, counts, _, (entry, _)) = stats.weibull_min(2, scale=20), batch.failed
    for start, end, units in (1, 2, 3000), (0.5, 3, 500):
        for time in (start + end) / 2, end:
            found = np.sum(counts * (entry == start) * (times <= time)) / 2000
            assert found == pytest.approx(units * (1 - truth.sf(time) / truth.sf(start)), rel=0.03)
