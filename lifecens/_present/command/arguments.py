"""The command's options, their values, and which of them go together.

Nothing here may import NumPy, so that ``--help`` is instant.
"""

from __future__ import annotations

import argparse
import re
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple, NoReturn

import lifecens
from lifecens._io.reading.keywords import COLUMNS

SUFFIXES = {name.lower(): name for name in ("MLE", "AMLE", "BLUE", "SLE", "MRE", "Bayes")}
SUFFIXES["rank-regression"] = "RankRegression"
SCIPY = "scipy:"

# The other keywords of the reader, and those of the estimators, that have a flag of the same name.
READING = (
    "ignore", "sheet", "decimal", "encoding", "as_of", "unit", "date_order", "layout", "warranty",
    "failure_word", "survivor_word",
)  # fmt: skip
SETTINGS = (
    "shape", "scale", "location", "form", "direction", "ranks", "prior_shape", "prior_scale",
    "loss", "loss_param",
)  # fmt: skip

_INTERVALS = (
    "auto", "exact", "chi-square", "modified-likelihood-ratio", "likelihood-ratio", "wald",
    "wald-log", "credible", "beta-product", "gamma",
)  # fmt: skip
_ABOUT = "Fit a life distribution to a CSV, TSV or xlsx file."
_EXAMPLES = """
With FILE alone, it fits a Weibull and bounds the B10 life. For example:

  lifecens fit fans.csv --reliability 2000 --side lower --report fans.html
  lifecens fit lots.csv --by supplier --plot lots.png
  lifecens fit oven.csv --stress celsius=arrhenius --use celsius=40
  lifecens fit fleet.csv --as-of 2025-12-31 --unit years --forecast 1 2
  lifecens fit repairs.csv --system-column machine --forecast 2000

An option marked + may be repeated."""


def family_name(prefix: str) -> str:
    return re.sub(r"\B(?=[A-Z])", "-", prefix).lower()


def _estimators() -> dict[str, dict[str, str]]:
    """The class for each family and method. Estimators are named <Family><Method>."""
    public = lifecens.__all__
    families = [name[:-3] for name in public if re.fullmatch(r"\w*[a-z]MLE", name)]
    return {
        family_name(family): {
            method: family + suffix
            for method, suffix in SUFFIXES.items()
            if family + suffix in public
        }
        for family in families
    }


METHODS = _estimators()


def flag(keyword: str) -> str:
    """The flag for one of the library's keywords."""
    return f"--{keyword.replace('_', '-')}" + "-column" * (keyword in COLUMNS)


class UsageError(Exception):
    """Options that are malformed or contradict each other, whatever the file holds."""


def parse(words: list[str]) -> Namespace:
    options = _parser().parse_args(words)
    if problem := next(_problems(options), None):
        raise UsageError(problem)
    return options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    top = _Parser(prog="lifecens", description=lifecens.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"lifecens {lifecens.__version__}")
    fit = top.add_subparsers(dest="command", required=True).add_parser(
        "fit",
        help=_ABOUT,
        description=f"{_ABOUT}\n{_EXAMPLES}",
        usage="%(prog)s FILE [options]",
        allow_abbrev=False,
        formatter_class=lambda prog: argparse.RawDescriptionHelpFormatter(prog, 2, 30),
    )
    fit.add_argument("file", metavar="FILE", help="the life data")
    _questions(_group(fit, "what to find out"))
    _outputs(_group(fit, "output"))
    _parts(_group(fit, "groups, stresses and failure modes"))
    _model(_group(fit, "model"))
    _method(_group(fit, "method of estimation"))
    _design(_group(fit, "design of the test, where the file does not hold it"))
    _dates(_group(fit, "dates and warranty charts"))
    _reading(_group(fit, "reading the file, where its column names do not say enough"))
    return top


_Add = Callable[..., None]


def _group(fit: argparse.ArgumentParser, title: str) -> _Add:
    group = fit.add_argument_group(title)

    def add(name: str, metavar: str | None, about: str, kind: Any = None, **more: Any) -> None:
        """No metavar makes a switch, and one that ends in "+" an option that may be repeated."""
        if metavar is None:
            group.add_argument(name, action="store_true", help=about)
            return
        if metavar.endswith("+"):
            metavar, about = metavar[:-1], f"{about} +"
            more = {"action": "append", "default": []} | more
        if isinstance(kind, tuple):
            kind, more["choices"] = str.lower, kind
        group.add_argument(name, metavar=metavar, help=about, type=kind, **more)

    return add


