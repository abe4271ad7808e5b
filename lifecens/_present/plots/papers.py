"""Which probability paper a fit is drawn on."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lifecens._core.arrays import quiet
from lifecens._core.models.model import Distribution
from lifecens._core.models.standard import ExtremeValue, Logistic, Normal, Standard
from lifecens._core.models.wrapper import Wrapper

# By the standard distribution: the paper with a linear time axis, and with a logarithmic one.
_NAMES = {
    "ExtremeValue": ("Gumbel", "Weibull"),
    "Normal": ("normal", "lognormal"),
    "Logistic": ("logistic", "loglogistic"),
    "Exponential": ("exponential", "exponential"),
}
_SCIPY = {"lognorm": Normal(), "fisk": Logistic()}


class Paper(NamedTuple):
    """The scales of a probability plot."""

    standard: Standard
    log_time: bool

    @property
    def name(self) -> str | None:
        return _NAMES.get(type(self.standard).__name__, (None, None))[self.log_time]


def paper_of(life: Distribution, positive: bool) -> Paper:
    """The family's own paper, which a threshold does not change if the times are ``positive``."""
    family, standard, log_time = life.family, life.family.standard, life.family.log_time
    if positive and not (log_time or standard.memoryless):
        with quiet():
            log_time = bool(life.time_at_hazard(np.zeros(1))[0] > -np.inf)
        if log_time and not isinstance(family, Wrapper):  # It has no family inside to ask.
            standard = ExtremeValue()
    return Paper(_SCIPY.get(family.name, standard), log_time)
