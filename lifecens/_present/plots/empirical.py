"""The data's own curve, as `NonparametricMLE` has it, under a fit or alone."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, quiet
from lifecens._core.errors import EstimationError, WeakResultWarning, say, warn
from lifecens._core.targets import Survival
from lifecens._estimators.nonparametric import turnbull
from lifecens._estimators.ranks_and_spacings.ranks import can_rank, median_ranks
from lifecens._present.plots import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Falls(NamedTuple):
    """Survival falls from ``before`` to ``after`` somewhere between ``lower`` and ``upper``."""

    lower: Array
    upper: Array
    before: Array
    after: Array


def _falls(layer: common.Layer) -> Falls:
    if layer.parametric:
        try:
            with quiet():
                found = _under_fit(layer)
        except EstimationError as error:
            warn(say("The data are not drawn. {}", error), WeakResultWarning)
            return Falls._make(np.empty((4, 0)))
    else:
        curve = layer.last._fitted().curve
        found = Falls(curve.lower, curve.upper, curve.levels[:-1], curve.levels[1:])
    return Falls._make(part[found.upper < np.inf] for part in found)


def _under_fit(layer: common.Layer) -> Falls:
    """The steps of the nonparametric curve, scaled to be comparable with the fit.

    Truncated data say nothing of lives outside their windows, so the fitted model supplies the
    probability there, and wherever late entry leaves no unit at risk.
    """
    lives = turnbull.Lives.of(layer.sample)
    cells, (entry, horizon) = turnbull.Cells.of(lives), lives.span
    masses, _, unwatched, hazards = turnbull.attained(cells)

    def survival(t: Any) -> Array:
        return np.exp(-layer.fit.distribution.cumulative_hazard(np.asarray(t)))

    if unwatched.any() and (cells.windows.past == cells.size).all():
        entries = np.unique(lives.times[lives.entry // 2])
        resumed = entries.take(np.searchsorted(entries, cells.upper[unwatched]), mode="clip")
        stretch = np.cumsum(unwatched) - unwatched
        reached = np.append(0, np.cumsum(np.where(unwatched, 0, hazards)[:-1]))
        reached -= reached[np.searchsorted(stretch, stretch)]
        before = survival([entry, *resumed])[stretch] * np.exp(-reached)
        kept, after = hazards > 0, before * np.exp(-hazards)
    else:
        if unwatched.any():
            warn(cells.caution(unwatched), WeakResultWarning)
        top, bottom = np.where(np.isinf([entry, horizon]), [1, 0], survival([entry, horizon]))
        levels = bottom + (top - bottom) * turnbull.Curve(cells.lower, cells.upper, masses).levels
        before, after = levels[:-1], levels[1:]
        kept = (masses > 0) | (not layer.sample.truncated)  # entry ages make many empty cells
    return Falls(cells.lower[kept], cells.upper[kept], before[kept], after[kept])


def _label(layer: common.Layer) -> str:
    adjusted = layer.parametric and layer.sample.truncated
    remark = "adjusted for truncation" if adjusted else turnbull.condition(layer.sample)
    return _named(layer, ", ".join(filter(None, (turnbull.name(layer.sample), remark))))


def _named(layer: common.Layer, label: str) -> str:
    """Without a fitted curve to carry the layer's name, its data do."""
    return label if layer.parametric or layer.name is None else f"{layer.name}: {label}"


def steps(layer: common.Layer, start: float) -> tuple[Array, Array, str]:
    """The corners of the survival curve from ``start`` on, and its name."""
    falls, sample = _falls(layer), layer.sample
    start = max(start, turnbull.windows(sample)[0].min())
    lower, upper, before, after = (part[common.thinned(falls.after)] for part in falls)
    corners = np.column_stack([np.maximum(lower, start), upper]).ravel()
    times = np.concatenate([[start], corners, [corners.max(initial=sample.last_working())]])
    levels = np.concatenate([before[:1] if len(before) else [1], after]).repeat(2)
    if len(after) == len(falls.after):  # break the line where it starts afresh
        fresh = 1 + np.flatnonzero(~np.isclose(before[1:], after[:-1]))
        levels[2 * fresh + 1] = before[fresh]
        times = np.insert(times, 2 * fresh + 1, lower[fresh])
        levels = np.insert(levels, 2 * fresh + 1, np.nan)
    return times, levels, _label(layer)


def positions(layer: common.Layer) -> tuple[Array, Array, str]:
    """Times, the fraction failed at which each is plotted, and what these are."""
    sample = layer.sample
    if can_rank(sample) and not sample.truncated:
        rows, p = median_ranks(sample)
        return rows.times, p, _named(layer, "Failures, at median ranks")
    lower, times, before, after = _falls(layer)
    p = 1 - np.where(lower == times, (before + after) / 2, after)  # halfway down a vertical step
    inside = (p > 0) & (p < 1 - 1e-9)
    return times[inside], p[inside], _label(layer)


def draw_band(
    ax: Axes,
    layer: common.Layer,
    span: Array,
    colour: Any,
    alpha: float | None,
    flip: bool = False,
) -> Array:
    """The band of a `NonparametricMLE`: in steps, or at a few times where each takes a search."""
    if not len(times := corners(layer, span)):
        return np.empty(0)
    return common.draw_band(
        ax, layer, Survival(times), layer.last.survival(times), colour, alpha, flip
    )


def corners(layer: common.Layer, span: Array) -> Array:
    """Times within the data, and from the start of ``span``, that show the steps of a curve."""
    lives = turnbull.Lives.of(layer.sample)
    ends = np.unique(lives.times[np.append(lives.low, lives.high) // 2])
    ends = ends[np.isfinite(ends)]
    most = 400 if lives.grouped else 24 if len(lives.counts) < 2000 else 10
    times = ends[np.unique(np.linspace(0, len(ends) - 1, most).round().astype(int))]
    if 3 * len(times) <= most or lives.grouped:
        times = np.append(times, np.nextafter(times, [[-np.inf], [np.inf]]))
    times = np.unique(np.append(times, span[0]))
    return times[(times >= span[0]) & (times > lives.span[0]) & (times <= ends[-1])]
