"""What the axes show: the unit, the paper, and the range."""

import numpy as np
import pytest
from cases import FANS
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc

FIT = lc.WeibullMLE().fit(*FANS)
LATE = 100 + stats.lognorm(0.8, scale=50).rvs(40, 1)
HOT = {"oven": [80, 80, 120, 120]}, [40, 160, 5, 20]


def drawn(plot, model, *args, **options):
    return plot(model, *args, ax=Figure().subplots(), **options)


def test_every_axis_of_time_names_the_unit():
    quick = {"unit": "hours", "alpha": None}
    modes = lc.FailureModes(lc.NonparametricMLE()).fit(lc.lifetimes([1, 2], mode=["a", "b"]))
    repairs = lc.Repairable(lc.NonparametricMLE()).fit(["a"] * 3, [2, 7, 9])
    for plot, model in (lc.plot_probability, FIT), (lc.plot_incidence, modes):
        assert drawn(plot, model, **quick).get_xlabel() == "Time (hours)"
    assert drawn(lc.plot_hazard, FIT, **quick).get_ylabel() == "Failures per hour"
    assert drawn(lc.plot_forecast, FIT, [1, 2], **quick).get_xlabel() == "Time ahead (hours)"
    assert drawn(lc.plot_repairs, repairs, **quick).get_xlabel() == "Age (hours)"
    model = lc.AcceleratedLife(lc.NormalMLE(), "arrhenius").fit(*HOT)
    ax = drawn(lc.plot_life_stress, model, **quick)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("oven (°C, arrhenius scale)", "Time (hours)")
    assert drawn(lc.plot_residuals, model, unit="h").get_xlabel() == "Time − fitted μ (h)"
    boot = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0).fit(LATE)
    for target, label in ("scale", "scale (h)"), ("shape", "shape"):
        assert drawn(lc.plot_bootstrap, boot, target, unit="h").get_xlabel() == label


def test_a_unit_is_text_and_is_never_guessed_or_hidden():
    ax = drawn(lc.plot_survival, FIT, alpha=None)
    assert ax.get_xlabel() == "Time"
    assert lc.plot_survival(FIT, alpha=None, ax=ax, unit="$x^$").get_xlabel() == r"Time (\$x^\$)"
    assert lc.plot_survival(FIT, alpha=None, ax=ax, unit="km").get_xlabel().endswith(" or km)")
    ax.set_xlabel("Mine")
    assert lc.plot_survival(FIT, alpha=None, ax=ax, unit="km").get_xlabel() == "Mine"
    with pytest.raises(TypeError, match="unit must be text"):
        drawn(lc.plot_survival, FIT, unit=1)


@pytest.mark.parametrize(
    ("estimator", "paper", "height"),
    [
        (lc.LognormalMLE(location=None), "lognormal", stats.norm.ppf),
        (lc.LognormalMLE(location=100), "lognormal", stats.norm.ppf),
        (lc.LoglogisticMLE(location=100), "loglogistic", stats.logistic.ppf),
        (lc.WeibullMLE(location=None), "Weibull", stats.gumbel_l.ppf),
        (lc.MLE(stats.lognorm), "lognormal", stats.norm.ppf),
    ],
)
def test_a_threshold_does_not_change_the_paper(estimator, paper, height):
    ax, p = drawn(lc.plot_probability, estimator.fit(LATE), alpha=None), np.array([0.01, 0.7])
    assert ax.get_xscale() == "log" and ax.get_title().endswith(f" on {paper} probability paper")
    assert_allclose(ax.yaxis.get_transform().transform(p), height(p))


def test_negative_times_past_a_threshold_get_a_linear_axis():
    ax = drawn(lc.plot_probability, lc.LognormalMLE(location=None).fit(LATE - 150), alpha=None)
    assert ax.get_xscale() == "linear" and "on normal probability paper" in ax.get_title()


def test_the_hazard_jumps_at_a_step_of_stress():
    model = lc.AcceleratedLife(lc.ExponentialMLE(location=0))
    model.fit({"volts": lc.Steps([10, 20], [100])}, [60, 105, 115])
    times, rates = drawn(lc.plot_hazard, model, alpha=None).lines[0].get_data()
    assert_allclose(np.interp([99.99, 100.01], times, rates), [1 / 260, 1 / 10])


def test_the_end_of_a_bounded_support_does_not_flatten_the_hazard():
    power = lc.Family("power", sf=lambda t, b: (1 - t) ** b, support=(0, 1))
    model = lc.MLE(power).fit(np.linspace(0.02, 0.99, 20))
    ax = drawn(lc.plot_hazard, model, alpha=None)
    assert model.hazard(0.7) < ax.get_ylim()[1] < 10 * model.hazard(0.5)
    assert ax.lines[0].get_label().startswith("MLE: power, b ")
