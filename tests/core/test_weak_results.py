"""Nothing weak passes without a word."""

import numpy as np
import pytest

import lifecens as lc


def words(summary):
    return " ".join(str(summary).split())


def test_the_percentile_bootstrap_names_the_better_choice_when_failures_are_few():
    boot = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0).fit([1, 2, 4], lc.TypeII(9, 3))
    assert "few failures (3)" in boot.conf_int().attrs["note"]
    assert "prefer the estimator's own conf_int or method='t'" in words(boot.summary())
    assert "few" not in boot.conf_int(method="t").attrs["note"]
    assert "few" not in boot.fit(np.arange(1.0, 41)).conf_int().attrs["note"]


def test_a_summary_says_whose_interval_it_shows_and_warns_of_an_estimate_outside_it():
    model = lc.WeibullRankRegression().fit([300, 350, 420], lc.TypeI(100, 1000))
    with pytest.warns(lc.WeakResultWarning, match="scale and shape lies outside"):
        text = words(model.summary())
    assert "from the likelihood" in text
    assert "lies outside" in text
    text = words(model.fit([300, 600, 900], lc.TypeI(10, 1000)).summary())
    assert "from the likelihood" in text
    assert "outside" not in text
