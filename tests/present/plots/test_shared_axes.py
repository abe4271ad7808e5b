import matplotlib.style
import numpy as np
import pytest
from cases import FANS, FLUID, TRUTH
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._present.plots import common

CURVES = [lc.plot_probability, lc.plot_survival, lc.plot_hazard]
SHORT, LONG = lc.WeibullMLE().fit(*FLUID), lc.LognormalMLE().fit(*FANS)
BOOT = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0).fit(*FLUID)
TABLE = lc.compare(
    {"$1 or $2": lc.WeibullMLE()}, lc.TypeII(9, 6), TRUTH, n_replicates=50, random_state=0
)
PLOTS = [
    *((plot, SHORT) for plot in CURVES),
    (lc.plot_bootstrap, BOOT),
    (lc.plot_comparison, TABLE),
]


def new_axes(**settings):
    return Figure().add_subplot(**settings)


def curves(ax):
    return [line for line in ax.lines if ": " in line.get_label()]


@pytest.mark.parametrize("plot", CURVES)
@pytest.mark.parametrize("models", [(SHORT, LONG), (LONG, SHORT), (SHORT, SHORT)])
def test_a_second_fit_has_its_own_colour_and_label_and_both_stay_in_view(plot, models):
    ax = new_axes()
    for model in models:
        plot(model, ax=ax)
    first, second = curves(ax)
    assert first.get_color() != second.get_color()
    labels = ax.get_legend_handles_labels()[1]
    assert len(set(labels)) == len(labels)
    assert ax.get_title().startswith("Weibull") == (LONG not in models)
    for line in ax.lines:
        if line.get_marker() == "o" or plot is not lc.plot_probability:
            places = (ax.transData + ax.transAxes.inverted()).transform(line.get_xydata())
            assert (abs(places - 0.5) <= 0.5 + 1e-9).all()


def test_the_first_fit_keeps_its_paper_and_shared_data_are_drawn_once():
    ax = lc.plot_probability(SHORT, ax=new_axes())
    lc.plot_probability(lc.NormalMLE().fit(*FLUID), ax=ax)
    x, y = ax.transData.transform(curves(ax)[0].get_xydata()).T
    assert_allclose(np.polyval(np.polyfit(x, y, 1), x), y, atol=1e-4)
    assert len(ax.lines) == 3


@pytest.mark.parametrize("plot", CURVES)
def test_one_call_draws_each_of_a_models_fits(plot, monkeypatch):
    layers = [common.Layer(SHORT, "_lot $1$"), common.Layer(LONG, "lot 2")]
    monkeypatch.setattr(common, "layers", lambda model: layers)
    texts = plot(None, alpha=None, ax=new_axes()).get_legend().get_texts()
    names = [text.get_text().partition(":")[0] for text in texts if ":" in text.get_text()]
    assert names == [r" _lot \$1\$", "lot 2"]


@pytest.mark.parametrize(("plot", "subject"), PLOTS)
@pytest.mark.parametrize("before", [True, False])
def test_logarithmic_axes(plot, subject, before):
    both = plot in (lc.plot_survival, lc.plot_hazard, lc.plot_bootstrap)
    scales = {"xscale": "log"} | ({"yscale": "log"} if both else {})
    ax = plot(subject, ax=new_axes(**scales if before else {}))
    if not before:
        ax.set(**scales)
    ax.figure.draw_without_rendering()
    assert ax.get_xscale() == "log"
    assert min(ax.get_xlim()) > 1e-4
    assert not both or min(ax.get_ylim()) > 1e-4


@pytest.mark.parametrize(("plot", "subject"), PLOTS)
def test_lines_stand_out_from_a_dark_style(plot, subject):
    with matplotlib.style.context("dark_background"):
        ax = plot(subject, ax=plot(subject, ax=new_axes()))
        assert min(np.mean(to_rgb(line.get_color())) for line in ax.lines) > 0.5


def test_the_users_labels_stay_and_later_ones_may_be_mathematics():
    ax = lc.plot_survival(SHORT, ax=new_axes(title="Lot 7", xlabel="Minutes", xlim=(0, 20)))
    assert (ax.get_title(), ax.get_xlabel(), ax.get_xlim()) == ("Lot 7", "Minutes", (0, 20))
    texts = [ax.set_ylabel("$R(t)$"), *ax.get_yticklabels()]
    assert all(text.get_parse_math() for text in texts)


def test_a_second_comparison_keeps_the_rows_of_the_first():
    ax = lc.plot_comparison(TABLE, ax=new_axes())
    lc.plot_comparison(TABLE.assign(estimator="other"), ax=ax)
    assert [text.get_text() for text in ax.get_yticklabels()] == [r"\$1 or \$2", "other"]
    assert [line.get_ydata()[0] for line in ax.lines] == [0, 1]


@pytest.mark.parametrize(
    ("scheme", "ranks"),
    [(lc.DoublyTypeII(12, 4, 3), [5, 6, 7, 8, 9]), (lc.MultiplyTypeII(12, [1, 4, 9]), [1, 4, 9])],
)
def test_missed_failures_have_failed_by_the_next_seen_one(scheme, ranks):
    times = np.arange(1.0, len(ranks) + 1)
    ax = lc.plot_survival(lc.WeibullMLE().fit(times, scheme), alpha=None, ax=new_axes())
    x, y = ax.lines[0].get_data()
    assert_allclose([y[x == t].max() for t in times], (13 - np.array(ranks)) / 12)
    assert_allclose([y[x == t].min() for t in times], (12 - np.array(ranks)) / 12)
