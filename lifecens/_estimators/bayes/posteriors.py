"""The posteriors of a sample or of a batch, each on the cheapest grid that answers a question."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.data.sample import Rows, Sample, remembered
from lifecens._core.errors import EstimationError, Message, in_python, say
from lifecens._core.models.model import Distribution, Theta
from lifecens._estimators.bayes.density import Density
from lifecens._estimators.bayes.grid import Expectations, Grid
from lifecens._estimators.bayes.quick import PLANS, Modes
from lifecens._estimators.bayes.thorough import DiffuseError, Survey
from lifecens._estimators.families.probed import Anchored

if TYPE_CHECKING:
    from lifecens._estimators.bayes.method import GridBayes

MOST_ROWS = 20_000
_KEPT_NODES = 2**23  # of a batch's quick grids, which are kept for the next question

Question = Callable[[Expectations], Any]  # gives an array with the samples on its first axis


def answers(method: GridBayes, y: Sample, question: Question, shape: tuple[int, ...]) -> Array:
    """An answer of this shape for each sample; NaN for one without a posterior."""
    found = np.full((*(y.batch_shape or (1,)), *shape), np.nan)
    waiting = np.ones(len(found), dtype=bool)
    # One sample can afford the thorough grid, unless that has three axes.
    if method.regular and (len(found) > 1 or len(method.priors) == 3):
        _check_size(y)
        for samples, grid, usable in _quick_grids(method, y).of(waiting):
            found[samples] = question(asked := Expectations(grid))
            waiting[samples] = ~usable | asked.unsure
    for place in np.flatnonzero(waiting):
        grid = thorough_grid(method, y.take(place) if y.batch_shape else y)
        found[place] = np.nan if isinstance(grid, str) else question(Expectations(grid))[0]
    return found if y.batch_shape else found[0]


class _QuickGrids:
    """The quick grids of one batch."""

    def __init__(self, method: GridBayes, y: Sample) -> None:
        start = np.reshape(_typical(method, y), (len(method.fixed), -1))
        self.modes = Modes.of(
            Density.of(method, method.priors, y, _inner(method, [*start])), [*start]
        )
        self.kept: dict[Any, tuple[Grid, Array]] = {}

    def of(self, waiting: Array) -> Iterator[tuple[Array, Grid, Array]]:
        """Yield samples, their grids, and which are usable: ever finer for those still waiting."""
        size = self.modes.x.shape[1]
        for steps, extent in PLANS[size]:
            rest = np.flatnonzero(waiting & np.isfinite(self.modes.x[:, 0]))
            for part in slices(len(rest), 2 * BLOCK // (2 * steps + 5) ** size):
                key = steps, rest[part].tobytes()
                found = self.kept.get(key) or self.modes.take(rest[part]).grid(steps, extent)
                if len(self.kept) * 2 * BLOCK < _KEPT_NODES:
                    self.kept[key] = found
                grid, usable = found
                if usable.any():
                    yield rest[part], grid, usable


_quick_grids = remembered(_QuickGrids, 2)


def thorough_grid(method: GridBayes, y: Sample) -> Any:
    """The grid of one sample, or why it has none."""
    blocks = [rows.select(rows.counts > 0) for rows in y.blocks]
    y = Sample._make([*map(Rows.merged, blocks[:3]), *blocks[3:], None])
    _check_size(y)
    return _surveyed(method, y)


def _check_size(y: Sample) -> None:
    if y.size > MOST_ROWS:
        raise ValueError(
            f"Bayes takes at most {MOST_ROWS:,} distinct rows, got {y.size:,}; round the "
            "times, so that equal ones count as one row"
        )


def _survey(method: GridBayes, y: Sample) -> Grid | str:
    family = method.family
    flat = [prior.parameter.name for prior in method.priors if prior.is_improper]
    first = next((prior for prior in method.priors if prior.parameter.axis == 0), None)
    if not y.failures and family.scalable and first is not None and first.is_improper:
        return _improper(y, flat)  # The likelihood tends to 1 as lives grow long.
    if not method.regular and "location" in flat and family.without_threshold is not None:
        return _improper(y, ["location"])  # It tends to that of a limiting family.
    familiar = family.scalable and len(method.fixed) == 2 and not family.may_level_off
    typical = None if familiar else _typical(method, y)
    try:
        return Survey(Density.of(method, method.priors, y, _inner(method, typical)), typical).grid()
    except EstimationError as error:
        return Message(error)
    except DiffuseError as error:
        (prior,) = error.args
        name = prior.parameter.name
        if prior.high - prior.low < np.inf:
            return f"the prior of {name} is too steep at an end of its range; give a flatter one"
        if flat:
            return _improper(y, [name] if name in flat and y.failures else flat)
        return f"the posterior of {name} is too diffuse to integrate; give it a firmer prior"


_surveyed = remembered(_survey, 32)


def _typical(method: GridBayes, y: Sample) -> Theta:
    """A likely θ for each sample: its likelihood's maximum, another sample's, or the priors'."""
    likelihood = method.likelihood
    theta = np.array(np.broadcast_arrays(*likelihood.solve(y)), dtype=float).reshape(
        len(method.fixed), -1
    )
    found = np.isfinite(theta).all(axis=0)
    if found.any():
        other = np.median(theta[:, found], axis=1)
    else:
        other = np.array([entry or 0.0 for entry in method.fixed])
        if method.family.may_level_off and np.all(y.failures):
            other = np.nan_to_num(np.reshape(likelihood.starts(y)[0], theta.shape)[:, 0])
        for prior in method.priors:
            if prior.law is not None:
                other[prior.parameter.axis] = prior.parameter.entry_at(np.mean(prior.bulk))
    return tuple(np.where(found, theta, other[:, None]).reshape(-1, *y.batch_shape))


def _inner(method: GridBayes, typical: Theta | None) -> int:
    """The entry of θ that is the innermost axis: the pivot of a narrow ridge, or else the first."""
    if typical is None or not method.family.may_level_off:
        return 0
    return getattr(Anchored.around(Distribution(method.family, typical), 0.7), "pivot", 0)


def _improper(y: Sample, names: list[str]) -> str:
    data = "these data" if y.failures else "no failures"
    return say(
        "with {} the posterior is improper, or too diffuse to integrate: a prior is missing for "
        "{}. {}",
        data,
        " and ".join(names),
        in_python(
            "Give one in priors, or fix the value in the estimator",
            say("Pass it with `priors`, or fix it"),
        ),
    )
