"""The replicates of a bootstrap, and the bounds that they give for one target.

They are fitted in batches for our estimators, and one by one for others. Every array here starts
with the estimate itself, and has NaN for a replicate without one.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from lifecens._core.arrays import Array, join, quiet
from lifecens._core.covariance import link_error
from lifecens._core.data.distributions import adapted
from lifecens._core.data.sample import Sample
from lifecens._core.fit import Estimates, Fit
from lifecens._core.foreign import (
    Form,
    ModelFit,
    ModelFits,
    fit_each,
    parameter_names,
    parameters_of,
)
from lifecens._core.intervals.request import Level, clip_probability, limits
from lifecens._core.models.location_scale import relative_to
from lifecens._core.models.model import Distribution
from lifecens._core.simulation import Run
from lifecens._core.sources import Source
from lifecens._core.targets import AtTime, Target, resolve
from lifecens._estimators.bootstrap.formulas import (
    Studentised,
    basic,
    bca,
    halls_t,
    inverted_t,
    jackknife_acceleration,
    percentile,
    slope_acceleration,
)
from lifecens._estimators.bootstrap.resampling import (
    chunk_size,
    estimate_batch,
    information_of,
    shortened,
)
from lifecens._estimators.families.location_scale import FAMILIES, NORMAL, WEIBULL, recognise

_JACKKNIFE_ROWS = 1000


class Batched:
    """The replicates of one of our estimators, which are fitted many at a time."""

    def __init__(self, fit: Fit, batches: list[Estimates], covariances: Array | None) -> None:
        self.fit, self.covariances = fit, covariances
        self.names = fit.method.names
        self.floor, self.family = fit.method.floor, fit.method.family
        self.estimates = [fit.estimates, *batches]
        self.fitted = np.hstack([estimates.distribution.found for estimates in self.estimates])

    @classmethod
    def simulated(cls, fit: Fit, source: Source, run: Run) -> Batched:
        # Without pivots, the precision varies from one replicate to the next.
        method = fit.method
        pivotal = fit.sample.design is not None and (method.past_threshold or method).equivariant
        varying = not pivotal and method.regular and method.frequentist
        source, nodes = shortened(fit, source)
        task = partial(estimate_batch, method, varying) if nodes is None else nodes.estimate
        slow = not (method.past_threshold or method).equivariant
        chunks = list(run.each(source, task, chunk_size, slow=slow))
        covariances = None
        if varying:
            covariances = np.concatenate([information_of(fit)[None], *(c for _, c in chunks)])
        return cls(fit, [estimates for estimates, _ in chunks], covariances)

    def state(self) -> dict[str, Any]:
        batches = [batch.state() for batch in self.estimates[1:]]
        return {"batches": batches, "covariances": self.covariances}

    @classmethod
    def from_state(cls, fit: Fit, state: dict[str, Any]) -> Batched:
        batches = [Estimates.from_state(fit.method, batch) for batch in state["batches"]]
        with quiet():
            return cls(fit, batches, state["covariances"])

    def restated(self, target: str | Target) -> tuple[Batched, str | Target, float]:
        """Restate for `Fit.simplest`: the replicates, the target, and its bounds' offset."""
        fit, start = self.fit.simplest()
        asked = resolve(self.family, target)
        if fit is self.fit or asked._axis not in (None, *self.fit.method.free):
            return self, target, 0.0
        inner, offset = self.fit.restated(asked, fit, start)
        own, outer = fit.method, self.fit.method
        batches = [
            Estimates(own, own.carried_from(outer, e.distribution.theta)) for e in self.estimates
        ]
        covariances = None
        if self.covariances is not None and not (own.equivariant and fit.sample.design is not None):
            covariances = np.zeros((len(self.fitted), len(own.fixed), len(own.fixed)))
            mine, theirs = ([p.axis for p in method.estimated] for method in (own, outer))
            covariances[:, np.c_[mine], mine] = self.covariances[:, np.c_[theirs], theirs]
        return Batched(fit, batches[1:], covariances), inner, offset

    def values(self, target: str | Target) -> Array:
        return np.hstack([estimates.value(target) for estimates in self.estimates])

    def studentised(self, name_or_target: str | Target) -> Studentised:
        target = resolve(self.family, name_or_target)
        entries = zip(*(estimates.distribution.theta for estimates in self.estimates), strict=True)
        fits = Distribution(self.family, tuple(map(np.hstack, entries)))
        plug_in = self.estimates[0].posterior is None
        links = target._link(fits) if plug_in else target._to_link(self.family, self.values(target))
        matrix = _spread(fits) if self.covariances is None else self.covariances
        errors = link_error(target, fits, matrix) + 0 * fits.theta[-1]
        return Studentised(links, errors, partial(target._from_link, self.family), fits)

    def acceleration(self, target: str | Target) -> float:
        """The acceleration of BCa.

        It comes from the jackknife for resampled units, unless the rows are many or one is
        essential to the fit. Otherwise `slope_acceleration` gives it.
        """
        sample = self.fit.sample
        if sample.scheme is None and sample.size <= _JACKKNIFE_ROWS:
            counts = sample.to_bounds()[1]
            batch = sample.with_counts(counts - np.eye(len(counts)))
            left_out = Fit.of_batch(self.fit.method, batch).estimates.value(target)
            if np.isfinite(left_out).all():
                return jackknife_acceleration(left_out, counts)
        if len(self.names) != 1:
            return slope_acceleration(self.studentised(target))
        # A monotone map keeps the acceleration, and the parameter's link has the lightest tails.
        parameter, values = self.studentised(self.names[0]), self.values(target)
        links = np.where(np.isnan(values), np.nan, parameter.links)
        rising = values[np.nanargmax(links)] >= values[np.nanargmin(links)]
        return (1 if rising else -1) * slope_acceleration(parameter)


