"""Refuse a formula that is no distribution function, with the time and values that show it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np

from lifecens._core.arrays import Array
from lifecens._core.models.model import Parameter
from lifecens._estimators.families.formula import Formula

_SLACK = 1e-6  # what rounding may do to a probability
_WIDE = np.linspace(-200, 200, 801)[:, None]  # values of the support's coordinate x
_NEARBY = np.linspace(-9, 9, 181)[:, None]
_HAZARDS = np.array([0.02, 0.1, 0.4, 0.7, 1.2, 2.5, 4.0])[:, None]
_LINKS = np.array([0.35, -0.6, 0.9, -0.25, 0.15, 1.2, -0.9, 0.6, -0.45, 0.75, -1.1])


def trial_values(parameters: Sequence[Parameter], start: dict[int, float]) -> Array:
    """Values at which to try a formula, as ``(parameters, trials)``: moderate ones, or a start."""
    count = 1 if len(start) == len(parameters) else 7
    links = (np.roll(_LINKS, -3 * p.axis)[:count] for p in parameters)
    theta = [start.get(axis, link) + 0 * link for axis, link in enumerate(links)]
    return np.array([parameter.value(theta) for parameter in parameters])


class Check(NamedTuple):
    """A formula, and the words in which to speak of it."""

    family: str
    formula: Formula
    names: Sequence[str]

    def formula_at(self, trials: Array) -> None:
        if callable(self.formula.function):
            self._vectorised(self.formula.form, self.formula.function, trials)
        self.shape_at(trials)
        self._ends_at(trials)

    def shape_at(self, trials: Array) -> None:
        """The cdf must lie between 0 and 1, and never fall, around the middle of its range."""
        wide = self._cdf(_WIDE, trials)
        if np.isnan(wide).all(axis=0).any():
            self._refuse("it is not a number", 0.0, trials[:, np.isnan(wide).all(axis=0).argmax()])
        x = _WIDE[np.nan_to_num(abs(wide - 0.5) + 1e-9 * abs(_WIDE), nan=np.inf).argmin(axis=0), 0]
        x = x + _NEARBY
        cdf = self._cdf(x, trials)
        highest = np.fmax.accumulate(cdf)
        for wrong, what in (
            (cdf > 1 + _SLACK, "above 1"),
            (cdf < -_SLACK, "below 0"),
            (cdf < highest - _SLACK, "decreasing"),
        ):
            if wrong.any():
                rows, trial = np.nonzero(wrong)
                k = abs(_NEARBY[rows, 0]).argmin()
                place = rows[k], trial[k]
                self._refuse(
                    f"the cdf is {what} ({cdf[place]:.4g})", x[place], trials[:, trial[k]], _ADVICE
                )

    def _ends_at(self, trials: Array) -> None:
        """The cdf must start at 0, and reach 1 for some values. A slow approach is allowed."""
        far, less = np.array([[-100.0], [100.0]]), np.array([[-90.0], [90.0]])
        if not self.formula.support.log_time:
            far, less = 2 * far, 2 * less
        ends, inner = self._cdf(far, trials), self._cdf(less, trials)
        stuck = (abs(ends - [[0], [1]]) > 1e-3) & (abs(ends - inner) < 1e-9)
        if stuck[0].any():
            trial = stuck[0].argmax()
            advice = "If lives can be shorter, say so with support=, such as (-np.inf, np.inf)"
            self._refuse(
                f"the cdf starts at {ends[0, trial]:.4g}", -np.inf, trials[:, trial], advice
            )
        if stuck[1].all():
            advice = "If some units never fail, wrap the family's MLE in LimitedPopulation"
            self._refuse(f"the cdf ends at {ends[1, 0]:.4g}", np.inf, trials[:, 0], advice)

    def helpers_at(self, trials: Array, pdf: Any, quantile: Any) -> None:
        """A density and a quantile function must agree with the formula."""
        if pdf is None and quantile is None:
            return
        support, values = self.formula.support, [*trials]
        y = self.formula.at_hazard(_HAZARDS, values, rounds=False)
        t, shares = support.time(y), -np.expm1(-_HAZARDS) + 0 * y
        density = np.exp(self.formula.logpdf(y, values) - support.log_time * y)
        for name, function, at, expected, rule in (
            ("pdf", pdf, t, density, "the derivative of the cdf: at t"),
            ("quantile", quantile, shares, t, "the inverse of the cdf: at p"),
        ):
            if function is None:
                continue
            self._vectorised(name, function, trials)
            found = np.broadcast_to(function(at.copy(), *values), at.shape)
            wrong = np.isfinite(expected) & ~np.isclose(found, expected, rtol=1e-4, atol=1e-12)
            if wrong.any():
                place = np.unravel_index(wrong.argmax(), wrong.shape)
                raise ValueError(
                    f"The {name} of {self.family} is not {rule} = {at[place]:.4g} with "
                    f"{self._spelled(trials[:, place[1]])}, it gives {found[place]:.6g} and not "
                    f"{expected[place]:.6g}. Correct it, or leave it out"
                )

    def _vectorised(self, what: str, function: Any, trials: Array) -> None:
        """Arrays must broadcast, and give what single numbers give."""
        x = np.array([[-0.5], [0.2], [1.0]])
        first = 1 / (1 + np.exp(-x)) if what == "quantile" else self._time(x)
        trials = np.hstack([trials, trials])
        try:
            together = np.asarray(function(first.copy(), *trials), dtype=float)
            alone = [[float(function(a, *values)) for values in trials.T] for a in first[:, 0]]
            if together.ndim == 2 and np.allclose(together, alone, rtol=1e-9, equal_nan=True):
                return
            cause = "gives other values for arrays than for single numbers"
        except Exception as error:
            cause = f"raises {type(error).__name__} ({error})"
        raise ValueError(
            f"The {what} of {self.family} is not vectorised, or fails: at "
            f"{'p' if what == 'quantile' else 't'} = {np.array2string(first[:, 0], precision=3)} "
            f"with arrays that start at {self._spelled(trials[:, 0])}, it {cause}. Use np.exp in "
            "place of math.exp, and np.where in place of if"
        )

    def _time(self, x: Any) -> Any:
        return self.formula.support.time(self.formula.support.y(np.asarray(x)))

    def _cdf(self, x: Array, trials: Array) -> Array:
        return self.formula.cdf(self.formula.support.y(x), [*trials]) + 0 * trials[0]

    def _spelled(self, values: Array) -> str:
        return ", ".join(f"{n} = {value:.4g}" for n, value in zip(self.names, values, strict=True))

    def _refuse(self, what: str, x: float, values: Array, advice: str = "") -> NoReturn:
        raise ValueError(
            f"The {self.formula.form} of {self.family} gives no distribution: {what} at t = "
            f"{self._time(x):.4g} with {self._spelled(values)}. {advice or 'Check the formula'}"
        )


_ADVICE = (
    "Check the formula. If it holds only for some times or values, say so with support= or "
    "limits=, or give valid values in start="
)
