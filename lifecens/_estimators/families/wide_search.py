"""Maximum likelihood for a model of which nothing is known in advance.

A parameter may be 1e-6 or 1e6. So many candidates are drawn, over all the sizes that the data's own
unit of time suggests, and each is bent to pass through the middle of the data. The likeliest few
are then climbed. In a batch, most samples need only start from where the first few ended.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, Values, slices
from lifecens._core.data.sample import Sample, remembered, thinned
from lifecens._core.errors import Unfound, in_python, say
from lifecens._core.fit import Fit
from lifecens._core.intervals.profile import Profile
from lifecens._core.methods.likelihood import Likelihood, log_likelihoods_at, row_scores
from lifecens._core.methods.location_scale import failed_share, obstacles
from lifecens._core.methods.method import COARSE_ROWS, MaximumLikelihood, why_no_maximum
from lifecens._core.methods.multistart import (
    Maximum,
    highest,
    is_smooth_top,
    multistart,
    nearest_maximum,
)
from lifecens._core.models.location_scale import GUMBEL
from lifecens._core.models.model import Distribution, Fixed, Model, Parameter, Theta
from lifecens._core.numerics import newton
from lifecens._estimators.families.probed import Anchored, log_hazard_at, through

_CANDIDATES, _CLIMBS = (0, 16, 96, 320, 768), (0, 2, 4, 8, 12)  # by the number of free parameters
_POWERS = (0,) * 8 + (1, 1, -1, -1, -1, -2, 2, -6, 6)  # of time, which a parameter's unit may be
_SCOUTS = 6  # samples of a batch that are searched in full, to find starts for the rest
_WORTH_ANCHORING = 0.7  # With many samples or a quick quantile, even a wide ridge is followed.


def candidates(model: Model, fixed: Fixed, pilot: Distribution, p: Values) -> Array:
    """Members with the pilot's p-quantile, as ``(entries, candidates, samples)``.

    The model's ``guess`` comes first. The same candidates are drawn every time.
    """
    free = [axis for axis, entry in enumerate(fixed) if entry is None]
    count, rng = _CANDIDATES[min(len(free), 4)], np.random.default_rng(0)
    hazard = np.atleast_1d(-np.log1p(-p))
    y = np.atleast_1d(pilot.family.at_hazard(pilot.theta, hazard))
    log_unit = y
    if not model.log_time:  # Times of either sign have a spread as well as a size.
        log_unit = np.log(np.where(rng.random((count, 1)) < 0.7, pilot.theta[1], abs(y)))
    theta, strides = np.empty((len(fixed), count, len(y))), np.ones((len(fixed), count, len(y)))
    for parameter in model.parameters:
        noise = rng.normal(size=(count, 1)) * rng.choice([1, 1, 2, 4], (count, 1))
        link = noise + rng.choice(_POWERS, (count, 1)) * log_unit * (parameter.of != "expit")
        if parameter.of == "itself":
            strides[parameter.axis] = np.exp(link)
            link = rng.choice([1, 1, -1], (count, 1)) * strides[parameter.axis]
        known = fixed[parameter.axis]
        theta[parameter.axis] = parameter.entry_at(link) if known is None else known
    guess = dict(getattr(model, "guess", ()))
    for axis in set(guess) & set(free):
        theta[axis, : count // 8] = guess[axis]
    as_guessed = theta[:, 0].copy()
    # Where the hazard is a sum of terms, one solution would leave all but one of them negligible.
    for share in (rng.uniform(0.1, 0.9, (count, 1)), 1.0) if len(free) > 1 else (1.0,):
        solved = np.arange(len(fixed))[:, None, None] == rng.choice(free, (count, 1))
        moved = through(model, theta, solved * strides, y, share * hazard)
        theta = np.where(np.isnan(moved).any(axis=0), theta, moved)
    if guess:
        theta[:, 0] = as_guessed
    return theta


def nearest_candidates(model: Model, fixed: Fixed, pilot: Distribution, p: Values) -> list[Theta]:
    """The few candidates that follow the pilot most closely: a model's `Model.starts`."""
    theta = candidates(model, fixed, pilot, p)
    hazards = np.atleast_1d(-np.log1p(-p)) * np.array([0.2, 1, 2])[:, None, None]
    y = pilot.family.at_hazard(pilot.theta, hazards)
    gaps = abs(log_hazard_at(model, [*theta], y) - np.log(hazards)).sum(axis=0)
    return best_of(theta, -gaps, 3, np.broadcast(p, *pilot.theta).shape)


