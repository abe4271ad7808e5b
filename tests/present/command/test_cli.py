"""One population: how it is read, estimated and printed."""

import subprocess
import sys

import pytest
from cases import FANS
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc
from lifecens._present.command import arguments

TIMES = [112, 131, 140, 156, 171, 183, 204, 236, 289]
LISTED = "hours\n" + "".join(f"{time}\n" for time in TIMES)


@pytest.mark.parametrize(
    ("file", "options", "read"),
    [
        ("fluid.csv", "", "19 units, 19 failures, 0 survivors"),
        ("fluid.csv", "--n 30 --stop-time 80", "TypeI test: 30 units, 19 failures, 11 survivors"),
        ("fluid_progressive.csv", "--group-size 2", "38 units, 8 failures, 30 survivors"),
        ("fluid_progressive.csv", "--switch-time 2", "AdaptiveProgressive test: 19 units"),
        ("fluid_ranks.csv", "--n 19", "19 units, 16 failures, 3 survivors"),
        ("fans.xlsx", "", "70 units, 12 failures, 58 survivors"),
        ("turbine_cracks.csv", "", "167 units, 94 failures, 73 survivors"),
    ],
)
def test_leads_with_the_b10_life_and_says_how_it_read_the_file(run, file, options, read):
    status, out, err = run(file, options)
    assert (status, err) == (0, "")
    assert out.startswith("With 95% confidence, the time by which 10% fail is between")
    assert read in out
    assert "WeibullMLE" in out


def test_names_every_column(run, result):
    file = "Serial,Life (h),Fate,Volts\nA1,5,Failed,20\nA2,7,In use,30\nA3,9,Failed,30\n"
    status, out, err = run(file)
    assert 'Columns: "Life (h)" as time, "Fate" as event. Unit: hours.' in out
    assert 'Not used: "Serial" (identifiers), "Volts" (may be a stress or a group).' in out
    assert (status, err.count("\n")) == (0, 1)
    assert 'pass --by "Volts" or --stress "Volts"=RELATION, or else pass --ignore "Volts"' in err
    found = result(file, "--ignore Volts")
    assert (found["columns"], found["unit"]) == ({"time": "Life (h)", "event": "Fate"}, "hours")
    assert (found["unused_columns"], found["warnings"]) == (["Serial", "Volts"], [])


def test_json_holds_what_the_library_gives(result):
    options = "--confidence 90 --side lower --b-life 7 --reliability 2000 --mean"
    found, model = result("fans.csv", f"{options} --rank --resamples 0"), lc.WeibullMLE().fit(*FANS)
    shape = [model.shape_, model.bse_["shape"], *model.conf_int(0.1).loc["shape"]]
    assert_allclose(list(found["parameters"]["shape"].values()), shape)
    bound = model.conf_int(0.1, targets=lc.Quantile(0.07), side="lower").lower.item()
    expected = {"estimate": model.quantile(0.07), "lower": bound, "upper": None}
    assert found["b_life"][0].pop("percent") == 7
    assert found["b_life"] == [pytest.approx(expected)]
    assert_allclose(found["reliability"][0]["estimate"], model.survival(2000))
    assert_allclose(found["mean"][0]["estimate"], model.mean())
    ranking = lc.rank_models(*FANS, n_resamples=0)
    assert [row["family"] for row in found["ranking"]] == ranking.family.tolist()


def test_the_keys_and_the_bounds_of_release_0_1_can_be_had(result):
    options = "--b-life 10 --confidence 90 --side lower --interval likelihood-ratio"
    found = result("fans.csv", options)
    keys = """file layout scheme units failures survivors family estimator confidence loglik aic bic
    interval_method parameters side target_method b_life reliability"""
    assert set(keys.split()) <= set(found)
    assert found["interval_method"] == found["target_method"] == "likelihood-ratio"
    assert_allclose(found["b_life"][0]["lower"], 1965.872, rtol=1e-6)


@pytest.mark.parametrize(("side", "other"), [("lower", "upper"), ("upper", "lower")])
def test_a_one_sided_bound_has_one_column(run, side, other):
    out = run("fans.csv", f"--b-life 10 --reliability 2000 --side {side}")[1]
    answers = out.partition("Read ")[0]
    assert f"95% {side}" in answers
    assert other not in answers
    assert "inf" not in answers


