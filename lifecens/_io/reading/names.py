"""What the name of a column says: a role if it is a usual name, or else hints from its words."""

import re

from lifecens._io.reading.table import Cell, as_text, to_cell
from lifecens._io.reading.units import TIME_UNITS, UNITS, tokens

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
_COUNTED = (
    "events?|fail(?:s|ed|ures?)?|dead|deaths|obs|units|items|parts|pieces|devices|samples|cases"
    "|specimens|returns|returned|subjects"
)
# Names that may, or may not, belong to a column that changes the result.
_DOUBTFUL = {
    "count": r"^(?:n|number|num|units|weights?|failures)$|\b(?:count|qty|quantity)\b"
    r"|^(?:n|no|nr|num|number) (?:of|failed|failures|units)\b"
    rf"|^(?:n|no|nr|nb|num|number|total) ?(?:{_COUNTED})$|^(?:{_COUNTED}) failed$"
    rf"|^failed (?:{_COUNTED})$|^(?:deaths|cases|tally|occurrences|multiplicity|wt|anzahl)$",
    "rank": r"^(?:i|j|order)$",
    "removals": r"remov|withdraw",
}
_SPAN = "|".join(sorted(_TIME_WORDS))
_LIFE_WORDS = _TIME_WORDS | {unit for unit in TIME_UNITS if len(unit) > 1 and unit != "min"}
_LIFE = "|".join(sorted(_LIFE_WORDS))
# The next two patterns are repeated with + or *. They are built from sets because a word that was
# listed twice would double the time of a failing match at each repetition.
_LIFE_OR_FILLER = "|".join(sorted(_LIFE_WORDS | _TIME_QUALIFIERS | {"k", "total", "number"}))
_LIST_WORD = "|".join(
    sorted({*_LIFE_WORDS, *TIME_UNITS, "to", "at", "of", "in", "data", "thousands"})
)
_STRENGTH = (
    r"strength|\b(?:breakdown|breaking|burst|fracture|rupture|failure|ultimate) "
    r"(?:voltage|load|stress|pressure|force|torque|strain)|\b(?:at|to|until) (?:fail|break|fract)"
)
_FAILURES = r"fail(?:s|ed|ures?)?"
_SURVIVORS = (
    r"(?:right )?censor(?:ed|ings?)?|suspen(?:ded|sions?)|surviv(?:ors?|ed)|run ?outs?|unfailed"
    r"|not failed|(?:still )?(?:running|working|alive)$|^in service"
)
_LISTED = rf"(?:{_LIST_WORD}|number|n|no|num|count|qty|quantity)"
_TEMPERATURE = (
    r"\btemp(?:eratur\w*|[cfk])?\b|\bdeg(?:rees?)? ?[cfk]?\b|celsius|kelvin|fahrenheit"
    r"|^(?:t )?[cfk]$|^(?:oven|ambient|chamber)$"
)
_SERIAL = r"seri[ae][ln]|barcode|\b(?:id|sn|s n|vin|uid|index|idx|row|rownames?|unnamed)\b"
# What a name may hint at, and the words that do so. A hint counts only with the column's values.
_HINTS = {
    "life": rf"\b(?:{_LIFE}|distance|odometer|tbf|nf)\b|\w (?:h|d|min)$|(?:time|zeit|dauer)\b"
    rf"|{_STRENGTH}",
    "only life": rf"^(?:(?:{_LIFE_OR_FILLER}|(?:hundred|thousand|million)s?|\d+)(?: |$))+$"
    rf"|{_STRENGTH}",
    "calendar": r"\b(?:year|yr|date|month|week|day|timestamp)\b",
    "truncation": r"\btrunc",
    "entry": r"\btrunc|\b(?:entry|entered|enrol\w*)\b|\b(?:initial|prior|start\w*) age\b"
    rf"|^(?:initial|prior) (?:{_SPAN})$|\b(?:{_SPAN}) when \w+ (?:began|started)"
    rf"|\b(?:{_LIFE}) (?:at|on|when) (?:start|install|first|purchase)",
    "start": rf"^(?:(?:{_SPAN}|t|obs|observation) ?)?(?:start|begin|enter|t ?0)"
    rf"(?: (?:{_SPAN}|h|d|s))*$",
    "start date": r"instal|commission|\b(?:start|begin|ship|sold|sale|purchas|deliver|deploy)"
    r"|fitted|\bin ?service\b|inbetrieb",
    "end date": r"fail|return|remov|replac|claim|death|\b(?:end|stop)|retire|scrap"
    r"|decommission|ausfall",
    "entry date": r"\b(?:entry|entered|enrol|monitor|watched|observ|record\w* (?:from|since))",
    "retirement": r"remov|retire|scrap|decommission|\blast\b",
    "measured": rf"{_TEMPERATURE}|volt|stress|humid|pressure|\b(?:load|current|speed|rpm|force)\b",
    "stress": rf"{_TEMPERATURE}|volt|stress|humid|pressure|\b(?:load|current|speed|rpm|force|strain"
    r"|torque|dose|power|amplitude|rh|kv|ma|mpa|ksi|psi|hz)\b",
    "shipped": r"\b(?:ship\w*|sold|sales|produced|production|delivered|volume|quantity|qty)\b",
    "period": r"\b(?:date|month|week|quarter|year|period)\b",
    "total": r"\b(?:totals?|sum)\b",
    "last seen": r"\b(?:last|previous) (?:inspect|seen|good|ok|known|check)",
    "found failed": r"\b(?:first|found)(?: seen| found)? (?:fail|bad|crack)",
    "flags": r"\bcens|suspen|\bstatus\b",
    "censoring": r"\bcens",
    "outcome": r"\b(?:result|outcome|condition|state|type|kind|code|flag|category|fail\w*|event"
    r"|disposition|fate)\b",
    "finding": r"\b(?:reason|damage|problem|issue|finding|symptom|result|outcome|condition)",
    "mode": r"\b(?:modes?|causes?|mechanism)\b|^(?:failure|fault|defect) (?:type|code|reason)$"
    r"|^(?:failure|fault|defect) (?:description|location|site|category|class)$"
    r"|^(?:type|reason) (?:of|for) failure$|^failed (?:part|component)$|^(?:fault|defect)$",
    "ending": r"fail|return|remov|repair|replac|claim|death|died|\bend|\brma\b|scrap|event|ausfall",
    "failures": rf"\b(?:{_FAILURES}|fault|defect|death|return(?:ed)?)\b",
    "survivors": rf"^(?:{_LISTED} )*(?:{_SURVIVORS})(?: {_LISTED})*$",
    "list of failures": rf"^(?:{_LISTED} )*(?:{_FAILURES})(?: {_LISTED})*$",
    "number": r"\b(?:number|n|no|num|count|qty|quantity)\b",
    "count": r"^(?:n|no|num|number)(?: of)? (?:events|units|items|specimens|observations)$",
    "temperature": _TEMPERATURE,
    "condition": rf"{_TEMPERATURE}|volt|stress|humid|pressure|\b(?:load|current|speed|rpm|strain"
    r"|force|torque|dose|power|amplitude|level|rh|kv|v|ma|mpa|ksi|psi|hz|lot|batch|group|supplier"
    r"|vendor|manufacturer|model|type|design|material|site|plant|line|treatment|version)\b",
    "serial": _SERIAL,
    "identifier": rf"^(?!.*\bsize\b).*(?:{_SERIAL}|\b(?:unit|item|part|specimen|sample|obs|case"
    r"|observation|subject|no|nr|number|code|tag|asset|device|record|name)\b)",
    "note": r"\b(?:notes?|comments?|remarks?|description|bemerkung)\b",
}
_HINTS["list of survivors"] = _HINTS["survivors"]
_SIDES = {
    "lower": {"lower", "l", "left", "from", "start", "begin", "low", "lo", "lb", "min", "earliest"},
    "upper": {"upper", "u", "right", "to", "end", "stop", "high", "hi", "ub", "max", "latest"},
}
_BESIDE_SIDES = {"t", "x", "y", "bound", "limit", "interval", "of", "inspection", "period"}


