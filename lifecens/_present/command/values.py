"""From the text of one option to its value. Nothing that a user types is evaluated."""

import re
from argparse import ArgumentTypeError
from typing import NamedTuple


class Percentage(float):
    """A number that was written with a percent sign where none was expected."""


class Prior(NamedTuple):
    """A parameter's prior, as the name and the arguments of a SciPy family."""

    parameter: str
    family: str
    arguments: list[float]
    keywords: dict[str, float]


def number(text: str) -> float:
    try:
        return Percentage(text[:-1]) if text.endswith("%") else float(text)
    except ValueError:
        raise ArgumentTypeError(f"must be a number, got {text!r}") from None


def confidence(text: str) -> float:
    value = number(text)
    if 50 <= value < 100:
        return value / 100
    if not 0 < value < 1 or text.endswith("%"):
        raise ArgumentTypeError(f"must be like 0.9 or 90, got {text}")
    return value


def percent(text: str) -> float:
    if not 0 < number(text) < 100:
        raise ArgumentTypeError(f"must be a percentage between 0 and 100, got {text}")
    return float(number(text))


def count(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"must be a whole number, got {text!r}")
    return int(text)


def location(text: str) -> float | str:
    return text if text.isalpha() else number(text)


def removals(text: str) -> list[int]:
    if not re.fullmatch(r" *\d+( *, *\d+)* *", text):
        raise ArgumentTypeError(f"must be whole numbers such as 0,3,0,5; got {text!r}")
    return [int(part) for part in text.split(",")]


def pair(text: str) -> tuple[str, str]:
    """The name may hold an equals sign of its own."""
    name, _, value = (part.strip() for part in text.rpartition("="))
    if not (name and value):
        raise ArgumentTypeError(f"must be NAME=VALUE, got {text!r}")
    return name, value


def named_number(text: str) -> tuple[str, float]:
    name, value = pair(text)
    return name, number(value)


def stress(text: str) -> tuple[str, str | None]:
    """Without a relation, the library chooses by what the column holds."""
    if "=" not in text:
        return text, None
    name, relation = pair(text)
    return name, relation.lower()


def prior(text: str) -> Prior:
    found = re.fullmatch(r"(\w+)=(\w+)\(([^()]*)\)", "".join(text.split()))
    if not found:
        raise ArgumentTypeError(f"must be like 'shape=lognorm(0.3,scale=2)', got {text!r}")
    parts = found[3].split(",") if found[3] else []
    named = [named_number(part) for part in parts if "=" in part]
    plain = [number(part) for part in parts if "=" not in part]
    if len(dict(named)) < len(named) or any("=" in part for part in parts[: len(plain)]):
        raise ArgumentTypeError(f"must name each argument once, after the unnamed; got {text!r}")
    return Prior(found[1], found[2], plain, dict(named))
