"""From a bootstrap's replicates to the bounds of one target."""

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.sample import Sample
from lifecens._inference.intervals.levels import Level, clip_probability, limits
from lifecens._inference.resampling import bootstrap_formulas
from lifecens._inference.resampling.replicates import Batched, Looped
from lifecens._inference.targets import AtTime, Target, resolve
from lifecens._methods.threshold_profile import estimates_threshold

FEW_FAILURES = 30


def caveats(method: str, sample: Sample) -> list[str]:
    """What a user should know before relying on this method with these data."""
    if method not in ("percentile", "basic") or sample.failures >= FEW_FAILURES:
        return []
    better = "the estimator's own conf_int" + " or method='t'" * (sample.scheme is not None)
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
    if target == "location" and isinstance(replicates, Batched):
        fit = replicates.fit
        if estimates_threshold(fit.method):  # the replicates do not know the real first failure
            bounds = np.minimum(bounds, fit.sample.first_failed())
    if level.side == "two-sided":
        return bounds, note
    if isinstance(target, str) and isinstance(replicates, Looped):
        return level.open(bounds, np.array([-np.inf, np.inf])), note
    ends = limits(resolve(replicates.family, target), replicates.family, replicates.floor)
    return level.open(bounds, ends), note


def _from_values(
    replicates: Batched | Looped, target: str | Target, values: Array, method: str, levels: Array
) -> tuple[Array | None, str]:
    """None where the bootstrap-t is asked for, or must stand in."""
    constant = values.min() == values.max()
    # Before an estimated location survival is 1 in every replicate, but is still uncertain.
    if constant and isinstance(target, AtTime) and method in ("t", "bca"):
        return None, ""
    if constant or method == "percentile":
        above = (values[1:] > values[0]).all()
        note = "every replicate exceeds the estimate, so use method='t'" if above else ""
        return bootstrap_formulas.percentile(values, levels), note
    if method == "basic":
        return clip_probability(target, bootstrap_formulas.basic(values, levels)), ""
    if method == "bca":
        return bootstrap_formulas.bca(values, replicates.acceleration(target), levels), ""
    return None, ""


def _t_bounds(
    studentised: bootstrap_formulas.Studentised,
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
            return bootstrap_formulas.inverted_t(target, distributions, level.levels)
    return studentised.from_link(bootstrap_formulas.halls_t(links, errors, level.levels))
