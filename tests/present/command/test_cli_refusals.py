"""Whatever goes wrong is said in one line, in the command's own terms."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from lifecens._core.errors import say
from lifecens._present.command import run as command
from lifecens._present.command.messages import in_flags

TWO = "time\n1\n2\n"
LOTS = "lot,volts,time\na,1,1\na,2,2\nb,1,4\nb,2,3\na,3,5\n"
MODES = "hours,mode\n5,a\n8,a\n9,a\n12,\n20,b\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("missing.csv", "", "No such file"),
        ("time\n5\n5\n", "", "--family weibull --shape 2"),
        ("time\n5\n1o\n", "", 'line 3, column "time": "1o"'),
        ("hours,cycles\n1,2\n3,4\n", "", '--time-column "hours"'),
        ("no_failures.csv", "", "pass a known Weibull --shape"),
        ("no_failures.csv", "--shape 2 --forecast 9", "--forecast needs an estimate"),
        ("no_failures.csv", "--prior 'shape=lognorm(0.3)'", "Pass it with --prior"),
        ("pump_fleet.csv", "--unit years", "--as-of"),
        ("warranty.csv", "", '--layout "nevada"'),
        ("fluid.csv", "--location estimate", "--location estimate --method mps"),
        ("fans.csv", "--interval exact", "use --interval auto"),
        ("fluid_progressive.csv", "--removals 1,2", "needs failure times alone"),
        ("fluid_progressive.csv", "--stop-time 9", "give the whole plan with --removals"),
        (TWO, "--stop-time 3", "also pass --n"),
        (TWO, "--family normal --method blue", "must be one of mle"),
        (TWO, "--family normal --shape 2", "--shape does not apply"),
        (TWO, "--ranks exact", "--ranks does not apply"),
        (
            TWO,
            "--n 5 --stop-time 3 --method amle",
            "TypeI(n=5, stop_time=3.0) stops by the clock. Use --method mle",
        ),
        (TWO, "--confidence 1", "like 0.9 or 90"),
        (TWO, "--family weibul", "must be one of"),
        (TWO, "--family scipy:poisson", "continuous family"),
        (TWO, "--family nonparametric --mean", "--mean needs a parametric --family"),
        (TWO, "--prior 'shape=print(1)'", "continuous family"),
        (TWO, "--prior 'shape=norm(1+1)'", "must be a number"),
        (TWO, "--prior 'shape=lognorm(-1)'", "lognorm(s, loc, scale)"),
        (TWO, "--prior 'shape=norm()' --method mle", "--prior needs --method bayes"),
        (TWO, "--mixture 2 --limited-population", "does not go with"),
        (TWO, "--mixture 9", "--mixture must be at most 4"),
        (TWO, "--forecast 1", "the data have none"),
        (TWO, "--age -1", "--age must not be negative"),
        (TWO, "--switch-time 1", "--switch-time needs --removals"),
        (TWO, "--removals 1,2 --n 9", "which make 5 units"),
        (TWO, "--use volts=3", "--use needs --stress"),
        (TWO, "--resamples 99", "--resamples needs --by"),
        (LOTS, "--by lot --stress volts", "--by does not go with --stress"),
        (LOTS, "--by lot --by lot", '--by names "lot" twice'),
        (LOTS, "--by batch", '"batch" names no column'),
        (LOTS, "--stress volts --b-life 10", "--b-life needs --use"),
        (LOTS, "--stress volts --stress lot --use volts=1", 'lacks "lot"'),
        (LOTS, "--stress volts --use volts=high", "a number"),
        (LOTS, "--stress volts --use amps=1", "which no --stress does"),
        (LOTS, "--stress volts --method amle", "--stress needs --method mle"),
        (LOTS, "--system-column lot --repairs=-5", "a time of 0 or more"),
        (TWO, "--repairs 5", "--repairs needs --system-column"),
        (LOTS, "--system-column lot --b-life 10", "ask for --repairs"),
        (LOTS, "--system-column lot --by volts", "not independent lives"),
        (TWO, "--new-units 0=5", "--new-units needs --forecast"),
        (TWO, "--forecast 1 --new-units 0=5 --new-units 0=6", "twice"),
        (LOTS, "--stress volts --use volts=1 --forecast 1", "needs --use and --new-units"),
        (TWO, "--stress v --steps w=1,2@1", "which no --stress does"),
        (TWO, "--stress v --steps v=1,2", "must be like 20,30@100"),
        (TWO, "--stress v --steps v=1,2x@1", "must be like 20,30@100"),
        (TWO, "--stress v --steps v=1,2@3,3@1", "changes must increase"),
        ("v,time\n1;2@1,2\n,3\n", "--stress v", '"v"'),
        (TWO, "--missed 1", "--missed needs --removals"),
        (TWO, "--stop-time 3 --min-failures 1", "needs --n and --failures"),
        (TWO, "--inspections 1,2", "cannot have given the bounds"),
        (TWO, "--inspections 2,1", "increasing order"),
        ("entry,time\n1,3\n2,5\n", "--removal-chance 0.2", "entry ages"),
        (MODES, "--mode-column mode", "--mode-shape 'b'=2"),
        (MODES, "--mode-column mode --without c", 'the mode "c"'),
    ],
)
def test_errors_are_one_line(run, content, options, message):
    status, out, err = run(content, options)
    assert status != 0
    assert (out, err.count("\n")) == ("", 1)
    assert message in err
    assert not re.search(r"MLE|[a-z]_[a-z]+=(?!3.0)", err)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--plot no/such/folder.png", "no/such/folder.png: No such file"),
        ("--report no/such/folder.html", "No such file"),
        ("--plot .", "Is a directory"),
        ("--plot picture.doc", "not supported"),
        ("--report page.pdf", "writes HTML"),
        ("--plot data.csv", "would overwrite"),
        ("--report ./data.csv", "would overwrite"),
        ("--plot link.png", "would overwrite"),
        ("--plot out --report out", "the same file"),
    ],
)
def test_an_output_is_refused_before_any_work(run, monkeypatch, options, message):
    Path("data.csv").write_text(TWO)
    os.link("data.csv", "link.png")
    monkeypatch.setattr(command, "read_file", lambda *_, **__: pytest.fail("the file was read"))
    status, out, err = run(TWO, options)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
    assert (sorted(os.listdir()), Path("data.csv").read_text()) == (["data.csv", "link.png"], TWO)


@pytest.mark.skipif(os.name != "posix", reason="it needs a POSIX pipe")
def test_a_closed_pipe_is_one_line_and_no_failure():
    data = Path(__file__).parents[3] / "examples" / "data" / "fluid.csv"
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "lifecens", "fit", str(data)]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert "the output was closed" in done.stderr


def test_warns_of_values_that_were_probably_meant_otherwise(run, result):
    options = "--reliability 90% --confidence 0.05"
    first, second = run("fans.csv", options)[2].splitlines()
    assert "read as the time 90; for the time that 90% outlive, pass --b-life 10" in first
    assert "read as 5% confidence; for 95%, pass --confidence 0.95" in second
    found = result("fans.csv", options)
    assert (found["reliability"][0]["time"], found["confidence"]) == (90, 0.05)
    assert len(found["warnings"]) == 2


def test_the_users_own_words_are_not_translated():
    message = """column "n=WeibullMLE" and 'time=3' in TypeII(n=5, failures=2); pass n=..."""
    said = say("{}; pass `n=...`", message.removesuffix("; pass n=..."))
    assert said == message
    assert in_flags(said) == message.replace("pass n=", "pass --n ")
