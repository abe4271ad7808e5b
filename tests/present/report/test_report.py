"""What the page says. The browser's view of it is in test_browser.py."""

import base64
import html
import os
import re
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc
from lifecens._io.reading.read import read
from lifecens._present import pictures
from lifecens._present.analysis import Analysis, Question
from lifecens._present.report import page as page_module
from lifecens._present.report.page import Source, write_page
from lifecens._present.subject import Life, Subject

DATA = Path(__file__).parents[3] / "examples" / "data"
B10, USE = lc.Quantile(0.1), {"celsius": 55, "volts": 35}


class Page:
    def __init__(self, path):
        self.source = path.read_text("utf-8")
        found = re.findall(r'<section id="(\w+)">(.*?)</section>', self.source, re.DOTALL)
        self.sections = {
            name: " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
            for name, body in found
        }
        self.gaps = re.findall('<p class="missing">(.*?)</p>', self.source)
        pictures = re.findall('src="data:image/svg[^,]*,([^"]*)"', self.source)
        self.plots = [
            " ".join(ElementTree.fromstring(base64.b64decode(svg)).itertext()) for svg in pictures
        ]

    def __getitem__(self, name):
        return self.sections[name]

    def bound(self, before="fail by"):
        text = re.search(f"{before} (?:time )?([0-9,.]*[0-9])", self["answer"])[1]
        return float(text.replace(",", ""))


@pytest.fixture
def page(tmp_path):
    def write(model, **keywords):
        lc.report(model, tmp_path / "out.html", **keywords)
        return Page(tmp_path / "out.html")

    return write


@pytest.fixture
def undrawn(monkeypatch):
    """Leave out the plots and the simulations, which take most of a page's time."""
    monkeypatch.setattr(pictures, "report_plots", lambda *_: [])
    monkeypatch.setattr(page_module, "Question", partial(Question, resamples=0))


@pytest.fixture(scope="module")
def fans():
    return lc.WeibullMLE().fit(*lc.read_life_data(DATA / "fans.csv"))


def assert_leads_with(page, model, before="fail by"):
    """The bound is the model's own, rounded down to four digits."""
    bound = model.conf_int(targets=B10, side="lower")["lower"].item()
    assert 0.999 * bound < page.bound(before) <= bound
    assert not page.gaps


def test_a_plain_fit_has_every_section_in_order(page, fans):
    settings = dict(matplotlib.rcParams)
    found = page(fans, data=DATA / "fans.csv")
    assert list(found.sections) == ["answer", "warnings", "results", "fit", "method", "reproduce"]
    assert_leads_with(found, fans)
    assert "With 95% confidence, at most 10% fail by" in found["answer"]
    assert "The best estimate of the B10 life is 3,137 hours." in found["answer"]
    assert found["warnings"] == "Warnings None."
    assert "scale 26,300" in found["results"] and "shape 1.058" in found["results"]
    assert f"Not rejected {lc.goodness_of_fit(fans).pvalue:.2f}" in found["fit"]
    assert "Exponential best" in found["fit"]
    assert "status Whether the unit failed" in found["method"]
    assert f"lifecens {lc.__version__}" in found["reproduce"]
    assert len(found.plots) == 2 and all("Time (hours)" in plot for plot in found.plots)
    assert dict(matplotlib.rcParams) == settings


def test_the_page_holds_the_code_that_writes_it_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = DATA / "fluid_progressive.csv"
    lc.report(lc.RayleighMLE().fit(*lc.read_life_data(file)), "a.html", data=file, alpha=0.1)
    first = Page(tmp_path / "a.html")
    assert "The data reject the assumption that the Rayleigh model fits" in first["warnings"]
    assert "The exponential family fits clearly better" in first["warnings"]
    os.remove("a.html")
    code = html.unescape(re.search("<pre>(.*)</pre>", first.source, re.DOTALL)[1])
    exec(code, {name: getattr(lc, name) for name in lc.__all__})
    again = Page(tmp_path / "a.html")
    assert (again.sections, again.plots) == (first.sections, first.plots)


