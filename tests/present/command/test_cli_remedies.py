"""The library's remedies reach the user as flags, and never as Python."""

import re
from pathlib import Path

import pytest

TWO = "time\n1\n2\n"
TIED = "time\n5\n5\n"
LOTS = "lot,volts,time\na,1,1\na,2,2\nb,1,4\nb,2,3\na,3,5\n"
MODES = "hours,mode\n5,a\n8,a\n9,a\n12,\n20,b\n"
NONE_FAILED = "lot,volts,time,status,mode\na,1,5,S,\na,2,6,S,\nb,1,7,S,\nb,2,8,S,\n"
ONE_WEAK = "lot,time\na,1\na,3\na,4\nb,2\nb,7\nb,9\nc,5\n"
ONE_SOUND = "lot,time\na,1\na,3\na,4\nc,5\n"
BOUNDS = "lot,lower,upper\na,1,2\na,3,5\na,6,7\nb,2,3\nb,4,8\nb,9,11\n"
LATE = "entry,time\n1,3\n2,5\n0,7\n1,9\n"
MANY = "lot,time\n" + "".join(f"g{i // 3},{1 + i % 3 + i / 99}\n" for i in range(159))
LEVELS = "volts,time\n" + "".join(f"{i + 1},{5 + i * 7 % 11}\n" for i in range(300))
LABELS = "lot,time\n" + "".join(f"g{i},{5 + i * 7 % 11}\n" for i in range(300))
LONG = "time\n" + "".join(f"{i + 1}\n" for i in range(3000))
REPAIRS = "unit,time,event\na,3,repair\na,5,repair\na,9,end\nb,4,repair\nb,8,end\n"
SKEWED = "time\n1\n80\n90\n95\n97\n98\n99\n"

