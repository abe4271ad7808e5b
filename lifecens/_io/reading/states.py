"""What the words in a column of flags say about a unit."""

import re
from enum import IntEnum

from lifecens._core.data import event_flags
from lifecens._io.reading.table import as_text, to_cell


class State(IntEnum):
    """What became of a unit. The last three stand for words that leave it open."""

    SURVIVED = 0
    FAILED = 1  # at its time, or between its bounds
    EXACT = 2
    LEFT = 3
    INTERVAL = 4
    DAMAGE = 5  # a word such as "crack": a failure beside survivors, but not beside "failed"
    OTHER = 6  # any other word, which takes its meaning from its neighbours
    UNREADABLE = 7


_YES = ("1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero")
_NO = ("0", "false", "no", "n", "falsch", "faux", "falso")
# Answers take their meaning from the column; plain words mean the same in any column.
ANSWERS = {word: word in _YES for word in _YES + _NO}
PLAIN = event_flags.PLAIN
TICKS = {"x", "+", "*", "✓"}
# The initials of the kinds of censoring.
INITIALS = {
    "r": State.SURVIVED, "rc": State.SURVIVED, "l": State.LEFT, "lc": State.LEFT,
    "i": State.INTERVAL, "ic": State.INTERVAL, "e": State.EXACT,
}  # fmt: skip
# How a blank is spelled where a column has nothing to say of a survivor.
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
_PATTERNS = [
    (state, re.compile(pattern).search)
    for state, pattern in (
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
]
# The field's own words for a survivor, beside which any other word is a way to fail.
is_censoring_term = re.compile(r"right|cens|zens|susp|surviv|run[ -]?out|no[tn ]+fail|unfail").match


def spelling(value: object) -> str:
    """A cell in lower case, with 0 and 1 written one way."""
    text = as_text(to_cell(value))[:200].casefold().removesuffix(".")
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
    return next((state for state, found in _PATTERNS if found(text)), State.OTHER)
