"""Units of life: in a column's name, in a row of units, or in every cell."""

import re

from lifecens._io.reading.table import Cell, as_text

_SPELLINGS = {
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
UNITS = {word for spellings in _SPELLINGS.values() for word in spellings.split()}
TIME_UNITS = (
    {word: unit for unit, spellings in _SPELLINGS.items() for word in spellings.split()}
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
