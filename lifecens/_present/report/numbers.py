"""The one format of numbers, for the terminal and for the report."""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from lifecens._core.summary import last_supported_digit

DIGITS = 4
MISSING = "-"

_ROUNDING = {-1: ROUND_FLOOR, 0: ROUND_HALF_EVEN, 1: ROUND_CEILING}
_MOST_DIGITS = 14  # beyond these, a digit is an accident of floating point


def number(value: float, digits: int = DIGITS, *, toward: int = 0, error: float = 0) -> str:
    """``value`` to so many significant digits, or to fewer if it has a simulation ``error``.

    ``toward`` is −1 to round down and 1 to round up.

    >>> number(26296.8), number(0.97432), number(1966.9, toward=-1), number(1.5e-7)
    ('26,300', '0.9743', '1,966', '1.500e-7')
    """
    if not math.isfinite(value):
        return MISSING if math.isnan(value) else "infinite" if value > 0 else "-infinite"
    if value == 0:
        return "0"
    exact = _decimal(value)
    last = exact.adjusted() - digits + 1
    if error > 0:
        last = min(max(last, last_supported_digit(error)), exact.adjusted())
    rounded = exact.quantize(Decimal(1).scaleb(last), _ROUNDING[toward])
    return f"{rounded:,f}" if -6 <= rounded.adjusted() < 12 else f"{rounded:e}".replace("+", "")


def plain(value: float) -> str:
    """A count, or a number that the user chose, which is shown as it is.

    >>> plain(12500), plain(0.1 + 0.2)
    ('12,500', '0.3')
    """
    return f"{value:,.{_MOST_DIGITS}g}"


def plain_percent(fraction: float) -> str:
    """A confidence level, or another fraction that the user chose."""
    return f"{plain(100 * fraction)}%"


def percent(fraction: float, digits: int = 3, *, toward: int = 0, error: float = 0) -> str:
    """A probability, with two digits of its distance from 100% however small that is.

    >>> percent(0.91267), percent(0.99987654, toward=-1), percent(1)
    ('91.3%', '99.987%', '100%')
    """
    if not 0 < fraction < 1:
        return MISSING if math.isnan(fraction) else plain_percent(fraction)
    if fraction > 1 - 1e-8:
        return "100%" if toward > 0 else "99.999999%" if toward else "over 99.999999%"
    if fraction < 1e-7:
        return "0%" if toward < 0 else "0.00001%" if toward else "under 0.00001%"
    digits = max(digits, 1 - _magnitude(1 - fraction))
    text = number(100 * fraction, digits, toward=toward, error=100 * error)
    return "100%" if float(text) == 100 else f"{text}%"


def p_value(p: float) -> str:
    """Two significant digits, which is all that a decision needs."""
    return "< 0.001" if p < 0.001 else number(p, 2)


def figures(
    estimate: float,
    lower: float,
    upper: float,
    errors: Sequence[float] = (0, 0),
    *,
    probability: bool = False,
) -> tuple[str, str, str]:
    """An estimate and its bounds, with enough digits to tell them apart.

    The bounds are rounded outwards, so that rounding never claims more than the data show.
    ``errors`` are the standard errors of simulated bounds.

    >>> figures(1000.0213, 1000.0101, 1000.0325)
    ('1,000.021', '1,000.010', '1,000.033')
    """
    write, digits = (percent, 3) if probability else (number, DIGITS)
    gaps = [gap for end in (lower, upper) if 0 < (gap := abs(estimate - end)) < math.inf]
    if gaps and estimate and (needed := _magnitude(estimate) - _magnitude(max(gaps)) + 2) > digits:
        digits = min(needed, _MOST_DIGITS)
    return (
        write(estimate, digits),
        write(lower, digits, toward=-1, error=errors[0]),
        write(upper, digits, toward=1, error=errors[1]),
    )


def _decimal(value: float) -> Decimal:
    return Decimal(f"{value:.{_MOST_DIGITS}g}")


def _magnitude(value: float) -> int:
    return _decimal(value).adjusted()