def test_a_forecast_leads(page, fans):
    found = page(fans, ahead=[1000, 8000], targets=lc.Survival(50_000), unit="hours")
    _, lower, upper = fans.forecast([1000, 8000]).iloc[1]
    start = f"Answer With 95% confidence, between {lower:g} and {upper:g} of the 58 units"
    assert found["answer"].startswith(start) and not found.gaps
    assert "Reliability at 50,000 hours and Forecast: this reaches well past" in found["warnings"]


def test_a_test_without_failures(page):
    # The success run: 29 units show a reliability of 0.05^(1/29) = 0.90186.
    data = lc.lifetimes([1000] * 29, [False] * 29)
    found = page(lc.WeibullMLE(shape=2), data=data, targets=lc.Survival(1000), unit="hours")
    assert "at least 90.1% survive to 1,000 hours" in found["answer"] and not found.gaps
    assert "assumes a Weibull shape of 2" in found["warnings"]
    with pytest.raises(ValueError, match="must state a shape"):
        page(lc.WeibullMLE(), data=data)


@pytest.mark.parametrize("resampled", [False, True])
def test_an_accelerated_test(page, resampled):
    table = pd.read_csv(DATA / "capacitors.csv")
    model = lc.AcceleratedLife(lc.WeibullMLE(), {"celsius": "arrhenius", "volts": "power"})
    model = lc.Bootstrap(model, 99, random_state=0) if resampled else model
    y = lc.lifetimes(table["hours"], table["status"] == "failed")
    model.fit(table[list(USE)], y, table["count"])
    found = page(model.at(USE)) if resampled else page(model, use=USE)
    assert_leads_with(found, model.at(USE))
    assert "At celsius = 55 and volts = 35, with 95% confidence" in found["answer"]
    assert "celsius = 55 (tested from 85 to 125)" in found["warnings"]
    assert "Acceleration factors" in found["results"] and "Weibull best" in found["fit"]


def test_groups_and_one_without_an_estimate(page):
    times = np.array([3, 5, 9, 11, 14, 40, 52, 61, 75, 90, 8, 8.0])
    y = lc.lifetimes(times, np.arange(12) < 10)
    model = lc.ByGroup(lc.WeibullMLE()).fit([*"aaaaa", *["$b$ <i>"] * 5, *"cc"], y)
    found = page(model)
    assert_leads_with(
        found, model.estimators_["a"], "In group a, with 95% confidence, at most 10% fail by"
    )
    assert "The groups differ in life" in found["answer"]
    assert "Group c has no answer. None of its units failed" in found["warnings"]
    assert "$b$ <i>" in found.plots[0] and "<i>" not in found.source


def test_failure_modes(page):
    lives = np.random.default_rng(1).weibull([[3], [1]], (2, 30)) * [[900], [1500]]
    data = lc.lifetimes(lives.min(0), mode=np.array(["wear", "leak"])[lives.argmin(0)])
    model = lc.FailureModes(lc.WeibullMLE()).fit(data)
    found = page(model)
    assert_leads_with(found, model)
    assert f"Without leak {model.without('leak').quantile(0.1):.1f}" in found["results"]
    assert "taken to be independent" in found["warnings"]


def test_only_the_modes_that_matter_most_are_designed_out(page, undrawn):
    # With a constant rate for each mode, the one with the most failures matters most.
    modes = [*"aaaaaabbbbbccccdd", "e"]
    model = lc.FailureModes(lc.ExponentialMLE(location=0))
    found = page(model.fit(lc.lifetimes(np.arange(1.0, 19), mode=modes)))
    assert re.findall(r"Without (\w)", found["results"]) == ["a", "b", "c"] and not found.gaps


def test_failure_modes_without_a_family(page):
    data = lc.lifetimes(np.arange(1.0, 11), mode=[*"abaabaabab"])
    found = page(lc.FailureModes(lc.NonparametricMLE()).fit(data), targets=lc.Survival(5))
    # Clopper and Pearson's interval for 3 of 10 runs from 0.06674 to 0.65245.
    assert "a 6 5 30.0% 6.67% to 65.3%" in found["results"] and not found.gaps
    assert "Aalen" in found.plots[0] and "independent" not in found["warnings"]


