"""On log times, these two families are the Weibull and the loglogistic."""

import numpy as np
import pytest
from cases import FANS
from numpy.testing import assert_allclose

import lifecens as lc


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-9, 0), (1e9, 0), (1, 1e7)])
@pytest.mark.parametrize(
    ("plain", "logged"), [(lc.GumbelMLE, lc.WeibullMLE), (lc.LogisticMLE, lc.LoglogisticMLE)]
)
def test_they_fit_log_times_as_their_twins_fit_times(plain, logged, unit, offset):
    model = plain().fit(offset + unit * np.log(FANS.times), FANS.scheme)
    twin, b10 = logged().fit(*FANS), lc.Quantile(0.1)
    assert_allclose([model.mu_ - offset, model.sigma_], [unit * twin.mu_, unit * twin.sigma_], 1e-8)
    bounds = np.exp((model.conf_int(targets=b10) - offset) / unit)
    assert_allclose(bounds, twin.conf_int(targets=b10), rtol=1e-5)
