import io

import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lifecens as lc

DATA = list("aaabbc"), lc.lifetimes([20, 70, 100, 40, 60, 90], [1, 1, 0, 1, 0, 0])


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.NonparametricMLE()], ids=str)
def test_the_steps_the_curve_and_the_band(estimator):
    model = lc.Repairable(estimator).fit(*DATA)
    ax = lc.plot_repairs(model, alpha=0.1, ax=Figure().subplots())
    steps = [[0, 0], [20, 1 / 3], [40, 2 / 3], [70, 7 / 6], [100, 7 / 6]]
    assert_allclose(ax.lines[0].get_xydata(), steps)
    assert_allclose(ax.lines[-1].get_ydata(), model.expected(ax.lines[-1].get_xdata()))
    band = ax.collections[0].get_paths()[0].vertices
    upper = model.conf_int(0.1, targets=lc.Expected(100)).upper.item()
    assert_allclose(band[band[:, 0] == 100, 1].max(), upper, rtol=1e-6)
    assert ax.get_xlim() == (0, 100) and ax.get_ylim()[0] == 0


def test_two_fits_share_their_steps_on_logarithmic_axes():
    ax = Figure().subplots()
    ax.loglog()
    for estimator in lc.WeibullMLE(), lc.ExponentialMLE(location=0):
        lc.plot_repairs(lc.Repairable(estimator).fit(*DATA), alpha=None, ax=ax)
    assert len(ax.lines) == 3 and not ax.collections
    ax.figure.savefig(io.BytesIO(), dpi=20)


def test_a_model_of_lives_is_refused():
    with pytest.raises(TypeError, match="fitted Repairable"):
        lc.plot_repairs(lc.WeibullMLE().fit([1, 2]))
