"""The words that name columns, units and the fate of a unit, for ``fit`` and the file reader.

Both start from the same words for "failed" and "still working". ``fit`` accepts only what is plain
by itself, and is at the end of this file. The reader sees the whole table, so it also uses words
that merely hint at a meaning, and weighs them against the values in their column.

Worker processes import this module, so it must not import pandas, SciPy or scikit-learn.
"""

from __future__ import annotations

import re
import reprlib
import unicodedata
from enum import IntEnum
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from lifecens._core import checks
from lifecens._core.arrays import Array
from lifecens._core.errors import AmbiguousDataWarning, warn

Cell = str | float  # an empty cell is ""
# Full-width digits, letters, points and signs, as East Asian keyboards type them.
_FULL_WIDTH = re.compile("[０-９Ａ-Ｚａ-ｚ．＋－＊]")


def narrowed(text: str) -> str:
    """The text with full-width characters replaced by their ASCII forms."""
    if text.isascii():
        return text
    return _FULL_WIDTH.sub(lambda found: chr(ord(found[0]) - 0xFEE0), text)


def as_text(cell: Cell) -> str:
    """A cell as text, with single spaces between its words."""
    return " ".join(cell.split()) if isinstance(cell, str) else f"{cell:.15g}"


# --------------------------------------------------------------------------------------------------
# What became of a unit
# --------------------------------------------------------------------------------------------------

# A plain word such as "failed" means the same under any column name. An answer such as "yes" does
# not: it means failed under "event", and still working under "censored".
_FAILED = "f fail failed failure event dead died broken uncensored"
_WORKING = (
    "s c susp suspend suspended suspension cens censor censored rightcensored survived survivor "
    "running stillrunning working unfailed notfailed runout alive ok pass passed"
)
PLAIN = dict.fromkeys(_FAILED.split(), True) | dict.fromkeys(_WORKING.split(), False)
# ``fit`` also takes these, which the reader recognises by its patterns below.
_FIT_STATES = (
    PLAIN
    | dict.fromkeys(("exact", "death"), True)
    | dict.fromkeys(("right", "stillworking", "operating", "inservice"), False)
)
_ENGLISH_ANSWERS = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}


class State(IntEnum):
    """What became of a unit. The last three stand for words that do not settle it."""

    SURVIVED = 0
    FAILED = 1  # at its time, or between its bounds
    EXACT = 2
    LEFT = 3
    INTERVAL = 4
    DAMAGE = 5  # a word such as "crack": a failure beside survivors, but not beside "failed"
    OTHER = 6  # any other word, whose meaning depends on the rest of its column
    UNREADABLE = 7


# A file may also hold digits, R's T, and the booleans of spreadsheets in other languages.
ANSWERS = (
    _ENGLISH_ANSWERS
    | dict.fromkeys(("1", "t", "wahr", "vrai", "verdadero"), True)
    | dict.fromkeys(("0", "falsch", "faux", "falso"), False)
)
TICKS = {"x", "+", "*", "✓"}
# The initials of the kinds of censoring.
INITIALS = {
    "r": State.SURVIVED, "rc": State.SURVIVED, "l": State.LEFT, "lc": State.LEFT,
    "i": State.INTERVAL, "ic": State.INTERVAL, "e": State.EXACT,
}  # fmt: skip
# What a survivor has in a column that only describes failures, such as a mode or a return date.
BLANKS = {"", "-", "--", "–", "—", "na", "n/a", "nan", "nat", "null", "not applicable", "0"}

