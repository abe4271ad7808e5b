"""``save`` and ``load``: the same answers, strict JSON, and a named cause for each bad file."""

import datetime
import hashlib
import json
import os
import pickle
import tracemalloc
from collections import OrderedDict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from stored_cases import DATA, Labelled, answers, cases

import lifecens as lc
from lifecens._io.storage import files


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.json"


@pytest.fixture
def saved(path):
    lc.save(lc.WeibullMLE().fit(*DATA["type-ii"]), path)
    return path


def through(value, path):
    lc.save(value, path)
    json.loads(path.read_text(), parse_constant=pytest.fail)
    return lc.load(path)


def test_every_kind_of_model_gives_the_same_answers(path):
    originals = {label: value for label, value in cases().items() if "user" not in label}
    for label, value in through(originals, path).items():
        assert type(value) is type(originals[label])
        np.testing.assert_equal(answers(value), answers(originals[label]), err_msg=label)


TABLE = pd.DataFrame(
    {
        "x": [1.5, np.nan],
        "n": pd.array([1, None], "Int64"),
        "text": ["a", None],
        "string": pd.array(["a", None], "string"),
        "lot": pd.Categorical(["b", "a"], ["b", "a", "c"], ordered=True),
        "band": pd.cut([1, 5], [0, 2, 9]),
        "day": pd.to_datetime(["2020-01-01", None]),
        "zoned": pd.to_datetime(["2020-01-01", None]).tz_localize("Europe/Paris"),
        "month": pd.period_range("2020-01", periods=2, freq="M"),
        "age": pd.to_timedelta([1, 2], "D"),
        0: [True, False],
    }
).set_axis(pd.MultiIndex.from_tuples([("a", 1), ("a", 1)], names=["lot", None]))


@pytest.mark.parametrize(
    "table", [TABLE, TABLE.reset_index(drop=True)[:0], TABLE[[]], TABLE.set_index("month")]
)
def test_tables(table, path):
    pd.testing.assert_frame_equal(through(table, path), table)


def test_results_keep_their_notes(path):
    model = lc.WeibullMLE().fit(*DATA["flags"])
    table = model.conf_int(method="wald")
    again, parameters = through((table, model.params_), path)
    assert (again.equals(table), again.attrs) == (True, table.attrs)
    pd.testing.assert_series_equal(parameters, model.params_)


@pytest.mark.parametrize(
    "value",
    [
        {1: "a", ("b", 2.5): None, "$": "tuple", "µ\n": [np.inf, -np.inf, np.nan, -0.0, 10**30]},
        [np.float32(0.1), np.int8(3), np.bool_(True), np.str_("a"), np.datetime64("2020-01-02")],
        [np.array([["a", "bc"]]), np.empty((0, 2)), np.array(2.0), np.array([(1, 2), "a"], object)],
        [datetime.date(2020, 1, 2), datetime.datetime(2020, 1, 2, 3), pd.Timestamp("2020-01-02")],
        [pd.Period("2020Q2"), pd.Interval(0, 1.5), pd.Timedelta(3, "h"), pd.NA, pd.NaT, {1, 2}],
    ],
)
def test_labels_and_numbers(value, path):
    assert repr(through(value, path)) == repr(value)


def test_scipy_families_and_priors(path):
    family, prior = through([stats.gamma, stats.gamma(2, scale=3)], path)
    assert family is stats.gamma
    assert (prior.mean(), prior.var()) == (6, 18)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
@pytest.mark.parametrize("kind", [np.random.Generator, np.random.RandomState])
def test_a_generator_goes_on_where_it_was(kind, bits, path):
    rng = kind(bits(1))
    assert through(rng, path).random() == rng.random()


def looped():
    model = lc.WeibullMLE()
    model.owner = model
    return model


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (Labelled(), "model: its class, Labelled, is not a public class"),
        (lc.Bootstrap(make_pipeline(FunctionTransformer(np.log))), r"\.func: it is a function"),
        (make_pipeline(StandardScaler(), memory="cache"), "cannot have a cache"),
        ({"prior": stats.rv_histogram(([1], [0, 1]))}, "model.prior: .* of your own"),
        (OrderedDict(), "OrderedDict"),
        (np.array([1j]), "complex128"),
        (looped(), "contains itself"),
    ],
    ids=range(7),
)
def test_what_cannot_be_saved_is_refused_and_the_old_file_stays(value, reason, saved):
    before = saved.read_bytes()
    with pytest.raises((TypeError, ValueError), match=reason):
        lc.save(value, saved)
    assert saved.read_bytes() == before


