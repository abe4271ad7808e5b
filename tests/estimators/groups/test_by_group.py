import datetime
import pickle
import tracemalloc

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from cases import CLASSES, DASK, MeanLife, random_bounds
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, StratifiedKFold

import lifecens as lc

TARGETS = [lc.Quantile(0.1), lc.Survival(2.0)]


def lots(seed=0, copies=2):
    """Groups under every kind of censoring, with their rows shuffled."""
    rng, parts = np.random.default_rng(seed), {}
    for copy in range(copies):
        lives = np.sort(3 * rng.weibull(2, (6, 8 + copy)))
        ends = [np.inf, lives[1, 4], 3.0, rng.uniform(1, 5, 8 + copy), 0.001]
        for kind, x, end in zip(
            ["complete", "type-ii", "clock", "field", "none"], lives, ends, strict=False
        ):
            parts[f"{kind} {copy}"] = np.c_[np.minimum(x, end), np.where(x <= end, x, np.inf)]
        parts[f"inspected {copy}"] = np.c_[np.floor(lives[5]), np.ceil(lives[5])]
        parts[f"mixed {copy}"] = random_bounds(rng, 12)
        parts[f"same design {copy}"] = lc.TypeII(7, 4).to_units(rng.weibull(2, 4))
        parts[f"gaps {copy}"] = lc.MultiplyTypeII(7, [2, 3, 6]).to_units(rng.weibull(2, 3))
        parts[f"new unit {copy}"] = np.r_[parts[f"clock {copy}"], [[0, np.inf]]]
    parts |= {"alone": [[2.0, 2.0]], "at zero": [[0, 0], [1, 1], [2.5, 2.5]]}
    labels = np.repeat(list(parts), [len(rows) for rows in parts.values()])
    order = rng.permutation(len(labels))
    return labels[order], lc.lifetimes(np.vstack(list(parts.values()))[order])


def assert_like_single_fits(estimator, labels, y, counts=None, targets=TARGETS):
    model = lc.ByGroup(estimator).fit(labels, y, counts)
    bounds, errors = model.conf_int(0.1, targets=targets), model.bse_
    for label in np.unique(labels):
        mine = labels == label
        try:
            alone = clone(estimator).fit(y[mine], None, None if counts is None else counts[mine])
        except lc.EstimationError as error:
            assert model.reasons_[label] == str(error)
            assert model.params_.loc[label].isna().all()
            assert bounds.loc[label].isna().all(axis=None)
            continue
        assert_allclose(model.params_.loc[label], alone.params_, rtol=1e-6, err_msg=label)
        assert_allclose(errors.loc[label], alone.bse_, rtol=1e-4, err_msg=label)
        own = alone.conf_int(0.1, targets=targets)
        assert_allclose(bounds.loc[label], own, rtol=1e-4, atol=1e-9, err_msg=label)
        assert_allclose(model.estimators_[label].loglik_, alone.loglik_, rtol=1e-8, atol=1e-9)
    return model


@pytest.mark.parametrize(
    "estimator",
    [
        lc.WeibullMLE(),
        lc.WeibullMLE(shape=2),
        lc.NormalMLE(),
        lc.GammaMLE(),
        lc.ExponentialMLE(location=0),
        lc.RayleighBayes(2, 3),
    ],
    ids=repr,
)
def test_each_group_gets_what_it_would_alone(estimator):
    assert_like_single_fits(estimator, *lots())


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.RayleighMLE()], ids=repr)
def test_counts_and_truncation_in_some_groups(estimator):
    (labels, y), rng = lots(1), np.random.default_rng(1)
    y["entry"] = np.where(np.char.startswith(labels, "field"), y.lower / 3, 0)
    y["horizon"] = np.where(labels == "complete 0", 9, np.inf)
    counts = rng.integers(0, 4, len(y)) + np.isin(labels, ["alone", "at zero"])
    assert_like_single_fits(estimator, labels, y, counts)


@pytest.mark.parametrize("cls", CLASSES)
def test_every_estimator_takes_groups_that_stop_at_a_failure(cls):
    scheme, rng = lc.TypeII(14, 12), np.random.default_rng(0)
    tests = 1 + rng.weibull(2, (3, 12))
    y = np.vstack([scheme.to_units(times) for times in tests])
    model = lc.ByGroup(cls()).fit(np.repeat([0, 1, 2], 14), y)
    for group in model.estimators_:
        assert_allclose(
            model.quantile(0.3)[group], cls().fit(tests[group], scheme).quantile(0.3), rtol=1e-5
        )


def test_an_estimator_that_needs_a_design_says_so_for_other_groups():
    model = lc.ByGroup(lc.WeibullBLUE()).fit(*lots())
    assert "needs a scheme" in model.reasons_["clock 0"]
    for targets in (None, TARGETS):
        table = model.conf_int(targets=targets)
        for label in ("same design 1", "gaps 0"):
            assert_allclose(table.loc[label], model.estimators_[label].conf_int(targets=targets))


