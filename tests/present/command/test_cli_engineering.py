"""Repairs, steps, stresses on other models, incidence, warranties and designs, from a file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._present import pictures

DATA = Path(__file__).parents[3] / "examples" / "data"
STEPS = "--stress volts=power --family exponential"
MODES = "volts,hours,mode\n1,80,a\n1,150,b\n1,210,a\n1,260,\n2,12,a\n2,21,b\n2,35,b\n2,40,a\n"
LOTS = "lot,hours,failed\n1,5,1\n1,8,1\n1,6,0\n1,14,0\n2,9,0\n3,4,1\n3,17,1\n3,2,0\n3,7,0\n"


@pytest.fixture
def report(run, monkeypatch):
    """The page, on which nothing may be missing. Its plots are drawn, but not laid out."""
    monkeypatch.setattr(pictures, "_drawing", lambda *_: "")

    def page(source, options):
        assert run(source, f"{options} --resamples 0 --interval wald --report page.html")[0] == 0
        text = Path("page.html").read_text("utf-8")
        assert 'class="missing"' not in text
        return text

    return page


def test_repairs_are_not_fitted_as_lives(result):
    # The power law's shape for a common end T is n / Σ log(T / t).
    rows = "unit,hours,event\na,20,repair\na,70,repair\na,100,end\nb,90,repair\nb,100,end\n"
    found = result(rows, "--system-column unit --forecast 10")
    shape = 3 / np.log(100 / np.array([20, 70, 90])).sum()
    assert (found["systems"], found["repairs"], found["b_life"]) == (2, 3, [])
    assert_allclose(found["parameters"]["shape"]["estimate"], shape)
    assert_allclose(found["expected_repairs"][0]["estimate"], 1.5)
    assert_allclose(found["repair_rate"][0]["estimate"], 1.5 * shape / 100)
    assert_allclose(found["forecast"][0]["expected"], 3 * (1.1**shape - 1))
    assert_allclose(found["tests"]["trend"]["statistic"], (180 - 150) / (100 * (3 / 12) ** 0.5))
    steps = result(rows, "--system-column unit --family nonparametric --repairs 80")
    assert (steps["expected_repairs"][0]["estimate"], steps["parameters"]) == (1, {})


def test_steps_for_all_units_for_each_and_in_use(result):
    # 260 hours and one failure at 10 V, and 20 hours and two failures at 20 V.
    use = "--mean --use volts=10 --use volts=20,10@5"
    common = result("hours\n60\n105\n115\n", f"{STEPS} --steps volts=10,20@100 {use}")
    each = result("hours,volts\n60,10\n105,10;20@100\n115,10;20@100\n", f"{STEPS} {use}")
    for found in common, each:
        means = [at["mean"][0]["estimate"] for at in found["use"]]
        assert_allclose(means, [260, 10 + 250 * np.exp(-0.5)], rtol=1e-6)
        assert found["use"][1]["conditions"] == {"volts": {"levels": [20, 10], "changes": [5]}}


def test_the_report_of_steps(report):
    page = report("step_stress.csv", f"{STEPS} --steps volts=20,30@100,50@900 --use volts=9,25@5")
    assert "volts = 9 (tested from 20 to 30)" in page and "cumulative exposure" in page


def test_each_mode_has_its_own_acceleration(result, report):
    options = f"{STEPS} --mode-column mode --use volts=1"
    found = result(MODES, f"{options} --mean --resamples 0")
    factors = {row["level"]: row["estimate"] for row in found["use"][0]["acceleration_factors"]}
    assert_allclose([factors["a: volts=2"], factors["b: volts=2"]], [700 / 108, 1400 / 108])
    assert_allclose(found["mean"][0]["estimate"], 700 / 3)
    assert "lack_of_fit[b]" in found["tests"]
    page = report(MODES, options)
    assert "Residuals for mode b" in page and 'class="marked"' in page  # It is among the ranked.


def test_a_limited_population_under_stress(result):
    rows = [f"{v},{t / v**2},{int(t < 9000)}\n" for v in (1, 2) for t in (80, 150, 210, 9000)]
    found = result(
        "volts,hours,failed\n" + "".join(rows), "--stress volts=power --limited-population"
    )
    estimates = [found["parameters"][name]["estimate"] for name in ("volts", "fraction")]
    assert_allclose(estimates, [-2, 0.75], rtol=1e-5)


def test_the_incidence_without_suspensions_is_binomial(result):
    rows = "hours,mode\n" + "".join(f"{t},{mode}\n" for t, mode in enumerate("abaabaabab", 1))
    found = result(
        rows, "--mode-column mode --family nonparametric --reliability 5 --reliability 8"
    )
    for mode, counts in zip(found["modes"], ([3, 5], [2, 3]), strict=True):
        for row, time, count in zip(mode["incidence"], (5, 8), counts, strict=True):
            bounds = stats.binomtest(count, 10).proportion_ci()
            assert_allclose(list(row.values()), [time, count / 10, *bounds], rtol=1e-4)


def test_a_forecast_stops_at_the_warranty_and_follows_new_units(result, report):
    options = "--family exponential --forecast 4 --warranty 10 --new-units 1=100"
    found = result("hours,failed\n5,1\n8,0\n3,0\n14,0\n", options)
    chances = -np.expm1(-np.array([2, 4, 3]) / 30)
    assert_allclose(found["forecast"][0]["expected"], chances @ [1, 1, 100])
    page = report("hours,failed\n5,1\n8,0\n3,0\n14,0\n", options)
    assert "2 units still covered and the 100 new units fail under warranty" in page


def test_the_warranty_of_a_chart_ends_its_forecast(result):
    found = result("warranty.csv", "--layout nevada --warranty 5 --forecast 9 --shape 1")
    chart = pd.read_csv(DATA / "warranty.csv", index_col=0)
    running = chart.pop("shipped") - chart.sum(axis=1)
    chances = -np.expm1(-np.arange(5) / found["parameters"]["scale"]["estimate"])
    assert_allclose(found["forecast"][0]["expected"], running @ chances)


def test_each_group_gets_its_own_forecast(run, result):
    options = "--by lot --shape 2 --resamples 0 --forecast 3 5 --warranty 12"
    alone = lc.WeibullMLE(shape=2).fit([5, 8, 6, 14], [1, 1, 0, 0]).forecast([3, 5], until=12)
    first, second, _ = result(LOTS, options)["groups"]
    assert_allclose(pd.DataFrame(first["forecast"]), alone.reset_index())
    assert "forecast" not in second
    out = " ".join(run(LOTS, options)[1].split())
    assert "the 1 unit still covered" in out and "the 2 units still covered" in out


@pytest.mark.parametrize(
    ("options", "scheme"),
    [
        ("--n 9 --failures 4 --stop-time 2 --min-failures 3", lc.Hybrid(9, 4, 2, min_failures=3)),
        ("--n 9 --failures 2 --stop-time 8 --min-time 5", lc.Hybrid(9, 2, 8, min_time=5)),
        (
            "--removals 1,0,2,1 --stop-time 2 --min-failures 3",
            lc.ProgressiveHybrid([1, 0, 2, 1], 2, 3),
        ),
        (
            "--removals 1,1,2,1 --switch-time 1.5 --stop-time 6",
            lc.AdaptiveProgressive([1, 1, 2, 1], 1.5, 6),
        ),
        ("--removals 1,0,2 --missed 2", lc.ProgressiveTypeII([1, 0, 2], left=2)),
    ],
)
def test_schemes_of_failure_times(result, options, scheme):
    found = result("time\n1\n2\n4\n", f"{options} --family exponential")
    assert found["scheme"] == repr(scheme)
    scale = lc.ExponentialMLE(location=0).fit([1, 2, 4], scheme).scale_
    assert_allclose(found["parameters"]["scale"]["estimate"], scale)


def test_schemes_of_bounds(result):
    found = result("time,removals\n1,2\n4,1\n", "--removal-chance 30% --family exponential")
    assert found["scheme"] == repr(lc.RandomRemovals(5, 2, 0.3))
    assert_allclose(found["parameters"]["scale"]["estimate"], 11 / 2)
    # Of 10 + 4 chances to fail within one period, 3 were taken.
    rows = "lower,upper,count\n0,1,2\n1,,4\n1,2,1\n2,,3\n"
    found = result(rows, "--inspections 1,2 --withdrawn 0.5 --family exponential")
    assert found["scheme"] == repr(lc.Inspections(10, [1, 2], 0.5))
    assert_allclose(found["parameters"]["scale"]["estimate"], -1 / np.log(11 / 14))