@pytest.mark.parametrize("step", ["fsync", "replace"])
def test_a_full_disk_leaves_the_old_file_and_nothing_else(step, saved, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    before = saved.read_bytes()
    monkeypatch.setattr(os, step, fail)
    with pytest.raises(OSError, match="No space"):
        lc.save(lc.NormalMLE(), saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX links and permissions")
def test_saving_keeps_links_and_permissions(saved):
    saved.chmod(0o600)
    (link := saved.with_name("link")).symlink_to(saved)
    lc.save(lc.Mean(), str(link))
    assert (lc.load(saved), saved.stat().st_mode & 0o777) == (lc.Mean(), 0o600)


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="no folder"):
        lc.save(lc.Mean(), tmp_path / "absent/model.json")
    with pytest.raises(IsADirectoryError):
        lc.save(lc.Mean(), tmp_path)
    with pytest.raises(TypeError, match="path must be"):
        lc.save("model.json", lc.Mean())


def test_save_and_load_share_one_limit_of_size(saved, monkeypatch):
    before, model = saved.read_bytes(), lc.load(saved)
    monkeypatch.setattr(files, "MAX_BYTES", len(before))
    assert through(model, saved).shape_ == model.shape_
    monkeypatch.setattr(files, "MAX_BYTES", len(before) - 1)
    with pytest.raises(ValueError, match=r"model\.json: it is too large"):
        lc.load(saved)
    with pytest.raises(ValueError, match="may have at most"):
        lc.save(model, saved)
    assert saved.read_bytes() == before


@pytest.mark.skipif(os.name == "nt", reason="needs sparse files")
def test_a_huge_file_is_refused_unread(path):
    path.touch()
    os.truncate(path, 3 * 10**9)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="at most 500,000,000 bytes"):
            lc.load(path)
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX pipes")
def test_a_pipe_is_read_up_to_the_limit(saved, monkeypatch):
    def through_a_pipe():
        reader, writer = os.pipe()
        os.write(writer, saved.read_bytes())
        os.close(writer)
        with open(reader):
            return lc.load(f"/dev/fd/{reader}")

    assert through_a_pipe().shape_ == lc.load(saved).shape_
    monkeypatch.setattr(files, "MAX_BYTES", 100)
    with pytest.raises(ValueError, match="too large"):
        through_a_pipe()


def test_labels_backed_by_arrow(path):
    pa = pytest.importorskip("pyarrow")
    days = [datetime.date(2020, 1, 2), datetime.date(2021, 3, 4)]
    moments = [datetime.datetime(2020, 1, 2, 3), datetime.datetime(2021, 3, 4, 5)]
    kinds = [
        (["a", "b"], pa.string()),
        (["a", "b"], pa.large_string()),
        ([7, 2**62 + 1], pa.int64()),
        ([1, 2], pa.uint8()),
        ([0.5, 1.5], pa.float32()),
        ([False, True], pa.bool_()),
        (days, pa.date32()),
        (moments, pa.timestamp("s")),
        (moments, pa.timestamp("us", "UTC")),
        ([1, 2], pa.duration("s")),
    ]
    for labels, kind in kinds:
        column = pd.Series(labels * 3, dtype=pd.ArrowDtype(kind))
        model = lc.ByGroup(lc.WeibullMLE()).fit(column, [3, 5, 9, 11, 14, 40])
        again = through(model, path)
        assert again.mean().to_dict() == model.mean().to_dict(), kind
        assert "arrow" not in path.read_text()
        assert through(column.shift(), path).isna().tolist() == [True] + [False] * 5


def test_a_file_cut_anywhere_is_called_cut_short(saved):
    whole = saved.read_bytes().rstrip()
    for length in reversed(range(len(whole))):
        os.truncate(saved, length)
        with pytest.raises(ValueError, match="it is cut short"):
            lc.load(saved)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.7", "0.8", "it was altered"),
        ("0.7", "NaN", "it was altered"),
        ("0.7", "0..7", "it was altered"),
        ("WeibullMLE", "LoglogisticMLE", "it was altered"),
        ('"sha256"', '"sum"', "it was altered"),
        ('"version": 1', '"version": "1"', "it was altered"),
        ('"version": 1', '"version": 99', "format 99 by a newer release"),
        ('"lifecens"', '"other"', "not written by lifecens.save"),
    ],
)
def test_a_changed_file_names_the_cause(old, new, cause, saved):
    saved.write_text(saved.read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=cause):
        lc.load(saved)


@pytest.mark.parametrize(
    ("content", "cause"),
    [(pickle.dumps(1), "is a pickle"), (b"time\n1\n", "not JSON"), (b"[]", "not written by")],
)
def test_other_files(content, cause, path):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        lc.load(path)


def test_indenting_and_line_ends_alter_nothing(saved):
    shape = lc.load(saved).shape_
    saved.write_text(
        json.dumps(json.loads(saved.read_text()), indent=2), "utf-8-sig", newline="\r\n"
    )
    assert lc.load(saved).shape_ == shape


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ({"$": "object", "name": "builtins.print", "arguments": {}}, "no class"),
        ({"$": "object", "name": "lifecens.compare", "arguments": {}}, "no class"),
        ({"$": "estimator", "name": "lifecens.TypeII", "state": {}}, "not an estimator"),
        ({"$": "estimator", "name": "lifecens.NormalMLE", "state": {"fit": 1}}, "replace a method"),
        ({"$": "distribution", "name": "describe", "args": [], "kwds": {}}, "not among"),
        ({"$": "scikit-learn", "name": "Normalizer", "state": {}}, "not among"),
        ({"$": "function", "name": "print"}, "not among"),
    ],
)
def test_a_right_checksum_does_not_widen_what_a_file_may_hold(content, cause, path):
    document = {"format": "lifecens", "version": 1, "release": "0", "content": content}
    checksum = hashlib.sha256(json.dumps(document, separators=(",", ":")).encode()).hexdigest()
    path.write_text(json.dumps(document | {"sha256": checksum}))
    with pytest.raises(ValueError, match=cause):
        lc.load(path)


def test_a_file_in_format_1_keeps_its_answers():
    stored = lc.load(Path(__file__).parents[2] / "data/stored_format_1.json")
    for label, (value, expected) in stored.items():
        found = answers(value)
        for key, old in expected.items():
            assert found[key] == (old if key == "text" else pytest.approx(old, nan_ok=True)), label
