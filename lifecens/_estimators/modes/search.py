"""The profile search on a system, with the work done mode by mode.

The general search evaluates every mode on the rows of all, and differentiates a target by every
pair of parameters. But the likelihood is a product over the modes, and their hazards add. So each
mode is differentiated by its own parameters alone, and the search finds the same bounds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from lifecens._core.arrays import BLOCK, Array, Values, column, slices
from lifecens._core.data.sample import Observations
from lifecens._core.fit import Fit
from lifecens._core.forecast import FleetHazard
from lifecens._core.intervals.constraints import DIFFERENCE, Constrained, Contact, Curves
from lifecens._core.intervals.correction import Canonical
from lifecens._core.intervals.profile import Corrector, Profile, Shortened
from lifecens._core.methods.likelihood import Likelihood
from lifecens._core.models import remaining
from lifecens._core.models.model import Distribution
from lifecens._core.numerics.calculus import derivatives, square
from lifecens._core.numerics.newton import Surface
from lifecens._core.targets import Hazard, Mean, Quantile, Survival, Target

# Condensing so few rows saves less than a second search costs, should the first prove too rough.
_FEW_ROWS = 1000


class SystemProfile(Profile):
    """The profile of a system, put together from those of its modes."""

    def __init__(self, fit: Fit, z: Values, correct: Corrector | None, factors: list[Fit]) -> None:
        super().__init__(fit, z, None)
        self.parts = [Profile(own, z, correct) for own in factors if own.method.free]
        self.top, self.height = sum(p.top for p in self.parts), sum(p.height for p in self.parts)
        self.likelihood, self.correction = self._joined(self.parts)
        # Where the likelihood levels off, the search also needs the curvature across a surface.
        self.curves = Curves if self.levels_off else SystemCurves

    def _joined(self, parts: Sequence[Any]) -> tuple[Any, Any]:
        """The system's likelihood and correction, from those of each mode."""
        likelihood = Product(self.likelihood._replace(rows=[]), [p.likelihood for p in parts])
        return likelihood, parts[0].correction and Corrections([p.correction for p in parts])

    def shortened(self) -> Iterator[Shortened]:
        if self.fit.sample.size <= _FEW_ROWS:
            return
        for parts in zip(*(part.shortened() for part in self.parts), strict=False):
            doubt: Any = Product(self.likelihood._replace(rows=[]), [p.doubt for p in parts])
            yield Shortened(*self._joined(parts), sum(p.error for p in parts), doubt)


@dataclass
class Product:
    """A likelihood whose factors each have coordinates of their own."""

    whole: Likelihood  # without rows: it answers all that concerns only the coordinates
    parts: list[Likelihood]

    def __getattr__(self, name: str) -> Any:
        return getattr(self.whole, name)

    @property
    def rows(self) -> list[Observations]:
        """The rows of one factor. The others have the same units."""
        return self.parts[0].rows

    def each(self) -> Iterator[tuple[Likelihood, slice]]:
        """Each factor, with the places of its coordinates."""
        edges = accumulate((len(part.free) for part in self.parts), initial=0)
        return zip(self.parts, (slice(*ends) for ends in pairwise(edges)), strict=True)

    def at(self, point: Sequence[Values]) -> Surface:
        found = [part.at(point[place]) for part, place in self.each()]
        gradient = [slope for own in found for slope in own.gradient]
        hessian: Any = _block_diagonal([np.array(own.hessian) for own in found])
        return Surface(point, sum(own.value for own in found), gradient, hessian)

    def take(self, problems: Array) -> Product:
        return Product(self.whole.take(problems), [part.take(problems) for part in self.parts])

    def roughly(self) -> Product:
        return Product(self.whole.roughly(), [part.roughly() for part in self.parts])


class Corrections(NamedTuple):
    """The correction of a `Product`, whose canonical parameter is that of each factor in turn."""

    parts: list[Canonical]

    def statistic(self, held: Constrained, contact: Contact, last: Surface) -> Array:
        product: Any = held.likelihood
        found = [
            own.at(part, contact.point[place])
            for own, (part, place) in zip(self.parts, product.each(), strict=True)
        ]
        values, slopes = zip(*found, strict=True)
        at_estimate = np.concatenate([own.at_estimate for own in self.parts])
        whole = Canonical([], at_estimate, sum(own.log_scale for own in self.parts))
        return whole.from_phi(np.concatenate(values), _block_diagonal(slopes), held, contact, last)

    def take(self, problems: Array) -> Corrections:
        return Corrections([own.take(problems) for own in self.parts])


def _block_diagonal(blocks: Sequence[Array]) -> Array:
    """Square blocks along the diagonal of the first two axes."""
    edges = [*accumulate(map(len, blocks), initial=0)]
    matrix = np.zeros((edges[-1], edges[-1], *blocks[0].shape[2:]))
    for block, (start, stop) in zip(blocks, pairwise(edges), strict=True):
        matrix[start:stop, start:stop] = block
    return matrix


# --------------------------------------------------------------------------------------------------
# The derivatives of a target of the system.
#
# Each target depends on θ through E = −log Σᵢ wᵢ exp(−Aᵢ), where Aᵢ is a sum over the modes, such
# as the cumulative hazard at the i-th time. With shares πᵢ ∝ wᵢ exp(−Aᵢ), the gradient of E is the
# mean gradient of A, and its Hessian is the mean Hessian of A less the covariance of that gradient.


