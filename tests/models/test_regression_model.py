"""Covariates are a term per row of the one likelihood, and need no solver of their own."""

import numpy as np
import pytest
from cases import bounds_of, reference_cases
from numpy.testing import assert_allclose

import lifecens as lc
from lifecens._data.units import Units
from lifecens._inference.fit import Fit
from lifecens._inference.intervals.levels import Level
from lifecens._inference.intervals.table import intervals
from lifecens._inference.targets import resolve
from lifecens._methods.base import quiet
from lifecens._methods.maximum_likelihood import MaximumLikelihood
from lifecens._models.families import LOGLOGISTIC, LOGNORMAL, WEIBULL
from lifecens._models.parameter import Parameter
from lifecens._models.regression import Regression

CASES = [case for case in reference_cases("intervals").values() if "x" in case]
PARAMETERS = Parameter("intercept", 0), Parameter("x", 1), Parameter("sigma", 2, "power")


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
@pytest.mark.parametrize("family", [WEIBULL, LOGNORMAL, LOGLOGISTIC], ids=lambda f: f.name)
def test_bounds_match_the_reference(family, case):
    bounds, counts = bounds_of(case["rows"])
    sample = Units(*bounds.T, counts, np.array([case["x"]], dtype=float)).sample()
    method = MaximumLikelihood.of(Regression(family, PARAMETERS, (0.0,)))
    targets = [lc.Quantile(0.1), lc.Quantile(0.5), resolve(method.family, "sigma")]
    with quiet():
        found = intervals(Fit(method, sample, method.fit(sample)), targets, Level(0.05))
    assert_allclose(found.bounds, list(case["reference"][family.name.lower()].values()), rtol=2e-4)