def test_a_group_without_an_estimate_has_no_estimator():
    model = lc.ByGroup(lc.WeibullMLE()).fit(*lots())
    with pytest.raises(lc.EstimationError, match=r"'none 0'.*no failures"):
        model.estimators_["none 0"]
    assert "none 0" not in model.estimators_
    assert model.estimators_.get("unknown") is None
    assert list(model.estimators_) == list(model.params_.dropna().index)
    assert "no failures" in model.summary().as_text()
    counted = lc.ByGroup(lc.RayleighMLE()).fit([1, 2], [1.0, 2.0], [2, 0])
    assert "no units" in counted.reasons_[2]


DAY = datetime.date(2020, 1, 1)


@pytest.mark.parametrize(
    ("groups", "labels"),
    [
        (["b", "a", "b"], ["a", "b"]),
        (np.array([[7], [2], [7]]), [2, 7]),
        ([[7], [2], [7]], [2, 7]),
        ([True, False, True], [False, True]),
        (["1", 1, "1"], ["1", 1]),
        ([("x", 2), ("x", 1), ("x", 2)], [("x", 1), ("x", 2)]),
        ([DAY, DAY.min, DAY], [DAY.min, DAY]),
        (pd.Categorical(["high", "low", "high"], ["low", "unused", "high"]), ["low", "high"]),
        (pd.Series([3, 1, 3], dtype="Int64"), [1, 3]),
        (pd.DataFrame({"lot": [1, 1, 1], "line": ["b", "a", "b"]}), [(1, "a"), (1, "b")]),
        (pl.Series("lot", ["b", "a", "b"], pl.Categorical), ["a", "b"]),
        (pl.DataFrame({"lot": [2.5, 0.5, 2.5]}), [0.5, 2.5]),
    ],
)
def test_labels_of_any_kind(groups, labels, tmp_path):
    times = [2.0, 5.0, 4.0]
    model = lc.ByGroup(lc.ExponentialMLE(location=0)).fit(groups, times)
    lc.save(model, tmp_path / "groups.json")
    for each in (model, lc.load(tmp_path / "groups.json"), pickle.loads(pickle.dumps(model))):
        assert list(each.params_.index) == labels
        assert sorted(each.estimators_[label].scale_ for label in labels) == [3, 5]
        assert_allclose(each.score(groups, times), -1 - np.log(45) / 3)
        assert len(each.conf_int()) == 2
        assert "2, of which 2" in each.summary().as_text()


@pytest.mark.parametrize(
    ("groups", "y", "message"),
    [
        (["a", None], [1, 2], "got none at position 1"),
        (pd.DataFrame({"a": [1, 1], "b": [np.nan, 1]}), [1, 2], "got none at position 0"),
        (["a"], [1, 2], "groups has 1 rows, but y has 2"),
        ("lot", [1, 2], "a label for each row"),
        ([{}, {}], [1, 2], "labels such as"),
        ([1, 1, 2, 2], [1, 2, 3, -4], "not be negative"),
        ([1, 2], [1, 2], "No group has an estimate"),
    ],
)
def test_bad_data_leave_the_fit_as_it_was(groups, y, message):
    model = lc.ByGroup(lc.WeibullMLE()).fit([0, 0], [1, 2])
    with pytest.raises((ValueError, TypeError), match=message):
        model.fit(groups, y)
    assert list(model.estimators_) == [0]


def test_one_large_group_does_not_pad_the_small_ones():
    labels = np.r_[np.zeros(50_000, int), np.repeat(np.arange(1, 5001), 3)]
    times = np.random.default_rng(0).weibull(2, len(labels))
    tracemalloc.start()
    try:
        model = lc.ByGroup(lc.WeibullMLE()).fit(labels, times)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 40 * times.nbytes
    assert_allclose(model.params_.loc[0], lc.WeibullMLE().fit(times[:50_000]).params_)


def test_scores_choose_between_models():
    rng, labels = np.random.default_rng(0), np.repeat(["a", "b"], 30)
    y = lc.lifetimes(rng.weibull(3, 60) * np.repeat([1, 5], 30))
    folds = list(StratifiedKFold(3).split(y, labels))
    search = GridSearchCV(lc.ByGroup(lc.WeibullMLE()), {"estimator__shape": [1, 3]}, cv=folds)
    model = search.fit(labels, y).best_estimator_
    assert model.estimator.shape == 3
    assert_allclose(60 * model.score(labels, y), model.loglik_.sum())
    with pytest.raises(ValueError, match="seen by fit, got 'c'"):
        model.score(["c"], [1.0])


