"""Why a test with stresses has no estimate, in terms of its columns and levels."""

from __future__ import annotations

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.data.sample import Units
from lifecens._core.errors import in_python, say
from lifecens._core.methods.method import MaximumLikelihood, Method
from lifecens._estimators.accelerated.likelihood import (
    KNOWN_SHAPE,
    RegressionLikelihood,
    regression,
)
from lifecens._estimators.accelerated.profiles import Profiles
from lifecens._estimators.accelerated.stresses import Covariates, StressTable, label
from lifecens._estimators.families.location_scale import WEIBULL


def why_no_estimate(
    plain: Method, covariates: Covariates, columns: dict[str, Array], units: Units
) -> str | None:
    """Explain a missing estimate by columns and levels; None if they are not the cause."""
    method = _first_life(plain, covariates)
    y = method.on_model_scale(units.sample().since(plain.floor if plain.past_threshold else 0.0))
    if not y.failures:
        return say(
            "there are no failures at any level, so the likelihood keeps rising with longer life. "
            "{}",
            in_python(
                "With an assumed shape and acceleration factor, use zero_failure_bounds",
                say(
                    "For bounds, convert the times to use conditions, and pass a known `shape` "
                    "alone"
                ),
            ),
        )
    failed, worked = units.upper < np.inf, units.lower > plain.floor
    for stress in covariates.stresses:
        codes = stress.codes(columns[stress.name]) if stress.levels else None
        for code, level in enumerate(stress.levels):
            for known, lack in (
                (failed, "failures"),
                (worked, "unit that is known to have worked"),
            ):
                if not known[codes == code].any():
                    return (
                        f"the level {label({stress.name: level})} has no {lack}, so its effect has "
                        "no finite estimate. Merge it with another level, or leave its rows out"
                    )
    if (escape := method.escape(y)) is None:
        return None
    if escape.narrows:
        return say(
            "the data agree with life being an exact function of {}, so they show no spread and "
            "the likelihood has no finite maximum. More failures than coefficients are needed. {}",
            _listed(covariates.names),
            KNOWN_SHAPE,
        )
    slopes = escape.coefficients[1:]
    change = abs(escape.coefficients[0] + slopes @ units.x[: len(slopes)])
    loose = change > 1e-6 * change.max()
    effects = abs(slopes @ covariates.basis) / np.linalg.norm(covariates.basis, axis=0)
    owners = [stress.name for stress in covariates.stresses for _ in range(stress.width)]
    names = list(dict.fromkeys(owners[i] for i in np.flatnonzero(effects > 1e-6 * effects.max())))
    names = names or covariates.names
    facts = [
        f"{what} at {_levels({name: columns[name][rows] for name in names})}"
        for what, rows in (
            ("there are no failures", loose & ~failed & worked),
            ("every unit failed before it was first seen", loose & failed),
        )
        if rows.any()
    ]
    return (
        f"{', and '.join(facts) or 'some levels say nothing of life'}. The other levels do not "
        f"determine the effect of {_listed(names)}, so it has no finite estimate. Test until a "
        "further level has failures and survivors, or fit the levels that have them without that "
        "column"
    )


def why_no_step_differs(
    floor: float, covariates: Covariates, table: StressTable, units: Units
) -> str | None:
    """The same for stress in steps, by taking each step of a unit as a test of its own.

    Only what was seen in a step matters to whether its pace has an estimate, and not when.
    """
    profiles = Profiles.of(table, units)
    starts = np.maximum(profiles.starts, floor)
    ends = np.vstack([starts[1:], np.full(table.rows, np.inf)])
    entry, lasts = -np.inf if units.window is None else units.window[0], starts < ends
    worked = lasts & (units.lower > starts) & (ends > entry)
    reaches = np.where(units.lower == units.upper, ends >= units.lower, ends > units.lower)
    failed = lasts & (units.upper < np.inf) & (units.upper > starts) & reaches
    seen = worked | failed
    columns = profiles.select(seen).columns
    lower, upper = np.where(worked, 1.0, -np.inf)[seen], np.where(failed, 1.0, np.inf)[seen]
    steps = Units(lower, upper, x=covariates.of(columns))
    why = why_no_estimate(MaximumLikelihood.of(WEIBULL, shape=1), covariates, columns, steps)
    return say("the steps cannot be told apart, since {}", why) if why and failed.any() else why


def _first_life(plain: Method, covariates: Covariates) -> RegressionLikelihood:
    """The regression of the units that can fail, past any threshold."""
    lives: list[Method] = []

    def note(life: Method) -> Method:
        lives.append(life.past_threshold or life)
        return life

    plain.map_lives(note)
    return regression(lives[0], len(covariates.centre), covariates.has_offset)


def _listed(names: list[str]) -> str:
    return " and ".join(map(repr, names))


def _levels(columns: dict[str, Array]) -> str:
    levels = list(dict.fromkeys(zip(*(v.tolist() for v in columns.values()), strict=True)))
    shown = [label(dict(zip(columns, level, strict=True))) for level in levels[:4]]
    return " or ".join(shown) + f" or {len(levels) - 4:,} more levels" * (len(levels) > 4)