_DAMAGE = (
    r"crack|wear|worn|leak|fractur|ruptur|burn|short|seiz|broke|break|fatigue|corro|defe[ck]t"
    r"|fault|damage|burst|blown"
)
_NOT = r"(?:no|not|non|never|without|before|un|didn t) ?(?:yet )?"
_ALIVE = (
    r"in ?(?:service|use|operation|test|field|betrieb)|on test|operating|operational|active|good"
    r"|intact|intakt|healthy|function(?:al|ing)|running|working|ongoing|serviceable|ok|okay"
)
# The first pattern that is found decides.
_PATTERNS = (
    (State.SURVIVED, rf"^right(?: ?cens\w*)?$|\b{_NOT}(?:fail|event|dead|{_DAMAGE})"),
    (State.SURVIVED, r"\b(?:failure|fault) free$"),
    (State.LEFT, r"^left(?: ?cens\w*)?$"),
    (State.INTERVAL, r"^interval(?: ?cens\w*| fail\w*)?$"),
    (State.EXACT, r"^exact(?: fail\w*| time)?$"),
    (State.FAILED, rf"^{_NOT}(?:censored|working|ok|function\w+|operational)$|^(?:nok|ko)$"),
    (State.UNREADABLE, r"^(?:not|out of) |cens.*\b(?:left|interval)|(?:left|interval)\b.*cens"),
    (State.SURVIVED, r"^(?:censored|censur|zensiert|suspended|surviv|run ?out)|^suspensions$"),
    (State.FAILED, r"\bfail|^(?:death|deceased|ausfall|ausgefallen|fall[oa]|d[eé]faill\w+)$"),
    (State.UNREADABLE, r"fail"),
    (State.SURVIVED, r"\b(?:censored|suspended|run ?out|survived)\b"),
    (State.DAMAGE, rf"\b(?:{_DAMAGE})"),
    (State.SURVIVED, rf"^(?:{_ALIVE})$|\bstill (?:{_ALIVE})\b"),
    (State.SURVIVED, r"^(?:removed|withdrawn|retired|lost to)\b"),
    (State.SURVIVED, r"^end of (?:test|study)|^test (?:end|stop|terminat|complet)|^preventive"),
    (State.UNREADABLE, r"^(?:unk\w*|n ?a|nan|null|missing|tb[dc]|pending|unclear|no data)$"),
)


def is_censoring_term(word: str) -> bool:
    """Whether this is a technical term for a survivor, and not an everyday word such as "ok"."""
    return bool(re.match(r"right|cens|zens|susp|surviv|run[ -]?out|no[tn ]+fail|unfail", word))


def spelling(cell: Cell) -> str:
    """A cell in lower case, with 0 and 1 written one way."""
    text = unicodedata.normalize("NFC", as_text(cell)[:200].casefold()).removesuffix(".")
    if number := re.fullmatch(r"\+?([01])(?:[.,]0*)?(?:e[-+]?0+)?", text):
        return number[1]
    joined = re.sub(r"(?<=[a-z])[ _-](?=[a-z])", "", text)
    return joined if joined in PLAIN else text


def state_of(word: str) -> State:
    """What a spelling says by itself."""
    if word in PLAIN:
        return State(PLAIN[word])
    if word.startswith(("#", "=")) or not word.isprintable() or not re.search(r"[^\W\d_]", word):
        return State.UNREADABLE
    text = " ".join(re.findall(r"[^\W_]+", word))
    return next((state for state, pattern in _PATTERNS if re.search(pattern, text)), State.OTHER)


def means_survivor(label: object) -> bool:
    """Whether a label in a column of failure modes means that the unit did not fail.

    That holds for a missing or blank label, 0, "none", "S", and words such as "censored" or "no
    failure". Any other single letter is a mode, since modes are often called A, B and C. Note
    that "S" and "Suspension" can be modes too: a surge, or a part of a vehicle.
    """
    if isinstance(label, Real | np.bool_):
        return bool(label == 0 or label != label)
    text = label.decode(errors="replace") if isinstance(label, bytes) else str(label)
    word = spelling(narrowed(text))
    if word in BLANKS or word in ("none", "<na>", "s"):  # None and pandas.NA print as two of these
        return True
    return len(word) > 1 and state_of(word) == State.SURVIVED


def may_be_mode(label: object) -> bool:
    """Whether a label that `means_survivor` may be a mode too, as 0, "S" and "retired" may."""
    word = spelling(narrowed(str(label)))
    plain = word in BLANKS or word in PLAIN or word == "none" or is_censoring_term(word)
    return word in ("0", "s", "suspension") or not plain


# --------------------------------------------------------------------------------------------------
# Units of life
# --------------------------------------------------------------------------------------------------

