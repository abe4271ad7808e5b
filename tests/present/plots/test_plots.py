import io

import matplotlib
import naive
import numpy as np
import pytest
from cases import CLASSES, FANS, FLUID, TRUTH
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from statsmodels.duration.survfunc import SurvfuncRight

import lifecens as lc

matplotlib.use("Agg")
CURVES = [lc.plot_probability, lc.plot_survival, lc.plot_hazard]


@pytest.fixture
def ax():
    return Figure().subplots()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_failures_stand_at_adjusted_median_ranks(ax):
    lc.plot_probability(lc.WeibullMLE().fit(*FANS), ax=ax)
    times, ranks = naive.johnson_ranks(FANS.times, FANS.scheme)
    assert_allclose(ax.lines[0].get_data(), [times, (ranks - 0.3) / 70.4])


def test_missed_failures_keep_their_ranks(ax):
    lc.plot_probability(lc.WeibullMLE().fit([1, 2, 4], lc.MultiplyTypeII(9, [2, 3, 7])), ax=ax)
    assert_allclose(ax.lines[0].get_ydata(), (np.array([2, 3, 7]) - 0.3) / 9.4)


@pytest.mark.parametrize(
    "cls", [c for c in CLASSES if c.__name__.endswith("MLE") and c()._method().equivariant]
)
def test_the_fit_is_straight_on_its_paper(cls, ax):
    model = cls().fit(*FLUID)
    assert lc.plot_probability(model, ax=ax) is ax
    points = ax.lines[1].get_xydata()
    assert_allclose(points[:, 1], model.cdf(points[:, 0]))
    x, y = ax.transData.transform(points[(points[:, 1] > 0) & (points[:, 1] < 1 - 1e-9)]).T
    assert_allclose(np.polyval(np.polyfit(x, y, 1), x), y, atol=1e-4)


def test_survival_stands_over_kaplan_meier(ax):
    model = lc.WeibullMLE().fit(*FANS)
    lc.plot_survival(model, ax=ax, alpha=0.1)
    theirs, drawn = SurvfuncRight(FANS.times, FANS.scheme), ax.lines[0].get_xydata()
    assert_allclose([drawn[drawn[:, 0] == t, 1].min() for t in theirs.surv_times], theirs.surv_prob)
    end = ax.get_xlim()[1]
    band = ax.collections[0].get_paths()[0].vertices
    assert_allclose(
        np.unique(band[band[:, 0] == end, 1]),
        model.conf_int(0.1, targets=lc.Survival(end)).iloc[0],
        rtol=1e-6,
    )


def test_single_inspections_stand_at_the_isotonic_fractions(ax):
    bounds = [[0, 1], [1, np.inf], [0, 2], [2, np.inf], [0, 3], [3, np.inf]]
    lc.plot_probability(lc.WeibullMLE().fit(bounds, None, [4, 6, 2, 8, 7, 3]), ax=ax)
    times, p = ax.lines[0].get_data()
    assert_allclose(np.interp([1, 2, 3], times, p), [0.3, 0.3, 0.7], atol=2e-3)


@pytest.mark.parametrize("plot", CURVES)
@pytest.mark.parametrize(
    "model",
    [
        lc.WeibullMLE(shape=2).fit([5e-9]),
        lc.WeibullMLE().fit([11, 26, 34, 50], [1, 1, 1, 0], [1, 1, 1, 10**6]),
        lc.LognormalMLE().fit([[0, 1], [1, 2], [2, 4], [4, np.inf]], None, [3, 5, 4, 2]),
        lc.NormalMLE().fit(TRUTH.rvs(100_000, 0) - 5),
        lc.ExponentialBayes(2, 100).fit([], lc.TypeI(10, 50)),
        lc.Bootstrap(lc.ExponentialMLE(), 200, random_state=0).fit(*FLUID),
    ],
    ids=["one", "heavy", "inspected", "large", "none", "bootstrap"],
)
def test_awkward_samples_give_labelled_plots(plot, model, ax):
    plot(model, ax=ax)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel() and ax.get_ylabel() and ax.get_title()
    assert "95% pointwise band" in legend(ax)[-1]
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    assert max(len(line.get_xdata()) for line in ax.lines) < 5000


def test_makes_its_own_axes_and_never_shows(monkeypatch):
    monkeypatch.setattr(pyplot, "show", None)
    model = lc.WeibullMLE().fit(*FLUID)
    ax = lc.plot_hazard(model, alpha=None)
    assert_allclose(ax.lines[0].get_ydata(), model.hazard(ax.lines[0].get_xdata()))
    assert not ax.collections
    pyplot.close(ax.figure)


def test_the_bootstrap_plot_marks_estimate_and_interval(ax):
    boot, target = lc.Bootstrap(lc.WeibullMLE(), random_state=0).fit(*FLUID), lc.Quantile(0.1)
    lc.plot_bootstrap(boot, target, ax=ax)
    marks = [line.get_xdata()[0] for line in ax.lines]
    assert_allclose(marks, [boot.quantile(0.1), *boot.conf_int(targets=target).iloc[0]])
    assert sum(bar.get_height() for bar in ax.patches) >= 1990
    with pytest.raises(TypeError, match="fitted Bootstrap"):
        lc.plot_bootstrap(boot.estimator_)


def test_the_comparison_plot_keeps_users_labels_as_text(ax):
    estimators = {r"$\broken{$": lc.WeibullMLE(), "_b": lc.WeibullAMLE()}
    table = lc.compare(estimators, [lc.TypeII(9, 6), lc.Complete(9)], TRUTH, n_replicates=99)
    lc.plot_comparison(table, "shape", ax=ax).figure.savefig(io.BytesIO())
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$\broken{\$", "_b"]
    assert_allclose(
        np.hstack([line.get_xdata() for line in ax.lines]).astype(float), table.mse[1::2]
    )
    with pytest.raises(ValueError, match="metric must be one of"):
        lc.plot_comparison(table, metric="coverage")