def test_simulated_bounds_have_fewer_digits(run, result):
    row = next(
        r for r in run("fluid.csv", "--method blue")[1].splitlines() if r.startswith("scale")
    )
    _, estimate, lower, *_ = row.split()
    assert len(lower.replace(".", "")) < len(estimate.replace(".", ""))
    assert min(result("fluid.csv", "--method blue")["parameters"]["scale"]["numerical_error"]) > 0


def test_no_failures_give_lower_bounds(run, result):
    found = result("no_failures.csv", "--shape 2 --reliability 1000 --b-life 10 --mean")
    assert (found["side"], found["failures"], found["loglik"]) == ("lower", 0, None)
    assert_allclose(found["reliability"][0]["lower"], 0.954958, atol=5e-7)
    # The squared running times add up to 65e6, and -log(0.05) failures are allowed for.
    life = stats.weibull_min(2, scale=(65e6 / 2.9957323) ** 0.5)
    assert_allclose(
        [found["b_life"][0]["lower"], found["mean"][0]["lower"]], [life.ppf(0.1), life.mean()]
    )
    assert found["b_life"][0]["estimate"] is None
    # The times add up to 44,000, which makes 14,687.6; a lower bound is rounded down.
    assert "mean life is at least 14,680 hours" in run("no_failures.csv", "--family exponential")[1]


@pytest.mark.parametrize(
    ("family", "method"), [(f, m) for f, methods in arguments.METHODS.items() for m in methods]
)
def test_every_family_and_method(result, family, method):
    found = result("fluid.csv", f"--family {family} --method {method}")
    assert found["estimator"].lower() == (family + method).replace("-", "")
    assert found["b_life"][0]["lower"] != found["b_life"][0]["upper"]


@pytest.mark.parametrize(
    ("options", "model"),
    [
        ("--family exponential", lc.ExponentialMLE(location=0)),
        ("--family exponential --location estimate", lc.ExponentialMLE()),
        ("--family lognormal --location estimate", lc.LognormalMLE(location=None)),
        ("--location estimate --method mps", lc.MPS(lc.WeibullMLE(location=None))),
        ("--family scipy:gamma --fix a=3 --location 50", lc.MLE(stats.gamma, {"a": 3, "loc": 50})),
        (
            "--method rank-regression --direction y-on-x --ranks exact",
            lc.WeibullRankRegression("y-on-x", "exact"),
        ),
        (
            "--prior 'shape = lognorm(0.3, scale=2)' --loss absolute",
            lc.Bayes(lc.WeibullMLE(), {"shape": stats.lognorm(0.3, scale=2)}, "absolute"),
        ),
        ("--family rayleigh --method bayes --prior-shape 2", lc.RayleighBayes(prior_shape=2)),
    ],
)
def test_builds_the_estimator(result, options, model):
    found = {name: row["estimate"] for name, row in result(LISTED, options)["parameters"].items()}
    assert found == pytest.approx(dict(model.fit(TIMES).params_))


def test_larger_models(result):
    early = "hours,failed,count\n2,1,1\n5,1,1\n9,1,1\n20,1,1\n41,1,1\n500,0,95\n"
    found = result(early, "--limited-population --b-life 1 --rank --resamples 0")
    assert_allclose(found["parameters"]["fraction"]["estimate"], 0.05, atol=1e-4)
    assert found["ranking"][0]["family"] == "weibull limited population"
    bent = "hours\n2\n5\n9\n20\n41\n610\n720\n790\n850\n880\n930\n990\n1040\n1100\n1210\n"
    weight = result(bent, "--mixture 2")["parameters"]["weight1"]["estimate"]
    assert_allclose(weight, 1 / 3, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "scheme"),
    [
        ("--removals 1,2,3", lc.ProgressiveTypeII([1, 2, 3])),
        ("--removals 1,0,2,3 --stop-time 5 --n 10", lc.ProgressiveHybrid([1, 0, 2, 3], 5)),
        ("--removals 1,2,3 --switch-time 1.5", lc.AdaptiveProgressive([1, 2, 3], 1.5)),
    ],
)
def test_a_plan_of_removals(result, options, scheme):
    found = result("hours\n1\n2\n4\n", options)
    assert (found["scheme"], found["units"], found["unit"]) == (repr(scheme), scheme.n, "hours")
    assert_allclose(found["loglik"], lc.WeibullMLE().fit([1, 2, 4], scheme).loglik_)


def test_help_does_not_wait_for_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "lifecens", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--b-life" in done.stdout
    assert "numpy" not in done.stderr