# A file, the options, and what the command must then say.
CASES = [
    (LOTS, "", '--by "lot" or --stress "lot"=RELATION'),
    (LOTS, "--by batch", '--by or --stress "batch" names no column'),
    ("valves.csv", "", '--mode-column "mode" to tell them apart'),
    ("no_failures.csv", "", "pass a known Weibull --shape, or a proper --prior"),
    ("no_failures.csv", "--prior 'shape=lognorm(0.3)'", "Pass it with --prior, or fix it"),
    ("no_failures.csv", "--family rayleigh --method bayes", "a positive --prior-shape"),
    ("no_failures.csv", "--shape -1", "--shape must be positive"),
    (NONE_FAILED, "--mode-column mode", "--shape, without --mode-column"),
    (NONE_FAILED, "--stress volts", "convert the times to use conditions"),
    (NONE_FAILED, "--by lot", "pass a known Weibull --shape"),
    (MODES, "--mode-column mode", "--mode-shape 'b'=2"),
    (MODES, "--mode-column mode --location estimate", "--family exponential --location 0"),
    (MODES, "--mode-column mode --without a --without b", ""),
    (TWO, "--n 5 --stop-time 3 --method amle", "Use --method mle instead"),
    (TWO, "--n 5 --stop-time 1.5", "is after --stop-time 1.5"),
    (TWO, "--n 5 --stop-time -1", "--stop-time must be positive"),
    (TWO, "--n 5 --stop-time 3 --failures 9", "--failures must be at most"),
    (TWO, "--removals 1,1 --stop-time 1.5", "--stop-time"),
    (TWO, "--removals 1,1 --switch-time -1", "--switch-time must"),
    (TWO, "--n 1", "--n 1 is less than"),
    (TWO, "--unit ages", "--unit must be one of"),
    (TWO, "--sheet one", '--sheet "one" does not apply'),
    (TWO, "--encoding none", '--encoding "cp1252"'),
    (TWO, "--warranty 3", '--layout "nevada"'),
    (TWO, "--failure-word x --survivor-word x", "--failure-word and --survivor-word must differ"),
    (TWO, "--mixture 9", "--mixture must be at most 4"),
    (TWO, "--mixture 1", "--mixture must be at least 2"),
    (TWO, "--mixture 2 --scale 3", "got --family weibull --scale 3"),
    (TWO, "--mixture 2 --family exponential --location estimate", "--location 0"),
    (TWO, "--age -1", "--age must not be negative"),
    (TWO, "--reliability nan", "--reliability must"),
    (TWO, "--confidence 0.3 --side lower", "--confidence must be at least 0.5"),
    (TWO, "--interval beta-product", "--interval must be one of"),
    (TWO, "--interval credible", "pass --prior, or --method bayes"),
    (TWO, "--interval chi-square", "as in --family weibull --shape 2"),
    (TWO, "--location soon", "--location"),
    (TWO, "--family scipy:gamma --fix b=1", "each name in --fix"),
    (TWO, "--family gamma --interval exact", "use --interval auto"),
    (TWO, "--family generalized-gamma", ""),
    (TWO, "--family rayleigh --method bayes --interval exact", "for Bayes"),
    (TWO, "--family rayleigh --method bayes --prior-scale -1", "--prior-scale must"),
    (TWO, "--family rayleigh --method bayes --loss linex --loss-param 0", "--loss-param must"),
    (TWO, "--family rayleigh --method bayes --loss linex --loss-param -1", "negative --loss-param"),
    (TWO, "--family rayleigh --method bayes --loss entropy --loss-param -9", "--loss entropy"),
    (TWO, "--method bayes --location estimate", "Pass it with --prior"),
    (TWO, "--method bayes --shape 1 --scale 1", ""),
    (TWO, "--method bayes", "--loss absolute"),
    (TIED, "", "--family weibull --shape 2"),
    (TIED, "--family normal", "--family weibull --shape 2"),
    (TIED, "--method rank-regression", ""),
    (TIED, "--shape 2 --rank --resamples 0", "such as --family weibull --shape 2"),
    (TIED, "--family scipy:gamma", "--shape 2"),
    (TWO, "--family scipy:burr12", "with --fix"),
    (TIED, "--method mps --location estimate", ""),
    ("fluid.csv", "--method mps --location estimate", ""),
    ("time,status\n5,F\n5,F\n", "--method bayes --prior 'shape=lognorm(1)' --interval wald", ""),
    (TIED, "--limited-population", "--shape"),
    (SKEWED, "--location estimate", "Use --family gumbel"),
    (LATE, "--location estimate", "give --location a number"),
    (LATE, "--location estimate --family exponential", "--family exponential --location 0"),
    (LONG, "--method blue", "--family weibull --method blue"),
    (BOUNDS, "--ignore lot --method rank-regression", "Use --method mle instead"),
    (BOUNDS, "--by lot --resamples 0", "and no horizon"),
    (ONE_WEAK, "--by lot --resamples 19", "The test leaves out"),
    (ONE_SOUND, "--by lot --resamples 19", "A test needs two groups"),
    (MANY, "--by lot", "of 53 groups"),
    (MANY, "--by lot --plot lots.png", "leave out --plot"),
    (LEVELS, "--stress volts --resamples 19", "compared"),
    (LEVELS, "--stress volts --resamples 0 --plot levels.png", ""),
    (LABELS, "--stress lot", "fit many groups with --by"),
    (LOTS, "--stress volts --location estimate", "cannot be the estimator"),
    (LOTS, "--stress volts --family scipy:gamma --location 0.5", "cannot be the estimator"),
    (REPAIRS, "--system-column unit --method mps", "--system-column needs --method mle"),
    (REPAIRS, "--system-column unit --family nonparametric --interval exact", "--interval must"),
    (REPAIRS.replace("repair", "end", 3), "--system-column unit", "more than one end"),
    (TWO, "--n 5 --stop-time 3 --failures 2 --min-time 4", "--min-time must be at most --stop-t"),
    (TWO, "--n 5 --stop-time 3 --failures 2 --min-failures 3", "--min-failures must be at most"),
    (BOUNDS, "--ignore lot --inspections 1,2 --withdrawn 0,0,0", "--withdrawn must be one share"),
    ("fans.csv", "--forecast 9 --warranty 0", "--warranty must be a positive age"),
    ("fluid.csv", "--location estimate", "--location estimate --method mps"),
    ("time\n1\n2\n3\n", "--mixture 3", "Use --mixture 2"),
    ("time\n1\n2\n3\n", "--mixture 2", "or --limited-population if"),
    ("fluid.csv", "--limited-population", "there is a lower bound"),
    ("fluid.csv", "--family exponential --location estimate --interval wald", "auto or fix"),
    ("fans.csv", "--interval exact", "use --interval auto"),
    ("fans.csv", "--forecast -1", "--forecast must"),
    ("fluid_progressive.csv", "--stop-time 9", "give the whole plan with --removals"),
    ("pump_fleet.csv", "", '--unit "days"'),
    ("pump_fleet.csv", "--unit years", "pass --as-of"),
    ("pump_fleet.csv", "--unit years --as-of soon", "--as-of"),
    ("warranty.csv", "", '--layout "nevada"'),
    ("warranty.csv", "--layout nevada --n 3", "--n ... does not apply"),
    ("warranty.csv", "--layout nevada --warranty 1", "with --warranty 1"),
    ("warranty.csv", "--layout nevada --warranty 0", "--warranty must be at least 1"),
]
PYTHON = re.compile(
    r"MLE|BLUE|\b(?:Bootstrap|ByGroup|AcceleratedLife|FailureModes|LimitedPopulation|MPS)\b"
    r"|\b[a-z]+_[a-z_]*\b(?!\.csv)|\b[a-z]+=|`"
)
SCHEME = re.compile(r"\w*(?:Complete|Type|Hybrid|Progressive)\w*\((?:[^()]|\([^()]*\))*\)")


@pytest.mark.parametrize(("content", "options", "advice"), CASES, ids=range(len(CASES)))
def test_no_message_speaks_python(run, content, options, advice):
    _, out, err = run(content, options)
    said = " ".join(f"{err} {out}".split())
    assert advice in said
    # The title of a fit names its class, and a scheme is shown as it is.
    said = re.sub(r"\b\w+: \w[\w -]* distribution", "", SCHEME.sub("", said))
    assert not PYTHON.findall(said)


@pytest.mark.parametrize("name", ["n=3", "WeibullMLE", "`keep=1`", "{}", "stop_time"])
def test_a_users_name_or_label_is_never_rewritten(run, name):
    assert f'--ignore "{name}"' in run(LOTS.replace("lot", name), "--time-column time")[2]
    assert f"Group '{name}'" in run(f"lot,time\n{name},5\n", "--by lot")[2]


def test_the_report_and_the_json_give_flags_too(result):
    found = result(ONE_WEAK, "--by lot --resamples 0 --report page.html")
    advice = "as in --family weibull --shape 2"
    assert advice in found["groups"][-1]["reason"]
    assert advice in Path("page.html").read_text(encoding="utf-8")
    found = result(TIED, "--shape 2 --rank --resamples 0 --report page.html")
    assert any(advice in row["note"] for row in found["ranking"])
    assert "MLE(shape=2)," not in Path("page.html").read_text(encoding="utf-8")
