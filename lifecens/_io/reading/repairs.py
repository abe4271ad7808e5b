"""What is special to a record of repairs, in which ``system`` names each row's system."""

from __future__ import annotations

import re
from typing import Any

from lifecens._core.data.vocabulary import PLAIN, tokens
from lifecens._core.errors import say
from lifecens._io.reading.flags import is_repair
from lifecens._io.reading.layouts import FLAGS
from lifecens._io.reading.table import Column, Contents, FlagWords

_END = re.compile(r"end(?:ed|[ _-]?of.*)?|(?:current|last|final)[ _-]?(?:age|seen)").fullmatch
_GAPS = re.compile(r"\b(?:between|m?tbf|gaps?|inter ?arrival|since (?:last|prev\w*))\b").search


def check_systems(system: Column, design: dict[str, Any]) -> None:
    """Every row needs its system, and no keyword of a life test applies."""
    for keyword, value in design.items():
        raise ValueError(
            say(
                "`{}={}` does not apply to a record of repairs; give each system a row for its "
                "end of watching, marked S",
                keyword,
                value,
            )
        )
    system.require(~system.rows_with({""}), "names no system; write its name in each of its rows")


def repair_words(named: dict[str, Column], free: list[Column]) -> FlagWords | None:
    """The words of a column that has "repair" and "end" in place of "failed" and "suspended"."""
    for column in [named[role] for role in FLAGS if role in named] or free:
        first = set() if column.is_numeric else Contents(column).words.keys()
        kinds = any(map(is_repair, first)), any(map(_END, first))
        are_known = all(_END(word) or is_repair(word) or word in PLAIN for word in first)
        if not (all(kinds) or (any(kinds) and are_known)):
            continue
        seen = column.spellings[:-1]
        repairs = frozenset(word for word in seen if is_repair(word) or PLAIN.get(word))
        ends = frozenset(word for word in seen if _END(word) or PLAIN.get(word) is False)
        column.require(
            column.rows_with(repairs | ends),
            say(
                "is neither a repair nor an end of watching; correct it, or pass "
                '`survivor_word="..."` if all other words mean a repair. A late start of watching '
                'needs a column of its own, and `entry="..."`'
            ),
        )
        return FlagWords(repairs, ends)
    return None


def doubt_ages(roles: dict[str, Column], is_time_named: bool) -> list[str]:
    """A record of repairs needs the systems' ages, and files often hold the gaps between them."""
    time = roles.get("time")
    if time is None or is_time_named or not _GAPS(" ".join(tokens(time.name))):
        return []
    return [
        say(
            "{} seems to hold the times between repairs, but was taken as each system's age; add "
            "them up for each system, or pass `time={}` if they are ages",
            time.label,
            time.key,
        )
    ]
