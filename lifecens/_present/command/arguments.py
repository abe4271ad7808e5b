"""The command's options. Nothing here may import NumPy, so that ``--help`` is instant."""

import argparse
import re
from collections.abc import Callable
from typing import Any, NoReturn

import lifecens
from lifecens._present.command import values

SUFFIXES = {name.lower(): name for name in ("MLE", "AMLE", "BLUE", "SLE", "MRE", "Bayes")}
SUFFIXES["rank-regression"] = "RankRegression"
SCIPY = "scipy:"

# The keywords of the reader and of the estimators that have a flag of the same name.
COLUMNS = (
    "time", "event", "censored", "removals", "rank", "lower", "upper", "count", "entry", "horizon",
    "mode", "start", "end",
)  # fmt: skip
DESIGN = ("n", "group_size", "stop_time", "failures", "rule")
READING = ("ignore", "sheet", "decimal", "encoding", "as_of", "unit", "date_order", "layout")
SETTINGS = (
    "shape", "scale", "location", "form", "direction", "ranks", "prior_shape", "prior_scale",
    "loss", "loss_param",
)  # fmt: skip

_INTERVALS = (
    "auto", "exact", "chi-square", "modified-likelihood-ratio", "likelihood-ratio", "wald",
    "wald-log", "credible", "beta-product",
)  # fmt: skip
_ABOUT = "Fit a life distribution to a CSV, TSV or xlsx file."
_EXAMPLES = """
With FILE alone, it fits a Weibull and bounds the B10 life. For example:

  lifecens fit fans.csv --reliability 2000 --side lower --report fans.html
  lifecens fit lots.csv --by supplier --plot lots.png
  lifecens fit oven.csv --stress celsius=arrhenius --use celsius=40
  lifecens fit fleet.csv --as-of 2025-12-31 --unit years --forecast 1 2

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


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifecens: error: {message} (see {self.prog} --help)\n")


def parser() -> argparse.ArgumentParser:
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
    add("--b-life", "PERCENT+", "the time by which this percentage fails", values.percent)
    add("--reliability", "TIME+", "the chance to outlive this time", values.number)
    add("--mean", None, "the mean life (MTBF)")
    add("--age", "AGE+", "ask these of the further life of a unit of this age", values.number)
    about = "how many of the survivors fail within each span"
    add("--forecast", "SPAN", about, values.number, nargs="+", action="extend", default=[])
    add("--rank", None, "rank the families by AICc, and test their fit")
    add("--confidence", "LEVEL", "as 0.9 or 90 (default: 95)", values.confidence, default=0.95)
    about = "%(choices)s (default: two-sided; lower in a report or with no failures)"
    add("--side", "SIDE", about, ("two-sided", "lower", "upper"))
    about = "how to find bounds: %(choices)s (default: auto, the best that applies)"
    add("--interval", "NAME", about, _INTERVALS, default="auto")
    about = "simulations for each p-value (default: 1999); 0 leaves those tests out"
    add("--resamples", "N", about, values.count)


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
    add("--stress", "COLUMN=RELATION+", about, values.stress)
    add("--use", "COLUMN=VALUE+", "the conditions at which to answer", values.pair)
    add("--mode-column", "COLUMN", "fit each failure mode, and answer for the system")
    add("--without", "MODE+", "take this mode as designed out")
    add("--mode-shape", "MODE=SHAPE+", "the known shape of one mode", values.named_number)


def _family(text: str) -> str:
    if text.lower() not in METHODS and not text.lower().startswith(SCIPY):
        names = ", ".join(METHODS)
        raise argparse.ArgumentTypeError(f"must be one of {names}, or {SCIPY}NAME; got {text!r}")
    return text.lower()


def _model(add: _Add) -> None:
    about = f"{', '.join(METHODS)}, or {SCIPY}NAME for any of SciPy's (default: weibull)"
    add("--family", "NAME", about, _family, default="weibull")
    add("--shape", "NUMBER", "a known shape; it gives bounds even with no failures", values.number)
    add("--scale", "NUMBER", "a known scale", values.number)
    about = "a time before which none fail: a number (default: 0), 'estimate', or a rule's name"
    add("--location", "TIME", about, values.location)
    add("--fix", "NAME=NUMBER+", "a known parameter of a SciPy family", values.named_number)
    add("--limited-population", None, "only a fraction of the units can fail")
    add("--mixture", "K", "the units come from K populations", int)


def _method(add: _Add) -> None:
    add("--method", "NAME", "%(choices)s (default: mle)", (*SUFFIXES, "mps"))
    add("--direction", "WAY", "of rank-regression: x-on-y (default), y-on-x", ("x-on-y", "y-on-x"))
    add("--ranks", "KIND", "of rank-regression: benard (default), exact", ("benard", "exact"))
    add("--form", "FORM", "of amle: %(choices)s", ("linear", "quadratic"))
    about = "a SciPy prior, as in 'shape=lognorm(0.3,scale=2)'; implies bayes"
    add("--prior", "NAME=PRIOR+", about, values.prior)
    about = "of the conjugate prior of an exponential or a Rayleigh (default: 0)"
    add("--prior-shape", "A", about, values.number)
    add("--prior-scale", "B", "likewise", values.number)
    losses = ("squared", "absolute", "entropy", "linex")
    add("--loss", "NAME", "of bayes: %(choices)s (default: squared)", losses)
    add("--loss-param", "NUMBER", "of the entropy or the linex loss (default: 1)", values.number)


def _design(add: _Add) -> None:
    add("--n", "UNITS", "the units on test, if the file lists only failures", int)
    add("--stop-time", "TIME", "with --n or --removals: when the clock ends it", values.number)
    add("--failures", "M", "with --stop-time: a hybrid test's planned failures", int)
    add("--rule", "RULE", "which of the two ends a hybrid test: %(choices)s", ("first", "last"))
    add("--removals", "R,R,...", "the units to withdraw at each planned failure", values.removals)
    about = "with removals: none are made from then until the last failure"
    add("--switch-time", "TIME", about, values.number)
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
        "lower": "lower bounds on each life",
        "upper": "upper bounds on each life",
        "removals": "the units withdrawn at each failure",
        "rank": "each failure's place among all units",
        "entry": "the ages at which watching began",
        "horizon": "the ages by which a unit had to fail to be listed",
        "start": "the dates on which service began",
        "end": "the dates on which service ended",
    }
    for role, about in holds.items():
        add(flag(role), "NAME", about)
    add("--ignore", "NAME+", "a column to pass over")
    add("--sheet", "NAME", "the sheet of a workbook")
    add("--decimal", "MARK", "'.' or ','", (".", ","))
    add("--encoding", "NAME", "of a text file, such as cp1252")
