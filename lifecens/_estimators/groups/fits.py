"""One method's fit of every group, with the same answers as each group would get alone.

Groups go in batches wherever the method allows. Those that a batch leaves without an answer are
tried alone, which also gives the reason.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import Sample, from_design
from lifecens._core.errors import EstimationError, Message, WeakResultWarning, say, warn
from lifecens._core.fit import Fit
from lifecens._core.forecast import Outlook, forecasts, shares_a_search
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.parallel import Kind, Workers
from lifecens._core.targets import Quantile
from lifecens._estimators.groups.samples import Groups

NO_UNITS = "The group has no units: all its counts are zero"

_AT_ONCE = 128  # groups in a job, where each takes work of its own


class GroupFits(NamedTuple):
    """The estimates of all groups, with the reason for each one that is missing."""

    method: Method
    groups: Groups
    theta: Array  # (entries, groups), NaN without an estimate
    designed: Array  # the groups that the method could fit only under their recognised scheme
    reasons: dict[int, str]

    @classmethod
    def of(cls, method: Method, groups: Groups, workers: Workers) -> GroupFits:
        count = len(groups.labels)
        theta = np.full((len(method.fixed), count), np.nan)
        self = cls(method, groups, theta, np.zeros(count, dtype=bool), {})
        if not method.judges_its_fit:  # Such a method judges one sample at a time.
            batches = groups.ragged(method.floor, method.family.log_time).batches()
            for members, found in for_groups(workers, partial(_estimate, method), batches, count):
                theta[:, members] = found
        cautions: dict[int, str] = {}
        if len(rest := np.flatnonzero(~self.found)):
            parts = [
                rest[part] for part in slices(len(rest), 1 if method.judges_its_fit else _AT_ONCE)
            ]
            jobs = ((part, [self.sample(group) for group in part]) for part in parts)
            for members, results in for_groups(
                workers, partial(_fit_each, method), jobs, len(rest)
            ):
                for group, result in zip(members.tolist(), results, strict=True):
                    if isinstance(result, str):
                        self.reasons[group] = result
                        continue
                    theta[:, group], self.designed[group], doubts = result
                    if doubts:
                        cautions[group] = doubts[0]
        if weak := list(cautions):
            warn(
                say(
                    "{:,} of {:,} groups have a weak fit ({}). The first: {}",
                    len(weak),
                    count,
                    groups.names(weak),
                    cautions[weak[0]],
                ),
                WeakResultWarning,
            )
        return self

    @property
    def found(self) -> Array:
        return ~np.isnan(self.theta[-1])

    def sample(self, group: int) -> Sample:
        sample = self.groups.rows(group).sample()
        return with_recognised_scheme(sample) if self.designed[group] else sample

    def fit(self, group: Any, sample: Sample | None = None) -> Fit:
        """The `Fit` of one group, or of several groups given with their batch."""
        estimate = Distribution(self.method.family, tuple(self.theta[:, group]))
        return Fit(self.method, self.sample(group) if sample is None else sample, estimate)

    def apply(
        self, task: Callable[[Fit], Any], workers: Workers, *, recognise: bool = False
    ) -> Iterator[tuple[Array, Any]]:
        """A task's results for all groups that have an estimate, a batch or a group at a time.

        With ``recognise``, groups that show the same design are given as a batch under it.
        """
        alone = []
        total = int(self.found.sum())
        for members, result in for_groups(
            workers, partial(attempt, task), self._fits(recognise), total
        ):
            if isinstance(result, ValueError) and len(members) > 1:
                alone += members.tolist()
            else:
                yield members, result
        if alone:
            jobs = ((np.array([group]), self.fit(group)) for group in alone)
            yield from for_groups(workers, partial(attempt, task), jobs, len(alone))

    def forecasts(
        self, outlook: Outlook, level: Level, workers: Workers
    ) -> Iterator[tuple[Array, Any]]:
        """Each group's `Forecast`, or the ``ValueError`` that it raised.

        A batch lacks the survivors that tell nothing of the parameters, such as those of age 0.
        They may fail too, so each group's own fit goes with it.
        """
        most = _AT_ONCE // (len(outlook.spans) * (1 + outlook.arrivals.size // _AT_ONCE))
        jobs = (
            (
                members[part],
                ([*map(self.fit, members[part])], fit.take(part) if fit.is_batch else None),
            )
            for members, fit in self._fits(recognise=True)
            for part in slices(len(members), most if shares_a_search(fit) else 1)
        )
        task = partial(_forecasts, outlook, level)
        for members, results in for_groups(workers, task, jobs, int(self.found.sum())):
            yield from zip(members[:, None], results, strict=True)

    def _fits(self, recognise: bool) -> Iterator[tuple[Array, Fit]]:
        waiting = self.found
        candidates = self.designed | (recognise and self._may_show_a_design())
        for members, batch in self._by_design(np.flatnonzero(waiting & candidates)):
            waiting[members] = False
            yield members, self._some(members, batch)
        ragged = self.groups.ragged(self.method.floor, self.method.family.log_time)
        numbers = np.where(waiting, np.arange(len(waiting)), -1)
        for members, batch in ragged.renumbered(numbers, len(numbers)).batches():
            waiting[members] = False
            yield members, self._some(members, batch)
        for group in np.flatnonzero(waiting):
            yield np.array([group]), self.fit(group)

    def _some(self, members: Array, batch: Sample) -> Fit:
        return self.fit(members, batch) if len(members) > 1 else self.fit(members[0])

    def _may_show_a_design(self) -> Array:
        """Which groups may have stopped at a failure: no survivor outlives the last one."""
        lower, upper, counts, *_ = self.groups.units
        survived, starts = upper == np.inf, self.groups.edges[:-1]
        if counts is not None:
            survived &= counts > 0
        latest = [
            np.maximum.reduceat(np.where(kind, lower, -np.inf), starts)
            for kind in (survived, lower == upper)
        ]
        return (self.method.past_threshold or self.method).equivariant & (latest[0] <= latest[1])

    def _by_design(self, candidates: Array) -> Iterator[tuple[Array, Sample]]:
        members, times = defaultdict(list), defaultdict(list)
        for group in candidates:
            sample = with_recognised_scheme(self.sample(group))
            if sample.design is None:
                continue
            # Missed failures between tied ones change the sample's layout.
            key = sample.scheme, None if sample.failed.units == sample.failed.size else group
            members[key].append(group)
            times[key].append(sample.failed.times)
        for key, groups in members.items():
            design, stacked = key[0]._design, np.array(times[key])
            most = min(max(BLOCK // design.failures, 1), 4 * _AT_ONCE)
            for part in slices(len(groups), most):
                yield np.array(groups)[part], from_design(design, stacked[part], key[0])


def for_groups(
    workers: Workers,
    task: Callable[[Any], Any],
    jobs: Iterable[tuple[Array, Any]],
    total: int,
    kind: Kind = "processes",
) -> Iterator[tuple[Array, Any]]:
    """Run a task on jobs of (group numbers, data), yielding (group numbers, result)."""
    results = workers.map(partial(_with_numbers, task), jobs, kind)
    return workers.shown(results, total, "groups", lambda result: len(result[0]))


def _with_numbers(task: Callable[[Any], Any], job: tuple[Array, Any]) -> tuple[Array, Any]:
    return job[0], task(job[1])


def _estimate(method: Method, batch: Sample) -> Any:
    try:
        return np.array(method.estimate(batch).theta)
    except ValueError:  # the method needs a design, or cannot take these kinds of row
        return np.nan


def _forecasts(outlook: Outlook, level: Level, job: tuple[list[Fit], Fit | None]) -> list[Any]:
    """The groups are what is shared out and shown, so the work within them is neither."""
    fits, batch = job
    task = partial(forecasts, outlook=outlook, level=level, workers=Workers(1, progress=False))
    found = attempt(partial(task, batch=batch), fits)
    if not isinstance(found, ValueError):
        return found
    return [found] if len(fits) == 1 else [_forecasts(outlook, level, ([f], None))[0] for f in fits]


def _fit_each(method: Method, samples: list[Sample]) -> list[Any]:
    return [_fit_alone(method, sample) if sample.size else NO_UNITS for sample in samples]


def _fit_alone(method: Method, sample: Sample) -> Any:
    """θ, whether it took a design, and any cautions; or why there is none.

    Times that the model cannot produce are an error.
    """
    try:
        method.check_support(sample)
    except EstimationError as error:
        return Message(error)
    result = attempt(method.fit, sample)
    designed = isinstance(result, ValueError) and not isinstance(result, EstimationError)
    if designed:
        result = attempt(method.fit, sample := with_recognised_scheme(sample))
    if isinstance(result, ValueError):
        return Message(result)
    return result.theta, designed, Fit(method, sample, result).cautions()


def attempt(task: Callable[[Any], Any], data: Any) -> Any:
    """Return the task's result, or the ``ValueError`` that it raised."""
    try:
        return task(data)
    except ValueError as error:
        return error


# What is asked of every group: a function of a `Fit`, of one group or of a batch, or of a
# `ModelFit`. An answer has a row for each thing asked, and then the axis of any batch.
Question = Callable[[Any], Any]


def point_estimates(targets: list[Any], fit: Any) -> Array:
    return fit.values(targets)


def standard_errors(names: list[str], fit: Any) -> Array:
    errors = fit.standard_errors()[0]
    return np.array([errors.get(name, np.nan) for name in names])


def group_log_likelihood(fit: Any) -> Array:
    return np.array([fit.log_likelihood()])


def group_intervals(targets: list[Any], level: Level, method: str, fit: Any) -> Intervals:
    if isinstance(fit, Fit) and fit.is_batch and fit.sample.design is not None:
        straight = all(isinstance(target, str | Quantile) for target in targets)
        if not (straight or fit.method.maximises_likelihood):
            raise ValueError("A batch would interpolate these bounds, so the groups go one by one")
    return fit.intervals(targets, level, method)
