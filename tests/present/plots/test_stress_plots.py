"""The plots of an accelerated test draw the numbers that the model gives."""

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from stressed import USE, X, Y, fitted

import lifecens as lc


@pytest.fixture(autouse=True)
def without_windows():
    matplotlib.use("Agg")
    yield
    pyplot.close("all")


def line(ax, start):
    ax.figure.canvas.draw()
    return next(drawn for drawn in ax.lines if drawn.get_label().startswith(start)).get_xydata()


def test_all_levels_share_one_paper():
    model = fitted()
    ax = lc.plot_probability(model)
    times, failed = line(ax, "celsius=105, volts=75").T
    assert_allclose(failed, model.at(celsius=105, volts=75).cdf(times))
    assert len(ax.collections) == 6
    boot = lc.Bootstrap(model, 50, random_state=0).fit(X, Y)
    assert "bootstrap percentile" in str(lc.plot_probability(boot).get_legend_handles_labels()[1])


def test_units_are_moved_to_the_conditions_or_to_a_scale_of_one():
    model, failed = fitted(), Y.upper < np.inf
    use, relative = model.at(USE), np.sort((Y.lower / model.predict(X))[failed])
    moved = line(lc.plot_probability(use), "Failures")[:, 0]
    assert_allclose(moved, relative * use.quantile(0.5))
    assert_allclose(line(lc.plot_residuals(model), "Failures")[:, 0], moved / use.scale_)


@pytest.mark.parametrize("stress", ["celsius", "volts"])
def test_percentiles_are_straight_on_the_relations_axis(stress):
    model = fitted()
    ax = lc.plot_life_stress(model, USE, stress=stress)
    points = line(ax, "B10")
    assert_allclose(points[0], [USE[stress], model.at(USE).quantile(0.1)])
    assert np.corrcoef(ax.transData.transform(points).T)[0, 1] == pytest.approx(-1, abs=1e-9)
    bounds = model.at(USE).conf_int(targets=lc.Quantile(0.1)).iloc[0]
    assert any(len(y := d.get_ydata()) == 2 and np.allclose(y, bounds) for d in ax.lines)


def test_a_unit_under_steps_is_drawn_at_its_last_level():
    """The means are 260 at 10 volts and 10 at 20, so 100 hours at 10 are worth 100/26 at 20."""
    model = lc.AcceleratedLife(lc.ExponentialMLE(location=0))
    model.fit({"volts": lc.Steps([10, 20], [100])}, [60, 105, 115])
    points = np.array([[10, 60], [20, 5 + 100 / 26], [20, 15 + 100 / 26]])
    assert_allclose(line(lc.plot_life_stress(model), "Failed"), points)
    assert_allclose(line(lc.plot_residuals(model), "Failures")[:, 0], points[:, 1] / [260, 10, 10])


def test_categories_and_bad_arguments():
    model = lc.AcceleratedLife(lc.NormalMLE()).fit({"lot": ["$a$", "b"] * 30}, Y)
    ax = lc.plot_life_stress(model, {"lot": "b"}, p=0.5)
    assert_allclose(line(ax, "B50")[:, 1], model.predict(["$a$", "b"]))
    with pytest.raises(ValueError, match="use must give"):
        lc.plot_life_stress(fitted())
    with pytest.raises(TypeError, match="AcceleratedLife"):
        lc.plot_residuals(lc.WeibullMLE().fit(Y))
    with pytest.raises(ValueError, match=r"60 levels.*plot_residuals"):
        lc.plot_probability(model.fit(np.arange(60), Y))