def _questions(add: _Add) -> None:
    add("--b-life", "PERCENT+", "the time by which this percentage fails", _percent)
    add("--reliability", "TIME+", "the chance to outlive this time", _number)
    add("--mean", None, "the mean life (MTBF)")
    add("--age", "AGE+", "ask these of the further life of a unit of this age", _number)
    about = "with --system-column: the mean number of repairs by this age, and their rate"
    add("--repairs", "AGE+", about, _time)
    about = "how many of the survivors fail, or how many repairs come, within each span"
    add("--forecast", "SPAN", about, _number, nargs="+", action="extend", default=[])
    about = (
        "the age at which a warranty ends: a forecast counts no later failure, and a chart records "
        "no later return"
    )
    add("--warranty", "AGE", about, _number)
    about = "units that enter service so long from now, for a forecast (with --by: in each group)"
    add("--new-units", "TIME=NUMBER+", about, _arrival)
    add("--rank", None, "rank the families by AICc, and test their fit")
    add("--confidence", "LEVEL", "as 0.9 or 90 (default: 95)", _confidence, default=0.95)
    about = "%(choices)s (default: two-sided; the safe side in a report or with no failures)"
    add("--side", "SIDE", about, ("two-sided", "lower", "upper"))
    about = "how to find bounds: %(choices)s (default: auto, the best that applies)"
    add("--interval", "NAME", about, _INTERVALS, default="auto")
    about = (
        "simulations for each p-value (default: up to 1999, and fewer once it is sure to exceed "
        "0.05); 0 leaves those tests out"
    )
    add("--resamples", "N", about, _count)


def _outputs(add: _Add) -> None:
    add("--report", "FILE", "save a page with the answers, plots and checks (.html)")
    add("--plot", "FILE", "save the plot (.png, .svg or .pdf)")
    add("--json", None, "print JSON; a number that is not finite is null")


def _parts(add: _Add) -> None:
    add("--by", "COLUMN+", "fit each group, and test whether they differ")
    about = (
        "let life depend on a column: linear (default for numbers), categorical (default for "
        "text), power, arrhenius or eyring (in Celsius; or with -kelvin)"
    )
    add("--stress", "COLUMN=RELATION+", about, _stress)
    about = (
        "a --stress that changes alike for all units: volts=20,30@100 is 20, and 30 from age 100. "
        "A cell of the file may hold such steps too"
    )
    add("--steps", "NAME=STEPS+", about, _pair)
    add("--use", "COLUMN=VALUE+", "the conditions at which to answer, which may be steps", _pair)
    add("--mode-column", "COLUMN", "fit each failure mode, and answer for the system")
    add("--without", "MODE+", "take this mode as designed out")
    add("--mode-shape", "MODE=SHAPE+", "the known shape of one mode", _named_number)


def _model(add: _Add) -> None:
    about = f"{', '.join(METHODS)}, or {SCIPY}NAME for any of SciPy's (default: weibull)"
    add("--family", "NAME", about, _family, default="weibull")
    add("--shape", "NUMBER", "a known shape; it gives bounds even with no failures", _number)
    add("--scale", "NUMBER", "a known scale", _number)
    about = "a time before which none fail: a number (default: 0), 'estimate', or a rule's name"
    add("--location", "TIME", about, _location)
    add("--fix", "NAME=NUMBER+", "a known parameter of a SciPy family", _named_number)
    add("--limited-population", None, "only a fraction of the units can fail")
    add("--mixture", "K", "the units come from K populations", int)


