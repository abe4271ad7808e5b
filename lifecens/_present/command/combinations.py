"""Options that do not go together, and values that were probably meant otherwise."""

from argparse import Namespace
from collections.abc import Iterator

from lifecens._present.command.values import Percentage

# An option, those of which it needs at least one, and why.
_NEEDS = [
    ("use", ["stress"], "it gives the value of a stress"),
    ("resamples", ["by", "stress", "rank"], "only these simulate p-values"),
    ("without", ["mode_column"], "it names a failure mode"),
    ("mode_shape", ["mode_column"], "it names a failure mode"),
]
_PARTS = ["by", "stress", "mode_column"]
_LARGER = ["mixture", "limited_population"]
_SCHEME = ["n", "stop_time", "removals", "switch_time", "group_size"]
# No option of the first list goes with another option of the second.
_APART = [
    (["by"], ["stress"], "for groups that share a shape, give the group as --stress COLUMN"),
    (["mode_column"], _PARTS, "failure modes are fitted to one population"),
    (["rank"], _PARTS, "families are ranked on one population and one mode"),
    (_SCHEME, _PARTS, "list every unit in the file, with a column that says which failed"),
    (_LARGER, _LARGER, "choose one model"),
    (_LARGER, ["stress", "mode_column"], "these take a single family"),
    (["prior"], [*_LARGER, "stress", "mode_column"], "these take maximum likelihood"),
    (["prior"], ["prior_shape", "prior_scale"], "give the prior in one way"),
    (["forecast"], ["stress"], "the survivors did not run at the use conditions"),
    (["switch_time"], ["stop_time"], "an adaptive test runs to its last failure"),
    (["removals", "switch_time"], ["failures", "rule", "group_size"], "no test has both"),
    (["mode_shape"], ["shape"], "give the shape of every mode, or of some"),
]
_PARAMETRIC = [
    "mean", "age", "forecast", "stress", "mode_column", "prior", "shape", "scale", "location",
    *_LARGER,
]  # fmt: skip


def problem(options: Namespace) -> str | None:
    """Why the command makes no sense, whatever the file holds."""
    return next(_problems(options), None)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _problems(options: Namespace) -> Iterator[str]:
    def given(*names: str) -> list[str]:
        found = {name: getattr(options, name) for name in names}
        return [
            _flag(name)
            for name, value in found.items()
            if value is not None and value is not False and value != []
        ]

    for name, needed, why in _NEEDS:
        if given(name) and not given(*needed):
            yield f"{_flag(name)} needs {' or '.join(map(_flag, needed))}, since {why}"
    for these, those, why in _APART:
        for one in given(*these):
            yield from (f"{one} does not go with {o}: {why}" for o in given(*those) if o != one)
    if options.family == "nonparametric":
        yield from (f"{one} needs a parametric --family" for one in given(*_PARAMETRIC))
    if options.prior and options.method not in (None, "bayes"):
        yield f"--prior needs --method bayes, got {options.method}"
    if options.method not in (None, "mle"):
        for one in given("stress", "mode_column", *_LARGER):
            yield f"{one} needs --method mle, got {options.method}"
    if options.report is not None and options.interval != "auto":
        yield "--interval does not go with --report, which takes the best method for each bound"
    if options.report is not None and len(options.use) > len(options.stress):
        yield "--report answers at one use condition; pass one --use for each --stress"
    if options.stress and not options.use:
        for one in given("b_life", "reliability", "mean", "age"):
            yield f"{one} needs --use with a value for each --stress, since life depends on them"
    for name in ("by", "stress", "prior", "fix", "mode_shape"):
        names = [entry if name == "by" else entry[0] for entry in getattr(options, name)]
        yield from (f'{given(name)[0]} names "{n}" twice' for n in names if names.count(n) > 1)


def doubts(options: Namespace) -> Iterator[str]:
    for time in options.reliability:
        if isinstance(time, Percentage):
            remedy = f"; for the time that {time:g}% outlive, pass --b-life {100 - time:g}"
            yield f"--reliability {time:g}% is read as the time {time:g}" + remedy * (
                0 < time < 100
            )
    if (level := options.confidence) < 0.5:
        yield (
            f"--confidence {level:g} is read as {100 * level:g}% confidence; for "
            f"{100 * (1 - level):g}%, pass --confidence {1 - level:g}"
        )
