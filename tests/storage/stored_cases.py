"""Objects of every kind that users store, and the answers that they must keep.

Run with a release on the path, this records them: ``python stored_cases.py stored_X.zip``.
"""

import io
import json
import pickle
import sys
import warnings
import zipfile
from contextlib import suppress

import joblib
import numpy as np
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler

import lifecens as lc

TIMES = np.array([0.4, 0.7, 1.1, 1.6, 2.3, 3.1])
BOUNDS = [[-np.inf, 0.5], [0.5, 1], [1, 2], [1.5, 1.5], [0.8, 0.8], [2, np.inf]]
DATA = {
    "plain": (TIMES,),
    "complete": (TIMES, lc.Complete(6)),
    "type-ii": (TIMES, lc.TypeII(9, 6)),
    "doubly": (TIMES, lc.DoublyTypeII(10, 1, 3)),
    "multiply": (TIMES, lc.MultiplyTypeII(12, [2, 3, 5, 6, 9, 10])),
    "progressive": (TIMES, lc.ProgressiveTypeII([1, 0, 2, 0, 0, 1])),
    "first-failure": (TIMES, lc.ProgressiveFirstFailure([1, 0, 0, 1, 0, 0], 3)),
    "type-i": (TIMES, lc.TypeI(9, 3.5)),
    "hybrid": (TIMES, lc.Hybrid(9, 6, 2.5, "last")),
    "no-failure": ([], lc.TypeI(9, 3.5)),
    "flags": (TIMES, [1, 1, 0, 1, 1, 0], [2, 3, 1, 4, 2, 5]),
    "bounds": (BOUNDS, None, [2, 3, 4, 2, 1, 5]),
}
DEFAULT = [
    *(f"Exponential{method}" for method in ("MLE", "BLUE", "SLE", "MRE", "AMLE", "Bayes")),
    *(f"Weibull{method}" for method in ("MLE", "AMLE", "BLUE", "RankRegression")),
    *("RayleighMLE", "RayleighBayes", "LognormalMLE", "LoglogisticMLE", "NormalMLE"),
]
# The standard errors of these estimators simulate nothing.
REGULAR = (lc.WeibullMLE, lc.RayleighMLE, lc.LognormalMLE, lc.LoglogisticMLE, lc.NormalMLE)
SETTINGS = [
    ("ExponentialMLE", {"location": 0}),
    ("ExponentialBLUE", {"location": "mre"}),
    ("ExponentialBLUE", {"location": 0.1}),
    ("ExponentialAMLE", {"form": "linear", "location": "unbiased"}),
    ("ExponentialBayes", {"prior_shape": 3, "prior_scale": 5, "location": 0.1}),
    ("RayleighBayes", {"prior_shape": 2, "prior_scale": 3, "loss": "linex", "loss_param": 0.5}),
    ("RayleighBayes", {"loss": "entropy", "loss_param": 2}),
    ("WeibullMLE", {"shape": 1.5}),
    ("WeibullMLE", {"scale": 3}),
    ("WeibullMLE", {"shape": 2, "scale": 3}),
    ("WeibullAMLE", {"form": "quadratic", "scale": 3}),
    ("WeibullBLUE", {"scale": 3}),
    ("WeibullRankRegression", {"direction": "y-on-x"}),
]


class Labelled(lc.WeibullMLE):
    """A user's subclass, with a setting, a fitted attribute and a ``fit`` of its own."""

    def __init__(self, shape=None, label="lot"):
        super().__init__(shape)
        self.label = label

    def fit(self, times, scheme=None, sample_weight=None):
        self.rows_ = len(times)
        return super().fit(times, scheme, sample_weight)


class OwnState(lc.WeibullMLE):
    """A user's subclass that restores itself without asking its base class."""

    def __setstate__(self, state):
        vars(self).update(state)


class MeanLife(BaseEstimator):
    """A user's own estimator."""

    def fit(self, times, scheme=None):
        self.params_ = {"scale": float(np.mean(times))}
        return self

    @property
    def distribution_(self):
        return stats.expon(**self.params_)


def halve(times):
    return times / 2


def estimators():
    for name, settings in [*((name, {}) for name in DEFAULT), *SETTINGS]:
        model = getattr(lc, name)(**settings)
        label = "-".join([name, *map(str, settings.values())])
        yield f"{label} unfitted", model
        for kind in ("type-ii", "bounds", "no-failure") if settings else DATA:
            with suppress(ValueError):  # Not every method takes every kind of data.
                yield f"{label} {kind}", clone(model).fit(*DATA[kind])
        if settings:
            default, data = getattr(lc, name)(), DATA["doubly"]
            yield f"{label} then reset", clone(model).fit(*data).set_params(**default.get_params())
            yield f"{label} set later", clone(default).fit(*data).set_params(**settings)
            yield f"{label} refitted", default.fit(*data).set_params(**settings).fit(*data)
    yield "user subclass", Labelled(1.5, "B").fit(*DATA["type-ii"])
    yield "user state", OwnState().fit(*DATA["type-ii"])


