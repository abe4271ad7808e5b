import numpy as np
import pytest
from cases import FANS, FLUID, MeanLife
from numpy.testing import assert_allclose

import lifecens as lc


def numbers(model, name):
    line = next(line for line in str(model.summary()).splitlines() if line.startswith(name))
    return [float(cell) for cell in line.split()[1:]]


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_shows_the_numbers_at_any_magnitude(unit):
    model = lc.WeibullMLE().fit(FLUID.times * unit, FLUID.scheme)
    expected = [model.scale_, model.bse_["scale"], *model.conf_int().loc["scale"]]
    assert_allclose(numbers(model, "scale"), expected, rtol=5e-4)
    assert max(map(len, str(model.summary()).splitlines())) < 80


def test_shows_enough_digits_to_tell_close_bounds_apart():
    estimate, _, lower, upper = numbers(lc.NormalMLE().fit(1e9 + np.arange(5)), "mu")
    assert lower < estimate == 1e9 + 2 < upper


def test_says_how_everything_was_made():
    text = str(lc.WeibullAMLE().fit(*FLUID).summary(0.1))
    for part in (
        "approximate maximum",
        "form linear",
        "ProgressiveTypeII",
        "8 failed",
        "90% lower",
        "exact (50,000",
    ):
        assert part in text
    assert "likelihood-ratio" in lc.WeibullMLE().fit(*FANS).summary()._repr_html_()


def test_users_text_stays_text():
    class Odd(MeanLife):
        def fit(self, times, scheme):
            super().fit(times, scheme)
            self.params_ = {r"<b>\x_1$&": self.params_["scale"]}

    Odd.__name__ = "<i>50%"
    summary = lc.Bootstrap(Odd(), 20, random_state=0).fit(*FLUID).summary()
    assert "&lt;b&gt;" in summary.as_html()
    assert "<b>" not in summary.as_html() and "<i>" not in summary.as_html()
    assert r"\textbackslash{}x\_1\$\&" in summary.as_latex()
    assert r"50\%" in summary.as_latex()
    assert summary.as_latex().count(r"\begin{tabular}") == 2


def test_simulated_bounds_show_only_the_digits_that_they_support():
    model = lc.WeibullBLUE().fit([120, 310, 400], lc.TypeII(20, 3))
    table, better = model.conf_int(), model.conf_int(n_pivots=2_000_000)
    for name in ("scale", "shape"):
        errors, shown = np.array(table.attrs["numerical_error"][name]), numbers(model, name)[2:]
        assert (abs(table.loc[name] - better.loc[name]) < 4 * errors).all()
        assert (abs(shown - table.loc[name]) < 2 * errors).all()
        assert shown == [float(f"{bound:.3g}") for bound in shown]
    assert "numerical_error" not in lc.WeibullMLE().fit(*FLUID).conf_int().attrs