def words(name: Cell) -> list[str]:
    """The words of a name, in lower case and without a unit in brackets or after a comma."""
    text = as_text(name)[:200].casefold()
    return re.findall(r"[^\W_]+", _UNIT_NOTE.sub("", text) or text)


def role_of(name: Cell) -> str | None:
    """The keyword whose column usually has this name."""
    parts = words(name)
    if (parts == ["t"] and suggests(name, "temperature")) or {"hz", "khz"} & set(tokens(name)):
        return None
    if _TIME_WORDS.intersection(parts) and set(parts) <= _TIME_WORDS | _TIME_QUALIFIERS:
        return "time"
    found = _ROLE("".join(parts))
    if not found and len(parts) > 1 and parts[-1] in UNITS:
        found = _ROLE("".join(parts[:-1]))
        return found.lastgroup if found and found.lastgroup in ("time", "lower", "upper") else None
    return found.lastgroup if found else None


def suggests(name: Cell, hint: str) -> bool:
    """Whether the words of a name hint at this, which is a key of ``_HINTS``."""
    return bool(re.search(_HINTS[hint], " ".join(tokens(name))))


def bound_of(name: Cell) -> str | None:
    """The side that a name such as "Hours Lower" or "End" speaks of."""
    if suggests(name, "last seen") or suggests(name, "found failed"):
        return "lower" if suggests(name, "last seen") else "upper"
    parts = tokens(_UNIT_NOTE.sub("", as_text(name)) if len(words(name)) else name)
    sides = [side for side, said in _SIDES.items() if said & {*parts[:1], *parts[-1:]}]
    if not sides:  # the side may stand in brackets, or before the word "bound"
        sides = [side for side in _SIDES if side in tokens(name)]
    # "Left tread" is a side of something else. "Lower" and "upper" seldom are.
    rest = set(parts) - _SIDES["lower"] - _SIDES["upper"] - _BESIDE_SIDES
    is_plain = not rest or bool({"lower", "upper"} & set(tokens(name)))
    is_other = not suggests(name, "life") and (suggests(name, "condition") or not is_plain)
    if len(sides) > 1 and parts[-1] == "min":  # minutes, as in "upper_min"
        sides.remove("lower")
    return sides[0] if len(sides) == 1 and not is_other and not suggests(name, "flags") else None


def doubtful_role(name: Cell) -> str | None:
    text = " ".join(tokens(_UNIT_NOTE.sub("", as_text(name)) or name))
    return next((role for role, names in _DOUBTFUL.items() if re.search(names, text)), None)


def matching(wanted: str, names: list[str]) -> list[int]:
    """Where ``wanted`` is among the names: as written, else in any case, else without units."""
    wanted = as_text(to_cell(wanted))
    for form in (as_text, lambda name: as_text(name).casefold(), lambda n: words(n) or n):
        if found := [i for i, name in enumerate(names) if form(name) == form(wanted)]:
            return found
    return []
