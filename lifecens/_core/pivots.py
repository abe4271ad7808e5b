"""The distribution of a method's estimates on standard samples.

For an equivariant method under a design that stops at a failure, μ₀ = (μ̂ − μ)/σ and σ₀ = σ̂/σ
have one distribution whatever the truth. That is what makes intervals and predictions exact.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lifecens._core.arrays import Array, Values
from lifecens._core.data.design import Design
from lifecens._core.data.sample import Sample, from_design
from lifecens._core.data.schemes import Scheme
from lifecens._core.methods.method import Method
from lifecens._core.models.location_scale import relative_to
from lifecens._core.models.model import Distribution
from lifecens._core.simulation import Run, Task
from lifecens._core.sources import SchemeReplay, Source, replay

if TYPE_CHECKING:
    from lifecens._core.fit import Fit

DEFAULT_DRAWS = 50_000
MAX_DRAWS = 10**7
DRAWS_PER_TAIL = 25  # fewer than this beyond a bound, and it would be an extrapolation
SMALL_TEST = 200  # observed failures up to which "auto" simulates pivots
_SPARE = 4 / 3  # since a quarter of the draws may have no estimate
_SEED = 20_260_101


class Pivots(NamedTuple):
    """Simulated (μ̂ − μ)/σ and σ̂/σ, with an entry for each draw that has an estimate."""

    mu: Array
    sigma: Array
    last: Values = np.nan  # the standardised time at which each test ended
    failed: int = 0  # draws without an estimate

    def plausible(self, estimate: Distribution) -> Distribution:
        """For each draw, the truth that would have turned it into ``estimate``."""
        family, (mu, sigma) = estimate
        sigma = sigma / self.sigma
        return Distribution(family, (mu - sigma * self.mu, sigma))


def exact(method: Method, scheme: Scheme, draws: int) -> Pivots:
    """Simulate a method's pivots under a scheme, from a fixed seed and with a cache.

    Whether a sample has an estimate does not depend on the truth either, so the draws that have
    one are exact for the data sets that have one.
    """
    return (_cached if draws <= 2 * DEFAULT_DRAWS else _cached_large)(
        _standard(method), scheme, draws
    )


def affordable(fit: Fit) -> Pivots:
    """Exact pivots, fewer for a large test; without a design, those of a parametric bootstrap."""
    source, draws = affordable_replay(fit._replace(sample=fit.sample.tallied()))
    if fit.sample.design is not None:
        return exact(fit.method, fit.sample.scheme, draws)
    return _simulate(fit.method, source, fit.distribution, max(draws // 10, 200))


def affordable_replay(fit: Fit) -> tuple[Source, int]:
    """A source of data like the fit's, and a number of draws that keeps the work bounded."""
    source = replay(fit.sample, fit.distribution)
    return source, min(max(DEFAULT_DRAWS * SMALL_TEST // source.width, 200), DEFAULT_DRAWS)


def refitted(fit: Fit, needed: float) -> tuple[Distribution, Array, int]:
    """For a model without pivots: estimates from a bootstrap, ``needed`` of them if affordable.

    With them come the time at which each test ended, and the number without an estimate.
    """
    source, draws = affordable_replay(fit._replace(sample=fit.sample.merged()))
    draws = max(min(draws // 25, math.ceil(_SPARE * needed)), 200)
    values = _columns(source, partial(_refit, fit.method, fit.distribution), draws, slow=True)
    found = ~np.isnan(values[0])
    *theta, ends = values[:, found]
    return Distribution(fit.method.family, theta), ends, int(np.sum(~found))


def _refit(method: Method, truth: Distribution, batch: Sample, rng: np.random.Generator) -> Array:
    end = batch.last_working() if batch.design is None else batch.failed.times[..., -1]
    return np.stack([*method.estimate(batch, near=truth).theta, end])


def _columns(source: Source, task: Task[Array], draws: int, slow: bool = False) -> Array:
    """A column for each draw, behind a progress bar if they are slow."""
    chunks = Run(draws, _SEED).each(source, task, lambda chunk: chunk.shape[1], slow=slow)
    return np.concatenate(list(chunks), axis=1)


def _standard(method: Method) -> Method:
    """The method with any fixed μ set to 0, and any fixed σ to 1."""
    mu, sigma = method.fixed
    return replace(method, fixed=(None if mu is None else 0.0, None if sigma is None else 1.0))


def _on_standard_samples(method: Method, scheme: Scheme, draws: int) -> Pivots:
    truth = Distribution(method.family, (0.0, 1.0))
    return _simulate(method, SchemeReplay(scheme, truth), truth, draws)


# At most 64 × 2.4 MB, and two larger sets.
_cached = lru_cache(maxsize=64)(_on_standard_samples)
_cached_large = lru_cache(maxsize=2)(_on_standard_samples)


def _simulate(method: Method, source: Source, truth: Distribution, draws: int) -> Pivots:
    values = _columns(source, partial(_standardise, method, truth), draws)
    mu, sigma, last = np.ascontiguousarray(values[:, values[1] > 0])
    return Pivots(mu, sigma, last, draws - len(mu))


def _standardise(
    method: Method, truth: Distribution, batch: Sample, rng: np.random.Generator
) -> Array:
    *theta, end = _refit(method, truth, batch, rng)
    return np.stack([*relative_to(Distribution(method.family, theta), truth), truth.z(end)])


def chi_square_failures(fit: Fit) -> int:
    """Half the degrees of freedom of the total time on test, or 0 where that is of no use.

    It is of use if the hazard is known up to a factor, no failure after the start was missed,
    and the estimate depends on the data only through that total and the first failure.
    """
    method, design = fit.method, fit.sample.design
    known_shape = method.known_shape or method.family.standard.memoryless
    if design is None or not (method.equivariant and known_shape) or len(design.gaps):
        return 0
    if method.regular and not design.gapless:
        return 0
    check = partial(_uses_total_only, _standard(method), fit.sample.scheme)
    return design.remember(("total", method), check) * (design.failures - (not method.regular))


def _uses_total_only(method: Method, scheme: Scheme, design: Design) -> bool:
    """Whether two samples that share only the total time on test get the same estimate.

    With a free location they share the first failure too.
    """
    spacings = np.ones((2, design.failures))
    shifted = spacings[1, 0 if method.regular else 1 :]
    shifted += np.sin(np.arange(len(shifted)) ** 2 + 1) / 2
    shifted /= shifted.mean()
    hazards = np.cumsum(spacings / design.at_risk, axis=1)
    times = Distribution(method.family, (0.0, 1.0)).time_at_hazard(hazards)
    estimates = np.array(method.estimate(from_design(design, times, scheme)).theta)
    return bool(np.allclose(estimates[:, 0], estimates[:, 1], rtol=1e-11, atol=1e-13))
