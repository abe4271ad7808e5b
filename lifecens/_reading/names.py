"""The usual names of columns."""

import re

from lifecens._reading.table import Cell, as_text

UNITS = {
    "h", "hr", "hrs", "hour", "hours", "s", "sec", "secs", "second", "seconds", "ms", "min", "mins",
    "minute", "minutes", "d", "day", "days", "week", "weeks", "month", "months", "yr", "year",
    "years", "cycle", "cycles", "km", "kilometres", "kilometers", "miles", "revolutions",
}  # fmt: skip
# Alone, these name a time. Other units do not: "min" and "month" often mean something else.
_TIME_WORDS = {
    "time", "times", "life", "lives", "lifetime", "lifetimes", "age", "duration", "ttf", "runtime",
    "mileage", "hours", "hrs", "seconds", "minutes", "days", "weeks", "months", "years", "cycles",
    "km", "kilometres", "kilometers", "miles", "revolutions",
}  # fmt: skip
_TIME_QUALIFIERS = UNITS | {
    "to", "of", "at", "in", "on", "or", "until", "failure", "failures", "fail", "event",
    "breakdown", "suspension", "survival", "service", "operating", "running", "run", "test",
    "observed", "elapsed", "fatigue",
}  # fmt: skip
_NAMES = {
    "time": "t|timetofailure|failuretimes?|survivaltime",
    "event": "events?|status|state|failed|failure|fail|dead|died|death|delta|observed|fs|fors"
    "|isfailed|(?:event|failure)(?:flag|indicator|status|observed)|statefors",
    "censored": "(?:is|right)?censored|suspended|suspension|survived",
    "removals": "r|ri|(?:units|number|n)?(?:removals?|removed|withdrawn|withdrawals?)",
    "rank": "ranks?|(?:failure)?ordernumber|failure(?:order|rank)",
    "lower": "(?:lower|left)(?:bound|limit|time|end)?|timelower|from|intervalstart",
    "upper": "(?:upper|right)(?:bound|limit|time|end)?|timeupper|to|intervalend",
    "count": "counts?|freq|frequency|qty|quantity|sampleweight|number(?:ofunits|instate)",
}
_ROLE = re.compile("|".join(f"(?P<{role}>{names})" for role, names in _NAMES.items())).fullmatch
_UNIT_NOTE = re.compile(r"[(\[{].*|[,/]\s*\w+\.?$")
# Names that may, or may not, belong to a column that changes the result.
_DOUBTFUL = {
    "count": r"^(?:n|number|num|units|weights?|failures)$|\b(?:count|qty|quantity)\b"
    r"|^(?:n|no|num|number) (?:of|failed|failures|units)\b",
    "rank": r"^(?:i|j|order)$",
    "removals": r"remov|withdraw",
    "event": r"\bcens|suspen|\bstatus\b",
}


def words(name: Cell) -> list[str]:
    """The words of a name, in lower case and without a unit in brackets or after a comma."""
    text = as_text(name)[:200].casefold()
    return re.findall(r"[^\W_]+", _UNIT_NOTE.sub("", text) or text)


def role_of(name: Cell) -> str | None:
    """The keyword whose column usually has this name."""
    parts = words(name)
    if _TIME_WORDS.intersection(parts) and set(parts) <= _TIME_WORDS | _TIME_QUALIFIERS:
        return "time"
    found = _ROLE("".join(parts))
    if not found and len(parts) > 1 and parts[-1] in UNITS:
        found = _ROLE("".join(parts[:-1]))
        return found.lastgroup if found and found.lastgroup in ("time", "lower", "upper") else None
    return found.lastgroup if found else None


def doubtful_role(name: Cell) -> str | None:
    text = " ".join(words(name))
    return next((role for role, names in _DOUBTFUL.items() if re.search(names, text)), None)


def matching(wanted: str, names: list[str]) -> list[int]:
    """Where ``wanted`` is among the names: as written, else in any case, else without units."""
    for form in (as_text, lambda name: as_text(name).casefold(), lambda n: words(n) or n):
        if found := [i for i, name in enumerate(names) if form(name) == form(wanted)]:
            return found
    return []