_UNIT_SPELLINGS = {
    "hours": "h hr hrs hour hours",
    "seconds": "s sec secs second seconds",
    "milliseconds": "ms",
    "minutes": "min mins minute minutes",
    "days": "d day days",
    "weeks": "week weeks",
    "months": "month months",
    "years": "yr year years",
    "cycles": "cycle cycles",
    "km": "km kilometres kilometers",
    "miles": "miles",
    "revolutions": "revolutions",
}
# These may qualify a usual name, as in "life_km".
UNITS = {word for spellings in _UNIT_SPELLINGS.values() for word in spellings.split()}
TIME_UNITS = (
    {word: unit for unit, spellings in _UNIT_SPELLINGS.items() for word in spellings.split()}
    | {"wk": "weeks", "wks": "weeks", "yrs": "years", "mi": "miles", "revs": "revolutions"}
    | {"stunden": "hours", "heures": "hours", "horas": "hours", "zyklen": "cycles"}
    | {
        unit: unit
        for unit in (
            "kh", "khrs", "khours", "kcycles", "kilocycles", "megacycles", "kmiles", "operations",
            "actuations", "starts", "landings", "flights", "shocks", "rounds", "reversals",
        )
    }
)  # fmt: skip
_OTHER_UNITS = {"mpa", "gpa", "ksi", "psi", "bar", "n", "kn", "lbf", "g", "kg", "v", "kv", "mm"}
_MULTIPLE = re.compile(r"\b(hundred|thousand|million|billion)s?\b|\b10\^?\d+\b|\b1e\d+\b").search
_BRACKETS = re.compile(r"[(\[{]\s*(.+?)\s*[)\]}]").search
_QUANTITY = re.compile(r"([-+−]?[\d.,][\d.,\s'’]*(?:[eE][-+]?\d+)?)\s*([^\W\d]+)\.?").fullmatch


