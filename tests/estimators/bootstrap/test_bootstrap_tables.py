"""The bootstrap of data with a row per unit: stresses, entry ages, horizons and modes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from cases import DASK
from joblib import parallel_config
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from stressed import USE, X, Y, fitted

import lifecens as lc
from lifecens._core import parallel
from lifecens._estimators.bootstrap.resampling import LevelResampling

B10 = lc.Quantile(0.1)
TIMES = 1 + 10 * np.random.default_rng(0).weibull(2, 30)
TABLE = lc.lifetimes(TIMES, mode=["a", "b", None] * 10, entry=TIMES * np.tile([0, 0.5], 15))


def test_each_level_keeps_its_size():
    # The units of the second level are alike, so the estimate there could only move, or go
    # missing, if that level's size did.
    t = [1, 2, 4, 8, 16, 32, 5, 5, 5]
    model = lc.AcceleratedLife(lc.LognormalMLE())
    boot = lc.Bootstrap(model, 100, random_state=0).fit(list("aaaaaabbb"), t)
    assert boot.n_failed_ == 0 and "within levels" in str(boot.summary())
    assert_allclose(boot.at(x0="b").replicates("mu"), np.log(5))
    sixths = 6 * boot.replicates_["intercept"] / np.log(2)  # a mean of six powers of 2
    assert_allclose(sixths, sixths.round(), atol=1e-8)


def test_a_batch_equals_single_fits():
    rng = np.random.default_rng(0)
    x, t = np.repeat([0.0, 1, 2], 3), rng.weibull(2, 9)
    y = lc.lifetimes(t, [1, 0, 0, 1, 0, 0, 1, 1, 0])
    model = lc.AcceleratedLife(lc.WeibullMLE()).fit(x, y)
    method, sample, _ = model._fitted()
    batch = LevelResampling(sample).draw(rng, 60)
    with np.errstate(all="ignore"):
        sigmas = method.estimate(batch).theta[-1]
    order = np.argsort(y.upper == np.inf, kind="stable")
    drawn = np.hstack([batch.failed.counts, batch.survived.counts])
    for counts, sigma in zip(drawn, sigmas, strict=True):
        try:
            single = clone(model).fit(x[order], y.to_numpy()[order], counts).params_["sigma"]
        except lc.EstimationError:
            single = np.nan
        assert_allclose(sigma, single, rtol=1e-7)
    assert 5 < np.isnan(sigmas).sum() < 55


def test_measured_covariates_are_resampled_together():
    rng = np.random.default_rng(0)
    x, model = rng.normal(size=200), lc.AcceleratedLife(lc.LognormalMLE())
    boot = lc.Bootstrap(model, 400, random_state=0).fit(x, rng.lognormal(x))
    assert_allclose(boot.bse_, boot.estimator_.bse_, rtol=0.2)


@pytest.mark.parametrize("method", ["percentile", "t", "basic", "bca"])
def test_bounds_at_use_conditions(method, tmp_path):
    boot = lc.Bootstrap(fitted(), 400, method, random_state=0).fit(X, Y)
    use, beta = boot.at(**USE), boot.replicates_
    mu = beta.intercept + beta.celsius * 11604.518 / 328.15 + beta.volts * np.log(35)
    assert_allclose(use.replicates("scale")["scale"], np.exp(mu))
    bounds = use.conf_int(targets=[B10, lc.Survival(2e4)])
    assert bounds.attrs["method"] == method
    assert bounds.lower.iloc[0] < use.quantile(0.1) < bounds.upper.iloc[0]
    factor = boot.acceleration_factor(USE, {"celsius": 55, "volts": 35 / np.e})
    assert factor.attrs["method"] == method
    if method in ("percentile", "t"):  # these follow a monotone change of the target
        assert_allclose(np.log(factor.iloc[0, 1:]), boot.conf_int(targets="volts").iloc[0], 1e-3)
    with pytest.raises(ValueError, match="choose them first"):
        boot.conf_int(targets=B10)
    lc.save([boot, use], tmp_path / "b.json")
    for again, there in (lc.load(tmp_path / "b.json"), pickle.loads(pickle.dumps([boot, use]))):
        for stored in (again.at(USE), there):
            assert_allclose(stored.conf_int(targets=B10).iloc[0], bounds.iloc[0])


def test_a_pipeline_transforms_the_stresses():
    model = lc.AcceleratedLife(lc.WeibullMLE())
    piped = lc.Bootstrap(make_pipeline(StandardScaler(), model), 50, random_state=0).fit(X, Y)
    piped, plain = (
        pickle.loads(pickle.dumps(piped)),
        lc.Bootstrap(model, 50, random_state=0).fit(X, Y),
    )
    assert_allclose(piped.predict(X), plain.predict(X))
    assert piped.score(X, Y) == pytest.approx(plain.score(X, Y))
    assert_allclose(piped.replicates("sigma"), plain.replicates("sigma"))


def test_stresses_on_dask():
    distributed = pytest.importorskip("distributed")
    boot = lc.Bootstrap(fitted(), 100, random_state=0)
    options = {"processes": False, "protocol": "inproc://", **DASK}
    with distributed.Client(n_workers=1, threads_per_worker=2, **options), parallel_config("dask"):
        found = clone(boot).fit(X, Y)
    assert found.replicates_.equals(boot.fit(X, Y).replicates_)


class ByHand(lc.WeibullMLE):
    def fit(self, times, scheme=None, sample_weight=None):
        return super().fit(times, scheme, sample_weight)


@pytest.mark.parametrize("counts", [None, [1, 2, 0] * 10])
def test_looped_and_batched_replicates_of_a_table_agree(counts):
    batched, looped = (
        lc.Bootstrap(estimator, 20, random_state=0).fit(TABLE, sample_weight=counts)
        for estimator in (lc.WeibullMLE(), ByHand())
    )
    assert batched.params_.equals(lc.WeibullMLE().fit(TABLE, sample_weight=counts).params_)
    assert_allclose(looped.replicates_, batched.replicates_, rtol=1e-7)
    assert batched.score(TABLE) == pytest.approx(looped.score(TABLE))


def test_each_replicate_holds_whole_rows_of_the_table():
    class Checking:
        def fit(self, times, scheme=None):
            assert len(times.merge(TABLE)) == len(times) == 30
            self.params_, self.distribution_ = {"a": (times["mode"] == "a").sum()}, stats.expon()

    boot = lc.Bootstrap(Checking(), 30, random_state=0).fit(TABLE)
    assert boot.bse_["a"] == pytest.approx(np.sqrt(30 * 2 / 9), rel=0.4)


def test_a_pipeline_may_change_a_tables_unit():
    table = TABLE.drop(columns="mode")
    piped = make_pipeline(FunctionTransformer(lambda t: t / 60), lc.WeibullMLE())
    found = [lc.Bootstrap(e, 30, random_state=0).fit(table) for e in (piped, lc.WeibullMLE())]
    pd.testing.assert_frame_equal(*(boot.conf_int(targets=B10) for boot in found))


def test_only_a_slow_run_shows_progress(capsys, monkeypatch):
    boot = lc.Bootstrap(fitted(), 50)
    monkeypatch.setattr(parallel, "_AUTO_DELAY", 1000)
    boot.fit(X, Y)
    assert not capsys.readouterr().err
    monkeypatch.setattr(parallel, "_AUTO_DELAY", 0)
    boot.fit(X, Y)
    assert "100%" in capsys.readouterr().err
    boot.set_params(progress=False).fit(X, Y)
    assert not capsys.readouterr().err
