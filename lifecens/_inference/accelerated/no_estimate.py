"""Why a test with stresses has no estimate, in terms of its columns and levels."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.stress_table import label
from lifecens._data.units import Units
from lifecens._inference.accelerated.covariates import Covariates
from lifecens._methods.regression_likelihood import KNOWN_SHAPE, RegressionLikelihood


def explain(
    method: RegressionLikelihood, covariates: Covariates, columns: dict[str, Array], units: Units
) -> str | None:
    """None if the order of the data is not the cause."""
    y = method.lift(units.sample())
    if not y.failures:
        return (
            "there are no failures at any level, so the likelihood keeps rising with longer life. "
            "With an assumed shape and acceleration factor, use zero_failure_bounds"
        )
    failed, worked = units.upper < np.inf, units.lower > method.floor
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
        return (
            f"the data agree with life being an exact function of {_listed(covariates.names)}, so "
            "they show no spread and the likelihood has no finite maximum. More failures than "
            f"coefficients are needed. {KNOWN_SHAPE}"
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


def _listed(names: list[str]) -> str:
    return " and ".join(map(repr, names))


def _levels(columns: dict[str, Array]) -> str:
    levels = list(dict.fromkeys(zip(*(v.tolist() for v in columns.values()), strict=True)))
    shown = [label(dict(zip(columns, level, strict=True))) for level in levels[:4]]
    return " or ".join(shown) + f" or {len(levels) - 4:,} more levels" * (len(levels) > 4)
