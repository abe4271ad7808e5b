"""The replicates of a bootstrap: batched for our estimators, one by one for others.

Every array here starts with the estimate itself, and has NaN for a replicate without one.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from lifecens._data.arrays import Array, join
from lifecens._data.life_distribution import adapted
from lifecens._data.sample import Sample
from lifecens._inference import states
from lifecens._inference.covariance import link_error
from lifecens._inference.fit import Estimates, Fit, estimated_names
from lifecens._inference.resampling import bootstrap_formulas, long_samples, third_party
from lifecens._inference.resampling.bootstrap_formulas import Studentised
from lifecens._inference.resampling.run import Run
from lifecens._inference.resampling.sources import Source
from lifecens._inference.targets import Target, resolve
from lifecens._methods.base import Method, quiet
from lifecens._methods.likelihood import information_covariance
from lifecens._models.distribution import Distribution
from lifecens._models.families import FAMILIES, NORMAL, WEIBULL, recognise
from lifecens._models.location_scale import relative_to

_JACKKNIFE_ROWS = 1000


class Batched:
    def __init__(self, fit: Fit, batches: list[Estimates], covariances: Array | None) -> None:
        self.fit, self.covariances = fit, covariances
        self.names = estimated_names(fit.method)
        self.floor, self.family = fit.method.floor, fit.method.family
        self.estimates = [fit.estimates, *batches]
        self.fitted = np.hstack([estimates.distribution.found for estimates in self.estimates])

    @classmethod
    def simulated(cls, fit: Fit, source: Source, run: Run) -> "Batched":
        # Without pivots, the precision varies from one replicate to the next.
        method = fit.method
        pivotal = fit.sample.design is not None and method.equivariant
        varying = not pivotal and method.regular and method.frequentist
        source, nodes = long_samples.shortened(fit, source)
        task = partial(_estimate, method, varying) if nodes is None else nodes.estimate
        chunks = list(run.each(source, task, _size))
        covariances = None
        if varying:
            covariances = np.concatenate([_information(fit)[None], *(c for _, c in chunks)])
        return cls(fit, [estimates for estimates, _ in chunks], covariances)

    def state(self) -> states.State:
        batches = [states.estimates_state(batch) for batch in self.estimates[1:]]
        return {"batches": batches, "covariances": self.covariances}

    @classmethod
    def from_state(cls, fit: Fit, state: states.State) -> "Batched":
        batches = [states.estimates_from(fit.method, batch) for batch in state["batches"]]
        with quiet():
            return cls(fit, batches, state["covariances"])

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
        """By the jackknife for resampled units, unless the rows are many or one is essential."""
        sample = self.fit.sample
        if sample.scheme is None and sample.size <= _JACKKNIFE_ROWS:
            counts = sample.to_bounds()[1]
            batch = sample.with_counts(counts - np.eye(len(counts)))
            left_out = Fit.of_batch(self.fit.method, batch).estimates.value(target)
            if np.isfinite(left_out).all():
                return bootstrap_formulas.jackknife_acceleration(left_out, counts)
        if len(self.names) != 1:
            return bootstrap_formulas.acceleration(self.studentised(target))
        # A monotone map keeps the acceleration, and the parameter's link has the lightest tails.
        parameter, values = self.studentised(self.names[0]), self.values(target)
        links = np.where(np.isnan(values), np.nan, parameter.links)
        rising = values[np.nanargmax(links)] >= values[np.nanargmin(links)]
        return (1 if rising else -1) * bootstrap_formulas.acceleration(parameter)


def _estimate(
    method: Method, with_information: bool, batch: Sample, rng: np.random.Generator
) -> tuple[Estimates, Any]:
    fit = Fit.of_batch(method, batch)
    return fit.estimates, _information(fit) if with_information else None


def _size(chunk: tuple[Estimates, Any]) -> int:
    return np.size(chunk[0].distribution.found)


def _information(fit: Fit) -> Array:
    return information_covariance(fit.distribution, fit.y, fit.method.free)


def _standardised(fits: Distribution) -> Array:
    """The step from the estimate to each replicate: (μ/σ̂, log σ) for location and scale."""
    if not fits.family.equivariant:
        origin = fits.take(0).theta
        parts = zip(fits.theta, origin, fits.family.units(origin), strict=True)
        return np.array([(entry - start) / unit for entry, start, unit in parts])
    mu, sigma = relative_to(fits, fits.take(0))
    return np.stack([mu, np.log(sigma)])


def _spread(fits: Distribution) -> Array:
    """An equivariant method's covariance is the same at every truth, in units of σ."""
    points = _standardised(fits)
    return np.cov(points[:, np.isfinite(points).all(axis=0)])


class Looped:
    """Standard errors for the bootstrap-t come from the spread of each ``distribution_``."""

    def __init__(self, model: Any, replicates: Iterable[list[Any]]) -> None:
        self.names = third_party.parameter_names(model)
        self.models = [model, *(replicate for chunk in replicates for replicate in chunk)]
        life = adapted(model.distribution_)
        self.floor = 0.0 if life.support()[0] >= 0 else -np.inf
        known = recognise(life, tuple(f for f in FAMILIES if f.fixed[1] is None))
        self.family = known.family if known else WEIBULL if self.floor == 0 else NORMAL
        self.fitted = np.array([model is not None for model in self.models])

    def state(self) -> states.State:
        return {"models": self.models[1:]}

    def values(self, target: str | Target) -> Array:
        rest = (_value_or_nan(model, target) for model in self.models[1:])
        return np.array([third_party.value(self.models[0], target), *rest])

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
        return bootstrap_formulas.acceleration(self.studentised(target))


def refit(
    estimator: Any, form: third_party.Form, batch: Sample, rng: np.random.Generator
) -> list[Any]:
    """A fitted model for each sample, or None. An error that is a bug is raised."""
    models: list[Any] = []
    for model in third_party.fit_each(estimator, form, batch, rng):
        if isinstance(model, ValueError | ArithmeticError | RuntimeError):
            models.append(None)
        elif isinstance(model, Exception):
            raise model
        else:
            models.append(
                model if np.isfinite(list(third_party.parameters(model).values())).all() else None
            )
    return models


def _value_or_nan(model: Any, target: str | Target) -> float:
    try:
        return np.nan if model is None else third_party.value(model, target)
    except ValueError:
        return np.nan
