import json
import subprocess
import sys
from pathlib import Path

import pytest
from cases import FANS
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._cli import arguments, main

DATA = Path(__file__).parents[2] / "examples" / "data"


@pytest.fixture
def run(capsys):
    def command(file, *options):
        try:
            status = main(["fit", str(DATA / file), *map(str, options)])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return command


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.parametrize(
    ("command", "read"),
    [
        ("fluid.csv", "19 units, 19 failures, 0 survivors"),
        ("fluid.csv --n 30 --stop-time 80", "TypeI test: 30 units, 19 failures, 11 survivors"),
        ("fluid_progressive.csv --group-size 2", "38 units, 8 failures, 30 survivors"),
        ("fluid_ranks.csv --n 19", "19 units, 16 failures, 3 survivors"),
        ("fans.xlsx", "70 units, 12 failures, 58 survivors"),
        ("turbine_cracks.csv", "167 units, 94 failures, 73 survivors"),
    ],
)
def test_fits_a_weibull_and_says_how_it_read_the_file(run, command, read):
    status, out, err = run(*command.split())
    assert (status, err) == (0, "")
    assert read in out.splitlines()[0]
    assert "WeibullMLE" in out


@pytest.mark.filterwarnings("default::lifecens.UnusedColumnWarning")
def test_names_every_column(run, tmp_path):
    file = tmp_path / "data.csv"
    file.write_text("Serial,Life (h),Fate,Volts\nA1,5,Failed,20\nA2,7,In use,30\nA3,9,Failed,30\n")
    status, out, err = run(file)
    assert out.splitlines()[1:3] == [
        'Columns: "Life (h)" as time, "Fate" as event. Unit: hours.',
        'Not used: "Serial" (identifiers), "Volts" (may be a stress or a group).',
    ]
    assert (status, err.count("\n")) == (0, 1)
    assert 'pass --ignore "Volts"' in err
    _, out, err = run(file, "--json", "--ignore", "Volts")
    result = strict(out)
    assert (result["columns"], result["unit"]) == ({"time": "Life (h)", "event": "Fate"}, "hours")
    assert (result["unused_columns"], err) == (["Serial", "Volts"], "")


def test_json_holds_what_the_library_gives(run):
    options = "--json --confidence 90 --side lower --b-life 10 --reliability 2000 --rank"
    result, model = strict(run("fans.csv", *options.split())[1]), lc.WeibullMLE().fit(*FANS)
    shape = [model.shape_, model.bse_["shape"], *model.conf_int(0.1).loc["shape"]]
    assert_allclose(list(result["parameters"]["shape"].values()), shape)
    bound = model.conf_int(0.1, targets=lc.Quantile(0.1), side="lower").lower.item()
    expected = {"percent": 10, "estimate": model.quantile(0.1), "lower": bound, "upper": None}
    assert result["b_life"] == [pytest.approx(expected)]
    assert_allclose(result["reliability"][0]["estimate"], model.survival(2000))
    assert [row["family"] for row in result["ranking"]] == lc.rank_models(*FANS).family.tolist()


@pytest.mark.parametrize(
    ("family", "method"), [(f, m) for f, methods in arguments.METHODS.items() for m in methods]
)
def test_every_family_and_method(run, family, method):
    result = strict(
        run("fluid_progressive.csv", "--family", family, "--method", method, "--json")[1]
    )
    assert result["estimator"].lower() == family + method.replace("-", "")


def test_the_plain_exponential_has_location_zero(run):
    for options, location in (([], 0), (["--location", "estimate"], 0.19)):
        result = strict(run("fluid.csv", "--family", "exponential", "--json", *options)[1])
        assert result["parameters"]["location"]["estimate"] == location


def test_saves_a_plot(run, tmp_path):
    assert run("fans.csv", "--plot", tmp_path / "fans.png")[0] == 0
    assert (tmp_path / "fans.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (None, "", "No such file"),
        ("time\n5\n5\n", "", "--family weibull --shape 2"),
        ("time\n5\n1o\n", "", 'line 3, column "time": "1o"'),
        ("hours,cycles\n1,2\n3,4\n", "", '--time-column "hours"'),
        ("time\n1\n2\n", "--stop-time 3", "also pass --n"),
        ("time\n1\n2\n", "--family normal --method blue", "must be one of mle"),
        ("time\n1\n2\n", "--family normal --shape 2", "--shape does not apply"),
        (
            "time\n1\n2\n",
            "--n 5 --stop-time 3 --method amle",
            "TypeI(n=5, stop_time=3.0) stops by the clock. Use --method mle",
        ),
        ("time\n1\n2\n", "--confidence 1", "like 0.9 or 90"),
        ("time\n1\n2\n", "--plot no/such/folder.png", "No such file"),
        ("time\n1\n2\n", "--plot data.csv", "would overwrite"),
        ("time\n1\n2\n", "--plot picture.doc", "not supported"),
    ],
)
def test_errors_are_one_line(run, tmp_path, monkeypatch, content, options, message):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "data.csv"
    if content:
        file.write_text(content)
    status, out, err = run(file, *options.split())
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err


def test_help_does_not_wait_for_numpy():
    command = [sys.executable, "-X", "importtime", "-m", "lifecens", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--b-life" in done.stdout
    assert "numpy" not in done.stderr