def _method(add: _Add) -> None:
    add("--method", "NAME", "%(choices)s (default: mle)", (*SUFFIXES, "mps"))
    add("--direction", "WAY", "of rank-regression: x-on-y (default), y-on-x", ("x-on-y", "y-on-x"))
    add("--ranks", "KIND", "of rank-regression: benard (default), exact", ("benard", "exact"))
    add("--form", "FORM", "of amle: %(choices)s", ("linear", "quadratic"))
    about = "a SciPy prior, as in 'shape=lognorm(0.3,scale=2)'; implies bayes"
    add("--prior", "NAME=PRIOR+", about, _prior)
    about = "of the conjugate prior of an exponential or a Rayleigh (default: 0)"
    add("--prior-shape", "A", about, _number)
    add("--prior-scale", "B", "likewise", _number)
    losses = ("squared", "absolute", "entropy", "linex")
    add("--loss", "NAME", "of bayes: %(choices)s (default: squared)", losses)
    add("--loss-param", "NUMBER", "of the entropy or the linex loss (default: 1)", _number)


def _design(add: _Add) -> None:
    add("--n", "UNITS", "the units on test, if the file lists only failures", int)
    add("--stop-time", "TIME", "with --n or --removals: when the clock ends it", _number)
    add("--failures", "M", "with --stop-time: a hybrid test's planned failures", int)
    add("--rule", "RULE", "which of the two ends a hybrid test: %(choices)s", ("first", "last"))
    add("--min-failures", "K", "with --stop-time: a hybrid test never ends before so many", _count)
    add("--min-time", "TIME", "with --failures: nor before this time", _number)
    add("--removals", "R,R,...", "the units to withdraw at each planned failure", _removals)
    about = "with removals: none are made from then until the last failure"
    add("--switch-time", "TIME", about, _number)
    add("--missed", "K", "with removals: the first failures that were not seen", _count)
    about = "removals were random: at each failure, each spare unit left with this chance"
    add("--removal-chance", "P", about, _share)
    add("--inspections", "T,T,...", "all units were inspected at these times", _numbers)
    about = "the share of the survivors that left after each inspection: one, or one for each"
    add("--withdrawn", "SHARE,...", about, lambda text: list(map(_share, text.split(","))))
    add("--group-size", "K", "with a column of removals: the units in each group", int)


def _dates(add: _Add) -> None:
    add("--unit", "UNIT", "of ages from dates or durations, from seconds to years")
    add("--as-of", "DATE", "the date of the data, for units still in service")
    add("--date-order", "ORDER", "if the dates do not show it: %(choices)s", ("dmy", "mdy"))
    add("--layout", "nevada", "read a chart of shipments and returns", ("nevada",))


def _reading(add: _Add) -> None:
    holds = {
        "time": "the times",
        "event": "flags, with 1 for a failure",
        "censored": "flags, with 1 for a survivor",
        "count": "the units in each row",
        "tested": "the units inspected once at each time, beside how many had failed",
        "lower": "lower bounds on each life",
        "upper": "upper bounds on each life",
        "removals": "the units withdrawn at each failure",
        "rank": "each failure's place among all units",
        "entry": "the ages at which watching began",
        "horizon": "the ages by which a unit had to fail to be listed",
        "start": "the dates on which service began",
        "end": "the dates on which service ended",
        "system": "each row's system, in a record of repairs",
    }
    for role, about in holds.items():
        add(flag(role), "NAME", about)
    add("--failure-word", "WORD+", "the word that marks a failure, in any language")
    about = "the word that marks a unit still working; '' stands for an empty cell"
    add("--survivor-word", "WORD+", about)
    add("--ignore", "NAME+", "a column to pass over")
    add("--sheet", "NAME", "the sheet of a workbook")
    add("--decimal", "MARK", "'.' or ','", (".", ","))
    add("--encoding", "NAME", "of a text file, such as cp1252")


# From the text of one option to its value. Nothing that a user types is evaluated.


class Percentage(float):
    """A number that was written with a percent sign where none was expected."""


class Prior(NamedTuple):
    """A parameter's prior, as the name and the arguments of a SciPy family."""

    parameter: str
    family: str
    arguments: list[float]
    keywords: dict[str, float]


def _number(text: str) -> float:
    try:
        return Percentage(text[:-1]) if text.endswith("%") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be a number, got {text!r}") from None


def _confidence(text: str) -> float:
    value = _number(text)
    if 50 <= value < 100:
        return value / 100
    if not 0 < value < 1 or text.endswith("%"):
        raise ArgumentTypeError(f"must be like 0.9 or 90, got {text}")
    return value


def _percent(text: str) -> float:
    if not 0 < _number(text) < 100:
        raise ArgumentTypeError(f"must be a percentage between 0 and 100, got {text}")
    return float(_number(text))