def test_repairs(page, undrawn):
    data = lc.read_life_data(DATA / "compressors.csv", system="compressor")
    model = lc.Repairable(lc.ExponentialMLE(location=0)).fit(data.columns, data)
    found = page(model, data=data, ahead=500)
    hours = data.times[~data.scheme].sum()
    bound = 12_000 * stats.chi2.ppf(0.95, 2 * 26 + 2) / (2 * hours)
    assert bound <= found.bound("by 12,000 hours is at most") < 1.001 * bound and not found.gaps
    assert "the 8 systems need at most" in found["answer"] and "8 systems, 26" in found.source
    assert "rises with age, but the bounds take it to be constant" in found["warnings"]
    with pytest.raises(ValueError, match="must name each row's system"):
        page(model, data=tuple(data))
    with pytest.raises(ValueError, match="do not apply to a forecast of repairs"):
        page(model, ahead=1, until=5)


def test_a_family_and_a_target_of_ones_own(page, undrawn):
    family = lc.Family("pH <i>", sf=lambda t, rate: np.exp(-rate * t))
    target, times = lc.Target("Twice <b>", lambda rate: 2 * rate), [1, 2, 3, 4, 10]
    found = page(lc.MLE(family).fit(times), targets=target)
    assert "estimate of the Twice <b> is 0.5000" in found["answer"] and not found.gaps
    assert "pH <i> best" in found["fit"] or "pH <i> 0.0" in found["fit"]
    assert "<b>" not in found.source and "<i>" not in found.source
    # The posterior is a gamma with shape 2 + 5 and rate 1 + 20.
    found = page(lc.Bayes(lc.MLE(family), {"rate": stats.gamma(2)}).fit(times), targets=target)
    assert "estimate of the Twice <b> is 0.6667" in found["answer"] and not found.gaps


def test_a_prior_and_a_fixed_shape_are_told(page):
    model = lc.Bayes(lc.WeibullMLE(shape=2)).fit([3, 5, 6, 9, 11, 12])
    found = page(model)
    assert_leads_with(found, model)
    assert "With 95% probability" in found["answer"] and "prior" in found["method"]
    assert "take as known that shape is 2" in found["warnings"]


def test_a_part_that_cannot_be_computed_says_why(page, monkeypatch):
    def broken(*args, **kwargs):
        raise ArithmeticError("No ranking today")

    monkeypatch.setattr(Analysis, "ranking", broken)
    model = lc.NonparametricMLE().fit(*lc.read_life_data(DATA / "fans.csv"))
    found = page(model, targets=[B10, lc.Mean()])
    assert found.bound() == 1150 and len(found.gaps) == 2
    assert "Mean life could not be computed" in found["answer"]
    assert "The ranking of families could not be computed. No ranking today." in found["fit"]


def test_other_families_are_fitted_to_the_same_data():
    bounds = [[1, 1], [2, np.inf], [-np.inf, 3], [2, 5], [4, 4], [6, 6]]
    for data in (
        (lc.lifetimes(bounds, entry=[0.5, 1, 0, 0, 2, 0]), None, [1, 2, 3, 1, 1, 2]),
        (lc.lifetimes([1, 2, 4, 3], horizon=[9, 9, 20, 8]),),
        lc.read_life_data(DATA / "fluid_ranks.csv", n=19),
    ):
        model = lc.WeibullMLE().fit(*data)
        again = lc.WeibullMLE().fit(*Life(model).data)
        assert again.loglik_ == pytest.approx(model.loglik_, rel=1e-12)


