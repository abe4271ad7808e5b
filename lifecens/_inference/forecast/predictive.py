"""Bounds on a future number of failures that include the uncertainty of the estimates.

Confidence bounds on the expected number, taken at every level, form a distribution for it: a
confidence distribution, or a Bayes estimator's posterior. The count's own distribution is averaged
over that one. Nothing is simulated.
"""

from functools import partial

import numpy as np
import scipy
from scipy import special

from lifecens._data.arrays import Array, dot
from lifecens._data.rows import Rows
from lifecens._inference.fit import Estimates, Fit
from lifecens._inference.forecast.counts import Counts
from lifecens._inference.forecast.fleet import Fleet, FleetHazard, pooled
from lifecens._inference.intervals.levels import Intervals, Level
from lifecens._inference.intervals.table import intervals
from lifecens._inference.targets import Target
from lifecens._numerics.pieces import in_pieces

_AGES = 128  # classes of age that stand for a fleet in the bounds
_MANY_ROWS = 2000  # past so many survivors, the likelihood takes them in classes too
_MANY_FAILURES = 2000  # past so many, standard errors serve as well as a profile likelihood
_LARGEST_LINK = 50.0  # stands for an infinite bound
_NODES = 801


def forecast(fit: Fit, spans: Array, level: Level) -> tuple[Array, Intervals]:
    """The expected number of failures within each span, and its bounds."""
    survivors, bounds = fit.sample.survived, np.zeros((len(spans), 2))
    if survivors.x is not None:
        raise ValueError("A forecast needs survivors without covariates; use survival(t, age=...)")
    if not survivors.units:
        return bounds[:, 0], Intervals(bounds, "exact", "the data hold no survivor")
    ages, places = np.unique(survivors.times, return_inverse=True)
    fleet, estimates = Fleet(ages, np.bincount(places, survivors.counts)), fit.estimates
    ordered, places = np.unique(spans, return_inverse=True)
    expected = np.array([_expected(estimates, fleet, span) for span in ordered])
    found = _bounds(fit, fleet, ordered[ordered > 0], level)
    bounds = np.concatenate([bounds[: np.sum(ordered == 0)], found.bounds])
    # A longer span holds the failures of a shorter one.
    bounds[::-1, 0] = np.minimum.accumulate(bounds[::-1, 0])
    bounds[:, 1] = np.maximum.accumulate(bounds[:, 1])
    bounds = level.open(bounds, np.array([0, np.ceil(survivors.units)]))
    return expected[places], found._replace(bounds=bounds[places])


def _expected(estimates: Estimates, fleet: Fleet, span: float) -> float:
    growths = in_pieces(partial(estimates.growth, span), fleet.ages)
    return float(dot(-np.expm1(-growths), fleet.counts))


def _bounds(fit: Fit, whole: Fleet, spans: Array, level: Level) -> Intervals:
    if not len(spans):
        return Intervals(np.empty((0, 2)), "exact", "no time passes")
    fleet, rough = _smaller(fit, whole)
    targets: list[Target] = [FleetHazard(fleet, float(span)) for span in spans]
    reach = -special.ndtri(level.tail)
    z = np.array([0.3, 0.9, 1.45]) * max(reach, 1.5)
    few = fit.sample.failures <= _MANY_FAILURES or not (
        fit.method.regular and fit.method.frequentist
    )
    found = [
        intervals(rough, targets, Level(2 * special.ndtr(-each)), "auto" if few else "wald-log")
        for each in z
    ]
    links = np.log([each.bounds for each in found])
    links = np.concatenate([links[::-1, :, 0], links[:, :, 1]]).T
    nodes = np.linspace(-1, 1, _NODES) * (reach + 3)
    centres = (-_half_failure(fit, found[1].method), 0.0)
    sides = [
        (special.softmax(-((nodes - c) ** 2) / 2), p)
        for c, p in zip(centres, level.levels, strict=True)
    ]
    bounds = []
    for span, known in zip(spans, links, strict=True):
        growths = fleet.growths(fit.distribution, span)
        if fleet is not whole:  # Undo the slight shift that the classes of age cause.
            exact = whole.link(whole.growths(fit.distribution, span))
            known = known + np.nan_to_num(exact - fleet.link(growths), posinf=0, neginf=0)
        counts = Counts.at_links(fleet, growths, _through(np.append(-z[::-1], z), known, nodes))
        bounds.append([counts.quantile(weights, p, fleet.counts.sum()) for weights, p in sides])
    note = "approximate; chance and the estimates' uncertainty together"
    if fit.sample.failures < 3 and fit.method.frequentist and len(fit.method.free) > 1:
        note += "; rough, since there are fewer than three failures"
    return Intervals(np.array(bounds, dtype=float), found[1].method, note)


def _half_failure(fit: Fit, method: str) -> float:
    """By how many standard errors the lower bound gives way, in case a failure prompted the look.

    The modified likelihood ratio takes survivors of many ages as censored by the clock. Had a
    failure ended the watch, the same data would show about half a failure less.
    """
    sample = fit.with_recognised_scheme()[0].sample
    unknown = sample.scheme is None and sample.right_censored
    applies = unknown and method == "modified-likelihood-ratio"
    return 0.5 / np.sqrt(max(sample.failures, 1)) if applies else 0.0


def _smaller(fit: Fit, fleet: Fleet) -> tuple[Fleet, Fit]:
    """A fleet and a fit with nearly the same bounds, at a cost that the survivors do not set."""
    sample = fit.sample
    if len(fleet.ages) > _AGES:
        fleet = Fleet(*pooled(Rows(fleet.ages, fleet.counts), _AGES)[:2])
    if (
        sample.survived.size > _MANY_ROWS
        and sample.failures <= _MANY_FAILURES
        and sample.scheme is None
    ):
        sample = sample._replace(survived=pooled(sample.survived, 96 if sample.truncated else 1024))
        if (estimate := fit.method.estimate(sample)).found:
            fit = Fit(fit.method, sample, estimate)
    return fleet, fit


def _through(z: Array, links: Array, nodes: Array) -> Array:
    """The bounds at normal scores ``nodes``: a monotone curve through those at ``z``."""
    links = np.where(np.isnan(links), z * np.inf, links).clip(-_LARGEST_LINK, _LARGEST_LINK)
    links = np.concatenate(
        [np.minimum.accumulate(links[2::-1])[::-1], np.maximum.accumulate(links[3:])]
    )
    curve = scipy.interpolate.PchipInterpolator(z, links)
    inside = nodes.clip(z[0], z[-1])
    return (curve(inside) + curve(inside, 1) * (nodes - inside)).clip(-_LARGEST_LINK, _LARGEST_LINK)