def _time(text: str) -> float:
    if not 0 <= _number(text) < float("inf"):
        raise ArgumentTypeError(f"needs a time of 0 or more, got {text!r}")
    return _number(text)


def _numbers(text: str) -> list[float]:
    numbers = [_number(part) for part in text.split(",")]
    if not all(one < other for one, other in pairwise([0, *numbers, float("inf")])):
        raise ArgumentTypeError(f"must be positive times in increasing order, got {text!r}")
    return numbers


def _share(text: str) -> float:
    share = _number(text) / (100 if text.endswith("%") else 1)
    if not 0 <= share <= 1:
        raise ArgumentTypeError(f"must be from 0 to 1, or like 20%; got {text!r}")
    return share


def _count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"must be a whole number, got {text!r}")
    return int(text)


def _location(text: str) -> float | str:
    return text if text.isalpha() else _number(text)


def _removals(text: str) -> list[int]:
    if not re.fullmatch(r" *\d+( *, *\d+)* *", text):
        raise ArgumentTypeError(f"must be whole numbers such as 0,3,0,5; got {text!r}")
    return [int(part) for part in text.split(",")]


def _pair(text: str) -> tuple[str, str]:
    """NAME=VALUE, where the name may hold an equals sign of its own."""
    name, _, value = (part.strip() for part in text.rpartition("="))
    if not (name and value):
        raise ArgumentTypeError(f"must be NAME=VALUE, got {text!r}")
    return name, value


def _named_number(text: str) -> tuple[str, float]:
    name, value = _pair(text)
    return name, _number(value)


def _arrival(text: str) -> tuple[float, int]:
    time, units = _pair(text)
    return _time(time), _count(units)


def _stress(text: str) -> tuple[str, str | None]:
    """Without a relation, the library chooses by what the column holds."""
    if "=" not in text:
        return text, None
    name, relation = _pair(text)
    return name, relation.lower()


def _prior(text: str) -> Prior:
    found = re.fullmatch(r"(\w+)=(\w+)\(([^()]*)\)", "".join(text.split()))
    if not found:
        raise ArgumentTypeError(f"must be like 'shape=lognorm(0.3,scale=2)', got {text!r}")
    parts = found[3].split(",") if found[3] else []
    named = [_named_number(part) for part in parts if "=" in part]
    plain = [_number(part) for part in parts if "=" not in part]
    if len(dict(named)) < len(named) or any("=" in part for part in parts[: len(plain)]):
        raise ArgumentTypeError(f"must name each argument once, after the unnamed; got {text!r}")
    return Prior(found[1], found[2], plain, dict(named))


def _family(text: str) -> str:
    if text.lower() not in METHODS and not text.lower().startswith(SCIPY):
        names = ", ".join(METHODS)
        raise ArgumentTypeError(f"must be one of {names}, or {SCIPY}NAME; got {text!r}")
    return text.lower()


# Options that do not go together.

