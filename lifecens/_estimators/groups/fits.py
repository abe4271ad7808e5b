"""One method's fit of every group, with the same answers as each group would get alone.

Groups go in batches wherever the method allows. Those that a batch leaves without an answer are
tried alone, which also gives the reason.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from lifecens._core.arrays import BLOCK, Array, slices
from lifecens._core.data.recognition import with_recognised_scheme
from lifecens._core.data.sample import Sample, from_design
from lifecens._core.errors import EstimationError, WeakResultWarning, warn
from lifecens._core.fit import Fit
from lifecens._core.intervals.request import Intervals, Level
from lifecens._core.methods.likelihood import log_likelihood
from lifecens._core.methods.method import Method
from lifecens._core.models.model import Distribution
from lifecens._core.parallel import Kind, Workers
from lifecens._core.targets import Mean, Named, Quantile, Survival, Target, resolve
from lifecens._estimators.groups.samples import Groups

NO_UNITS = "The group has no units: all its counts are zero"

_AT_ONCE = 128  # groups in a job, where each takes work of its own


class GroupFits(NamedTuple):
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
                f"{len(weak):,} of {count:,} groups have a weak fit ({groups.names(weak)}). "
                f"The first: {cautions[weak[0]]}",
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
        """Of one group, or of several with their batch."""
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
        """A quick look at all groups: in such a test, no survivor outlives the last failure."""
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
    """Each job is the numbers of some groups and their data; it gives those and a result."""
    results = workers.map(partial(_with_numbers, task), jobs, kind)
    return workers.shown(results, total, "groups", lambda result: len(result[0]))


def _with_numbers(task: Callable[[Any], Any], job: tuple[Array, Any]) -> tuple[Array, Any]:
    return job[0], task(job[1])


def _estimate(method: Method, batch: Sample) -> Any:
    try:
        return np.array(method.estimate(batch).theta)
    except ValueError:  # the method needs a design, or cannot take these kinds of row
        return np.nan


def _fit_each(method: Method, samples: list[Sample]) -> list[Any]:
    return [_fit_alone(method, sample) if sample.size else NO_UNITS for sample in samples]


def _fit_alone(method: Method, sample: Sample) -> Any:
    """θ, whether it took a design, and any cautions; or why there is none.

    Times that the model cannot produce are an error.
    """
    try:
        method.check_support(sample)
    except EstimationError as error:
        return str(error)
    result = attempt(method.fit, sample)
    designed = isinstance(result, ValueError) and not isinstance(result, EstimationError)
    if designed:
        result = attempt(method.fit, sample := with_recognised_scheme(sample))
    if isinstance(result, ValueError):
        return str(result)
    return result.theta, designed, Fit(method, sample, result).cautions()


def attempt(task: Callable[[Any], Any], data: Any) -> Any:
    try:
        return task(data)
    except ValueError as error:
        return error


# --------------------------------------------------------------------------------------------------
# What is asked of every group. Each question goes to a batch of fits, or to one fitted model.
#
# An answer has a row for each thing asked, followed by the axis of the batch if there is one.


class Question(Protocol):
    def of_fit(self, fit: Fit) -> Any: ...

    def of_model(self, model: Any) -> Any: ...


class PointEstimates(NamedTuple):
    targets: list[Any]

    def of_fit(self, fit: Fit) -> Array:
        estimates = fit.estimates
        return np.array([estimates.value(target) for target in self.targets])

    def of_model(self, model: Any) -> Array:
        return np.array([_value(model, target) for target in self.targets])


def _value(model: Any, target: Any) -> float:
    if isinstance(target, Survival):
        return model.survival(target.t)
    if isinstance(target, Quantile):
        return model.quantile(target.p)
    return model.mean() if isinstance(target, Mean) else model.params_.get(target, np.nan)


class StandardErrors(NamedTuple):
    names: list[str]

    def of_fit(self, fit: Fit) -> Array:
        errors = fit.standard_errors()[0]
        return np.array([errors[name] for name in self.names])

    def of_model(self, model: Any) -> Array:
        return np.array(model.bse_.reindex(self.names))


class LogLikelihood:
    def of_fit(self, fit: Fit) -> Array:
        return np.array([log_likelihood(fit.distribution, fit.y)])

    def of_model(self, model: Any) -> Array:
        return np.array([model.loglik_])


class GroupBounds(NamedTuple):
    targets: list[Any]
    level: Level
    method: str
    parameters: list[str]  # of all groups; one group may lack some, such as a failure mode's

    def of_fit(self, fit: Fit) -> Intervals:
        targets: list[Target] = [resolve(fit.method.family, target) for target in self.targets]
        simulated = fit.sample.design is not None and not fit.method.maximises_likelihood
        curved = not all(isinstance(target, Named | Quantile) for target in targets)
        if simulated and curved and fit.is_batch:
            raise ValueError("A batch would interpolate these bounds, so the groups go one by one")
        return fit.intervals(targets, self.level, self.method)

    def of_model(self, model: Any) -> Intervals:
        alpha, side = self.level
        lacking = set(self.parameters) - set(getattr(model, "params_", {}).keys())
        mine = np.array([target not in lacking for target in self.targets])
        targets = [target for target in self.targets if target not in lacking]
        table = model.conf_int(alpha, targets=targets or None, method=self.method, side=side)
        bounds = np.full((len(mine), 2), np.nan)
        bounds[mine] = table.to_numpy()[: len(targets)]
        return Intervals(bounds, table.attrs["method"], table.attrs["note"])