def best_of(theta: Array, scores: Array, count: int, shape: tuple[int, ...]) -> list[Theta]:
    order = np.argsort(-np.where(np.isfinite(scores), scores, -np.inf), axis=0, kind="stable")
    chosen = np.take_along_axis(theta, order[None, :count], axis=1)
    return [tuple(start) for start in chosen.reshape(len(theta), -1, *shape).swapaxes(0, 1)]


@dataclass(frozen=True)
class WideSearch(MaximumLikelihood):
    """Maximum likelihood from many starts, verified to be a smooth maximum."""

    judges_its_fit = True

    def best(self, y: Sample) -> Maximum:
        """The highest maximum that is found for each sample."""
        return self._best(y) if y.batch_shape else _searched(self, y)

    def solve_near(self, y: Sample, start: Theta) -> Theta | None:
        if not (self.regular and self.free):
            return super().solve_near(y, start)
        model = Anchored.around(self.family.member(start), _middle_hazard(y), _WORTH_ANCHORING)
        return nearest_maximum(model, self.fixed, y, start)

    def _best(self, y: Sample) -> Maximum:
        starts = self.quick_starts(y)
        if not starts:
            return self._widely(y)
        best = highest(self.maxima(y, starts))
        if not y.batch_shape:
            return best if best.height > -np.inf else highest([best, self._widely(y)])
        table = np.array([*best.theta, best.height, best.reached])
        if len(rest := np.flatnonzero(best.height == -np.inf)):
            found = self._widely(y.take(rest))
            table[:, rest] = *found.theta, found.height, np.fmax(found.reached, best.reached[rest])
        return Maximum(tuple(table[:-2]), *table[-2:])

    def quick_starts(self, y: Sample) -> list[Theta]:
        """Starts that usually spare the wide search; none if they cannot be trusted.

        In a batch, they lie among the first samples' maxima, provided that those have one peak
        each, and that it is found again from there.
        """
        if np.prod(y.batch_shape) <= 2 * _SCOUTS:
            return []
        scouts = y.take(slice(_SCOUTS))
        ends = self.maxima(scouts)
        best, heights = highest(ends), np.array([end.height for end in ends])
        found = np.flatnonzero(best.height > -np.inf)
        if not len(found) or (np.isfinite(heights) & (heights < best.height - 1e-6)).any():
            return []
        members = np.array(best.theta)[:, found]
        middle = members[:, abs(members - np.median(members, axis=1)[:, None]).sum(0).argmin()]
        again = highest(self.maxima(scouts, [tuple(middle)])).height
        return [] if (np.isfinite(again) & (again < best.height - 1e-6)).any() else [tuple(middle)]

    def _widely(self, y: Sample) -> Maximum:
        if y.batch_shape and y.batch_shape[0] > 256:  # The candidates take much memory.
            parts = [self._widely(y.take(part)) for part in slices(y.batch_shape[0], 256)]
            theta, *heights = (np.hstack(field) for field in zip(*parts, strict=True))
            return Maximum(tuple(theta), *heights)
        return self.best_from(self.wide_starts, y)

    def starts(self, y: Sample) -> list[Theta]:
        return self.wide_starts(y)

    def candidates(self, y: Sample) -> Array:
        return candidates(self.family, self.fixed, self.pilot(y, rigid=True), failed_share(y) / 2)

    def wide_starts(self, y: Sample) -> list[Theta]:
        """The likeliest candidates, with a penalty for lying near a limit of the family.

        Near a limit some change of the parameters does next to nothing, so no climb gets away. The
        penalty is like Jeffreys's prior: the log volume that such changes span in the hazard.
        """
        theta, pilot, free = self.candidates(y), self.pilot(y, rigid=True), self.free
        shares = np.linspace(0.03, 0.97, 2 * len(free))[:, None] * failed_share(y)
        times = pilot.family.at_hazard(pilot.theta, -np.log1p(-shares))[:, None, None]
        plain = [[[[p.of == "itself"]]] for p in sorted(self.family.parameters, key=_axis)]
        nudges = np.insert(np.eye(len(theta))[:, free], 0, 0, axis=1)[..., None, None]
        nudged = theta[:, None] + 1e-6 * nudges * np.where(plain, abs(theta[:, None]), 1)
        hazards = log_hazard_at(self.family, [*nudged], times)
        slopes = np.nan_to_num(1e6 * (hazards[:, 1:] - hazards[:, :1]), posinf=0, neginf=0)
        volume = np.linalg.slogdet(np.einsum("qics,qjcs->csij", slopes, slopes))[1]
        heights = self.heights(thinned(y, COARSE_ROWS), [*theta])
        scores = heights * np.minimum(1, 10 / y.failures) + np.clip(volume, -60, 0)
        if getattr(self.family, "guess", ()):
            scores[0] += 1e9
        return best_of(theta, scores, _CLIMBS[min(len(free), 4)], y.batch_shape)

    def maxima(self, y: Sample, starts: Sequence[Theta] | None = None) -> list[Maximum]:
        starts = self.starts(y) if starts is None else starts
        model = self._for_search(Distribution(self.family, starts[0]), y)
        smooth = partial(is_smooth_top, self.family, self.free)
        return multistart(model, self.fixed, y, starts, smooth, (1e-2, 1e-5))

    def profile(self, fit: Fit, z: Values, correct: Any) -> Profile:
        model = self._for_search(fit.distribution, fit.sample)
        if self.regular and self.family.has_quantile_formula:
            model = Anchored.around(fit.distribution, _middle_hazard(fit.sample), _WORTH_ANCHORING)
        return Profile(fit._replace(distribution=model.member(fit.distribution.theta)), z, correct)

    def _for_search(self, members: Distribution, sample: Sample) -> Model:
        if not self.regular or self.family.step_limits(members.theta):
            return self.family
        return Anchored.around(members, _middle_hazard(sample))

    def heights(self, y: Sample, theta: Theta) -> Array:
        rows = y.observations() + y.truncation()
        return log_likelihoods_at(Distribution(self.family, theta), rows)

    def cautions(self, fit: Fit) -> list[str]:
        # Where the support moves, the likelihood is often unbounded at its end, and the estimate
        # is a local maximum by convention.
        if not (self.free and self.regular and (best := self.best(fit.y)).surpassed):
            return []
        trail = _Trail(self, fit.y)
        return [
            f"This {self.family.name} fit is only a local maximum: the log-likelihood is at least "
            f"{best.reached - best.height:.2g} higher where "
            f"{trail.limits() or trail.place()}. Fix a parameter, or "
            "use a simpler family"
        ]

    def why_not(self, sample: Sample) -> str:
        y = self.on_model_scale(sample)
        spread = None if len(self.free) > 1 else 1.0
        if not obstacles(GUMBEL, (None, spread), y, y.first_failed(), y.last_working()).none:
            return why_no_maximum(MaximumLikelihood(GUMBEL, (None, spread)), sample)
        trail, name = _Trail(self, y), self.family.name
        if not np.isfinite(trail.heights[0]):
            return Unfound(
                f"The search found no {name} distribution that can produce all of these data. "
                "Check the family's support and what is fixed",
                in_python(", or pass start="),
            )
        remedy = say(
            "Fix one of the parameters ({}) with `fixed=`, or use another family",
            ", ".join(self.names),
        )
        if alike := trail.confounded():
            subject = f"determine {alike[0]}" if len(alike) == 1 else f"tell {_listed(alike)} apart"
            return say("the data cannot {}, so the likelihood has a ridge. {}", subject, remedy)
        if limits := trail.limits():
            return say(
                "the likelihood keeps rising and runs off to a limit, where {}. {}", limits, remedy
            )
        if trail.ends_at_a_wall():
            return say(
                "the likelihood rises until an end of the support meets the data. {}", remedy
            )
        cause = "at a corner, or where the formula loses its digits"
        if heading := trail.heading():
            cause = f"on its way to a limit, where {heading}"
        return Unfound(
            f"The search found no smooth maximum of the {name} likelihood, although there may be "
            f"one. It ended near {trail.place()}, perhaps {cause}. ",
            in_python("Pass start= with better values. "),
            remedy,
        )


