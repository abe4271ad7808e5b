"""Bounds on each life, from one time or two, and what a column of flags says of them."""

import numpy as np

from lifecens._core.arrays import Array
from lifecens._io.reading.names import suggests
from lifecens._io.reading.states import State
from lifecens._io.reading.table import Column


def from_one_time(flags: Column, times: Array, states: Array) -> Array:
    flags.require(
        states != State.INTERVAL,
        'needs two bounds, not one time; pass lower="..." and upper="..." with their names',
    )
    lower = np.where(states == State.LEFT, -np.inf, times)
    return np.column_stack([lower, np.where(states == State.SURVIVED, np.inf, times)])


def from_two_bounds(
    columns: dict[str, Column], lower: Array, upper: Array, states: Array | None
) -> Array:
    lower[np.isnan(lower)], upper[np.isnan(upper)] = -np.inf, np.inf
    if states is not None and suggests(columns["lower"].name, "last seen"):
        # The other column is then when the unit was found failed, or was still working.
        is_own_time = np.isfinite(upper) & (np.isinf(lower) | (states == State.SURVIVED))
        lower = np.where(is_own_time & (states != State.LEFT), np.fmax(lower, upper), lower)
    columns["lower"].require(
        np.isfinite(lower) | np.isfinite(upper),
        "leaves the row without a finite bound; write one, or delete the row",
    )
    if states is not None:
        lower, upper = _with_states(
            columns.get("event") or columns["censored"], lower, upper, states
        )
    columns["lower"].require(lower <= upper, "is above the upper bound; correct or swap the two")
    return np.column_stack([lower, upper])


def _with_states(flags: Column, lower: Array, upper: Array, states: Array) -> tuple[Array, Array]:
    """A row that is no interval has one time, which may stand in either column or in both."""
    survived, left = states == State.SURVIVED, states == State.LEFT
    exact = (states == State.EXACT) | ((states == State.FAILED) & np.isinf(upper))
    # The bound that does not apply is often written as 0.
    upper = np.where(survived & (upper <= 0) & (lower > 0), np.inf, upper)
    from_zero = left & (lower == 0) & np.isfinite(upper)
    has_two = np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
    flags.require(
        ~(has_two & (survived | exact | left) & ~from_zero),
        "needs one time, but the row has two different bounds; empty the one that does not apply, "
        f"or pass ignore={flags.key} if the bounds say it all",
    )
    time = np.where(np.isfinite(upper), upper, lower)
    return (
        np.select([survived | exact, left & ~from_zero], [time, -np.inf], lower),
        np.select([survived, exact | left], [np.inf, time], upper),
    )
