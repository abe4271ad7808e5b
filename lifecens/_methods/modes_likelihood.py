"""Maximum likelihood for independent failure modes: a fit for each, on the same units."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.errors import EstimationError
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._methods.base import Method
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.distribution import Distribution
from lifecens._models.modes import Modes
from lifecens._models.parameter import Theta


@dataclass(frozen=True)
class ModesLikelihood(MaximumLikelihood):
    """The failures of a sample have one covariate, the number of their mode."""

    family: Modes
    methods: tuple[Method, ...] = ()

    @classmethod
    def joining(cls, methods: dict[Any, Method]) -> Self:
        each = tuple(methods.values())
        family = Modes(tuple(m.family for m in each), tuple(methods), min(m.floor for m in each))
        given = {f"{p}[{mode}]": v for mode, m in methods.items() for p, v in m.given.items()}
        return cls(family, tuple(entry for m in each for entry in m.fixed), given, each)

    def describe(self) -> str:
        return self.title

    def lift(self, sample: Sample) -> Sample:
        """The factors of the likelihood, one after another: see `Modes`.

        A second covariate sets apart the suspensions that other modes caused, so that the true
        survivors can still be recognised as withdrawn at a failure.
        """
        if all(rows.x is None for rows in sample.blocks):
            return super().lift(sample)
        failed, survived = [], []
        for mode, method in enumerate(self.methods):
            own, others = _split(sample.failed, mode)
            suspended = _marked(sample.survived, mode, 0).plus(_marked(others, mode, 1))
            factor = Sample(_marked(own, mode, 0), suspended).above(method.floor)
            failed.append(_windowed(factor.failed, sample.truncated))
            survived.append(_windowed(factor.survived, sample.truncated))
        return super().lift(Sample(reduce(Rows.plus, failed), reduce(Rows.plus, survived)))

    def estimate(self, sample: Sample) -> Distribution:
        fits = [method.estimate(seen_by(sample, mode)) for mode, method in enumerate(self.methods)]
        theta = np.array(np.broadcast_arrays(*(entry for fit in fits for entry in fit.theta)))
        return Distribution(
            self.family, tuple(np.where(np.isnan(theta).any(axis=0), np.nan, theta))
        )

    def solve(self, y: Sample) -> Theta:
        raise TypeError("Failure modes are estimated one by one, each on its own scale")

    def fit(self, sample: Sample) -> Distribution:
        theta: list[Any] = []
        for mode, (label, method) in enumerate(zip(self.family.labels, self.methods, strict=True)):
            own = seen_by(sample, mode)
            try:
                theta += method.fit(own).theta
            except EstimationError as error:
                raise EstimationError(_no_estimate(label, own.failures, error)) from None
        return Distribution(self.family, tuple(theta))


def _no_estimate(label: Any, failures: float, error: Exception) -> str:
    if not failures:
        return f"Mode {label!r} has no failures, and so no estimate; leave it out of the dict"
    return (
        f"Mode {label!r}, with {failures:g} failure{'s' * int(failures != 1)}: {error}. A dict "
        f"gives it an estimator of its own, as in FailureModes({{{label!r}: WeibullMLE(shape=2), "
        "...}); or merge it with a related mode"
    )


def seen_by(sample: Sample, mode: int) -> Sample:
    """One mode's data, in which the others' failures are suspensions."""
    if sample.failed.size and sample.failed.x is None:
        raise ValueError(
            "This takes simulated tests of a single family, which have no failure modes; "
            "ask it of each of estimators_"
        )
    own, others = _split(sample.failed, mode)
    return Sample(own, sample.survived.plus(others))


def _split(failed: Rows, mode: int) -> tuple[Rows, Rows]:
    """The failures by this mode, and the others."""
    if failed.x is None:
        return NO_ROWS, NO_ROWS
    own, plain = failed.x[0] == mode, failed._replace(x=None)
    if own.ndim == 1:
        return plain.select(own), plain.select(~own)
    return plain._replace(counts=plain.counts * own), plain._replace(counts=plain.counts * ~own)


def _marked(rows: Rows, *marks: int) -> Rows:
    x: Array = np.repeat(np.array(marks, dtype=float)[:, None], rows.size, axis=1)
    return rows._replace(x=x)


def _windowed(rows: Rows, truncated: bool) -> Rows:
    """Entry ages may be idle for one mode and not for another, but all rows need the same parts."""
    if not truncated or rows.window is not None:
        return rows
    return rows._replace(window=np.repeat([[-np.inf], [np.inf]], rows.size, axis=1))