# An option, those of which it needs at least one, and why.
_NEEDS = [
    ("use", ["stress"], "it gives the value of a stress"),
    ("new_units", ["forecast"], "only a forecast follows them"),
    ("min_failures", ["stop_time"], "it keeps a hybrid test running past that time"),
    ("min_time", ["stop_time"], "it belongs to a hybrid test"),
    ("min_time", ["failures"], "it keeps a hybrid test running past that failure"),
    ("withdrawn", ["inspections"], "units leave at those times"),
    ("steps", ["stress"], "it gives the values of a stress"),
    ("resamples", ["by", "stress", "rank", "report"], "only these simulate p-values"),
    ("repairs", ["system_column"], "it asks about a record of repairs"),
    ("without", ["mode_column"], "it names a failure mode"),
    ("mode_shape", ["mode_column"], "it names a failure mode"),
]
_PARTS = ["by", "stress", "mode_column"]
_LARGER = ["mixture", "limited_population"]
_BY_LIKELIHOOD = ["stress", "mode_column", "system_column", *_LARGER]
_CLOCK = ["stop_time", "switch_time"]
_SCHEME = ["n", *_CLOCK, "removals", "missed", "group_size", "removal_chance", "inspections"]
_NO_SUCH_TEST = "no scheme has both"
# No option of the first list goes with another option of the second.
_APART = [
    (["by"], ["stress"], "for groups that share a shape, give the group as --stress COLUMN"),
    (["mode_column"], ["by"], "failure modes are fitted to one population"),
    (["rank"], _PARTS, "families are ranked on one population and one mode"),
    (_SCHEME, _PARTS, "list every unit in the file, with a column that says which failed"),
    (["system_column"], ["b_life", "reliability", "mean", "age"], "ask for --repairs AGE"),
    (["system_column"], [*_PARTS, *_SCHEME, "rank"], "repairs are not independent lives"),
    (["system_column"], ["warranty", "new_units"], "a forecast of repairs has neither"),
    (_LARGER, _LARGER, "choose one model"),
    (["mixture"], ["stress"], "stress takes a single scale"),
    (_LARGER, ["mode_column"], "a failure mode takes a single family"),
    (["prior"], _BY_LIKELIHOOD, "these take maximum likelihood"),
    (["prior"], ["prior_shape", "prior_scale"], "give the prior in one way"),
    (["removals", "switch_time", "missed"], ["failures", "rule", "group_size"], _NO_SUCH_TEST),
    (["min_failures"], ["switch_time", "group_size"], _NO_SUCH_TEST),
    (["missed"], _CLOCK, _NO_SUCH_TEST),
    (["removal_chance"], [*_CLOCK, "missed", "group_size"], _NO_SUCH_TEST),
    (["inspections"], [*_CLOCK, "removals", "missed", "removal_chance"], _NO_SUCH_TEST),
    (["mode_shape"], ["shape"], "give the shape of every mode, or of some"),
]
_PARAMETRIC = [
    "mean", "age", "forecast", "stress", "mode_shape", "prior", "shape", "scale", "location",
    *_LARGER,
]  # fmt: skip


def _option(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _problems(options: Namespace) -> Iterator[str]:
    """The reasons why the command makes no sense."""

    def given(*names: str) -> list[str]:
        found = {name: getattr(options, name) for name in names}
        return [
            _option(name)
            for name, value in found.items()
            if value is not None and value is not False and value != []
        ]

    for name, needed, why in _NEEDS:
        if given(name) and not given(*needed):
            yield f"{_option(name)} needs {' or '.join(map(_option, needed))}, since {why}"
    for these, those, why in _APART:
        for one in given(*these):
            yield from (f"{one} does not go with {o}: {why}" for o in given(*those) if o != one)
    if options.family == "nonparametric":
        yield from (f"{one} needs a parametric --family" for one in given(*_PARAMETRIC))
    if options.prior and options.method not in (None, "bayes"):
        yield f"--prior needs --method bayes, got {options.method}"
    if options.method not in (None, "mle"):
        for one in given(*_BY_LIKELIHOOD):
            yield f"{one} needs --method mle, got {options.method}"
    if options.stress and not options.use:
        for one in given("b_life", "reliability", "mean", "age"):
            yield f"{one} needs --use with a value for each --stress, since life depends on them"
    if options.stress and options.forecast and not (options.use and options.new_units):
        why = "the survivors did not run at the use conditions"
        yield f"--forecast with --stress needs --use and --new-units, since {why}"
    for name in dict(options.steps).keys() - dict(options.stress).keys():
        yield f'--steps names "{name}", which no --stress does'
    for name in ("by", "stress", "steps", "new_units", "prior", "fix", "mode_shape"):
        names = [entry if name == "by" else entry[0] for entry in getattr(options, name)]
        yield from (f'{given(name)[0]} names "{n}" twice' for n in names if names.count(n) > 1)


def doubts(options: Namespace) -> Iterator[str]:
    """Warnings of values that were probably meant otherwise."""
    for time in options.reliability:
        if isinstance(time, Percentage):
            doubt = f"--reliability {time:g}% is read as the time {time:g}"
            remedy = f"; for the time that {time:g}% outlive, pass --b-life {100 - time:g}"
            yield doubt + remedy if 0 < time < 100 else doubt
    if (level := options.confidence) < 0.5:
        yield (
            f"--confidence {level:g} is read as {100 * level:g}% confidence; for "
            f"{100 * (1 - level):g}%, pass --confidence {1 - level:g}"
        )