def test_other_estimators_are_fitted_one_by_one(tmp_path):
    labels, times = np.repeat(["a", "b", "c"], [9, 9, 1]), np.arange(1.0, 20)
    boot = lc.Bootstrap(lc.WeibullMLE(), 200, random_state=0)
    lc.save(lc.ByGroup(boot).fit(labels, times), tmp_path / "groups.json")
    model, alone = lc.load(tmp_path / "groups.json"), boot.fit(times[9:18])
    assert_allclose(model.conf_int().loc["b"], alone.conf_int())
    assert_allclose(model.bse_.loc["b"], alone.bse_)
    assert_allclose(model.survival([9, 12]).loc["b"], alone.survival([9, 12]))
    assert list(model.reasons_.index) == ["c"]
    assert lc.ByGroup(MeanLife()).fit(labels, times).params_.scale.tolist() == [5, 14, 19]


def test_a_bootstrap_goes_inside():
    with pytest.raises(TypeError, match="other way round"):
        lc.Bootstrap(lc.ByGroup(lc.WeibullMLE())).fit(["a", "a"], [1.0, 2.0])


def test_groups_may_have_different_failure_modes():
    y = lc.lifetimes([1, 2, 3, 4, 6], mode=["seal", "seal", "bolt", "seal", "seal"])
    model = lc.ByGroup(lc.FailureModes(lc.ExponentialMLE(location=0))).fit(list("aaabb"), y)
    scales = ["scale[bolt]", "scale[seal]"]
    assert_allclose(model.params_[scales], [[6, 3], [np.nan, 5]])
    assert model.conf_int().lower.isna().tolist() == [False, False, True, False]
    assert "scale[bolt]" in model.summary().as_text()


def test_groups_without_a_family():
    model = lc.ByGroup(lc.NonparametricMLE()).fit(list("aaaabb"), [1, 2, 3, 4, 2, 6])
    assert_allclose(model.survival(3), [0.25, 0.5])
    assert_allclose(model.conf_int().loc["b"], lc.NonparametricMLE().fit([2, 6]).conf_int())
    assert "Quantile(0.5)" in model.summary().as_text()


def test_a_weak_fit_is_named():
    y = lc.lifetimes([1, 2, 3, 1, 2, 3, 90], [1, 1, 1, 1, 1, 1, 0])
    with pytest.warns(lc.WeakResultWarning, match=r"1 of 2 groups .*'a'.*estimated as 1"):
        lc.ByGroup(lc.LimitedPopulation(lc.WeibullMLE())).fit(list("aaabbbb"), y)


def test_all_groups_share_one_probability_paper():
    model = lc.ByGroup(lc.WeibullMLE()).fit(["$a$"] * 3 + ["_b"] * 3, [1, 2, 4, 3, 5, 9])
    ax = lc.plot_probability(model, ax=Figure().subplots())
    names = [
        text.split(":")[0].strip() for text in ax.get_legend_handles_labels()[1] if ":" in text
    ]
    assert names == [r"\$a\$", "_b"]
    many = lc.ByGroup(lc.RayleighMLE()).fit(np.arange(51), np.arange(1, 52))
    with pytest.raises(ValueError, match="at most 50 groups"):
        lc.plot_probability(many)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
@pytest.mark.filterwarnings("ignore::lifecens.WeakResultWarning")
def test_workers_and_a_dask_cluster_change_nothing(tmp_path, capsys):
    from distributed import Client, LocalCluster

    def answers(**options):
        model = lc.ByGroup(lc.WeibullMLE(), **options).fit(*lots(copies=1))
        tables = model.params_, model.reasons_, model.conf_int()
        return [table.to_csv() for table in tables], model.test_equal("shape", n_resamples=49)

    serial = answers()
    assert capsys.readouterr() == ("", "")
    with joblib.parallel_config(backend="threading"):
        assert answers(n_jobs=2, progress=True) == serial
    assert "groups/s" in capsys.readouterr().err
    options = {"host": "127.0.0.1", **DASK, "silence_logs": 60}
    cluster = LocalCluster(n_workers=1, threads_per_worker=2, local_directory=tmp_path, **options)
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        assert answers(n_jobs=2) == serial
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_what_the_reader_returns_is_y_with_its_flags_and_counts():
    table = {"hours": [3, 5, 9, 2, 4, 7], "status": list("FFSFFS"), "count": [1, 2, 4, 1, 1, 3]}
    data = lc.read_life_data(pd.DataFrame(table | {"lot": list("aaabbb")}), keep="lot")
    spelled_out = data.columns, lc.lifetimes(data.times, data.scheme), data.sample_weight
    for model in (lc.ByGroup(lc.WeibullMLE()), lc.AcceleratedLife(lc.WeibullMLE())):
        expected = model.fit(*spelled_out).params_, model.score(*spelled_out)
        assert model.fit(data.columns, data).params_.equals(expected[0])
        assert model.score(data.columns, data) == expected[1]
        with pytest.raises(ValueError, match="its own flags and counts"):
            model.fit(data.columns, data, data.sample_weight)