_searched = remembered(WideSearch._best, 8)  # since `cautions` asks again


def _middle_hazard(sample: Sample) -> float:
    """The cumulative hazard amid the failures."""
    return float(-np.log1p(-np.mean(failed_share(sample)) / 2))


def _axis(parameter: Parameter) -> int:
    return parameter.axis


def _listed(words: list[str]) -> str:
    return " and ".join([", ".join(words[:-1]), words[-1]] if words[1:] else words)


class _Trail:
    """The way up from the start that climbs highest, which shows why it reaches no maximum."""

    def __init__(self, method: WideSearch, y: Sample) -> None:
        self.method, self.y = method, thinned(y, 10 * COARSE_ROWS)
        theta: Any = np.array(method.wide_starts(self.y)).T
        model, zero = method._for_search(Distribution(method.family, theta), y), 0 * theta[-1]
        self.middle = np.median(theta, axis=1)
        points, heights = [theta], [method.heights(self.y, [*theta])]
        for _ in range(20):
            likelihood = Likelihood.around(Distribution(model, [*theta]), self.y, method.free)
            last = newton.climb(likelihood, [zero] * len(method.free), 1e-5, iterations=4).last
            higher = last.value > heights[-1]
            theta = np.where(higher, likelihood.distribution(last.point).theta, theta)
            points.append(theta)
            heights.append(np.where(higher, last.value, heights[-1]))
            if not (heights[-1] > heights[-2] + 1e-9).any():
                break
        best = np.nan_to_num(heights[-1], nan=-np.inf).argmax()
        self.points, self.heights = np.array(points)[..., best], np.array(heights)[:, best]

    def confounded(self) -> list[str]:
        """The parameters of which some joint change never alters any row's likelihood."""
        method, y = self.method, thinned(self.y, COARSE_ROWS)
        theta = method.candidates(y)[..., 0]
        members = Distribution(method.family, [*theta[:, np.isfinite(method.heights(y, [*theta]))]])
        scores = [row_scores(members, rows)[1] for rows in y.observations()]
        table = np.concatenate(scores, axis=-1)[method.free]
        table = table[:, np.isfinite(table).all(axis=(0, 2))]
        sizes, directions = np.linalg.eigh(np.einsum("isr,jsr->sij", table, table))
        flat = sizes < 1e-13 * np.maximum(sizes[:, -1:], 1e-3)
        involved = ((abs(directions) > 1e-4) & flat[:, None]).any(axis=-1)
        always = (flat.any(axis=-1).mean() > 0.95) & (involved.mean(axis=0) > 0.5)
        return [p.name for p in method.estimated if p.axis in np.array(method.free)[always]]

    def limits(self) -> str:
        """Which parameters run off, and to where; empty unless the way has levelled off."""
        if not self.heights[-1] < self.heights[-2] + 1e-6:
            return ""
        before = np.flatnonzero(self.heights < self.heights[-1] - 1e-3)
        return self._running(self.points[before[-1] + 1 if len(before) else 0], 1.5)

    def heading(self) -> str:
        """Which parameters have gone far from the starts, and towards where."""
        return self._running(self.middle, 2.5)

    def _running(self, earlier: Array, least: float) -> str:
        found = []
        for parameter in self.method.estimated:
            links = np.array([parameter.link([*point]) for point in (earlier, self.points[-1])])
            change = np.diff(np.arcsinh(links) if parameter.of == "itself" else links)[0]
            if abs(change) > least:
                limit = f"{parameter.from_link(np.sign(change) * np.inf):g}"
                found.append(f"{parameter.name} goes to {limit.replace('inf', 'infinity')}")
        return _listed(found)

    def ends_at_a_wall(self) -> bool:
        """Whether a small step from the end puts some of the data outside the support."""
        family, theta = self.method.family, self.points[-1]
        axes = np.eye(len(theta))[:, self.method.free]
        moved = family.move([*theta], [*(0.05 * np.hstack([axes, -axes]))])
        low, high = (family.at_hazard(moved, np.float64(h)) for h in (1e-12, 22))
        outside = (low > self.y.first_failed()) | (high < self.y.last_working())
        walled = ~np.isfinite(self.method.heights(self.y, moved))
        return not self.method.regular or bool((outside & walled).any())

    def place(self) -> str:
        values = (f"{p.name} = {p.value(self.points[-1]):.3g}" for p in self.method.estimated)
        return ", ".join(values)
