"""Groups, stresses, failure modes and field data, with their plots and reports."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._present.command import output

DATA = Path(__file__).parents[3] / "examples" / "data"
STRESSES = "--stress celsius=arrhenius --stress volts=power --use Celsius=50 --use volts=25"
FLEET = "--as-of 2025-12-31 --unit years"
LOTS = "lot,hours,failed\n1,5,1\n1,8,1\n1,12,1\n1,14,0\n2,9,0\n3,4,1\n3,17,1\n3,21,1\n3,25,0\n"


def test_groups_are_fitted_apart_and_compared(result):
    found = result("seals.csv", "--by supplier --resamples 199")
    table = pd.read_csv(DATA / "seals.csv")
    for group, (name, rows) in zip(found["groups"], table.groupby("supplier"), strict=True):
        alone = lc.WeibullMLE().fit(rows.hours, rows.status == "failed")
        assert (group["group"], group["units"]) == ({"supplier": name}, 12)
        assert_allclose(group["b_life"][0]["estimate"], alone.quantile(0.1))
    model = lc.ByGroup(lc.WeibullMLE())
    model.fit(table.supplier, lc.lifetimes(table.hours, table.status == "failed"))
    assert found["tests"]["equal"] == pytest.approx(model.test_equal(n_resamples=199)._asdict())
    assert_allclose(found["tests"]["logrank"]["pvalue"], model.logrank_test().pvalue)


def test_a_group_without_an_estimate_stops_no_other(run):
    status, out, _ = run(LOTS, "--by lot --resamples 0 --forecast 5 --b-life 10")
    assert status == 0
    assert "In group 1, " in out
    assert "In group 3, " in out
    assert "No estimate  2: No Weibull estimate: there are no failures" in out


def test_many_groups_at_once_get_the_answers_that_they_get_in_turn(result, monkeypatch):
    options = "--by lot --resamples 0 --b-life 10 --reliability 6 --shape 2"
    in_turn = result(LOTS, options)["groups"]
    monkeypatch.setattr(output, "MOST_LIVES", 1)
    at_once = pd.json_normalize(result(LOTS, options)["groups"])
    expected = pd.json_normalize(in_turn)[at_once.columns]
    assert {"b_life", "parameters.scale.lower", "parameters.shape.estimate"} <= set(at_once)
    pd.testing.assert_frame_equal(at_once, expected)


def test_life_at_use_conditions(result):
    found = result("capacitors.csv", f"{STRESSES} --use celsius=60 --side lower --resamples 99")
    table = pd.read_csv(DATA / "capacitors.csv")
    model = lc.AcceleratedLife(lc.WeibullMLE(), {"celsius": "arrhenius", "volts": "power"})
    lives = lc.lifetimes(table.hours, table.status == "failed")
    model.fit(table[["celsius", "volts"]], lives, table["count"])
    for use, celsius in zip(found["use"], (50, 60), strict=True):
        assert use["conditions"] == {"celsius": celsius, "volts": 25}
        bounds = model.at(use["conditions"]).conf_int(targets=lc.Quantile(0.1), side="lower")
        assert_allclose(use["b_life"][0]["lower"], bounds.lower.item())
        assert len(use["acceleration_factors"]) == 6
    assert found["b_life"] == found["use"][0]["b_life"]
    assert min(found["tests"][name]["pvalue"] for name in ("common_shape", "lack_of_fit")) > 0.05


def test_a_relation_that_does_not_fit_gives_a_warning(run):
    rows = [f"{v},{s * t}\n" for v, s in ((1, 100), (2, 1), (3, 100)) for t in (7, 9, 10, 12, 15)]
    status, out, err = run("volts,hours\n" + "".join(rows), "--stress volts --resamples 99")
    assert status == 0
    assert "warning: the relations do not fit" in err
    assert out.startswith("For the life at use conditions, pass --use")


def test_the_system_and_its_modes(result):
    found = result("valves.csv", "--mode-column mode --reliability 3000")
    each = {mode["mode"]: mode["reliability"][0]["estimate"] for mode in found["modes"]}
    assert_allclose(found["reliability"][0]["estimate"], each["leak"] * each["wear"])
    better = result("valves.csv", "--mode-column mode --reliability 3000 --without leak")
    assert_allclose(better["reliability"][0]["estimate"], each["wear"])
    known = result("valves.csv", "--mode-column mode --mode-shape leak=1")["parameters"]
    assert (known["shape[leak]"]["estimate"], known["shape[leak]"]["std_error"]) == (1, None)


def test_a_note_on_the_bounds_is_printed_once(run):
    out = " ".join(run("valves.csv", "--mode-column mode")[1].split())
    assert out.count("no exact interval") == 1
    assert out.count("modified-likelihood-ratio") == 1


def test_forecast_and_further_life_from_dates(result):
    found = result("pump_fleet.csv", f"{FLEET} --forecast 1 2 --age 8 --reliability 1")
    data = lc.read_life_data(DATA / "pump_fleet.csv", as_of="2025-12-31", unit="years")
    model = lc.WeibullMLE().fit(*data)
    assert found["forecast"] == model.forecast([1, 2]).reset_index().to_dict("records")
    (row,) = found["reliability"]
    assert (row["time"], row["age"], found["unit"]) == (1, 8, "years")
    assert_allclose(row["estimate"], model.survival(9) / model.survival(8))


def test_a_warranty_chart(result):
    found = result("warranty.csv", "--layout nevada --forecast 3 --side upper")
    chart = pd.read_csv(DATA / "warranty.csv", index_col=0)
    assert found["units"] == chart.pop("shipped").sum()
    assert found["failures"] == np.nansum(chart)
    assert found["forecast"][0]["lower"] == 0 < found["forecast"][0]["upper"]


@pytest.mark.parametrize(
    ("file", "options", "words"),
    [
        ("fans.csv", "", ["Weibull probability plot", "Time (hours)"]),
        ("no_failures.csv", "--shape 2", ["Lower 95% bound"]),
        ("seals.csv", "--by supplier --family nonparametric", ["A: Kaplan", "B: Kaplan"]),
        ("capacitors.csv", f"{STRESSES} --resamples 0", ["life against celsius", "volts=75"]),
        ("valves.csv", "--mode-column mode", ["System", "wear"]),
        ("pump_fleet.csv", f"{FLEET} --forecast 1", ["Forecast of failures"]),
    ],
)
def test_plots(run, file, options, words):
    assert run(file, f"{options} --plot plot.svg")[0] == 0
    drawn = Path("plot.svg").read_text("utf-8")
    assert [word for word in words if word not in drawn] == []


def test_a_report_gives_the_same_answer_with_the_warnings_and_the_command(run):
    status, out, _ = run("no_failures.csv", "--shape 2 --reliability 900% --report out.html")
    page = Path("out.html").read_text("utf-8")
    assert status == 0
    assert out.splitlines()[0] in page
    assert "is read as the time 900" in page
    assert "--shape 2 --reliability 900% --report out.html" in page