def _standardised(fits: Distribution) -> Array:
    """The step from the estimate to each replicate: (μ/σ̂, log σ) for location and scale."""
    if not fits.family.equivariant:
        origin = fits.take(0).theta
        parts = zip(fits.theta, origin, fits.family.units(origin), strict=True)
        return np.array([(entry - start) / unit for entry, start, unit in parts])
    mu, sigma = relative_to(fits, fits.take(0))
    return np.stack([mu, np.log(sigma)])


def _spread(fits: Distribution) -> Array:
    """The covariance of the replicates' steps from the estimate.

    For an equivariant method it is the same at every truth, in units of σ, and so serves every
    replicate.
    """
    points = _standardised(fits)
    return np.cov(points[:, np.isfinite(points).all(axis=0)])


class Looped:
    """The replicates of any other estimator, kept as fitted models.

    Standard errors for the bootstrap-t come from the spread of each ``distribution_``.
    """

    def __init__(self, model: Any, replicates: Iterable[list[Any]]) -> None:
        self.names = parameter_names(model)
        self.models = [model, *(replicate for chunk in replicates for replicate in chunk)]
        life = adapted(model.distribution_)
        self.floor = 0.0 if life.support()[0] >= 0 else -np.inf
        known = recognise(life, tuple(f for f in FAMILIES if f.fixed[1] is None))
        self.family = known.family if known else WEIBULL if self.floor == 0 else NORMAL
        self.fitted = np.array([model is not None for model in self.models])

    def state(self) -> dict[str, Any]:
        return {"models": self.models[1:]}

    def restated(self, target: str | Target) -> tuple[Looped, str | Target, float]:
        return self, target, 0.0

    def values(self, target: str | Target) -> Array:
        """A target in each model. The estimate must exist, but a replicate may have NaN."""
        fits = [None if model is None else ModelFit(model) for model in self.models[1:]]
        return np.append(
            ModelFit(self.models[0]).value(target), ModelFits(fits, {}).values([target])
        )

    def studentised(self, target: str | Target) -> Studentised:
        p = np.array([0.25, 0.75])
        z = self.family.standard.quantile(p)
        quartiles = [
            p * np.nan if m is None else adapted(m.distribution_).ppf(p) for m in self.models
        ]
        low, high = self.family.to_y(np.array(quartiles)).T
        sigma = (high - low) / (z[1] - z[0])
        fits, values = Distribution(self.family, (low - sigma * z[0], sigma)), self.values(target)
        matrix = _spread(fits)
        if isinstance(target, Target):
            links = target._to_link(self.family, values)
            errors = link_error(target, fits, matrix) + 0 * sigma
            return Studentised(links, errors, partial(target._from_link, self.family), fits)
        # A parameter of unknown meaning: regression finds how it follows location and spread.
        positive = not (values <= 0).any()
        links, points = np.log(values) if positive else values, _standardised(fits)
        usable = np.isfinite(links + points.sum(axis=0))
        design = join(points[:, usable].T, np.ones(1))
        by_mu, by_sigma, _ = np.linalg.lstsq(design, links[usable], rcond=1e-9)[0]
        gradient = np.stack([by_mu * sigma / sigma[0], by_sigma + 0 * sigma])
        errors = np.sqrt(np.einsum("ir,ij,jr->r", gradient, matrix, gradient))
        return Studentised(links, errors, np.exp if positive else np.asarray, fits)

    def acceleration(self, target: str | Target) -> float:
        return slope_acceleration(self.studentised(target))


