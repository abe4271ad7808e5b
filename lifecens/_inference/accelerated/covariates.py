"""From stresses to the covariates of the search, which are centred, uncorrelated and of unit size.

The fit is then equally precise in any unit of stress, and however close two terms are.
"""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.errors import EstimationError
from lifecens._data.relations import Stress, stresses_of
from lifecens._data.stress_table import StressTable, label

_COLLINEAR = 1e-8  # of a term's spread is all that the terms before it leave unexplained


class Covariates(NamedTuple):
    """The covariates are ``basis @ (terms − centre)``, followed by any offset."""

    stresses: list[Stress]
    centre: Array
    basis: Array

    @classmethod
    def learn(cls, table: StressTable, relations: Any) -> tuple["Covariates", Array]:
        """Also the covariates of the table's rows. Terms without an effect of their own raise."""
        stresses = stresses_of(table, relations)
        terms = _terms(stresses, table.columns)
        owners = [stress.name for stress in stresses for _ in range(stress.width)]
        centre = terms.mean(axis=1)
        terms -= centre[:, None]
        low, high = terms.min(axis=1), terms.max(axis=1)
        flat = [owners[i] for i in np.flatnonzero(high - low <= 1e-14 * abs(centre))]
        for name in flat + [stress.name for stress in stresses if not stress.width]:
            raise EstimationError(
                f"Column {name!r} has only one level ({label({name: table.columns[name][0]})}), so "
                "its effect cannot be estimated. Test at a second level, or leave the column out"
            )
        triangle = np.zeros((len(terms), len(terms)))
        triangle[: table.rows] = np.linalg.qr((terms / (high - low)[:, None]).T, mode="r")
        rounding = _COLLINEAR + 1e-14 * abs(centre) / (high - low)
        own_share = abs(triangle.diagonal()) / np.sqrt((triangle**2).sum(axis=0))
        for i in np.flatnonzero(own_share <= rounding):
            weights = abs(np.linalg.solve(triangle[:i, :i], triangle[:i, i]))
            others = dict.fromkeys(owners[k] for k in np.flatnonzero(weights > 1e-6))
            term = [name for stress in stresses for name in stress.term_names][i]
            raise EstimationError(
                f"The term {term!r} is collinear with {' and '.join(map(repr, others))} in these "
                "data, so their effects cannot be told apart. Leave one of them out, or add a "
                "level at which they vary independently"
            )
        basis = np.linalg.inv(triangle).T * (np.sqrt(table.rows) / (high - low))
        self = cls(stresses, centre, basis)
        return self, self._from_centred(terms, table.columns)

    @property
    def names(self) -> list[str]:
        return [stress.name for stress in self.stresses]

    @property
    def has_offset(self) -> bool:
        return any(stress.has_offset for stress in self.stresses)

    def of(self, columns: dict[str, Array]) -> Array:
        return self._from_centred(_terms(self.stresses, columns) - self.centre[:, None], columns)

    def coefficients(self) -> list[tuple[str, list[float]]]:
        """The intercept and each term's coefficient, as weights on those of the search."""
        found = [("intercept", [1.0, *(-self.basis @ self.centre).tolist()])]
        names = (name for stress in self.stresses for name in stress.term_names)
        return found + [(n, [0.0, *w]) for n, w in zip(names, self.basis.T.tolist(), strict=True)]

    def _from_centred(self, terms: Array, columns: dict[str, Array]) -> Array:
        # A matrix product might round equal rows differently, and so split a level.
        x = np.zeros((len(terms) + self.has_offset, terms.shape[1]))
        for i, term in enumerate(terms):
            x[i : len(terms)] += self.basis[i:, i, None] * term
        for stress in self.stresses:
            if stress.has_offset:
                x[-1] += stress.offset(columns[stress.name])
        return x


def _terms(stresses: list[Stress], columns: dict[str, Array]) -> Array:
    return np.concatenate([stress.terms(columns[stress.name]) for stress in stresses])
