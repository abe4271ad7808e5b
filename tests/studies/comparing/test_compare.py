import os
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from cases import CLOCK_SCHEMES, DASK, ESTIMATORS, SCHEMES, TRUTH, MeanLife, truth_for
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc

NUMBERS = ["true", "mean", "bias", "variance", "mse", "mse_se", "failed"]
SCHEME = lc.TypeII(20, 8)


def test_grid():
    found = lc.grid(lc.ExponentialAMLE(form="linear"), location=[0, "mre"])
    assert list(found) == [f"ExponentialAMLE(form='linear', location={x})" for x in ("0", "'mre'")]
    assert [e.location for e in found.values()] == [0, "mre"]
    nested = lc.grid(lc.Bootstrap(lc.WeibullMLE()), estimator__shape=[1, 2])
    assert [boot.estimator.shape for boot in nested.values()] == [1, 2]
    with pytest.raises(ValueError, match="colour"):
        lc.grid(lc.WeibullMLE(), colour=[1])


def test_the_columns_match_closed_forms():
    row = lc.compare(
        [lc.ExponentialMLE(0)],
        SCHEME,
        stats.expon(scale=2),
        n_replicates=200_000,
        alpha=0.1,
        random_state=0,
    ).iloc[0]
    estimate = stats.gamma(8, scale=2 / 8)
    fourth = estimate.expect(lambda x: (x - 2) ** 4)
    width = 2 * np.diff(16 / stats.chi2(16).ppf([0.95, 0.05])).item()
    assert (row.estimator, row.scheme, row.target) == (
        "ExponentialMLE(location=0)",
        repr(SCHEME),
        "scale",
    )
    found = row[["true", "mean", "variance", "mse", "coverage", "width"]].astype(float)
    assert_allclose(found, [2, 2, 0.5, 0.5, 0.9, width], rtol=0.01)
    assert_allclose(row.mse_se, np.sqrt((fourth - 0.25) / 200_000), rtol=0.03)
    assert_allclose(row.mse, row.variance + row.bias**2, rtol=1e-12)


LINEAR = [
    e for e in ESTIMATORS if "Bayes" not in repr(e) and repr(e).startswith(("Exp", "Weibull"))
]


@pytest.mark.parametrize("estimator", LINEAR, ids=repr)
def test_exact_risk_agrees_with_simulation_or_refuses(estimator):
    truth = estimator._method().family.match(truth_for(estimator).ppf)
    curved = (
        "MLE" in repr(estimator) and getattr(estimator, "form", "") != "linear"
    ) or "y-on-x" in repr(estimator)
    for scheme in SCHEMES:
        try:
            risk = lc.exact_risk(estimator, scheme)
        except ValueError as error:
            assert curved and "use compare" in str(error)
            continue
        batch = scheme._draw(truth, np.random.default_rng(0), 40_000)
        found = estimator._method().solve(estimator._method().on_model_scale(batch))
        errors = np.array(
            [(found[i] - truth.theta[i]) / truth.theta[1] for i in estimator._method().free]
        )
        for column, values in (("bias", errors), ("mse", errors**2)):
            assert (abs(risk[column] - values.mean(axis=1)) < 4 * stats.sem(values, axis=1)).all()


def test_exact_risk_of_the_weibull_blue():
    """With two failures of two, σ̂ = (y₂ − y₁)/(2 log 2)."""
    risk = lc.exact_risk(lc.WeibullBLUE(), lc.Complete(2))
    assert_allclose(risk.bias[["mu", "sigma"]], 0, atol=1e-11)
    assert_allclose(risk.variance["sigma"], np.pi**2 / (12 * np.log(2) ** 2) - 1, rtol=1e-11)
    with pytest.raises(ValueError, match="stops at a failure"):
        lc.exact_risk(lc.WeibullBLUE(), lc.TypeI(5, 1))


