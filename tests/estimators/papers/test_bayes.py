import naive
import numpy as np
import pytest
from cases import FANS, RAYLEIGH, SCHEMES, TRUTH
from numpy.testing import assert_allclose
from scipy import special, stats

import lifecens as lc


@pytest.mark.parametrize(
    ("estimator", "expected", "interval"),
    [
        (lc.RayleighMLE(), [2.190900, 0.746681, 0.730293], [1.399065, 3.914472]),
        (lc.RayleighBayes(), [2.347393, 0.748781, 0.730293], [1.399065, 3.914472]),
        (lc.RayleighBayes(4, 3), [1.992417, 0.714571, 0.847658], [1.260679, 3.135129]),
        (
            lc.RayleighBayes(4, 3, "entropy", 2),
            [1.839759, 0.708035, 0.780419],
            [1.260679, 3.135129],
        ),
    ],
    ids=repr,
)
def test_the_rayleigh_example(estimator, expected, interval):
    model = estimator.fit(*RAYLEIGH)
    assert_allclose([model.lambda_, model.survival(0.8), model.hazard(0.8)], expected, atol=5e-7)
    assert_allclose(model.conf_int().loc["lambda"], interval, atol=5e-7)


def test_the_rayleigh_example_has_the_papers_wald_interval():
    table = lc.RayleighMLE().fit(*RAYLEIGH).conf_int(method="wald")
    assert_allclose(table.loc["lambda"], [1.0822, 3.2996], atol=5e-5)


DATA = [(scheme.sample(TRUTH, random_state=1), scheme) for scheme in SCHEMES[2:]] + [
    (np.array([[0, 2], [1, 4], [3, np.inf], [2, 2], [0.5, 6]]), None),
    (np.array([[2, np.inf], [3, np.inf]]), None),
]


@pytest.mark.parametrize(("times", "scheme"), DATA, ids=range(len(DATA)))
@pytest.mark.parametrize(("cls", "power"), [(lc.RayleighBayes, 2), (lc.ExponentialBayes, 1)])
def test_matches_direct_integration(cls, power, times, scheme):
    bounds, t = scheme.to_units(times) if scheme else times, 1.1

    def mean(function, **options):
        return naive.posterior_mean(function, power, bounds, 3, 4, **options)

    estimates = {
        ("squared", 1): mean,
        ("entropy", 1.5): lambda u: mean(lambda life: u(life) ** -1.5) ** (-1 / 1.5),
        ("linex", 0.7): lambda u: -np.log(mean(lambda life: np.exp(-0.7 * u(life)))) / 0.7,
    }
    for loss, estimate in estimates.items():
        model = cls(3, 4, *loss).fit(times, scheme)
        expected = [
            estimate(lambda life: life),
            estimate(lambda life: np.exp(-(t**power) / life)),
            estimate(lambda life: power * t ** (power - 1) / life),
        ]
        found = [model.params_.iloc[-1], model.survival(t), model.hazard(t)]
        assert_allclose(found, expected, rtol=1e-9)
    below = [mean(np.ones_like, upto=np.log(bound)) for bound in model.conf_int(0.1).iloc[0]]
    assert_allclose(below, [0.05, 0.95], atol=1e-8)
    assert_allclose(model.bse_.item() ** 2, mean(np.square) - mean(abs) ** 2, rtol=1e-8)


@pytest.mark.parametrize("c", [1e-12, 1e-4, 1, 1e6])
def test_linex_matches_its_bessel_form_at_any_strength(c):
    model = lc.ExponentialBayes(loss="linex", loss_param=c).fit(*FANS)
    a, b = 12, FANS.times.sum()
    x = 2 * np.sqrt(b * c)
    log_mean = np.log(2 * special.kve(a, x)) - x + a * np.log(x / 2) - special.gammaln(a)
    expected = -log_mean / c if c > 1e-9 else b / (a - 1) * (1 - c * b / (a - 1) / (a - 2) / 2)
    assert_allclose(model.scale_, expected, rtol=1e-9)


def test_zero_failures_need_a_proper_prior():
    data = [], lc.TypeI(10, 100)
    model = lc.ExponentialBayes(2, 500).fit(*data)
    assert_allclose(model.conf_int().iloc[0], stats.invgamma(2, scale=1500).interval(0.95))
    assert model.bse_.item() == np.inf
    with pytest.raises(lc.EstimationError, match="prior must be proper"):
        lc.ExponentialBayes().fit(*data)


def test_an_expectation_that_does_not_exist_is_an_error():
    with pytest.raises(lc.EstimationError, match="must exceed 1 for this loss, got 1"):
        lc.RayleighBayes().fit([2.0], lc.TypeII(5, 1))
    with pytest.raises(lc.EstimationError, match="negative loss_param"):
        lc.RayleighBayes(loss="linex", loss_param=-1).fit(*RAYLEIGH)
    model = lc.RayleighBayes(loss="entropy", loss_param=2).fit(*RAYLEIGH)
    with pytest.raises(lc.EstimationError, match="at t = 5 does not exist"):
        model.survival([1, 5])
    with pytest.raises(lc.EstimationError, match="does not exist"):
        model.set_params(loss_param=15).fit(*RAYLEIGH).hazard(1)


def test_a_known_location_shifts_the_model():
    x, scheme = np.array([1.0, 2, 4]), lc.DoublyTypeII(7, 1, 3)
    shifted = lc.ExponentialBayes(1, 2, location=10).fit(x + 10, scheme)
    plain = lc.ExponentialBayes(1, 2).fit(x, scheme)
    assert_allclose(shifted.survival([5, 10, 13]), [1, 1, plain.survival(3)], rtol=1e-12)
    assert_allclose(shifted.hazard([5, 13]), [0, plain.hazard(3)], rtol=1e-12)
