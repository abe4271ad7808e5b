"""The gamma is no location-scale family, and gets everything from the engine all the same."""

import naive
import numpy as np
import pytest
from cases import FANS, FLUID, bounds_of, reference_cases
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import lifecens as lc
from lifecens._core.arrays import quiet
from lifecens._estimators.families.gamma import (
    log_gamma_at_hazard,
    log_gamma_logcdf,
    log_gamma_logsf,
)
from lifecens._present.command import main


def test_matches_high_precision_arithmetic():
    case = reference_cases("models_hard")["gamma_shape_0.05"]
    bounds, counts = bounds_of(case["rows"])
    model, expected = lc.GammaMLE().fit(bounds, None, counts), case["reference"]["gamma"]
    assert_allclose(model.params_, [expected["params"][n] for n in ("shape", "scale")], rtol=1e-7)
    assert_allclose(model.bse_, [expected["se"][n] for n in ("shape", "scale")], rtol=1e-6)
    assert_allclose(model.loglik_, expected["loglik"], atol=1e-8, rtol=0)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("shape", [0.05, 0.7, 12, 500])
def test_a_complete_sample_solves_the_digamma_equation(shape, unit):
    x = unit * np.random.default_rng(0).gamma(shape, size=25)
    gap = np.log(x.mean()) - np.log(x).mean()
    k = optimize.brentq(lambda k: np.log(k) - special.digamma(k) - gap, 1e-3, 1e5, xtol=1e-14)
    model = lc.GammaMLE().fit(x)
    assert_allclose(model.params_, [k, x.mean() / k], rtol=1e-7)
    variance = k / (25 * (k * special.polygamma(1, k) - 1))
    assert_allclose(model.bse_["shape"] ** 2, variance, rtol=2e-6)


@pytest.mark.parametrize("shape", [0.05, 2, 500])
def test_no_optimiser_improves_a_fit_under_mixed_censoring(shape):
    rng = np.random.default_rng(1)
    x, kind = rng.gamma(shape, size=24), np.arange(24) % 4
    upper = x * np.select([kind == 2, kind == 3], [np.inf, 1 + shape**-0.5], 1)
    bounds = np.column_stack([np.where(kind == 1, 0, x), upper])
    model = lc.GammaMLE().fit(bounds)

    def cost(v):
        return -naive.loglik(stats.gamma(np.exp(v[0]), scale=np.exp(v[1] - v[0])), bounds)

    start = np.log([model.shape_, model.mean()])
    assert_allclose(model.loglik_, -cost(start), rtol=1e-10)
    found = optimize.minimize(cost, start + 0.01, method="Nelder-Mead", options={"maxfev": 70})
    assert -found.fun <= model.loglik_ + 1e-9


def test_with_shape_one_it_is_the_exponential():
    gamma, exponential = lc.GammaMLE(shape=1).fit(*FANS), lc.ExponentialMLE(location=0).fit(*FANS)
    targets = ["scale", lc.Quantile(0.1), lc.Survival(5e3), lc.Hazard(5e3), lc.Mean()]
    for method in ("likelihood-ratio", "wald"):
        tables = [m.conf_int(targets=targets, method=method) for m in (gamma, exponential)]
        assert_allclose(*tables, rtol=1e-6)


def test_likelihood_ratio_bounds_agree_with_fixing_the_parameter():
    model = lc.GammaMLE().fit(*FLUID)
    for name, row in model.conf_int(0.1, method="likelihood-ratio").iterrows():
        drops = [model.loglik_ - lc.GammaMLE(**{name: v}).fit(*FLUID).loglik_ for v in row]
        assert_allclose(drops, stats.chi2(1).ppf(0.9) / 2, rtol=1e-6)


def test_far_tails_of_a_whole_shape_have_a_closed_form():
    x = np.array([1e-200, 1e-3, 3, 900, 1e6])
    with quiet():
        upper, lower = log_gamma_logsf(3.0, np.log(x)), log_gamma_logcdf(3.0, np.log(x))
        back = log_gamma_at_hazard(3.0, -upper[1:])
    assert_allclose(upper[2:], (np.log(1 + x + x * x / 2) - x)[2:], rtol=1e-13)
    assert_allclose(lower[0], 3 * np.log(x[0]) - np.log(6), rtol=1e-13)
    assert_allclose(np.exp(back), x[1:], rtol=1e-10)


def test_studies_and_predictions_take_it():
    truth = stats.gamma(2.5, scale=4)
    table = lc.compare([lc.GammaMLE()], lc.TypeII(60, 50), truth, n_replicates=200, random_state=0)
    assert table["true"].tolist() == [2.5, 4]
    assert_allclose(table["mean"], [2.5, 4], rtol=0.1)
    error = lc.expected_precision(lc.Complete(40), truth, lc.Mean(), estimator=lc.GammaMLE())
    assert_allclose(error, truth.std() / np.sqrt(40), rtol=1e-6)
    model = lc.GammaMLE().fit(truth.rvs(400, random_state=0))
    assert_allclose(model.prediction_interval().iloc[0], model.quantile([0.025, 0.975]), rtol=0.03)
    assert lc.goodness_of_fit(model, n_resamples=49).pvalue > 0.05


def test_says_why_there_is_no_maximum_or_no_exact_interval():
    with pytest.raises(lc.EstimationError, match=r"no spread.*GammaMLE\(shape=2\)"):
        lc.GammaMLE().fit([4, 4, 4])
    assert_allclose(lc.GammaMLE(shape=2).fit([4, 4, 4]).scale_, 2, rtol=1e-9)
    with pytest.raises(ValueError, match="needs a location-scale family"):
        lc.GammaMLE().fit(*FLUID).conf_int(method="exact")


def test_the_command_line_finds_it(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("hours\n1\n2\n6\n")
    assert main(["fit", str(tmp_path / "a.csv"), "--family", "gamma", "--shape", "2"]) == 0
    assert "scale 1.500 " in " ".join(capsys.readouterr().out.split())
