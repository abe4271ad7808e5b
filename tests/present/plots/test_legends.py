"""A legend lies within the figure, on pixels that nothing else has coloured."""

from functools import partial

import numpy as np
import pytest
from cases import FANS, FLUID, TRUTH
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import lifecens as lc
from lifecens._present import pictures

LIVES = TRUTH.rvs(60, 0)
FLUID_FIT, FANS_FIT = lc.WeibullMLE().fit(*FLUID), lc.WeibullMLE().fit(*FANS)
GROUPS = lc.ByGroup(lc.WeibullMLE()).fit(np.arange(60) % 5, LIVES)
MODES = lc.FailureModes(lc.NonparametricMLE()).fit(lc.lifetimes(LIVES, mode=1 + np.arange(60) % 20))
REPAIRS = lc.Repairable(lc.NonparametricMLE()).fit(["a"] * 4, [2, 7, 9, 10])
BOOT = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0).fit(*FLUID)
STEPS = lc.AcceleratedLife(lc.WeibullMLE()).fit({"volts": lc.Steps([10, 20], [2])}, LIVES)


def new_axes(size=(6.4, 4.8), layout=None):
    return FigureCanvasAgg(Figure(size, dpi=50, layout=layout)).figure.subplots()


def assert_covers_nothing(ax):
    canvas, legend = ax.figure.canvas, ax.get_legend()
    ax.grid(visible=False)
    legend.draw = lambda renderer: None  # It keeps its room in the layout.
    canvas.draw()
    extent = legend.get_window_extent()
    assert ax.figure.bbox.padded(0.5).count_contains(extent.corners()) == 4
    left, bottom, right, top = extent.padded(-1).extents.round().astype(int)
    assert (np.asarray(canvas.buffer_rgba())[::-1][bottom:top, left:right] == 255).all()


@pytest.mark.parametrize(
    ("plot", "model", "size", "layout"),
    [
        (lc.plot_probability, FLUID_FIT, (6.4, 4.8), None),
        (lc.plot_survival, GROUPS, (3, 4), "constrained"),
        (lc.plot_hazard, FANS_FIT, (4, 3.5), None),
        (lc.plot_incidence, MODES, (6.4, 3), None),
        (lc.plot_repairs, REPAIRS, (5, 4), None),
        (lc.plot_bootstrap, BOOT, (5, 4), None),
        (lc.plot_life_stress, STEPS, (5, 4), None),
    ],
)
def test_the_legend_covers_nothing(plot, model, size, layout):
    assert_covers_nothing(plot(model, ax=new_axes(size, layout)))


def test_plain_axes_with_a_free_corner_keep_their_place():
    ax = new_axes()
    before = ax.get_position().bounds
    assert lc.plot_survival(FLUID_FIT, alpha=None, ax=ax).get_position().bounds == before
    ax.scatter([65], [0.95])
    assert_covers_nothing(lc.plot_survival(FLUID_FIT, alpha=None, ax=ax))


def test_a_later_legend_takes_over_the_room_of_the_first():
    ax = new_axes()
    ax.axvspan(0, 80)
    whole = ax.get_position().height
    one, two = (lc.plot_hazard(FLUID_FIT, alpha=None, ax=ax).get_position().height for _ in "ab")
    assert 0 < one - two < whole - one and ax.get_in_layout()


def test_a_figure_of_our_own_grows_by_its_legend():
    pyplot.switch_backend("Agg")
    few, many = (lc.plot_hazard(model, alpha=None).figure for model in (FANS_FIT, GROUPS))
    assert many.get_figheight() > few.get_figheight()
    pyplot.close("all")


def test_the_reports_legends_stand_clear_on_a_desk_and_on_a_phone(monkeypatch):
    def check(figure, svg, **_):
        FigureCanvasAgg(figure).draw()
        extent, (ax,) = figure.legends[0].get_window_extent(), figure.axes
        assert ax.get_legend() is None and not extent.overlaps(ax.get_tightbbox())
        assert figure.bbox.count_contains(extent.corners()) == 4
        svg.write("<svg/>")

    monkeypatch.setattr(Figure, "savefig", check)
    assert len(pictures.data_urls(partial(lc.plot_incidence, MODES), None)) == 2
