import numpy as np
import pytest
from cases import FANS, TRUTH
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._present.plots import legends

RNG = np.random.default_rng(0)
LIVES, AGES = TRUTH.rvs(4000, RNG), RNG.choice([1.5, 2.5, 3.5], 4000)


def drawn(plot, model, **options):
    ax = plot(model, ax=Figure(layout="constrained").subplots(), **options)
    ax.figure.draw_without_rendering()
    assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
    return ax


def labels(ax):
    return ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(("limit", "seen"), [("entry", LIVES > AGES), ("horizon", LIVES < AGES)])
def test_truncated_data_stand_on_the_true_curve(limit, seen):
    model = lc.WeibullMLE(shape=2, scale=3).fit(lc.lifetimes(LIVES[seen], **{limit: AGES[seen]}))
    times, p = drawn(lc.plot_probability, model, alpha=None).lines[0].get_data()
    assert_allclose(p, TRUTH.cdf(times), atol=0.03)
    times, levels = drawn(lc.plot_survival, model, alpha=None).lines[0].get_data()
    assert_allclose(levels, TRUTH.sf(times), atol=0.03)


def test_the_fit_bridges_an_empty_risk_set():
    model = lc.WeibullMLE(shape=2).fit(lc.lifetimes([2, 6, 7], [1, 1, 0], entry=[1, 5, 5]))
    levels = drawn(lc.plot_survival, model).lines[0].get_ydata()
    first, second = model.survival([1, 5])
    assert_allclose(levels, [first, first, 0, np.nan, second, second / 2, second / 2])


def test_a_nonparametric_fit_is_drawn_with_its_own_band():
    model = lc.NonparametricMLE().fit(*FANS)
    ax = drawn(lc.plot_survival, model)
    x, y = ax.lines[0].get_data()
    assert_allclose([y[x == t].min() for t in x], model.survival(x))
    band = ax.collections[0].get_paths()[0].vertices
    expected = model.conf_int(targets=lc.Survival(2070)).iloc[0]
    assert_allclose(np.unique(band[band[:, 0] == 2070, 1]), expected)
    assert labels(ax) == ["Kaplan–Meier", "95% pointwise band (beta-product)"]


@pytest.mark.parametrize("plot", [lc.plot_survival, lc.plot_probability])
@pytest.mark.parametrize(
    "data",
    [([5],), ([-3, 1, 2],), ([[0, 2], [1, 3], [2.5, np.inf]],), (LIVES,)],
    ids=["one", "negative", "inspected", "large"],
)
def test_awkward_nonparametric_fits(plot, data):
    assert drawn(plot, lc.NonparametricMLE().fit(*data)).get_title().startswith("Nonparametric")


def test_the_title_names_a_paper_that_is_not_the_models_own():
    ax = drawn(lc.plot_probability, lc.GammaMLE().fit(*FANS), alpha=None)
    assert ax.get_title() == "Gamma fit on Weibull probability paper"
    lc.plot_probability(lc.LognormalMLE().fit(*FANS), alpha=None, ax=ax)
    assert ax.get_title() == "Fits on Weibull probability paper"


def test_modes_are_drawn_with_the_system_which_alone_has_a_band():
    data = lc.lifetimes(LIVES[:30], mode=["a", "$b"] * 15)
    model = lc.FailureModes({"a": lc.WeibullMLE(), "$b": lc.LognormalMLE()}).fit(data)
    ax = drawn(lc.plot_probability, model)
    for line, part in zip(ax.lines[1::2], [*model.estimators_.values(), model], strict=True):
        assert_allclose(line.get_ydata(), part.cdf(line.get_xdata()))
    assert [label.split(",")[0] for label in labels(ax)[1:4]] == [
        "a: Weibull",
        r"\$b: lognormal",
        "System",
    ]
    assert len(ax.collections) == 1


def test_many_layers_differ_and_their_legend_stands_aside():
    data = lc.lifetimes(LIVES[:60], mode=1 + np.arange(60) % 12)
    model = lc.FailureModes(lc.WeibullMLE()).fit(data)
    ax = drawn(lc.plot_probability, model, alpha=None)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines[1::2]}) == 13
    assert not ax.get_legend().get_window_extent().overlaps(ax.bbox)
    assert max(map(len, legends.entry("Name", ["parameter 1.234"] * 9).splitlines())) <= 52


def test_groups_without_a_model_are_named():
    model = lc.ByGroup(lc.NonparametricMLE()).fit(list("aaabbb"), [1, 2, 3, 2, 5, 7])
    texts = drawn(lc.plot_survival, model, alpha=None).get_legend().get_texts()
    assert [text.get_text() for text in texts] == ["a: Kaplan–Meier", "b: Kaplan–Meier"]
