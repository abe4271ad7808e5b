"""Every cell of the papers' MSE tables, against values computed outside the library."""

import numpy as np
import pytest
import reproduce_papers as papers
from numpy.testing import assert_allclose
from scipy import stats


def test_the_exact_cells():
    cells = papers.exponential_doubly()
    assert len(cells) == 416
    assert_allclose(cells.ours, cells.recomputed, atol=1e-7, rtol=0)
    assert (cells.matches == (cells.agrees == "yes")).all()


@pytest.mark.parametrize(
    ("paper", "count"),
    [
        (papers.exponential_multiply, 486),
        (papers.weibull_doubly, 256),
        (papers.rayleigh_first_failure, 168),
    ],
)
def test_the_simulated_cells(paper, count):
    replicates = 40_000
    cells = paper(replicates).dropna(subset="recomputed")
    assert len(cells) == count
    error = cells.se * np.sqrt(1 + replicates / 400_000)
    rounding = 5e-6
    assert (abs(cells.ours - cells.recomputed) <= 4 * error + rounding).all()


def test_the_rayleigh_survival_and_hazard_tables_match_integration():
    cells = papers.rayleigh_first_failure(20_000).query("estimator == 'MLE' and target != 'lambda'")
    for (life, m, target, statistic), group in cells.groupby(
        ["lambda", "failures", "target", "statistic"]
    ):
        value = {"survival": lambda x: np.exp(-0.64 / x), "hazard": lambda x: 1.6 / x}[target]
        loss = value if statistic == "mean" else lambda x, f=value, true=life: (f(x) - f(true)) ** 2
        expected = stats.gamma(m, scale=life / m).expect(loss, lb=life / 100, ub=10 * life)
        assert (abs(group.ours - expected) < 4 * group.se).all()