def tokens(name: Cell) -> list[str]:
    """Every word of a name in lower case, with those in brackets and those of "camelCase"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z]{2})", " ", as_text(name)[:200])
    return re.findall(r"[^\W_]+", spaced.casefold())


def is_unit(text: str) -> bool:
    return text.casefold() in TIME_UNITS or text.casefold() in _OTHER_UNITS


def split_quantity(cell: Cell, any_word: bool = False) -> tuple[str, str] | None:
    """The number and the unit of a cell such as "450 h". ``any_word`` admits unknown units."""
    found = _QUANTITY(cell[:100]) if isinstance(cell, str) else None
    if not found or not (is_unit(found[2]) or (any_word and len(found[2]) > 1)):
        return None
    return found[1].strip(), TIME_UNITS.get(found[2].casefold(), found[2])


def without_unit(cell: Cell) -> Cell:
    quantity = split_quantity(cell)
    return quantity[0] if quantity else cell


def unit_in(name: str) -> str | None:
    """The unit that a name states: "hours" for "Life (h)", or "thousands of cycles"."""
    name = name[:200]
    note = _BRACKETS(name)
    if note and not {"thousands", "millions"} & set(tokens(name[: note.start()])):
        text = note[1].removeprefix("in ").removesuffix(".")
        if is_unit(text) or _MULTIPLE(text) or TIME_UNITS.keys() & set(tokens(text)):
            is_bare = not TIME_UNITS.keys() & set(tokens(text)) and not is_unit(text)
            outside = unit_in(name[: note.start()]) if is_bare else None
            return f"{text} {outside}" if outside else TIME_UNITS.get(text.casefold(), text)
    parts = tokens(name)
    # A lone letter inside a name is seldom a unit, as in "State F or S".
    units = [TIME_UNITS[w] for w in parts if w in TIME_UNITS and (len(w) > 1 or w == parts[-1])]
    if not units:
        return None
    multiple = _MULTIPLE(name.casefold().replace("_", " "))
    if multiple is None:
        return units[-1]
    return f"{multiple[1]}s of {units[-1]}" if multiple[1] else f"{multiple[0]} {units[-1]}"


# --------------------------------------------------------------------------------------------------
# Names of columns in a file
# --------------------------------------------------------------------------------------------------

# Each of these words names a time by itself. Other units, such as "min" and "month", often do not.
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
# Names that often belong to these roles, but not reliably enough to be read without asking.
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
# What a name may hint at, and the words that do so. The reader acts on a hint only if the column's
# values agree. "life" is any mention of a time; "only life" is a name that mentions nothing else.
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
    "cumulative": r"\b(?:cum|cumul\w*|kumul\w*|running total|so far|to date)\b",
    "tested": r"\b(?:tested|inspected|examined|exposed|trials|sample size|on test)\b",
    "remaining": r"^(?:(?:n|no|number|of|units|still) )*(?:remaining|surviv(?:ors|ing|ed)|alive"
    r"|working|running|unfailed|(?:at )?risk)(?: units)?$",
    "at risk": r"\b(?:risk|start|begin\w*|entering)\b",
    "system": r"^(?!.*\btest\b).*\b(?:seri[ae]l|sn|vin|system|machine|vehicle|asset|equipment)\b",
    "unit": r"seri[ae][ln]|\b(?:id|sn|vin|unit|system|machine|vehicle|asset|equipment|device"
    r"|specimen|sample|item)\b",
    "no life": r"\b(?:down ?time|outage|costs?|price|m?ttr)\b|\brepair (?:time|hours|duration)"
    r"|\bto repair\b",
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
    """Which bound, "lower" or "upper", a name such as "Hours Lower" or "End" may stand for."""
    if suggests(name, "last seen") or suggests(name, "found failed"):
        return "lower" if suggests(name, "last seen") else "upper"
    parts = tokens(_UNIT_NOTE.sub("", as_text(name)) if len(words(name)) else name)
    sides = [side for side, said in _SIDES.items() if said & {*parts[:1], *parts[-1:]}]
    if not sides:  # the side may stand in brackets, or before the word "bound"
        sides = [side for side in _SIDES if side in tokens(name)]
    # "Left" may be the side of a thing, as in "Left tread". "Lower" and "upper" seldom are.
    rest = set(parts) - _SIDES["lower"] - _SIDES["upper"] - _BESIDE_SIDES
    is_plain = not rest or bool({"lower", "upper"} & set(tokens(name)))
    is_other = not suggests(name, "life") and (suggests(name, "condition") or not is_plain)
    if len(sides) > 1 and parts[-1] == "min":  # minutes, as in "upper_min"
        sides.remove("lower")
    return sides[0] if len(sides) == 1 and not is_other and not suggests(name, "flags") else None


def doubtful_role(name: Cell) -> str | None:
    """The role that a name such as "n" or "weight" may stand for, but need not."""
    text = " ".join(tokens(_UNIT_NOTE.sub("", as_text(name)) or name))
    return next((role for role, names in _DOUBTFUL.items() if re.search(names, text)), None)


def matching(wanted: str, names: list[str]) -> list[int]:
    """Where ``wanted`` is among the names: as written, else in any case, else without units."""
    wanted = as_text(narrowed(wanted))
    for form in (as_text, lambda name: as_text(name).casefold(), lambda n: words(n) or n):
        if found := [i for i, name in enumerate(names) if form(name) == form(wanted)]:
            return found
    return []


# --------------------------------------------------------------------------------------------------
# Event flags given to fit
# --------------------------------------------------------------------------------------------------


def spellings(values: Any) -> tuple[list[str], Array] | None:
    """The distinct words of a column of text, and which of them each row has."""
    try:
        array = checks.flat_column(np.asarray(values))
    except ValueError:  # rows of unequal length, which the check for numbers reports
        return None
    if array.dtype.kind not in "OSUT" or array.ndim != 1 or np.ma.is_masked(values):
        return None
    if array.dtype.kind == "O" and not any(isinstance(item, str | bytes) for item in array):
        return None
    texts = np.array(array.tolist(), dtype=str) if array.dtype.kind == "T" else array.astype(str)
    distinct, rows = np.unique(texts, return_inverse=True)
    return distinct.tolist(), rows


def _key(word: str) -> str:
    return re.sub(r"[\s_.-]", "", word.casefold())


def are_states(values: Any) -> bool:
    """Whether these are words such as F and S, which need no column name to explain them."""
    words = spellings(values)
    return words is not None and all(_key(word) in _FIT_STATES for word in words[0])


def _read_flags(name: str, values: Any, yes: bool = True) -> Array:
    """True where the unit failed. ``yes`` is what 1, true and "yes" say about that."""
    if words := spellings(values):
        return from_words(name, *words, yes)
    return from_numbers(name, checks.flat_column(checks.numeric(name, values)), yes)


def from_numbers(name: str, flags: Array, yes: bool = True) -> Array:
    """True where the unit failed, from zeros and ones. ``yes`` is whether 1 means failed."""
    rule = "be 1 (failed) or 0 (still working)" if yes else "be 1 (still working) or 0 (failed)"
    try:
        checks.each(name, flags, (flags == 1) | (flags == 0), rule)
    except ValueError as error:
        raise ValueError(f"{error}{hint(flags)}") from None
    return flags == yes


def from_words(name: str, words: list[str], rows: Array, yes: bool = True) -> Array:
    """True where the unit failed, from the two results of ``spellings``."""
    meanings = _FIT_STATES | {answer: value == yes for answer, value in _ENGLISH_ANSWERS.items()}
    known = np.array([_key(word) in meanings for word in words], dtype=bool)[rows]
    if not known.all():
        position = int(known.argmin())
        raise ValueError(
            f"{name} must be booleans, 1/0, or words such as F/S, failed/suspended or yes/no; got "
            f"text {reprlib.repr(words[rows[position]])} at position {position}. For other "
            "words, pass a comparison that is true for a failure"
        )
    return np.array([meanings[_key(word)] for word in words], dtype=bool)[rows]


def hint(flags: Array) -> str:
    """What numbers that are no event flags may have been meant as."""
    if flags.dtype.kind not in "iuf" or not flags.size:
        return ""
    if not ((flags >= 0) & (flags == np.floor(flags))).all() or flags.max() < 2:
        return ""
    removals = ". If these are removals, pass ProgressiveTypeII(removals)"
    if flags.min() >= 1 and flags.max() == 2:
        return ". If these are 1/2 codes, pass `status == 2` or whichever means failed" + removals
    return removals


# --------------------------------------------------------------------------------------------------
# Data frames and structured arrays given to fit
# --------------------------------------------------------------------------------------------------

_TIME_NAME = (
    r"\b(times?|life|lives|(life|run|fu|surv|survival|failure)times?|age|duration|ttf|mileage|hours?"
    r"|hrs?|seconds|minutes|days?|weeks?|months?|years?|cycles?|km|miles|revolutions)\b|^t$"
)
_FAILURE_NAME = r"\b(event|failed|failure|fail|dead|died|death)\b"
# Names under which 1 need not mean what it usually does: "not failed", "status (0 = failed)".
_REVERSED = r"\b(not?|non|free|without)\b|0\s*[=:]\s*(f|ev|de|di)|1\s*[=:]\s*(?!f|ev|de|di|\s)"
# The first pattern that a name's words match gives its role.
_FIT_ROLES = {
    "lower": r"\blower\b|^(time )?left( (bound|limit|time))?$",
    "upper": r"\bupper\b|^(time )?right( (bound|limit|time))?$",
    "count": r"^(n|num|number|units|weights?|failures|events)$"
    r"|^(n|num|no|number|count)( of| in)? (units|items|obs|failed|failures|events|state)$"
    r"|^((unit|failure|event|sample) )?(counts?|freq|frequency|qty|quantity|weights?)$",
    "bound": r"\b(low|high|lo|hi|left|start|begin|end|stop|from|min|max|last|first"
    r"|prev|previous|next|before|after)\b|^to$",
    "time": _TIME_NAME,
    "censored": r"^(is )?(right )?(censored|suspended|suspension|survived|alive|running)( flag)?$",
    "censoring": r"\b(cens|cnsr|censor|censoring|censored)\b",
    "event": rf"{_FAILURE_NAME}|\b(status|state|delta|observed|uncensored|fu?stat)\b"
    r"|^(e|f ?s|f or s)$",
}
_LIFETIMES = {"lower", "upper", "entry", "horizon", "mode"}
_FLAGS = ("event", "censored", "censoring")
# The tables that are understood: the roles of their columns, besides an optional count.
_LAYOUTS = [{"time"}, {"lower", "upper"}, *({"time", flag} for flag in _FLAGS)]


class NamedColumn(NamedTuple):
    name: str
    values: Any
    role: str | None

    @property
    def label(self) -> str:
        return f"column {self.name!r} of times"


def is_lifetimes(table: Any) -> bool:
    """Whether this is a table like those of `lifetimes`, with more than the bounds."""
    names = getattr(table, "columns", ())
    return len(names) > 2 and {"lower", "upper"} <= set(names) <= _LIFETIMES


def columns_of(table: Any) -> list[NamedColumn]:
    """The columns of a pandas or polars frame or a structured array; none for anything else."""
    fields = getattr(getattr(table, "dtype", None), "names", None)
    if fields:
        columns = [NamedColumn(name, table[name], _fit_role(name)) for name in fields]
        # scikit-survival puts the event first and the time second, under any names.
        if len(fields) == 2 and table.dtype[0].kind == "b":
            flag = "censored" if columns[0].role == "censored" else "event"
            return [columns[0]._replace(role=flag), columns[1]._replace(role="time")]
        return columns
    return [
        NamedColumn(
            str(name), table.iloc[:, i] if hasattr(table, "iloc") else table[name], _fit_role(name)
        )
        for i, name in enumerate(getattr(table, "columns", ()))
    ]


def _spaced(name: Any) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", str(name)).casefold()


def _fit_role(name: Any) -> str | None:
    words = " ".join(re.findall(r"[^\W\d]+", _spaced(name)))
    return next((role for role, pattern in _FIT_ROLES.items() if re.search(pattern, words)), None)


def read_columns(columns: list[NamedColumn]) -> tuple[Array, Array | None, Array | None] | None:
    """Times or bounds, event flags and counts. None if the names add nothing to the positions."""
    if len(columns) < 2 or [column.role for column in columns] == ["lower", "upper"]:
        return None
    columns = _with_sole_time([_confirmed(column, columns) for column in columns])
    roles = {column.role: column for column in columns}
    if len(roles) < len(columns) or roles.keys() - {"count"} not in _LAYOUTS:
        _check_as_bounds(columns)
        return None

    def numbers(role: str) -> Array:
        return checks.vector(roles[role].label, roles[role].values)

    times = (
        numbers("time")
        if "time" in roles
        else np.column_stack([numbers("lower"), numbers("upper")])
    )
    failed = next((_failed(roles[role]) for role in _FLAGS if role in roles), None)
    return times, failed, numbers("count") if "count" in roles else None


def _confirmed(column: NamedColumn, columns: list[NamedColumn]) -> NamedColumn:
    """Correct a role by the values: in ("last_ok", "failed") the second column holds times."""
    if column.role not in _FLAGS and are_states(column.values):
        return column._replace(role="event")
    values = np.asarray(column.values)
    if values.dtype.kind not in "biuf":
        return column
    timeless = all(other.role != "time" for other in columns if other is not column)
    named_for_failure = rf"^(events|failures)$|^(?!.*\b(n|num|number|count)\b).*{_FAILURE_NAME}"
    if (
        (column.role in ("bound", "count") or (column.role == "time" and not timeless))
        and re.search(named_for_failure, _spaced(column.name))
        and np.isin(values, (0, 1)).all()
    ):
        return column._replace(role="event")
    if column.role in _FLAGS and timeless and not np.isin(values, (0, 1, 2)).all():
        return column._replace(role=None)
    return column


def _with_sole_time(columns: list[NamedColumn]) -> list[NamedColumn]:
    """Beside flags or counts, the one column left can only be the time."""
    rest = [column for column in columns if column.role not in (*_FLAGS, "count")]
    if len(rest) == 1 and rest[0].role in (None, "bound"):
        return [c._replace(role="time") if c is rest[0] else c for c in columns]
    return columns


def _failed(column: NamedColumn) -> Array:
    reversed_ = column.role == "event" and re.search(_REVERSED, _spaced(column.name))
    if (column.role == "censoring" or reversed_) and not are_states(column.values):
        raise ValueError(
            f"{column.label} may mark failures or survivors; rename it 'failed' if 1 means "
            "failed, or 'censored' if 1 means still working"
        )
    return _read_flags(column.label, column.values, yes=column.role == "event")


def _check_as_bounds(columns: list[NamedColumn]) -> None:
    """Columns whose names fit no layout are taken as two bounds. Object if that seems wrong."""
    names, roles = [column.name for column in columns], [column.role for column in columns]
    if len(columns) > 2 or (len(set(roles)) == 2 and {"count", *_FLAGS} & set(roles)):
        raise ValueError(
            f"times has the columns {reprlib.repr(names)}; select a time with an optional event, "
            "or lower and upper, and optionally a count, under names that say so. For entry ages "
            "or modes, use lifetimes"
        )
    if set(roles) == {"time", None}:
        other = columns[roles.index(None)]
        values = checks.numeric(other.label, other.values).astype(float)
        if (np.isfinite(values) & (values == np.floor(values))).all():
            warn(
                f"The columns {names} are taken as lower and upper bounds. If they are, name them "
                f"'lower' and 'upper'; if not, name {other.name!r} 'failed', 'censored' or "
                "'count', or leave it out",
                AmbiguousDataWarning,
            )
