"""Likelihood-ratio bounds: the plain ones, and those of Barndorff-Nielsen's r*."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifecens._core.arrays import column, everywhere, nowhere
from lifecens._core.intervals.correction import Canonical
from lifecens._core.intervals.profile import Corrector, has_few_times, ranges
from lifecens._core.intervals.request import Bounds, Request, between, from_links, notes
from lifecens._core.models.model import Distribution
from lifecens._core.targets import Named

_FEW_ROWS = 40  # Past so many, it pays to count the units that share a time together.


def likelihood_ratio(
    request: Request, correct: Corrector | None = None, alone: bool = True
) -> Bounds:
    """Bound each target by the values whose deviance is small enough, corrected if asked.

    ``alone`` is as in `ranges`.
    """
    fit, targets, level, *_ = request
    if not fit.is_batch and fit.sample.size > _FEW_ROWS:
        fit = fit._replace(
            sample=fit.sample._replace(survived=fit.sample.survived.merged()).tallied()
        )
    fit, around = fit.method.at_maximum(fit)
    if own := fit.method.likelihood.likelihood_ratio(request._replace(fit=fit)):
        return own[0], notes(around, own[1])
    family, z = fit.method.family, -float(special.ndtri(level.tail))
    if family.equivariant and len(fit.method.free) == 1:  # One search serves every target.
        (parameter,) = fit.method.estimated
        links, uncorrected = ranges(fit, [Named(parameter)], z, correct, alone)
        theta = list(fit.distribution.as_column().theta)
        theta[parameter.axis] = parameter.entry_at(links[0])
        found = between(Distribution(family, theta), targets)
    else:
        links, uncorrected = ranges(fit, targets, z, correct, alone)
        found = from_links(fit, targets, links)
    plain = "plain likelihood ratio for a bound where the correction does not apply"
    return found, notes(around, plain if uncorrected else "", fit.method.likelihood.doubt(fit))


# --------------------------------------------------------------------------------------------------
# Barndorff-Nielsen's r*: the likelihood ratio, corrected so that each side misses as stated.


def modified_likelihood_ratio(request: Request) -> Bounds:
    fit = request.fit
    few = request.automatic and fit.method.regular and has_few_times(fit.sample)
    correct = Canonical.of if fit.method.regular else None
    found, note = likelihood_ratio(request, correct, alone=not everywhere(few))
    if not fit.method.regular:
        note = notes("plain likelihood ratio, since the model is not regular", note)
    elif not nowhere(few):
        # The correction overshoots as such data near separation, and the plain ratio does not.
        for ends, plain in zip(found, likelihood_ratio(request)[0], strict=True):
            wider = np.where([True, False], np.fmin(ends, plain), np.fmax(ends, plain))
            ends[:] = np.where(column(np.asarray(few)), wider, ends)
        note = notes("or the plain one where that is wider, since few failures have a time", note)
    if everywhere(fit.sample.failures <= 1):
        note = notes(note, "rough, since there is only one failure")
    return found, note