@pytest.mark.parametrize("scheme", [SCHEMES[3], CLOCK_SCHEMES[0]], ids=repr)
def test_the_loop_sees_the_same_samples_and_intervals_as_the_batch(scheme):
    estimators = {"batch": lc.WeibullMLE(), "loop": make_pipeline("passthrough", lc.WeibullMLE())}
    targets = ["shape", lc.Quantile(0.1), lc.Survival(2), lc.Hazard(2)]
    table = lc.compare(
        estimators, scheme, TRUTH, targets=targets, n_replicates=25, alpha=0.2, random_state=0
    )
    batch, loop = (table[table.estimator == label] for label in estimators)
    assert_allclose(loop[[*NUMBERS, "coverage"]], batch[[*NUMBERS, "coverage"]], rtol=1e-8)
    assert_allclose(loop.width, batch.width, rtol=0.005)


@pytest.mark.parametrize("interval", ["wald", "wald-log", "likelihood-ratio"])
@pytest.mark.parametrize(
    "estimator",
    [lc.WeibullMLE(), lc.WeibullAMLE(scale=3), lc.RayleighBayes(2, 9), lc.ExponentialBLUE()],
    ids=repr,
)
def test_every_interval_method_is_the_same_on_a_batch(estimator, interval):
    options = {"n_replicates": 5, "alpha": 0.3, "interval": interval, "random_state": 0}
    pair = [estimator, make_pipeline(estimator)]
    table = lc.compare(pair, SCHEMES[3], TRUTH, targets=lc.Quantile(0.4), **options)
    assert_allclose(table.width[0], table.width[1], rtol=1e-6)
    assert table.coverage[0] == table.coverage[1]


def test_takes_pipelines_bootstraps_and_users_classes():
    ours = lc.ExponentialMLE(location=0)
    halved = make_pipeline(FunctionTransformer(lambda t: t / 2), ours)
    estimators = [ours, MeanLife(), lc.Bootstrap(ours, 50), halved, lc.Bootstrap(halved, 50)]
    options = {"targets": ["scale", lc.Mean()], "n_replicates": 30, "alpha": 0.1, "random_state": 0}
    table = lc.compare(estimators, SCHEME, stats.expon(scale=4), **options)
    assert table.true.tolist() == [4, 4] * 3 + [2, 4] * 2
    assert_allclose(table["mean"] / table.true, table["mean"][0] / 4)
    assert table.coverage.isna().tolist() == [False] * 2 + [True] * 2 + [False] * 6
    assert "conf_int" in table.note[2]
    assert table.equals(lc.compare(estimators, SCHEME, stats.expon(scale=4), **options))
    timed = lc.compare([halved], lc.TypeI(20, 3), stats.expon(), n_replicates=5)
    assert "stop time" in timed.note.item()


def test_what_cannot_be_done_is_reported_and_the_rest_goes_on():
    class Broken:
        def fit(self, times, scheme):
            raise KeyError("oops")

    estimators = [lc.ExponentialBLUE(0), Broken(), lc.ExponentialMLE(0)]
    table = lc.compare(
        estimators, lc.TypeI(10, 0.1), stats.expon(), n_replicates=2000, random_state=0
    )
    assert table.failed.tolist()[:2] == [2000, 2000]
    assert "Use ExponentialMLE" in table.note[0]
    assert "oops" in table.note[1]
    assert table.failed[2] == pytest.approx(2000 / np.e, abs=70)


def test_any_scipy_distribution_can_be_the_truth():
    truth, targets = stats.gamma(3), ["shape", lc.Quantile(0.5), lc.Survival(2)]
    table = lc.compare(
        [lc.WeibullMLE(), lc.NormalMLE()], SCHEME, truth, targets=targets, random_state=0
    )
    assert_allclose(table.true[:3], [np.nan, truth.median(), truth.sf(2)])
    assert_allclose(table["mean"][1:3], table.true[1:3], rtol=0.1)
    assert table.note.astype(bool).tolist() == [True, False, False] * 2
    negative = lc.compare(
        [lc.WeibullMLE(), lc.ExponentialMLE(0), lc.RayleighBayes()],
        lc.Complete(5),
        stats.norm(1),
        random_state=0,
    )
    assert_allclose(negative.failed, 10_000 * (1 - stats.norm.cdf(1) ** 5), atol=150)


