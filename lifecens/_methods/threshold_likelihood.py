"""Maximum likelihood for a model with a threshold, known or estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lifecens._data.errors import EstimationError
from lifecens._data.sample import Sample
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._methods.threshold_profile import FARTHEST, Profile, without_threshold
from lifecens._models.model import Model
from lifecens._models.parameter import Theta
from lifecens._models.threshold import LOCATION, Threshold

# What each family becomes as its threshold runs to minus infinity.
_LIMITS = {"Weibull": "Gumbel", "loglogistic": "Logistic", "lognormal": "Normal", "gamma": "Normal"}
_KNOWN = "give location a number, such as 0"


@dataclass(frozen=True)
class ThresholdLikelihood(MaximumLikelihood):
    def solve(self, y: Sample) -> Theta:
        if self.regular:
            own = without_threshold(self)
            return *own.solve(own.lift(self.past(y))), self.floor
        if y.truncated:
            raise ValueError(
                "A threshold cannot be estimated from data with entry ages or horizons; give "
                "location a number"
            )
        if not y.batch_shape:  # survivors often share a time, and every slice visits every row
            y = y._replace(survived=y.survived.merged())
        return Profile(self, y).maximum()

    def past(self, sample: Sample) -> Sample:
        """The times since a known threshold."""
        return sample.map_times(lambda t: t - self.floor)

    def check_support(self, sample: Sample) -> None:
        super().check_support(sample)
        if self.regular and sample.failed.earliest() == self.floor:
            raise EstimationError(
                f"A failure at the location {self.floor:g} has no finite likelihood; the location "
                "must lie before the first failure"
            )

    def why_not(self, sample: Sample) -> str:
        own = without_threshold(self)
        if self.regular:
            reason = own.why_not(self.past(sample))
            return f"with times counted from the location {self.floor:g}, {reason}"
        profile = Profile(self, sample)
        u, values, slopes = profile.scan()
        if np.isnan(values).all():  # no threshold helps
            if profile.span[0] == 0 and sample.failed.size:
                return f"no unit outlived the first failure, so the data show no spread; {_KNOWN}"
            start = min(rows.earliest() for rows in sample.blocks)
            return own.why_not(sample if start > 0 else sample.map_times(lambda t: t - start + 1))
        name = own.family.name
        flat = abs(slopes) <= profile.noise(u)
        values, slopes, flat = (row[~np.isnan(values)] for row in (values, slopes, flat))
        rising = values[-1] > values[len(values) * 3 // 4] + 1e-7 or slopes[-1] > 1e-7
        if rising and (profile.has_pole or values[-1] > values[0]):
            return (
                f"the fit keeps improving as the threshold runs to minus infinity (followed to "
                f"{FARTHEST:,.0f} times the range of the data). Use {_LIMITS[name]}MLE(), which "
                f"is that limit, or {_KNOWN}"
            )
        if flat[values > values.max() - 1e-6].any():
            return (
                "the data fit a whole range of thresholds equally well, so they do not locate it. "
                f"Inspect at more times, or {_KNOWN}"
            )
        spaced = profile.has_pole and len(np.unique(sample.failed.times)) >= len(self.free)
        remedy = f"Use MPS({name.capitalize()}MLE(location=None)), or" if spaced else "Instead,"
        return (
            "the fit keeps improving as the threshold runs up to the first failure, at "
            f"{sample.first_failed():.10g}, so there is no maximum before it. {remedy} {_KNOWN}"
        )


def likelihood_with(family: Model, location: Any, **settings: Any) -> MaximumLikelihood:
    """Maximum likelihood for a log-time family that starts at ``location``."""
    if type(location) is not int and location is not None:  # the default skips the check's cost
        location = LOCATION.fixed_at(location)
    if location == 0:
        return MaximumLikelihood.of(family, **settings)
    return ThresholdLikelihood.of(Threshold(family), location=location, **settings)