def refit(estimator: Any, form: Form, batch: Sample, rng: np.random.Generator) -> list[Any]:
    """A fitted model for each sample, or None. An error that is a bug is raised."""
    models: list[Any] = []
    for model in fit_each(estimator, form, batch, rng):
        if isinstance(model, ValueError | ArithmeticError | RuntimeError):
            models.append(None)
        elif isinstance(model, Exception):
            raise model
        else:
            models.append(model if np.isfinite(list(parameters_of(model).values())).all() else None)
    return models


# --------------------------------------------------------------------------------------------------
# From a bootstrap's replicates to the bounds of one target.


FEW_FAILURES = 30


def caveats(method: str, sample: Sample) -> list[str]:
    """What a user should know before relying on this method with these data."""
    if sample.failures >= FEW_FAILURES or (method == "t" and sample.design is not None):
        return []
    better = "the estimator's own conf_int" + " or method='t'" * (sample.design is not None)
    return [
        f"with few failures ({sample.failures:g}) the {method} interval covers less than it "
        f"claims, often far less, so prefer {better}"
    ]


def bounds_of(
    replicates: Batched | Looped,
    target: str | Target,
    values: Array,
    method: str,
    level: Level,
    *,
    pivotal: bool,
) -> tuple[Array, str]:
    """The bounds and a note on them. ``pivotal`` says that the design stops at a failure."""
    usable = ~np.isnan(values)
    values = values[usable]
    bounds, note = _from_values(replicates, target, values, method, level.levels)
    if bounds is None:
        bounds = _t_bounds(replicates.studentised(target), usable, target, values, level, pivotal)
        if method == "bca":
            note = "bootstrap-t, since BCa needs replicates on both sides of the estimate"
    if isinstance(target, str) and isinstance(replicates, Batched):
        fit, named = replicates.fit, resolve(replicates.family, target)
        bounds = np.minimum(bounds, fit.method.family.greatest(named.parameter, fit.sample))
    if level.side == "two-sided":
        return bounds, note
    if isinstance(target, str) and isinstance(replicates, Looped):
        return level.open(bounds, np.array([-np.inf, np.inf])), note
    ends = limits(resolve(replicates.family, target), replicates.family, replicates.floor)
    return level.open(bounds, ends), note


def _from_values(
    replicates: Batched | Looped, target: str | Target, values: Array, method: str, levels: Array
) -> tuple[Array | None, str]:
    """Percentile, basic or BCa bounds, and a note; None where the bootstrap-t is needed."""
    constant = values.min() == values.max()
    # Before an estimated location survival is 1 in every replicate, but is still uncertain.
    if constant and isinstance(target, AtTime) and method in ("t", "bca"):
        return None, ""
    if constant or method == "percentile":
        above = (values[1:] > values[0]).all()
        note = "every replicate exceeds the estimate, so use method='t'" if above else ""
        return percentile(values, levels), note
    if method == "basic":
        return clip_probability(target, basic(values, levels)), ""
    if method == "bca":
        return bca(values, replicates.acceleration(target), levels), ""
    return None, ""


def _t_bounds(
    studentised: Studentised,
    usable: Array,
    target: str | Target,
    values: Array,
    level: Level,
    pivotal: bool,
) -> Array:
    links, errors = studentised.links[usable], studentised.errors[usable]
    # Under any design, a hazard of 0 or infinity has no t statistic of its own.
    inverted = pivotal or not np.isfinite(links + errors).all()
    if isinstance(target, AtTime) and inverted and studentised.distributions.family.equivariant:
        distributions = studentised.distributions.take(usable)
        # Bayes estimates, and models outside our families, are no function of μ and σ.
        if np.allclose(target._value(distributions), values, rtol=1e-6, atol=0):
            return inverted_t(target, distributions, level.levels)
    return studentised.from_link(halls_t(links, errors, level.levels))
