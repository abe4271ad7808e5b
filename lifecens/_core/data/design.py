"""The one form of every test that stops at a failure.

With γ units at risk, the cumulative hazard up to the next failure is a standard exponential
divided by γ, independently of the past. Samples, moments and expansion points all follow.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from lifecens._core.arrays import Array, tail_sums

T = TypeVar("T")

# Terms of a reciprocal sum added one by one before the Euler–Maclaurin series takes over.
_DIRECT_TERMS = 40


class Design:
    """A test as two vectors with an entry per observed failure.

    ``missed`` counts the unseen failures since the previous observed one, and ``removed`` the
    working units withdrawn at it. Nothing here grows with the number of units.
    """

    def __init__(self, missed: Array, removed: Array) -> None:
        self.missed = missed
        self.removed = removed
        self.failures = len(missed)
        self.ones = np.ones(self.failures)
        self.leaving = removed + 1
        self.at_risk = tail_sums(missed + self.leaving) - missed
        self.units = self.at_risk[0] + missed[0]
        self.withdrawals = np.flatnonzero(removed)
        self.gaps = np.flatnonzero(missed[1:]) + 1  # the observed failures that end a gap
        self.gapless = not (missed[0] or len(self.gaps))
        self._remembered: dict[Hashable, Any] = {}

    def remember(self, key: Hashable, compute: Callable[[Design], T]) -> T:
        """Keep a constant of this design, such as a method's weights, for the next fit."""
        try:
            return self._remembered[key]
        except KeyError:
            if len(self._remembered) >= 32:
                self._remembered.clear()
            value = self._remembered[key] = compute(self)
            return value

    @cached_property
    def spacing_means(self) -> Array:
        """Expected growth of the cumulative hazard from one observed failure to the next."""
        return self._reciprocal_sums(1)

    @cached_property
    def spacing_variances(self) -> Array:
        return self._reciprocal_sums(2)

    @cached_property
    def expansion_hazards(self) -> Array:
        """−log(1 − p) for p = 1 − Π γ/(γ + 1), which is rank/(n + 1) without removals."""
        return np.cumsum(np.log1p((self.missed + 1) / self.at_risk))

    def draw_hazards(self, rng: np.random.Generator, size: int) -> Array:
        """Cumulative hazards at the observed failures of ``size`` tests, a test to a row."""
        # Replicates run fastest in memory, so that sums over a few failures are long loops.
        hazards = rng.random((self.failures, size))
        np.log(hazards, out=hazards)  # quicker than NumPy's exponential variates
        hazards *= (-1 / self.at_risk)[:, None]
        if not self.gapless:  # a gap is crossed in one step: its survival ratio is a beta variate
            ends = np.flatnonzero(self.missed)
            shapes = np.stack([self.missed[ends] + 1, self.at_risk[ends]])[..., None]
            failed, rest = rng.standard_gamma(shapes, (2, len(ends), size))
            hazards[ends] = np.log1p(failed / rest)
        if size < 256:
            return np.cumsum(hazards, axis=0, out=hazards).T
        for earlier, later in pairwise(hazards):  # several times as fast as cumsum on long rows
            later += earlier
        return hazards.T

    def _reciprocal_sums(self, power: int) -> Array:
        """Σ γ^−power over each observed failure and the unseen ones before it.

        A difference of digammas would cancel when there are many units.
        """
        sums = self.at_risk**-power
        ends = np.flatnonzero(self.missed)
        first, missed = self.at_risk[ends], self.missed[ends]
        for step in range(1, int(min(missed.max(initial=0) + 1, _DIRECT_TERMS))):
            sums[ends] += (step <= missed) * (first + step) ** -power
        a, rest = first + _DIRECT_TERMS, np.maximum(missed + 1 - _DIRECT_TERMS, 0)
        b = a + rest
        if power == 1:
            integral, series = np.log1p(rest / a), {1: 1 / 2, 2: 1 / 12, 4: -1 / 120, 6: 1 / 252}
        else:
            integral, series = rest / (a * b), {2: 1 / 2, 3: 1 / 6, 5: -1 / 30, 7: 1 / 42}
        sums[ends] += integral + sum(c * (a**-k - b**-k) for k, c in series.items())
        return sums
