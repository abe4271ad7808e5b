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
