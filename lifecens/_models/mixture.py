"""A mixture of several distributions of one family.

θ ends with the logit of each weight but the last, so that each can be bounded like any parameter.
A step moves the logarithms of their ratios to the last weight, which keeps the sum below 1.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from scipy import special

from lifecens._data.arrays import Values
from lifecens._data.rows import Observations
from lifecens._models import numerical
from lifecens._models.distribution import Distribution
from lifecens._models.model import Fixed, Span, Step
from lifecens._models.parameter import Parameter, Theta
from lifecens._models.subpopulations import EDGE_LOGIT, Expansion, Subpopulations, log_total


@dataclass(frozen=True)
class Mixed(Subpopulations):
    @property
    def name(self) -> str:
        return f"{self.count}-component {self.family.name}"

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        own = [
            replace(p, name=f"{p.name}{k + 1}", axis=p.axis + k * len(self.known))
            for k in range(self.count)
            for p in self.family.parameters
        ]
        places = enumerate(range(self.first_share, len(self.fixed)), 1)
        return *own, *(Parameter(f"weight{k}", axis, "expit") for k, axis in places)

    @property
    def scale(self) -> Parameter:
        """The family's parameter by which the components are put in order."""
        named = {parameter.name: parameter for parameter in self.family.parameters}
        first = min(self.family.parameters, key=lambda parameter: parameter.axis)
        return first if self.known[first.axis] is None else named.get("scale", first)

    def log_weights(self, theta: Theta) -> list[Values]:
        first, *others = logits = theta[self.first_share :]
        rest = special.expit(-first) - sum(map(special.expit, others))
        return [*map(special.log_expit, logits), np.log(rest)]

    def logpdf(self, theta: Theta, y: Values) -> Values:
        return self._weighted(theta, (self.family.logpdf(part, y) for part in self.parts(theta)))

    def logcdf(self, theta: Theta, y: Values) -> Values:
        return self._weighted(theta, (self.family.logcdf(part, y) for part in self.parts(theta)))

    def logsf(self, theta: Theta, y: Values) -> Values:
        failed = np.exp(self.logcdf(theta, y))
        late = self._weighted(theta, (self.family.logsf(part, y) for part in self.parts(theta)))
        return np.where(failed < 0.5, np.log1p(-failed), late)[()]

    def log_hazard(self, theta: Theta, y: Values) -> Values:
        """Each component's own, weighted by its share of the survivors; in the end, the least."""
        parts, total = self.parts(theta), self.logsf(theta, y)
        own = [self.family.log_hazard(part, y) for part in parts]
        shares = [self.family.logsf(part, y) - total for part in parts]
        terms = (np.where(s == -np.inf, s, h + s) for h, s in zip(own, shares, strict=True))
        return np.where(total == -np.inf, reduce(np.minimum, own), self._weighted(theta, terms))[()]

    def at_hazard(self, theta: Theta, hazard: Values) -> Values:
        ends = [self.family.at_hazard(part, hazard) for part in self.parts(theta)]
        low, high = reduce(np.minimum, ends), reduce(np.maximum, ends)
        return numerical.at_hazard(self, theta, hazard, low, high)

    def mean(self, theta: Theta) -> Values:
        means = map(self.family.mean, self.parts(theta))
        if self.log_time:
            return self._weighted(theta, means)
        return sum(np.exp(w) * mean for w, mean in zip(self.log_weights(theta), means, strict=True))

    def starts(self, pilot: Distribution, p: Values, fixed: Fixed) -> list[Theta]:
        """Equal components, narrower than the pilot and spread across it."""
        mu, sigma = pilot.theta
        shifts = np.linspace(-1, 0.5, self.count)
        pilots = [pilot._replace(theta=(mu + shift * sigma, sigma / 2)) for shift in shifts]
        parts = [self.family.starts(part, p, self.known)[0] for part in pilots]
        return [self.joined(parts, [0.0] * self.count)]

    def regular(self, fixed: Fixed) -> bool:
        """The likelihood has several peaks, and is unbounded between them."""
        return False

    def joined(self, parts: Iterable[Theta], log_weights: Sequence[Values]) -> Theta:
        """θ from the components, and from weights that need not add up to 1."""
        logits = (
            log_weights[k] - reduce(np.logaddexp, [*log_weights[:k], *log_weights[k + 1 :]])
            for k in range(self.count - 1)
        )
        return *(entry for part in parts for entry in part), *logits

    def labelled(self, theta: Theta) -> Theta:
        theta = np.broadcast_arrays(*theta)
        parts = zip(self.parts(theta), self.log_weights(theta), strict=True)
        table = np.array([[*part, weight] for part, weight in parts])
        order = np.argsort([self.scale.link(part) for part in table], axis=0)
        table = np.take_along_axis(table, order[:, None], axis=0)
        return self.joined(table[:, :-1], [*table[:, -1]])

    def move(self, origin: Theta, step: Step) -> Theta:
        return self.joined(self.parts(super().move(origin, step)), self._log_ratios(origin, step))

    def spans(self, origin: Theta) -> dict[int, Span]:
        ratios = enumerate(self._log_ratios(origin, [0.0] * len(origin))[:-1], self.first_share)
        return {axis: (-EDGE_LOGIT - ratio, EDGE_LOGIT - ratio) for axis, ratio in ratios}

    def terms(self, origin: Theta, step: Step, rows: Observations, order: int) -> Iterable[Values]:
        """The total with weights that do not add up to 1, less the logarithm of their sum."""
        ratios, size = self._log_ratios(origin, step), len(origin)
        own = [{axis: 1.0} for axis in range(self.first_share, size)] + [{}]
        weights: list[Expansion] = [(r, slope, {}) for r, slope in zip(ratios, own, strict=True)]
        components = zip(self.component_terms(origin, step, rows, order), weights, strict=True)
        parts = [(c[0] + w[0], c[1] | w[1], c[2]) for c, w in components]
        totals = zip(log_total(parts, size, order), log_total(weights, size, order), strict=True)
        return [whole - scale for whole, scale in totals]

    def _log_ratios(self, origin: Theta, step: Step) -> list[Values]:
        *others, last = self.log_weights(origin)
        moves = zip(others, step[self.first_share :], strict=True)
        return [*(weight - last + distance for weight, distance in moves), 0.0]

    def _weighted(self, theta: Theta, logs: Iterable[Values]) -> Values:
        return reduce(np.logaddexp, map(np.add, self.log_weights(theta), logs))