def test_memory_does_not_grow_with_the_replicates():
    peaks = []
    for replicates in (20_000, 400_000):
        tracemalloc.start()
        lc.compare([lc.WeibullAMLE()], SCHEME, TRUTH, n_replicates=replicates)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def study(estimator=MeanLife, **options):
    fast = lc.compare(
        [lc.WeibullBLUE(), lc.WeibullAMLE()],
        SCHEME,
        TRUTH,
        n_replicates=30_000,
        alpha=0.1,
        random_state=1,
        **options,
    )
    slow = lc.compare(
        {"own": estimator()}, SCHEME, stats.expon(), n_replicates=600, random_state=1, **options
    )
    return pd.concat([fast, slow])


def test_the_table_is_the_same_for_any_workers():
    expected = study()
    assert study(n_jobs=2).equals(expected)
    with joblib.parallel_config(backend="loky"):
        assert study(n_jobs=2).equals(expected)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_cluster_gives_the_same_table_even_if_a_worker_dies(tmp_path):
    from distributed import Client, LocalCluster

    marker, parent = tmp_path / "died", os.getpid()

    class Dying:
        def fit(self, times, scheme):
            in_worker = os.getpid() != parent
            if in_worker and not marker.exists():
                marker.touch()
                os._exit(1)
            scale = lc.ExponentialMLE(location=0).fit(times, scheme).scale_
            self.params_, self.distribution_ = {"scale": scale}, stats.expon(scale=scale)

    options = {"host": "127.0.0.1", **DASK, "silence_logs": 60}
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **options)
    with cluster, Client(cluster), joblib.parallel_config(backend="dask"):
        table = study(Dying)
    assert marker.exists()
    assert table.equals(study())


def test_worker_processes_need_no_heavy_import():
    script = "import sys, lifecens._studies.comparing.tally; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"sklearn", "pandas", "scipy.stats", "scipy.optimize"} & set(loaded)


def test_no_method_or_simulation_needs_scikit_learn():
    package = Path(lc.__file__).parent
    public = {"estimator", "estimators", "members", "fit", "replicates", "__init__"}
    public |= {"wrapping", "incidence"}  # These serve estimators, and never go to a worker.
    files = [f for f in package.glob("_estimators/**/*.py") if f.stem not in public]
    files.append(package / "_studies/checking/pvalues.py")
    modules = [".".join(f.relative_to(package.parent).with_suffix("").parts) for f in files]
    script = f"import sys, {', '.join(modules)}; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert "sklearn" not in run.stdout.split()


def test_progress_bar_and_interrupt(capsys):
    class Interrupted(MeanLife):
        def fit(self, times, scheme):
            if MeanLife.fits > start + 120:
                raise KeyboardInterrupt
            super().fit(times, scheme)

    lc.compare([lc.WeibullMLE()], SCHEME, TRUTH, n_replicates=10)
    assert capsys.readouterr() == ("", "")
    start, threads = MeanLife.fits, threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        lc.compare([Interrupted()], SCHEME, TRUTH, progress=True)
    assert capsys.readouterr().err.endswith("fits/s]\n")
    assert threading.active_count() <= threads


@pytest.mark.parametrize(
    "change",
    [
        {"estimators": []},
        {"estimators": [lc.WeibullMLE]},
        {"schemes": [0, 3]},
        {"distribution": "weibull"},
        {"n_replicates": 0},
        {"alpha": 5},
        {"progress": "yes"},
        {"targets": [1]},
    ],
)
def test_bad_arguments(change):
    arguments = {"estimators": [lc.WeibullMLE()], "schemes": SCHEME, "distribution": TRUTH}
    with pytest.raises((ValueError, TypeError), match=next(iter(change))):
        lc.compare(**arguments | change)


def test_misses_are_counted_on_each_side():
    """Wald's interval for an exponential mean is m(1 ± z/√n), and m is a gamma variate."""
    options = {"alpha": 0.1, "interval": "wald", "random_state": 0}
    row = lc.compare(lc.ExponentialMLE(location=0), lc.Complete(4), stats.expon(), **options).iloc[
        0
    ]
    reach, mean = stats.norm.isf(0.05) / 2, stats.gamma(4, scale=1 / 4)
    assert_allclose(row.lower_misses, mean.sf(1 / (1 - reach)), atol=0.001)
    assert_allclose(row.upper_misses, mean.cdf(1 / (1 + reach)), atol=0.012)
    assert_allclose(row.coverage + row.lower_misses + row.upper_misses, 1)
