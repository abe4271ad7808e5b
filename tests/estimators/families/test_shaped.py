"""The derivatives of the gamma families, against plain differences of their likelihoods."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from lifecens._core.arrays import quiet
from lifecens._core.data.sample import Observations
from lifecens._core.models.model import Model
from lifecens._estimators.families.gamma import GAMMA, GammaAboutMean
from lifecens._estimators.families.generalized_gamma import GENERALIZED_GAMMA

Y, ONES = np.array([-3, -1, 0, 0.5, 1, 1.5]), np.ones(6)
ROWS = {kind: Observations(kind, Y, ONES) for kind in ("failed", "right", "left")}
ROWS |= {f"width {w}": Observations("interval", Y, ONES, Y + w) for w in (0.5, 1e-3, 1e-9)}
ROWS["from the start"] = Observations("right", Y - np.inf, ONES)


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
@pytest.mark.parametrize(
    ("family", "theta"),
    [
        (GAMMA, (0.1, 0.5)),
        (GammaAboutMean(), (-5.0, 5.0)),
        *((GENERALIZED_GAMMA, (0.0, -0.3, q)) for q in (0.7, -0.05, -1.5)),
    ],
)
def test_derivatives(family, theta, rows):
    step = [0.1, -0.1, 0.05][: len(theta)]
    with quiet():
        found = np.broadcast_arrays(*family.terms(theta, step, rows, 2))
        assert_allclose(found, Model.terms(family, theta, step, rows, 2), rtol=5e-6, atol=5e-6)


def test_shared_inspection_times_give_each_interval_its_own_chance():
    theta = np.linspace(-1, 1, 30)[:, None], np.linspace(0, 2, 30)[:, None]
    rows = Observations("interval", Y[[0, 1, 1, 3]], ONES[:4], Y[[1, 2, 4, 4]])
    with quiet():
        chances = np.exp(GAMMA.logsf(theta, rows.y)) - np.exp(GAMMA.logsf(theta, rows.upper))
        assert_allclose(np.exp(GAMMA.log_likelihoods(theta, rows)), chances, rtol=1e-9, atol=1e-15)
