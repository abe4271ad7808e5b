"""Values as strict JSON, and back. What JSON lacks is an object whose ``"$"`` names its kind."""

import math
from typing import Any

from lifecens._io.storage.kinds import KINDS, kind_of, known


def _is_plain(value: Any) -> bool:
    cls = type(value)
    return math.isfinite(value) if cls is float else value is None or cls in (bool, int, str)


def encode(value: Any, where: str) -> Any:
    """``where`` is the way to this value, for the message that refuses it."""
    if _is_plain(value):
        return value
    if type(value) is list:
        return [x if _is_plain(x) else encode(x, f"{where}[{i}]") for i, x in enumerate(value)]
    if type(value) is dict and all(type(key) is str and key != "$" for key in value):
        return {key: encode(item, f"{where}.{key}") for key, item in value.items()}
    kind = kind_of(value)
    try:
        parts = KINDS[kind].parts(value)
    except TypeError as error:
        raise TypeError(f"Cannot save {where}: {error}. A pickle may hold it") from None
    return {"$": kind} | {name: encode(part, where) for name, part in parts.items()}


def decode(stored: Any) -> Any:
    if isinstance(stored, list):
        return [decode(item) if isinstance(item, dict | list) else item for item in stored]
    if not isinstance(stored, dict):
        return stored
    parts = {name: decode(part) for name, part in stored.items() if name != "$"}
    return known(KINDS, stored["$"]).build(**parts) if "$" in stored else parts
