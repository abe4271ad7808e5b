"""Say the library's remedies in the command's terms."""

from typing import Any

from lifecens._core.errors import Message, Remedy
from lifecens._io.reading.keywords import COLUMNS, DESIGN
from lifecens._present.command.arguments import METHODS, READING, SETTINGS, flag

# The command's words for each argument and each estimator that a remedy can name.
_WORDS = {
    **{name: flag(name) for name in (*COLUMNS, *DESIGN, *READING, *SETTINGS)},
    **{
        name: flag(name)
        for name in ("age", "confidence", "mode_shape", "new_units", "plot", "switch_time")
    },
    **{
        estimator: f"--family {family}" + f" --method {method}" * (method != "mle")
        for family, estimators in METHODS.items()
        for method, estimator in estimators.items()
    },
    **{name: flag(name) for name in ("min_failures", "min_time", "withdrawn")},
    "ahead": "--forecast",
    "designed_out": "--without",
    "estimator": "the model",
    "fixed": "--fix",
    "keep": "--by or --stress",
    "method": "--interval",
    "n_components": "--mixture",
    "priors": "--prior",
    "until": "--warranty",
    "t": "--reliability",
    "AcceleratedLife": "--stress",
    "Bayes": "--method bayes",
    "ByGroup": "--by",
    "FailureModes": "--mode-column",
    "LimitedPopulation": "--limited-population",
    "MaximumLikelihood": "--method mle",
    "Mixture": "--mixture",
    "MLE": "--family scipy:NAME",
    "MPS": "--method mps",
    "Repairable": "--system-column",
    "ProgressiveHybrid": "--removals",
}


def in_flags(message: object) -> str:
    """An error, a warning or a note of the library, with its remedies as flags."""
    return Message(message).spelled(_spelled)


def _spelled(remedy: Remedy) -> str:
    if not remedy.settings:
        return in_flags(remedy.otherwise)
    if remedy.words in COLUMNS:  # A check of "entry" is about the values, and not about the flag.
        return remedy.words
    known = [(name, value) for name, value in remedy.settings.items() if name in _WORDS]
    return " ".join(_WORDS[name] + _value(value) for name, value in known) or remedy.words


def _value(value: Any) -> str:
    """What follows a flag. Python's quotation marks around a choice are left out."""
    if value is ...:
        return ""
    if value == "None":
        return " estimate"
    return " " + (value[1:-1] if value[0] == value[-1] == "'" else value)
