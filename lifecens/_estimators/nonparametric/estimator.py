"""What the data say of survival without a model."""

from __future__ import annotations

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._core import checks
from lifecens._core.arrays import Values, quiet
from lifecens._core.data.inputs import lower
from lifecens._core.data.sample import Sample
from lifecens._core.errors import WeakResultWarning, warn
from lifecens._core.estimator import TakesTimes
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.summary import Summary, describe_data
from lifecens._core.tables import as_table
from lifecens._core.targets import Quantile, Survival, Targets, listed
from lifecens._estimators.nonparametric.bounds import nonparametric_intervals
from lifecens._estimators.nonparametric.turnbull import (
    Cells,
    Curve,
    Lives,
    attained,
    condition,
    name,
)

_QUARTILES = Quantile([0.1, 0.25, 0.5, 0.75])


class _Estimate(NamedTuple):
    """The result of a nonparametric fit, with any warning that it gave."""

    sample: Sample
    curve: Curve
    loglik: float
    caution: str


class NonparametricMLE(TakesTimes):
    """Kaplan–Meier's estimate of survival, or Turnbull's where failures are known to intervals.

    It takes all data that other estimators take. With entry ages or horizons, it describes the
    lives that end between the earliest entry and the latest horizon.

    The data do not say where within a row of ``masses_`` its probability lies. ``survival`` and
    ``quantile`` put it at the upper end, and ``conf_int`` allows for any place.

    Attributes
    ----------
    masses_ : DataFrame
        The probability ``mass`` between each ``lower`` and ``upper``.
    loglik_ : float
        The log-likelihood. It has no densities, and so does not compare with a family's.

    See Also
    --------
    plot_survival : Draw the curve with its band.
    goodness_of_fit : Test a family against the data.

    Examples
    --------
    >>> NonparametricMLE().fit([2, 3, 5, 8], [1, 0, 1, 0]).masses_
       lower  upper   mass
    0    2.0    2.0  0.250
    1    5.0    5.0  0.375
    2    8.0    inf  0.375
    """

    _default_targets = _QUARTILES
    _refusal = (
        "NonparametricMLE has no parameters and no density. Use its own conf_int, plot_survival "
        "or plot_probability, or a family such as WeibullMLE()"
    )

    def fit(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> Self:
        """Estimate the survival curve, and verify that it maximises the likelihood.

        Parameters
        ----------
        times, scheme, sample_weight
            The data, in any form that `WeibullMLE` takes.

        Returns
        -------
        self
            The fitted estimator.

        Warns
        -----
        WeakResultWarning
            If late entry, or a horizon, leaves no unit at risk at some age within the data.
        """
        sample = lower(times, scheme, sample_weight)
        cells = Cells.of(Lives.of(sample))
        with quiet():
            masses, loglik, unwatched, _ = attained(cells)
        if caution := cells.caution(unwatched) if unwatched.any() else "":
            warn(caution, WeakResultWarning)
        curve = Curve._make(part[masses > 0] for part in (cells.lower, cells.upper, masses))
        self._result = _Estimate(sample, curve, loglik, caution)
        return self._in_unit_of(times)

    def _result_state(self) -> dict[str, Any]:
        sample, curve, loglik, caution = self._fitted()
        data = sample.state()
        return {"data": data, "masses": curve._asdict(), "loglik": loglik, "caution": caution}

    def _result_from(self, state: dict[str, Any]) -> _Estimate:
        sample, curve = Sample.from_state(state["data"]), Curve(**state["masses"])
        return _Estimate(sample, curve, state["loglik"], state["caution"])

    @property
    def masses_(self) -> pd.DataFrame:
        """The ``mass`` after each ``lower`` and up to ``upper``, or at both if they are equal."""
        return pd.DataFrame(self._fitted().curve._asdict(), copy=True)

    @property
    def loglik_(self) -> float:
        """The log-likelihood. It has no densities, and so does not compare with a family's."""
        return self._fitted().loglik

    def survival(self, t: ArrayLike) -> Values:
        """The probability to outlive ``t``. Past the last survivor it stays at its last value.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        curve, times = self._fitted().curve, checks.floats("t", t)
        checks.each("t", times, ~np.isnan(times), "not be NaN")
        return curve.levels[np.searchsorted(curve.upper, times, "right")]

    def predict(self, t: ArrayLike) -> Values:
        """``survival(t)``, under the name that a ``Pipeline`` passes on.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return self.survival(t)

    def cdf(self, t: ArrayLike) -> Values:
        """The probability to fail by ``t``.

        Parameters
        ----------
        t : float or array-like
            The time or times.

        Returns
        -------
        float or ndarray
            A value for each time.
        """
        return 1 - self.survival(t)

    def quantile(self, p: ArrayLike) -> Values:
        """The first time by which a fraction ``p`` has failed; infinite if the data end sooner.

        Parameters
        ----------
        p : float or array-like
            The fraction failed, from 0 to 1.

        Returns
        -------
        float or ndarray
            A time for each fraction.
        """
        curve, fractions = self._fitted().curve, checks.floats("p", p)
        checks.each("p", fractions, (fractions >= 0) & (fractions <= 1), "lie between 0 and 1")
        reached = np.cumsum(curve.mass)[:-1]
        return curve.upper[np.searchsorted(reached, fractions * (1 - 1e-10))]

    def conf_int(
        self,
        alpha: float = 0.05,
        *,
        targets: Targets = None,
        method: str = "auto",
        side: str = "two-sided",
    ) -> pd.DataFrame:
        """Pointwise confidence intervals, which err on the safe side with few failures.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.
        targets : list, optional
            `Survival` or `Quantile`. By default, the B10 life and the quartiles.
        method : {"auto", "beta-product", "likelihood-ratio"}
            ``"auto"`` takes the beta product, unless there are horizons or intervals that overlap.
        side : {"two-sided", "lower", "upper"}
            For a one-sided bound, the other column holds the end of the target's range.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, a row per target. ``attrs["method"]`` names the method used.
        """
        level, lives = Level.checked(alpha, side), Lives.of(self._fitted().sample)
        rows: list[Any] = listed(_QUARTILES if targets is None else targets, [])
        for target in rows:
            if type(target) not in (Survival, Quantile) or getattr(target, "age", None):
                raise ValueError(
                    "targets must be Survival(t) or Quantile(p) of a new unit, since there is no "
                    f"model to give anything else; got {target!r}"
                )
        with quiet():
            found = nonparametric_intervals(lives, rows, level, method)
        note = "; ".join(
            filter(None, (found.note, condition(self._fitted().sample), self._fitted().caution))
        )
        return as_table(rows, Intervals(found.bounds, found.method, note), level)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The data, and the B10 life and the quartiles with their intervals.

        Parameters
        ----------
        alpha : float
            One minus the confidence level.

        Returns
        -------
        Summary
            A table that prints as text, and converts to HTML or LaTeX.
        """
        bounds, level = self.conf_int(alpha), f"{100 * (1 - alpha):.10g}%"
        table = [["", "estimate", f"{level} lower", f"{level} upper"]]
        for p, ends in zip(_QUARTILES._at, bounds.to_numpy(), strict=True):
            cells = (
                "not reached" if t == np.inf else f"{t:.6g}" for t in (self.quantile(p), *ends)
            )
            table.append([f"B{100 * p:g} life", *cells])
        facts = describe_data(self._fitted().sample)
        facts.append(("Intervals", "{method} ({note})".format(**bounds.attrs)))
        return Summary(f"{type(self).__name__}: {name(self._fitted().sample)}", facts, table)
