"""Say the library's remedies in the command's terms."""

import re

from lifecens._present.command.arguments import (
    COLUMNS,
    DESIGN,
    READING,
    SETTINGS,
    SUFFIXES,
    family_name,
    flag,
)

# What stands in quotation marks is the user's, and a scheme's repr stays as it is.
_VERBATIM = re.compile(
    r""""[^"]*"|(?<![\w=])'[^']*'(?!\w)|\b(?:\w*Type\w+|\w*Hybrid|\w*Progressive\w*)\((?:[^()]|\([^()]*\))*\)"""
)
_HIDDEN = re.compile("\0(\\d+)\0")
_ESTIMATOR = re.compile(rf"\b([A-Z]\w*[a-z])({'|'.join(SUFFIXES.values())})\b(?:\(([^()]*)\))?")
_KEYWORD = re.compile(rf"\b({'|'.join((*COLUMNS, *DESIGN, *READING, *SETTINGS))})=(?:'(\w+)')?")

# Patterns and their replacements, in the order in which they are tried.
_PHRASES = {
    r"keep=(\S+) and fit AcceleratedLife or ByGroup": r"--by \1 or --stress \1=RELATION",
    r" and fit FailureModes": "",
    r"\bkeep=": "--by or --stress ",
    r"Use zero_failure_bounds or zero_failure_reliability, or a Bayes .*prior": (
        "For bounds, pass a known Weibull --shape, or a proper --prior"
    ),
    r"Use zero_failure_bounds or zero_failure_reliability": (
        "For bounds, pass a known Weibull --shape, without --mode-column"
    ),
    r"With an assumed shape and acceleration factor, use zero_failure_bounds": (
        "For bounds, convert the times to use conditions, and pass a known --shape alone"
    ),
    r"A dict gives it an estimator of its own, as in FailureModes\(\{(\S+): .*?\}\)": (
        r"Pass its shape, as in --mode-shape \1=2"
    ),
    r"Use \w+MLE instead": "Use --method mle instead",
    r"Use Bootstrap on this estimator instead\. ?| or Bootstrap": "",
    r"use RayleighBayes or ExponentialBayes.*": "pass --prior, or --method bayes",
    r"\bMPS\((\w+\([^()]*\))\)": r"\1 --method mps",
    r"\bLimitedPopulation\((\w+\([^()]*\))\)": r"\1 --limited-population",
    r"\bLimitedPopulation\b": "--limited-population",
    r"\bn_components[= ]": "--mixture ",
    r"\bByGroup\b": "--by",
    r"\bdesigned_out\b": "--without",
    r"\bwith fixed=": "with --fix",
    r"\beach name in fixed\b": "each name in --fix",
    r"\bmethod='([\w-]+)'": r"--interval \1",
    r"^method must\b": "--interval must",
    r"^estimator must be\b": "the model must be",
    r"^estimator must have\b": "the model must have",
    r"^ahead must\b": "--forecast must",
    r"^age must\b": "--age must",
    r"^t must\b": "--reliability must",
    r"^alpha must be at most 0.5 for a one-sided bound.*": (
        "--confidence must be at least 0.5 for a one-sided bound"
    ),
    rf"^({'|'.join((*DESIGN, *READING, *SETTINGS))}|switch_time) must\b": r"\1=must",
    r"\bgive location a\b": "give location=a",
    r"^(stop_time=\S+ does not apply to data with column \S+); leave it out": (
        r"\1; leave it out or, if that column holds removals, ignore it and give the whole plan "
        "with --removals"
    ),
    r"; draw some of estimators_ on the same axes": "; leave out --plot",
    r"; see reasons_": "",
    r"Give one in priors, or fix the value in the estimator": "Pass it with --prior, or fix it",
    r"\bswitch_time=": "--switch-time ",
    r", targets=\['scale'\],": "",
    r" without n_pivots": "",
    r"; see reasons_, or use logrank_test|[;,] (?:or )?use (?:logrank_test|test_equal)": "",
    r"; check the model with plot_residuals": "",
    r"; each one's own conf_int says more": "",
    r"\bconf_int gives\b": "there is",
    r"\b(prior_shape|prior_scale|loss_param|stop_time)\b(?!=)": r"\1=",
}


def in_flags(message: str) -> str:
    kept: list[str] = []

    def hide(found: re.Match[str]) -> str:
        kept.append(found[0])
        return f"\0{len(kept) - 1}\0"

    text = _VERBATIM.sub(hide, message.replace("\0", ""))
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)
    text = _ESTIMATOR.sub(_as_options, text)
    text = _KEYWORD.sub(lambda found: f"{flag(found[1])} {found[2] or ''}", text)
    text = re.sub(r"(?<=\S) (?=[ ,;]|$)", "", text)  # after a flag that has no value
    return _HIDDEN.sub(lambda found: kept[int(found[1])], text)


def _as_options(found: re.Match[str]) -> str:
    method = next(name for name, suffix in SUFFIXES.items() if suffix == found[2])
    settings = (found[3] or "").replace("None", "estimate").replace(",", "")
    parts = [
        f"--family {family_name(found[1])}",
        f"--method {method}" * (method != "mle"),
        settings,
    ]
    return " ".join(filter(None, parts))
