import numpy as np
import pytest
from cases import FANS, FLUID, TRUTH
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lifecens as lc


def statistics(model):
    return [
        lc.goodness_of_fit(model, name, n_resamples=1).statistic for name in ("ad", "cvm", "ks")
    ]


def test_complete_samples_have_the_textbook_statistics():
    x = lc.datasets.load_insulating_fluid().times
    model = lc.WeibullMLE().fit(x)
    u, i = model.cdf(x), np.arange(1, 20)
    ad = -19 - np.mean((2 * i - 1) * np.log(u * (1 - u[::-1])))
    expected = [
        ad,
        stats.cramervonmises(x, model.cdf).statistic,
        stats.kstest(x, model.cdf).statistic,
    ]
    assert_allclose(statistics(model), expected, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::lifecens.FailedReplicatesWarning")
@pytest.mark.parametrize(
    ("data", "knots", "empirical"),
    [
        # Times, and the product-limit probability at each end of each stretch between them.
        (([1, 2, 4], lc.ProgressiveTypeII([1, 0, 2])), [0, 1, 2, 4], [(0, 0), (4, 4), (9, 9)]),
        (([1, 2, 4], lc.TypeI(6, 5)), [0, 1, 2, 4, 5], [(0, 0), (4, 4), (8, 8), (12, 12)]),
        (([1, 2, 4], lc.MultiplyTypeII(6, [2, 3, 5])), [0, 1, 2, 4], [(0, 4), (8, 8), (12, 16)]),
        (
            ([1, 1.5, 2, 4, 4, 5], [1, 0, 1, 1, 0, 0]),
            [0, 1, 2, 4, 5],
            [(0, 0), (4, 4), (9, 9), (14, 14)],
        ),
    ],
)
def test_censored_statistics_match_numerical_integration(data, knots, empirical):
    model = lc.WeibullMLE().fit(*data)
    u, heights = model.cdf(knots), np.array(empirical) / 24
    ad = cvm = 0
    for j, height in enumerate(heights):

        def square(v, j=j, height=height):
            return 6 * (np.interp(v, u[j : j + 2], height) - v) ** 2

        cvm += integrate.quad(square, u[j], u[j + 1])[0]
        ad += integrate.quad(lambda v, f=square: f(v) / (v * (1 - v)), u[j], u[j + 1])[0]
    ks = abs(heights - np.column_stack([u[:-1], u[1:]])).max()
    if isinstance(data[1], lc.Scheme) and not isinstance(data[1], lc.TypeI):
        final = 14 / 24 if hasattr(data[1], "removals") else 20 / 24
        ks = max(ks, abs(final - u[-1]))
    found = [lc.goodness_of_fit(model, s, n_resamples=99).statistic for s in ("ad", "cvm", "ks")]
    assert_allclose(found, [ad, cvm, ks], rtol=1e-8)


DESIGNS = [
    lc.TypeII(40, 30),
    lc.MultiplyTypeII(40, [*range(2, 12), *range(15, 30), *range(33, 39)]),
    lc.ProgressiveTypeII([1, 0, 0] * 10),
]


def pvalues(estimator, samples, statistic="ad"):
    models = (estimator.fit(*data) for data in samples)
    return np.array(
        [
            lc.goodness_of_fit(m, statistic, n_resamples=199, random_state=i).pvalue
            for i, m in enumerate(models)
        ]
    )


@pytest.mark.parametrize(
    ("scheme", "statistic"),
    [*((scheme, "ad") for scheme in DESIGNS), (DESIGNS[0], "cvm"), (DESIGNS[2], "ks")],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_pvalues_are_uniform_under_the_model_and_small_otherwise(scheme, statistic):
    samples = [(x, scheme) for x in scheme.sample(TRUTH, 300, random_state=0)]
    assert stats.kstest(pvalues(lc.WeibullMLE(), samples, statistic), "uniform").pvalue > 0.005
    assert np.mean(pvalues(lc.ExponentialMLE(location=0), samples[:40], statistic) <= 0.05) > 0.7


def test_field_data_and_an_estimated_location():
    rng = np.random.default_rng(0)
    lives, ends = TRUTH.rvs((200, 50), rng), rng.uniform(0, 7, (200, 50))
    samples = list(zip(np.minimum(lives, ends), lives <= ends, strict=True))
    assert stats.kstest(pvalues(lc.WeibullMLE(), samples), "uniform").pvalue > 0.005
    shifted = [(x, DESIGNS[0]) for x in DESIGNS[0].sample(stats.expon(5), 200, rng)]
    assert stats.kstest(pvalues(lc.ExponentialMLE(), shifted), "uniform").pvalue > 0.005
    result = lc.goodness_of_fit(lc.WeibullMLE().fit(*FANS))
    assert "independently" in result.assumption
    assert result == lc.goodness_of_fit(lc.Bootstrap(lc.WeibullMLE(), 9).fit(*FANS))


def test_the_integral_starts_after_a_failure_at_the_fitted_location():
    model = lc.ExponentialMLE().fit([1, 2, 4], lc.TypeII(5, 3))
    expected = integrate.quad(lambda u: 5 * (0.4 - u) ** 2 / (u * (1 - u)), *model.cdf([2, 4]))[0]
    assert_allclose(lc.goodness_of_fit(model).statistic, expected, rtol=1e-9)


def test_questions_without_an_answer():
    two_looks = lc.WeibullMLE().fit([[0, 1], [1, 2], [2, np.inf]], sample_weight=[10, 20, 15])
    with pytest.raises(lc.EstimationError, match="too few distinct"):
        lc.goodness_of_fit(two_looks)
    with pytest.raises(ValueError, match="whole numbers"):
        lc.goodness_of_fit(lc.WeibullMLE().fit([1, 2, 3, 4], sample_weight=[1, 1, 1.5, 1]))
    with pytest.raises(lc.EstimationError, match="more observed failures"):
        lc.goodness_of_fit(lc.WeibullMLE().fit([1, 2]))
    with pytest.raises(ValueError, match="at most 100,000,000"):
        lc.goodness_of_fit(lc.WeibullMLE().fit(*FLUID), n_resamples=10**9)
    with pytest.raises(TypeError, match="fitted lifecens estimator"):
        lc.goodness_of_fit(TRUTH)


def test_rank_models():
    table = lc.rank_models(*FLUID).set_index("family")
    model = lc.WeibullMLE().fit(*FLUID)
    assert table.aicc.is_monotonic_increasing
    expected = [model.loglik_, model.aic_ + 12 / 16, model.bic_, lc.goodness_of_fit(model).pvalue]
    assert table.loc["weibull", ["loglik", "aicc", "bic", "pvalue"]].tolist() == expected


def test_rank_models_gives_reasons():
    table = lc.rank_models([0, 1, 2, 4, 7])
    assert set(table.family[:2]) == {"exponential", "normal"}
    assert table.note[2:].str.contains("failure at time 0").all()
    few = lc.rank_models([[1, 2], [3, 4], [5, np.inf]]).set_index("family")
    assert "rough" in few.note["exponential"]
    assert few.loglik.notna().all()
    assert "more observed failures" in few.note["weibull"]
    with pytest.raises(ValueError, match="finite"):
        lc.rank_models([1, np.nan])


def test_rank_models_takes_any_estimator():
    times = stats.gamma(3).rvs(1500, random_state=0)
    models = {"gamma": lc.GammaMLE(), "given": lc.GammaMLE(3, 1), "weibull": lc.WeibullMLE(shape=1)}
    table = lc.rank_models(times, estimators=models).set_index("family")
    assert table.n_params.to_dict() == {"gamma": 2, "given": 0, "weibull": 1}
    assert_allclose(table.loglik["given"], stats.gamma(3).logpdf(times).sum())
    assert (table.pvalue > 0.01).to_dict() == {"gamma": True, "given": True, "weibull": False}


@pytest.mark.parametrize("data", [FANS, (TRUTH.rvs(4000, random_state=0),)], ids=["few", "many"])
def test_workers_and_progress_change_nothing(data, capsys):
    model, settings = lc.WeibullMLE().fit(*data), {"n_resamples": 199, "progress": False}
    quiet = lc.goodness_of_fit(model, **settings), lc.rank_models(*data, **settings)
    assert capsys.readouterr().err == ""
    settings |= {"n_jobs": 2, "progress": True}
    assert lc.goodness_of_fit(model, **settings) == quiet[0]
    assert "100%" in capsys.readouterr().err
    assert lc.rank_models(*data, **settings).equals(quiet[1])
    assert "100%" in capsys.readouterr().err