def test_what_the_command_line_knows_is_told(tmp_path):
    file = tmp_path / "lives.csv"
    file.write_text("cycles,lot\n5,a\n9,b\n14,a\n")
    reading = read(file)
    model = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0)
    model.fit(reading.data.times, lc.Complete(3))
    source = Source(str(file), reading, [UserWarning("Lots <differ>")], "lifecens fit 'a&b'")
    analysis = Analysis(Subject.of(model, []), Question([B10], unit=reading.unit))
    write_page(analysis, tmp_path / "out.html", source)
    found = Page(tmp_path / "out.html")
    assert "cycles." in found["answer"] and "lot Not used" in found["method"]
    for warning in "Lots <differ>.", "few failures (3)", "bootstrap percentile bounds are wrong":
        assert warning in found["warnings"]
    assert "clearly better" not in found["warnings"]  # than the Weibull, which holds the Rayleigh
    assert "lifecens fit 'a&b'" in found["reproduce"]
    with pytest.raises(ValueError, match="overwrite its data file"):
        lc.report(model, file, data=file)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"targets": "B10"}, ValueError, "one of the parameters"),
        ({"targets": lc.Survival(np.arange(1, 99))}, ValueError, "at most 50"),
        ({"alpha": 0.95}, ValueError, "alpha"),
        ({"use": USE}, ValueError, "use applies to AcceleratedLife"),
        ({"ahead": -1}, ValueError, "ahead must"),
        ({"until": 5}, ValueError, "give its spans as ahead"),
        ({"ahead": 1, "new_units": [5]}, TypeError, "new_units must map"),
        ({"unit": 3}, TypeError, "unit must"),
        ({"data": [1, 2]}, TypeError, "data must"),
        ({"data": DATA / "fluid.csv"}, ValueError, "fitted to: 70 units with 12 failures"),
        ({"model": lc.WeibullMLE()}, NotFittedError, "not fitted"),
        ({"model": "fans.csv"}, TypeError, "fitted lifecens estimator"),
        ({"model": make_pipeline(FunctionTransformer(), lc.WeibullMLE())}, TypeError, "Pipeline"),
        ({"path": "nowhere/out.html"}, FileNotFoundError, "no folder"),
    ],
)
def test_bad_arguments_are_refused_and_write_nothing(tmp_path, fans, keywords, error, message):
    with pytest.raises(error, match=message):
        lc.report(**{"model": fans, "path": tmp_path / "out.html"} | keywords)
    assert not list(tmp_path.iterdir())


def test_data_with_other_times_are_refused(tmp_path):
    file = DATA / "fans.csv"
    times, flags, _ = lc.read_life_data(file)
    for model in (
        lc.WeibullMLE().fit(times / 24, flags),
        lc.WeibullMLE().fit(times + (times == times.max()), flags),
        lc.WeibullMLE().fit(times, flags[::-1]),
        lc.WeibullMLE().fit(lc.lifetimes(times, flags, entry=100)),
        lc.NonparametricMLE().fit(times / 24, flags),
        lc.ByGroup(lc.WeibullMLE()).fit(np.arange(70) % 2, lc.lifetimes(times / 24, flags)),
    ):
        with pytest.raises(ValueError, match="the times differ"):
            lc.report(model, tmp_path / "out.html", data=file)


def test_the_same_data_are_accepted_in_any_form():
    times, flags = np.array([3.1, 3.1, 5, 8, 9, 9]), np.array([True] * 4 + [False] * 2)
    lives, stress = lc.lifetimes(times, flags), {"volts": [2, 1, 2, 1, 2, 1]}
    for model in (
        lc.WeibullMLE().fit(times[::-1].astype("float32"), flags[::-1]),
        lc.WeibullMLE(location=1).fit([3.1, 5, 8, 9, 7], [1, 1, 1, 0, 0], [2, 1, 1, 2, 0]),
        lc.WeibullMLE().fit(times[:4], lc.TypeI(6, 9)),
        lc.WeibullMLE().fit(lc.lifetimes(times, flags, entry=0)),
        lc.NonparametricMLE().fit(lives),
        lc.Bootstrap(lc.WeibullMLE(), 20, random_state=0).fit(times, flags),
        lc.ByGroup(lc.WeibullMLE()).fit(stress["volts"], lives),
        lc.AcceleratedLife(lc.WeibullMLE()).fit(stress, lives),
        lc.FailureModes(lc.WeibullMLE()).fit(lc.lifetimes(times, mode=[*"abab", None, None])),
    ):
        subject = Subject.of(model, [])
        subject.check_fitted_to((times, flags))
        with pytest.raises(ValueError, match="the times differ"):
            subject.check_fitted_to((times * 1.001, flags))


def test_a_failed_write_leaves_the_old_page(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError("No space left on device")

    (path := tmp_path / "out.html").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space"):
        lc.report(lc.RayleighMLE(), path, data=([5], [False]))
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]