def bootstraps():
    column = (TIMES[:, None], lc.TypeII(9, 6))
    scaled = make_pipeline(MaxAbsScaler(), lc.WeibullMLE())
    cases = {
        **{kind: (lc.WeibullMLE(), DATA[kind]) for kind in ("doubly", "type-i", "flags", "bounds")},
        "fixed": (lc.WeibullMLE(shape=2), DATA["hybrid"]),
        "linear": (lc.ExponentialBLUE(), DATA["multiply"]),
        "location": (lc.ExponentialMLE(), DATA["type-i"]),
        "failing": (lc.WeibullMLE(), ([1.0, 2.0, 2.5], lc.TypeI(9, 3))),
        "bayes": (lc.RayleighBayes(2, 3, "linex", 0.5), DATA["first-failure"]),
        "bayes-gaps": (lc.RayleighBayes(2, 3), DATA["multiply"]),
        "bayes-bounds": (lc.ExponentialBayes(2, 3), DATA["bounds"]),
        "scaled": (scaled, column),
        "user function": (make_pipeline(FunctionTransformer(halve), lc.WeibullMLE()), column),
        "user curved": (make_pipeline(FunctionTransformer(np.log), lc.NormalMLE()), column),
        "user subclass": (Labelled(), DATA["type-ii"]),
        "user estimator": (MeanLife(), DATA["complete"]),
        "user scaled": (make_pipeline(MaxAbsScaler(), MeanLife()), column),
    }
    for label, (model, data) in cases.items():
        yield f"Bootstrap {label}", lc.Bootstrap(model, 30, random_state=0).fit(*data)
    yield "Bootstrap unfitted", lc.Bootstrap(lc.WeibullMLE(2), 50, "t", np.random.default_rng(1))
    changed = lc.Bootstrap(lc.WeibullMLE(), 30, random_state=0).fit(*DATA["type-ii"])
    yield "Bootstrap set later", changed.set_params(estimator__shape=2, n_resamples=99)
    yield "pipeline", clone(scaled).fit(*column)


def values():
    model = lc.WeibullMLE().fit(*DATA["type-ii"])
    yield "schemes", [data[1] for data in DATA.values() if isinstance(data[-1], lc.Scheme)]
    yield "targets", [lc.Survival(1), lc.Hazard([1, 2]), lc.Quantile(0.1), lc.Mean()]
    yield "life data", lc.LifeData(TIMES, lc.TypeII(9, 6))
    yield "goodness of fit", lc.goodness_of_fit(model, n_resamples=99)
    yield "removal plan", lc.optimal_removals(6, 3, stats.weibull_min(2), lc.Mean())
    yield "summary", model.summary()
    yield "errors", [lc.EstimationError("no estimate"), lc.FailedReplicatesWarning("3 failed")]
    yield "grid", lc.grid(lc.WeibullAMLE(), form=["linear", "quadratic"])
    yield "user references", [lc.LognormalMLE, lc.TypeI, lc.Scheme, lc.compare, lc.rank_models]


def cases():
    with warnings.catch_warnings(action="ignore"):
        return dict([*estimators(), *bootstraps(), *values()])


def answers(value):
    """Texts and lists of numbers, by name. None rests on a default method or a new simulation."""
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return {"text": [getattr(item, "__name__", None) or repr(item) for item in items]}
    if isinstance(value, tuple):
        return {"text": [type(value).__name__, *map(repr, value)]}
    if not hasattr(value, "fit"):
        return {"text": str(value).split()}
    if hasattr(value, "steps"):
        return {"survival": value.predict([[1.0], [2.0]]).tolist()}
    found = {"text": repr(value).split(" at 0x")[0].split()}
    if not hasattr(value, "params_"):
        return found
    numbers = {"survival": value.survival([1.0, 2.0])}
    targets = [lc.Survival(1.0)]
    if isinstance(value, lc.Bootstrap):
        numbers |= {"parameters": value.replicates_, "replicates": value.replicates(targets)}
        methods = ["percentile", "t"]
    else:
        numbers |= {"parameters": value.params_, "fit": [value.loglik_, value.aic_, value.bic_]}
        numbers |= {"curves": [value.hazard(1.0), value.quantile(0.1), getattr(value, "rows_", 0)]}
        methods = ["likelihood-ratio", "wald"] if isinstance(value, REGULAR) else []
    for method in methods:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            numbers[method] = value.conf_int(targets=targets, method=method)
    return found | {key: np.ravel(array).astype(float).tolist() for key, array in numbers.items()}


def record(path):
    expected = {}
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED) as archive:
        files = {}
        for index, (label, value) in enumerate(cases().items()):
            expected[label] = answers(value)
            simple = label.split()[0].split("-")[0] in DEFAULT
            for protocol in [index % 6] if simple else [0, 2, 5]:
                files[f"{label}/protocol {protocol}"] = pickle.dumps(value, protocol)
            if not simple or index % 10 == 0:
                joblib.dump(value, buffer := io.BytesIO())
                files[f"{label}/joblib"] = buffer.getvalue()
        # One member compresses many times better than a member for each file.
        archive.writestr("files.pickle", pickle.dumps(files, 4))
        archive.writestr("answers.json", json.dumps(expected))


if __name__ == "__main__":
    import stored_cases  # so that pickles name the users' classes by this module

    stored_cases.record(sys.argv[1])
