import math

import numpy as np
import pandas as pd
import pytest

import lifecens as lc
from lifecens._present import wording
from lifecens._present.wording import Answer

INF, B10 = math.inf, lc.Quantile(0.1)


@pytest.mark.parametrize(
    ("answer", "claim"),
    [
        ((B10, 3137, 1966.7, INF, 0.05, "lower"), "at most 10% fail by 1,966 hours"),
        ((B10, 3137, 0, 4100.2, 0.05, "upper"), "at least 10% fail by 4,101 hours"),
        ((B10, 3137, 1966.7, INF, 0.05, "two-sided"), "at most 10% fail by 1,966 hours"),
        (
            (B10, 3137, 1966.7, 4100.2, 0.05, "two-sided"),
            "the time by which 10% fail is between 1,966 and 4,101 hours",
        ),
        (
            (lc.Survival(1000), 0.97, 0.93189, 1, 0.05, "lower"),
            "at least 93.1% survive to 1,000 hours",
        ),
        (
            (lc.Survival(50, age=200), 0.97, 0.93189, 1, 0.05, "lower"),
            "at least 93.1% of the units aged 200 hours survive a further 50 hours",
        ),
        ((lc.Mean(), 25715, 12345, INF, 0.05, "lower"), "the mean life is at least 12,340 hours"),
        (
            (lc.Hazard(10), 0.01, 0, 0.023451, 0.05, "upper"),
            "the failure rate at 10 hours is at most 0.02346 per hour",
        ),
    ],
)
def test_a_claim_says_what_the_bounds_show(answer, claim):
    assert Answer(*answer, unit="hours").claim() == f"With 95% confidence, {claim}."


def test_a_posterior_a_group_and_no_unit():
    answer = Answer(B10, 3, 2, INF, 0.1, "lower", "credible", where=wording.in_group("b"))
    assert f"{answer.claim()} {answer.best()}" == (
        "In group b, with 90% probability, at most 10% fail by time 2.000. "
        "The best estimate of the B10 life is 3.000."
    )


def test_a_bound_at_the_end_of_the_range_is_no_claim():
    answer = Answer(B10, math.nan, 0, INF, 0.05, "lower")
    assert (answer.claim(), answer.best()) == ("The data give no lower bound on the B10 life.", "")


def test_a_forecast_in_words():
    table = pd.DataFrame({"expected": [5.234, 0.4], "lower": [2, 0], "upper": [9, 2]}, [1000, 10])
    table.attrs.update(alpha=0.1, side="two-sided", survivors=58.0)
    first, second = map(" ".join, wording.forecast_claims(table, "days"))
    assert first == (
        "With 90% confidence, between 2 and 9 of the 58 units still running fail within a further "
        "1,000 days. The expected number is 5.23."
    )
    assert "at most 2 of the 58" in second


def test_rounding_never_narrows_an_interval():
    rng = np.random.default_rng(0)
    for _ in range(300):
        lower, middle, upper = np.sort(rng.normal(size=3)) * 10.0 ** rng.integers(-9, 15)
        errors = abs(middle) * 10.0 ** rng.integers(-8, 0, 2)
        _, low, high = wording.figures(middle, lower, upper, errors)
        assert float(low.replace(",", "")) <= lower < upper <= float(high.replace(",", ""))
        lower, middle, upper = np.sort(1 - 10 ** rng.uniform(-10, 0, 3))
        _, low, high = wording.figures(middle, lower, upper, probability=True)
        assert float(low[:-1]) <= 100 * lower < 100 * upper <= float(high[:-1])


def test_digits():
    assert wording.number(1966.7, toward=-1, error=12) == "1,960"
    assert wording.number(0.3 - 1e-16, toward=-1) == "0.3000"
    assert wording.percent(0.999996) == "99.99960%"
