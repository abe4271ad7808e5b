"""The bounds of a band are those that each of its targets would get alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._core import parallel
from lifecens._core.intervals import profile

P = (np.arange(40) + 0.5) / 40
SKEWED = stats.gamma(3, scale=30).ppf(P)
TWO_KINDS = np.append(stats.weibull_min(4, scale=30).ppf(P), stats.weibull_min(5, scale=150).ppf(P))
TIMES = np.linspace(10, 200, 24)


@pytest.mark.parametrize(
    ("estimator", "data", "target"),
    [
        (lc.GammaMLE(), (SKEWED,), lc.Hazard(TIMES)),
        (lc.GeneralizedGammaMLE(), (SKEWED, P < 0.8), lc.Survival(TIMES)),
        (lc.GeneralizedGammaMLE(), (SKEWED[:, None] // 20 * 20 + [0, 20],), lc.Quantile(P[::2])),
        (lc.Mixture(lc.WeibullMLE()), (TWO_KINDS,), lc.Survival(TIMES[::-1])),
        (lc.WeibullMLE(), (SKEWED[:12], P[:12] < 0.2), lc.Survival(20, age=TIMES)),
    ],
    ids=["gamma", "generalized gamma", "inspected", "mixture", "further life"],
)
def test_following_the_leaders_changes_no_bound(estimator, data, target, monkeypatch):
    model = estimator.fit(*data)
    monkeypatch.setattr(profile, "_LITTLE_BAND", 0)
    band = model.conf_int(targets=target)
    monkeypatch.setattr(profile, "FEWEST_IN_BAND", np.inf)
    assert_allclose(band, model.conf_int(targets=target), rtol=1e-4, atol=1e-8)


def test_most_of_a_band_is_spared_the_full_search(monkeypatch):
    searched, bounds = [], profile.Profile.bounds

    def counting(self, kind, targets, chosen):
        searched.extend(chosen)
        return bounds(self, kind, targets, chosen)

    monkeypatch.setattr(profile.Profile, "bounds", counting)
    table = lc.GammaMLE().fit(SKEWED).conf_int(targets=lc.Survival(np.linspace(10, 200, 100)))
    assert len(searched) == 20
    assert (table.diff().iloc[1:] < 0).all(axis=None)


def test_repeated_and_certain_times_keep_their_rows():
    model, times = lc.GammaMLE().fit(SKEWED), [0, *TIMES, 0, TIMES[5]]
    table = model.conf_int(targets=["shape", lc.Survival(times), lc.Mean()]).to_numpy()
    assert_allclose(table[[1, -3]], 1)
    assert_allclose(table[-2], table[7], rtol=1e-6)
    assert_allclose(table[[0, -1]], model.conf_int(targets=["shape", lc.Mean()]), rtol=1e-6)


def test_a_slow_search_shows_progress_even_for_one_bound(monkeypatch, capsys):
    model = lc.GeneralizedGammaMLE().fit(SKEWED)
    model.conf_int(targets=lc.Quantile(0.1))
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(parallel, "_AUTO_DELAY", 0)
    model.conf_int(targets=lc.Quantile(0.1))
    assert "stages" in capsys.readouterr().err
