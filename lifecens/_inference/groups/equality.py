"""The likelihood-ratio test of whether groups differ, with a simulated p-value.

With a few failures a group, the chi-square distribution rejects far too often. So each group's
test is run again, as it was censored, with lives from the fit under the hypothesis. If all groups
stopped at a failure, the ratio for one distribution or one shape is a pivot, and the test exact.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._data.arrays import Array
from lifecens._data.caller import warn
from lifecens._data.errors import EstimationError, WeakResultWarning
from lifecens._data.groups import Groups, Ragged
from lifecens._data.recognition import with_recognised_scheme
from lifecens._data.sample import Sample
from lifecens._inference.fit import estimated_names
from lifecens._inference.groups import common
from lifecens._inference.groups.inspections import InspectionReplay, schedule_of
from lifecens._inference.groups.jobs import Workers
from lifecens._inference.hypothesis_test import HypothesisTest
from lifecens._inference.resampling import runner, sources
from lifecens._inference.resampling.progress import progress_bar
from lifecens._methods.base import Method, quiet
from lifecens._methods.exponential_likelihood import likelihood_method
from lifecens._models.distribution import Distribution

# Each group adds about 1/failures to the mean of the ratio, whose spread is about √groups.
_MANY_FAILURES = 100  # in every group, times √groups: then chi-square serves
_MOST_DRAWS = 200  # of a group, until it has a maximum


class Hypothesis(NamedTuple):
    method: Method
    axis: int | None  # the entry of θ that all groups share, or None for all

    @classmethod
    def of(cls, method: Method, parameter: Any) -> "Hypothesis":
        method = likelihood_method(method)
        names = estimated_names(method)
        if not names:
            raise ValueError("The estimator fixes every parameter, so the groups cannot differ")
        if parameter is not None and (not isinstance(parameter, str) or parameter not in names):
            raise ValueError(
                f"parameter must be None or an estimated one, {' or '.join(map(repr, names))}; "
                f"got {parameter!r}"
            )
        if parameter is None or len(method.free) == 1:
            return cls(method, None)
        if not method.regular:
            raise ValueError(
                f"One parameter of this {method.family.name} model cannot be tested alone, since "
                "its location is not regular; fix the location, or use parameter=None"
            )
        return cls(method, next(p.axis for p in method.family.parameters if p.name == parameter))

    def usable(self, own: common.Maxima) -> Array:
        """A group without failures speaks against one distribution, but has no parameter."""
        return np.isfinite(own.height if self.axis is None else own.theta[-1])

    def ratio(self, data: Ragged, groups: int, own: common.Maxima) -> tuple[Array, Array]:
        """Twice the log-likelihood ratio of each data set, and θ under the hypothesis."""
        if self.axis is None:
            theta, height = common.pooled(self.method, data, groups)
        else:
            theta, height = common.with_common(self.method, data, groups, own.theta, self.axis)
        return np.maximum(2 * (own.height.reshape(-1, groups).sum(axis=1) - height), 0), theta


class _Replay(NamedTuple):
    """All groups again. Like those that were tested, each is drawn until it has a maximum."""

    hypothesis: Hypothesis
    groups: list[sources.Source]

    @property
    def width(self) -> int:
        """An eighth of the truth, so that the runner asks each group for more at a time."""
        return sum(source.width for source in self.groups) // 8 + 128

    def draw(self, rng: np.random.Generator, size: int) -> Any:
        method, count = self.hypothesis.method, len(self.groups)
        total, have = size * count, np.zeros(count, dtype=int)
        parts: list[Ragged] = []
        own = common.Maxima(np.empty((len(method.fixed), total)), np.empty(total))
        for _ in range(_MOST_DRAWS):
            if not len(short := np.flatnonzero(have < size)):
                return Ragged.union(parts), own
            drawn = Ragged.of([self.groups[g].draw(rng, size) for g in short], size)
            found = common.separately(method, drawn)
            usable = self.hypothesis.usable(found).reshape(len(short), size)
            places = have[short, None] + np.cumsum(usable, axis=1) - 1
            kept = (usable & (places < size)).ravel()
            numbers = (places * count + short[:, None]).ravel()
            own.theta[:, numbers[kept]] = found.theta[:, kept]
            own.height[numbers[kept]] = found.height[kept]
            parts.append(drawn.renumbered(np.where(kept, numbers, -1), total))
            have[short] += usable.sum(axis=1)
        raise EstimationError(
            "The groups cannot be simulated, since under the hypothesis one of them would hardly "
            "ever have an estimate; fix the shape, or use logrank_test"
        )

    def ratios(self, drawn: Any, rng: np.random.Generator) -> Array:
        return self.hypothesis.ratio(drawn[0], len(self.groups), drawn[1])[0]


def likelihood_ratio_test(
    method: Method, groups: Groups, parameter: Any, count: int, seed: int, workers: Workers
) -> HypothesisTest:
    hypothesis = Hypothesis.of(method, parameter)
    method, data = hypothesis.method, groups.ragged(method.floor, method.family.log_time)
    with quiet():
        own = common.separately(method, data)
        usable = hypothesis.usable(own)
        tested, left_out = np.flatnonzero(usable), _left_out(groups, usable)
        size = len(tested)
        data = data.renumbered(np.where(usable, np.cumsum(usable) - 1, -1), size)
        own = common.Maxima(own.theta[:, tested], own.height[tested])
        (statistic,), theta = hypothesis.ratio(data, size, own)
    if np.isnan(statistic + theta).any():
        raise EstimationError("No test: the likelihood has no maximum under the hypothesis")
    what = "one distribution" if parameter is None else f"a common {parameter}"
    title = f"likelihood ratio for {what} in {size:,} groups"
    samples = [groups.rows(group).sample() for group in tested]
    if min(sample.failures for sample in samples) >= _MANY_FAILURES * math.sqrt(size):
        degrees = (size - 1) * (len(method.free) if hypothesis.axis is None else 1)
        pvalue, how = special.chdtrc(degrees, statistic), f"chi-square, {degrees:,} d.f."
    else:
        with quiet():
            replay = _Replay(hypothesis, _sources(method, samples, theta))
        ratios = _simulate(replay, count, seed, workers)
        pvalue = (1 + np.sum(ratios >= statistic * (1 - 1e-7) - 1e-7)) / (1 + len(ratios))
        how = f"{len(ratios):,} simulated data sets"
    if left_out:
        warn(f"The test leaves out {left_out}; see reasons_", WeakResultWarning)
        how += f"; without {left_out}"
    return HypothesisTest(float(statistic), float(pvalue), f"{title}, {how}")


def _left_out(groups: Groups, usable: Array) -> str:
    if usable.sum() < 2:
        raise EstimationError(
            f"A test needs two groups with an estimate, got {usable.sum()} of {len(usable):,}; "
            "see reasons_, or use logrank_test"
        )
    out = np.flatnonzero(~usable)
    names = groups.names(out)
    return names and f"{len(out):,} of {len(usable):,} groups for lack of an estimate ({names})"


def _sources(method: Method, samples: list[Sample], theta: Array) -> list[sources.Source]:
    truncated = any(sample.above(method.floor).truncated for sample in samples)
    schedule = schedule_of(samples, method.floor)
    found: list[sources.Source] = []
    for sample, entries in zip(samples, theta.T, strict=True):
        life = Distribution(method.family, tuple(entries))
        # Either all groups keep their windows or none does, so that they can be pooled.
        sample = _watched(sample, method.floor) if truncated else sample.above(method.floor)
        sample = with_recognised_scheme(sample)
        if sample.scheme is not None or sample.right_censored:
            found.append(sources.replay(sample, life))
        else:
            found.append(InspectionReplay(sample, life, schedule))
    return found


def _watched(sample: Sample, floor: float) -> Sample:
    return sample._replace(survived=sample.survived.select(sample.survived.times > floor))


def _simulate(replay: _Replay, count: int, seed: int, workers: Workers) -> Array:
    chunks = []
    with progress_bar(count, workers.progress, "tests") as bar:
        for chunk in runner.run(replay, replay.ratios, count, seed, workers.n_jobs):
            chunks.append(chunk)
            bar.update(len(chunk))
    ratios = np.concatenate(chunks)
    runner.check_failures(int(np.isnan(ratios).sum()), count, "the common model")
    return ratios[~np.isnan(ratios)]
