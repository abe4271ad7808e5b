"""The command's options."""

import argparse
import re
from typing import NoReturn

import lifecens

_SUFFIXES = {name.lower(): name for name in ("MLE", "AMLE", "BLUE", "SLE", "MRE", "Bayes")}
_SUFFIXES["rank-regression"] = "RankRegression"


def _estimators() -> dict[str, dict[str, str]]:
    """The class for each family and method. Estimators are named <Family><Method>."""
    public = lifecens.__all__
    families = [name[:-3] for name in public if re.fullmatch(r"\w*[a-z]MLE", name)]
    return {
        re.sub(r"\B(?=[A-Z])", "-", family).lower(): {
            method: family + suffix
            for method, suffix in _SUFFIXES.items()
            if family + suffix in public
        }
        for family in families
    }


METHODS = _estimators()
COLUMNS = ("time", "event", "censored", "removals", "rank", "lower", "upper", "count")
READING = (
    "ignore",
    "sheet",
    "decimal",
    "encoding",
    "n",
    "group_size",
    "stop_time",
    "failures",
    "rule",
)
SETTINGS = ("shape", "scale", "location", "form", "prior_shape", "prior_scale")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"lifecens: error: {message} (see {self.prog} --help)\n")


def flag(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}" + "-column" * (keyword in COLUMNS)


def in_flags(message: str) -> str:
    """Say the library's remedies in the command's terms."""
    message = re.sub(r"(Weibull|Exponential|Gamma)MLE\((\w+=\w+)\)", _as_options, message)
    message = re.sub(r"Use \w+MLE instead", "Use --method mle instead", message)
    keywords = "|".join((*COLUMNS, *READING, *SETTINGS))
    # What stands in quotation marks is the user's, and a scheme's repr stays as it is.
    pattern = rf'"[^"]*"|\w+\(\w+=[^)]*\)+|\b({keywords})='
    return re.sub(pattern, lambda found: f"{flag(found[1])} " if found[1] else found[0], message)


def _as_options(found: re.Match[str]) -> str:
    return f"--family {found[1].lower()} {found[2]}"


def _number(text: str) -> float:
    try:
        return float(text.removesuffix("%"))
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number, got {text!r}") from None


def _confidence(text: str) -> float:
    value = _number(text)
    if 50 <= value < 100:
        return value / 100
    if not 0 < value < 1 or text.endswith("%"):
        raise argparse.ArgumentTypeError(f"must be like 0.9 or 90, got {text}")
    return value


def _percent(text: str) -> float:
    if not 0 < _number(text) < 100:
        raise argparse.ArgumentTypeError(f"must be a percentage between 0 and 100, got {text}")
    return _number(text)


def _location(text: str) -> float | str:
    return text if text.isalpha() else _number(text)


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="lifecens", description=lifecens.__doc__, allow_abbrev=False)
    top.add_argument("--version", action="version", version=f"lifecens {lifecens.__version__}")
    about = "Fit a life distribution to a CSV, TSV or xlsx file."
    commands = top.add_subparsers(dest="command", required=True)
    fit = commands.add_parser(
        "fit", help=about, description=about, usage="%(prog)s FILE [options]", allow_abbrev=False
    )
    fit.add_argument("file", metavar="FILE", help="the life data")

    add = fit.add_argument_group("model").add_argument
    methods = list(dict.fromkeys(name for names in METHODS.values() for name in names))
    add("--family", type=str.lower, choices=METHODS, default="weibull", help="default: weibull")
    add("--method", type=str.lower, choices=methods, default="mle", help="default: mle")
    add("--shape", type=_number, help="a known Weibull shape")
    add("--scale", type=_number, help="a known Weibull scale")
    add(
        "--location",
        type=_location,
        help="of the exponential: a number (default: 0), 'estimate', or a rule's name",
    )
    add("--form", choices=("linear", "quadratic"), help="of --method amle")
    add("--prior-shape", type=_number, metavar="A", help="of --method bayes (default: 0)")
    add("--prior-scale", type=_number, metavar="B", help="of --method bayes (default: 0)")

    add = fit.add_argument_group("results").add_argument
    add("--confidence", type=_confidence, default=0.95, metavar="LEVEL", help="default: 0.95")
    add(
        "--side",
        choices=("two-sided", "lower", "upper"),
        default="two-sided",
        help="of the B-life and reliability bounds",
    )
    add(
        "--b-life",
        type=_percent,
        action="append",
        default=[],
        metavar="PERCENT",
        help="the time by which this percentage fails; repeatable",
    )
    add(
        "--reliability",
        type=_number,
        action="append",
        default=[],
        metavar="TIME",
        help="the chance to outlive this time; repeatable",
    )
    add("--rank", action="store_true", help="also rank the families by AICc")
    add("--plot", metavar="FILE", help="save a probability plot (.png, .svg or .pdf)")
    add("--json", action="store_true", help="print JSON; a number that is not finite is null")

    add = fit.add_argument_group("design of the test, where the file does not hold it").add_argument
    add("--n", type=int, help="the units on test, if the file lists only failures")
    add(
        "--stop-time",
        type=_number,
        metavar="TIME",
        help="with --n: when the clock stopped the test",
    )
    add(
        "--failures",
        type=int,
        metavar="M",
        help="with --stop-time: a hybrid test's planned failures",
    )
    add("--rule", choices=("first", "last"), help="which of the two ends a hybrid test")
    add("--group-size", type=int, metavar="K", help="with removals: the units in each group")

    add = fit.add_argument_group("reading the file").add_argument
    for column in COLUMNS:
        add(flag(column), metavar="NAME")
    add("--ignore", action="append", metavar="NAME", help="a column to pass over; repeatable")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=(".", ","), metavar="MARK", help="'.' or ','")
    add("--encoding", metavar="NAME", help="of a text file, such as cp1252")
    return top