class Sums(NamedTuple):
    """How a target depends on the modes. The sums A are on a last axis."""

    term: Callable[[Distribution], Array]  # what one mode adds to each sum
    slope: Array  # of the link, by E
    log_weights: Values = 0.0


class SystemCurves(Curves):
    """The surfaces of a system's targets. Their bend is right only along the surface."""

    def linearised(self, point: Array, link: Array | None = None) -> tuple[Array, Contact]:
        if not all(isinstance(target, _SUMMED) for target in self.targets):
            return super().linearised(point, link)
        links, normal = self.link(point), np.empty(point.shape)
        bend = np.empty((len(point), *point.shape))
        for target, chosen in self.groups:
            likelihood, here = self.likelihood.take(chosen), [*point[:, chosen]]
            sums = _sums(target, likelihood.distribution(here), links[chosen])
            normal[:, chosen], bend[..., chosen] = _derivatives(sums, likelihood, here)
        return links if link is None else links - link, Contact(point, normal, bend)


_SUMMED = Survival | Hazard | Quantile | Mean | FleetHazard


def _sums(target: Any, system: Distribution, link: Array) -> Sums:
    family: Any = system.family
    if isinstance(target, FleetHazard):
        fleet, span = target.fleet, target.span
        return Sums(partial(fleet.growths, span=span), np.exp(-link), np.log(fleet.at_risk(span)))
    if isinstance(target, Hazard):
        rate = partial(Distribution.log_hazard, t=column(target.t))
        return Sums(lambda life: np.exp(rate(life.as_column())), np.exp(-link))
    if isinstance(target, Survival):
        slope = -np.exp(-family.standard.log_hazard(-link))
        return Sums(_hazard_within(target, column(target.t)), slope)
    stretch = target._stretch(family, link)
    if isinstance(target, Quantile):  # It lies on the same surface as survival at that time.
        time = target._from_link(family, link)
        rate = np.exp(system.log_hazard(time if target.age is None else target.age + time))
        return Sums(_hazard_within(target, column(time)), -1 / (rate * stretch))
    # The mean is the area under the survival curve.
    times, log_widths = family.area_nodes(system.theta, target.age)
    term = _hazard_within(target, times)
    log_area = special.logsumexp(log_widths - np.nan_to_num(term(system), nan=np.inf), axis=-1)
    return Sums(term, -np.exp(log_area) / stretch, log_widths)


def _hazard_within(target: Target, t: Array) -> Callable[[Distribution], Array]:
    """The cumulative hazard over ``t``, from the target's age if it has one."""
    if target.age is None:
        return lambda life: life.as_column().cumulative_hazard(t)
    return lambda life: remaining.growth(life.as_column(), column(target.age), t)


def _derivatives(sums: Sums, likelihood: Likelihood, point: list[Array]) -> tuple[Array, Array]:
    """The gradient and Hessian of E by the free coordinates, times the slope of the link."""
    total, slopes, bends = 0.0, [], []
    most = BLOCK // (16 * max(np.size(sums.log_weights), len(point[0])))
    for modes, steps in _alike(likelihood, point, most):
        size = len(steps)
        terms = np.array(_of_modes(sums.term, modes, steps))
        total = total + terms[0].sum(axis=0)
        for own in terms.swapaxes(0, 1) if size else ():
            slopes += [*own[1 : 1 + size]]
            bends.append(square(own[1 + size :], size))
    shares = special.softmax(np.nan_to_num(sums.log_weights - total, nan=-np.inf), axis=-1)
    gradients = np.where(shares > 0, slopes, 0)
    gradient = (gradients * shares).sum(axis=-1)
    hessian = _block_diagonal([(np.where(shares > 0, b, 0) * shares).sum(axis=-1) for b in bends])
    if shares.shape[-1] > 1:
        spread = (gradients - gradient[..., None]) * np.sqrt(shares)
        hessian -= np.einsum("ipn,jpn->ijp", spread, spread)
    return sums.slope * gradient, sums.slope * hessian


def _alike(
    likelihood: Likelihood, point: list[Array], most: int
) -> Iterator[tuple[Likelihood, list[Array]]]:
    """Up to ``most`` like modes at a time, with their coordinates as ``(modes, problems)``."""
    family: Any = likelihood.origin.family
    origin, step = np.array(np.broadcast_arrays(*likelihood.origin.theta)), likelihood.step(point)
    origin = origin.reshape(len(origin), -1)
    kinds = [
        (part, [i for i, axis in enumerate(axes) if axis in likelihood.free], axes)
        for part, axes in family.each(range(len(origin)))
    ]
    for (part, free), run in groupby(kinds, key=lambda kind: kind[:2]):
        axes = np.array([kind[2] for kind in run])
        for some in (axes[piece].T for piece in slices(len(axes), most)):
            steps = [np.array([step[axis] for axis in some[i]]) for i in free]
            yield Likelihood(Distribution(part, [*origin[some]]), [], free), steps


def _of_modes(term: Callable[[Distribution], Array], modes: Likelihood, point: list[Array]) -> Any:
    """The modes' terms and their derivatives, in the order of `derivatives`."""
    if not point:
        return [term(modes.origin)]

    def moved(steps: list[Array]) -> Array:
        return term(modes.distribution([step[..., 0] for step in steps]))

    widths = [column(DIFFERENCE * size) for size in modes.sizes(point)]
    return derivatives(moved, list(map(column, point)), widths, ndim=3)
