"""Objects of every kind that users store, and which of their answers they must keep.

Run with a release on the path, this records them: ``python stored_cases.py stored_X.zip``.
Use the lowest declared versions of the dependencies, whose pickles the later ones open.
"""

import io
import json
import pickle
import sys
import tempfile
import warnings
import zipfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from scipy import stats
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler, StandardScaler
from stored_answers import REGULAR, answers, basic, stresses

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


def bootstraps(scaler):
    column = (TIMES[:, None], lc.TypeII(9, 6))
    scaled = make_pipeline(scaler, lc.WeibullMLE())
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
        "user scaled": (make_pipeline(scaler, MeanLife()), column),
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


def cases(scaler=None):
    with warnings.catch_warnings(action="ignore"):
        return dict([*estimators(), *bootstraps(scaler or MaxAbsScaler()), *values()])


def field_data():
    """Sixty units in three lots, in each form that field data take. No two ages are tied."""
    rng = np.random.default_rng(2)
    life = 0.3 + np.r_[0.5 * rng.weibull(3, 20), 2.5 * rng.weibull(4, 40)][rng.permutation(60)]
    end = rng.uniform(2, 4, 60)
    times, failed = np.minimum(life, end), life <= end
    lower = np.where(failed, np.floor(times * 2) / 2, times)
    inspected = np.c_[lower, np.where(failed, lower + 0.5, np.inf)]
    inspected[::4] = np.c_[times, np.where(failed, times, np.inf)][::4]
    mode = np.where(failed, np.where(times + rng.normal(0, 0.6, 60) < 1.5, "seal", "wear"), None)
    entry = times * rng.uniform(0.05, 0.5, 60)
    single = 0.5 + 1.5 * rng.weibull(2.2, 60)
    return {
        "field": (lc.lifetimes(times, failed),),
        "counts": (lc.lifetimes(times, failed), None, rng.integers(1, 4, 60)),
        "inspections": (inspected,),
        "entry": (lc.lifetimes(times, failed, entry=entry),),
        "horizon": (lc.lifetimes(times[failed], horizon=end[failed]),),
        "late": (lc.lifetimes(np.minimum(single, 2.6), single < 2.6),),
        "early": (lc.lifetimes(np.minimum(life, 1.3), life < 1.3),),
        "uncensored": (single,),
        "modes": (lc.lifetimes(times, mode=mode),),
        "modes-entry": (lc.lifetimes(times, mode=mode, entry=entry), None, rng.integers(1, 4, 60)),
    }


FIELD = field_data()
CLOCKS = {
    "progressive-hybrid": (TIMES[:5], lc.ProgressiveHybrid([1, 0, 2, 0, 0, 1], 2.5)),
    "adaptive": (TIMES, lc.AdaptiveProgressive([1, 0, 2, 0, 0, 1], 1.0)),
}
EVERY = DATA | CLOCKS | FIELD
# These have many exact failure times, and no other censoring than survivors.
ORDINARY = {"complete", "type-ii", "progressive", "field", "counts", "late"}
LOTS = np.tile(["a", "b", "c"], 20)
LEVELS = pd.DataFrame(
    {
        "volts": np.repeat([10.0, 20.0, 30.0], 20),
        "celsius": np.tile([60.0, 85.0, 110.0, 125.0], 15),
        "lot": LOTS.astype(object),
    }
)
# A MaxAbsScaler stored by scikit-learn 1.6 does not work in 1.9, but this one does.
SCALER = StandardScaler(with_mean=False)
PRIORS = {"shape": stats.lognorm(0.3, scale=2), "scale": stats.lognorm(0.5, scale=2)}


def fitted(label, model, *kinds, before=()):
    """The model on each kind of data that it takes, with ``before`` as its groups or stresses."""
    for kind in kinds:
        data = EVERY[kind]
        with suppress(ValueError, TypeError):  # Not every pairing works.
            arguments = (*before, data[0], *data[2:]) if before else data
            yield f"{label} {kind}", clone(model).fit(*arguments)


def families():
    """Each estimator of one distribution, with the kinds of data that suit it best first."""
    weibull, kinds = lc.WeibullMLE(), ("field", "inspections", "entry", "progressive", "counts")
    for name in ("Weibull", "Lognormal", "Loglogistic", "Gamma"):
        family = getattr(lc, f"{name}MLE")
        yield name, family(), (*kinds, "horizon", *CLOCKS)
        yield f"{name}-known-threshold", family(location=0.2), ("late", "inspections", "entry")
        yield f"{name}-threshold", family(location=None), ("late", "uncensored")
    for name in ("Normal", "Logistic", "Gumbel", "Rayleigh", "Exponential", "GeneralizedGamma"):
        yield name, getattr(lc, f"{name}MLE")(), ("late", *kinds[1:])
    yield "Exponential-0", lc.ExponentialMLE(location=0), kinds
    yield "Weibull-shape", lc.WeibullMLE(shape=2), kinds[:2]
    yield "Gamma-shape", lc.GammaMLE(shape=2), kinds[:2]
    yield "Gamma-scale", lc.GammaMLE(scale=1), kinds[:1]
    yield "Rayleigh-Bayes", lc.RayleighBayes(2, 3), kinds[:3]
    yield "Weibull-AMLE", lc.WeibullAMLE(), ("uncensored",)
    yield "Weibull-ranks", lc.WeibullRankRegression(), kinds[:1]
    yield "Lognormal-ranks", lc.LognormalRankRegression(), ("field", "doubly", "counts")
    yield "Lognormal-ranks-y", lc.LognormalRankRegression("y-on-x"), ("field",)
    yield "Nonparametric", lc.NonparametricMLE(), (*kinds, "doubly", "bounds", "no-failure")
    yield "MLE-invgauss", lc.MLE(stats.invgauss), kinds[:3]
    yield "MLE-fatiguelife", lc.MLE(stats.fatiguelife, {"loc": 0.1}), ("late",)
    yield "MLE-burr12", lc.MLE(stats.burr12, {"d": 2}), ("late",)
    yield "MLE-gumbel_r", lc.MLE(stats.gumbel_r), ("late",)
    yield "MLE-threshold", lc.MLE(stats.weibull_min, {"loc": None}), ("late",)
    yield "MPS", lc.MPS(weibull), ("uncensored", "progressive", "type-ii", "field")
    yield "MPS-threshold", lc.MPS(lc.WeibullMLE(location=None)), ("uncensored",)
    yield "Bayes", lc.Bayes(weibull, PRIORS), ("field", "type-i", "bounds")
    yield "Bayes-linex", lc.Bayes(weibull, PRIORS, "linex", 0.5), ("progressive",)
    yield "Bayes-entropy", lc.Bayes(lc.GammaMLE(), PRIORS, "entropy", 2), ("type-ii",)
    yield "Bayes-absolute", lc.Bayes(lc.LognormalMLE(), loss="absolute"), ("field",)
    yield "Mixture", lc.Mixture(weibull), kinds[:3]
    yield "Mixture-3", lc.Mixture(lc.LognormalMLE(), 3), ("counts",)
    yield "Limited", lc.LimitedPopulation(weibull), ("early", "inspections")
    yield "Modes", lc.FailureModes(weibull), ("modes", "modes-entry")
    each = {"seal": lc.LognormalMLE(), "wear": lc.WeibullMLE(shape=3)}
    yield "Modes-dict", lc.FailureModes(each), ("modes", "modes-entry")
    yield "Modes-designed-out", lc.FailureModes(weibull, ["seal"]), ("modes",)


# These differ from another of the families only in a setting, so they go into no wrapper.
VARIANTS = (
    "Loglogistic-",
    "Gamma-s",
    "Lognormal-ranks-",
    "Bayes-",
    "Mixture-",
    "MLE-burr",
    "MLE-gum",
)


def pairings():
    """Each wrapper around each estimator that it takes."""
    for name, model, kinds in families():
        yield f"{name} not fitted", model
        yield from fitted(f"{name} on", model, *kinds)
        if name.startswith(VARIANTS):
            continue
        resampled = lc.Bootstrap(model, 20, random_state=0)
        yield from fitted(f"Bootstrap of {name}", resampled, kinds[0])
        yield from fitted(f"ByGroup of {name}", lc.ByGroup(model), kinds[0], before=[LOTS])
        accelerated = lc.AcceleratedLife(model, "power")
        yield from fitted(f"Accelerated {name}", accelerated, kinds[0], before=[LEVELS[["volts"]]])
        yield from fitted(f"Modes of {name}", lc.FailureModes(model), "modes")
        if name != "MLE-invgauss":  # That mixture takes long, and is stored as the others are.
            yield from fitted(f"Mixture of {name}", lc.Mixture(model), "field")
        yield from fitted(f"Limited of {name}", lc.LimitedPopulation(model), "early")
        yield from fitted(f"MPS of {name}", lc.MPS(model), "uncensored")
        yield from fitted(f"Bayes of {name}", lc.Bayes(model, loss="absolute"), "late")


def arrangements():
    """Groups, stresses and pipelines of several forms, and settings changed after the fit."""
    weibull, y = lc.WeibullMLE(), FIELD["field"][0]
    kinds = ("counts", "inspections", "entry")
    grouped = lc.ByGroup(weibull)
    yield "ByGroup not fitted", grouped
    yield from fitted("ByGroup lots", grouped, *kinds, before=[LOTS])
    yield from fitted("ByGroup columns", grouped, "uncensored", before=[LEVELS[["lot", "volts"]]])
    yield (
        "ByGroup with a reason",
        clone(grouped).fit(np.r_[np.arange(59) % 2, 7], FIELD["uncensored"][0]),
    )
    resampled = lc.Bootstrap(weibull, 20, random_state=0)
    yield from fitted("ByGroup resampled", lc.ByGroup(resampled), "field", before=[LOTS])
    yield from fitted("ByGroup user subclass", lc.ByGroup(Labelled()), "field", before=[LOTS])
    yield from fitted("ByGroup user estimator", lc.ByGroup(MeanLife()), "uncensored", before=[LOTS])
    yield from fitted("Bootstrap of Weibull", resampled, *kinds, "horizon", *CLOCKS)
    yield from fitted("Bootstrap bca", clone(resampled).set_params(method="bca"), "field")

    accelerated = lc.AcceleratedLife(weibull, {"volts": "power", "celsius": "arrhenius"})
    yield "Accelerated not fitted", accelerated
    yield from fitted("Accelerated three", accelerated, "field", *kinds, before=[LEVELS])
    array = LEVELS[["volts", "celsius"]].to_numpy()
    for name, relations in [
        ("linear", None),
        ("eyring", {1: "eyring"}),
        ("kelvin", {0: "eyring-kelvin", 1: "arrhenius-kelvin"}),
        ("user function", {0: halve}),
    ]:
        model = lc.AcceleratedLife(lc.LognormalMLE(), relations)
        yield from fitted(f"Accelerated {name}", model, "field", before=[array])
    scaled = make_pipeline(StandardScaler(), lc.AcceleratedLife(weibull))
    yield "pipeline of stresses", clone(scaled).fit(array, y)
    column = FIELD["uncensored"][0][:, None]
    for model in (lc.GammaMLE(), lc.MPS(weibull), lc.WeibullMLE(location=0.05)):
        yield f"pipeline of {model}", clone(make_pipeline(SCALER, model)).fit(column)

    system = lc.FailureModes(weibull).fit(*FIELD["modes"])
    yield "Modes without", system.without("wear")
    numbered = FIELD["modes"][0]["mode"].map({"seal": 1, "wear": 2})
    yield "Modes numbered", clone(system).fit(FIELD["modes"][0].assign(mode=numbered))
    for label, model, data, settings in [
        ("threshold", lc.WeibullMLE(location=None), FIELD["late"], {"location": 0}),
        ("MLE", lc.MLE(stats.invgauss), FIELD["late"], {"distribution": stats.lognorm}),
        ("MPS", lc.MPS(weibull), FIELD["uncensored"], {"estimator": lc.GammaMLE()}),
        ("Bayes", lc.Bayes(weibull, PRIORS), FIELD["late"], {"priors": None, "loss": "absolute"}),
        ("Mixture", lc.Mixture(weibull), FIELD["field"], {"n_components": 3}),
        ("Limited", lc.LimitedPopulation(weibull), FIELD["early"], {"estimator__shape": 2}),
        ("Modes", system, FIELD["modes"], {"estimator__shape": 2, "designed_out": ["seal"]}),
        ("ByGroup", grouped, (LOTS, y), {"estimator": lc.LognormalMLE()}),
        ("Accelerated", accelerated, (LEVELS, y), {"relations": None, "estimator__shape": 2}),
    ]:
        yield f"{label} changed", clone(model).fit(*data).set_params(**settings)


def results():
    weibull, y = lc.WeibullMLE(), FIELD["field"][0]
    grouped = lc.ByGroup(weibull).fit(LOTS, y)
    yield "clock schemes", [data[1] for data in CLOCKS.values()]
    yield "aged targets", [lc.Survival(1, age=2), lc.Quantile([0.1, 0.5], age=1), lc.Mean(age=3)]
    yield "hypothesis test", grouped.logrank_test()
    yield "summary of groups", grouped.summary()
    yield "life data with counts", lc.LifeData(*DATA["flags"])
    yield "table of bounds", clone(weibull).fit(y).conf_int(targets=[lc.Quantile(0.1), "shape"])
    warned = (lc.AmbiguousDataWarning, lc.UnusedColumnWarning, lc.WeakResultWarning)
    yield "warnings", [kind("take care") for kind in warned]
    for module in (lc, lc.datasets):
        for name in module.__all__:
            if callable(value := getattr(module, name)):
                yield f"reference to {name}", value


def conditions(models):
    for label, model in models.items():
        if isinstance(model, lc.AcceleratedLife) and hasattr(model, "params_"):
            row = pd.DataFrame(stresses(model)).iloc[0]
            named = row if hasattr(model, "feature_names_in_") else row.add_prefix("x")
            yield f"at {label}", model.at(named.to_dict())


def parts(models):
    """What users take from a model and may store by itself."""
    seen = set()
    for label, model in models.items():
        if not hasattr(model, "fit"):
            continue
        if hasattr(model, "estimators_"):
            yield f"estimators_ of {label}", model.estimators_
        borrowed = isinstance(model, lc.Bootstrap | lc.MPS)  # Theirs is that of a family.
        kind = type(model) if borrowed else repr(model), label.endswith("changed")
        if kind not in seen and hasattr(model, "distribution_"):
            seen.add(kind)
            yield f"distribution_ of {label}", model.distribution_
    for label in (
        *("Weibull on field", "GeneralizedGamma on late", "Mixture on field", "Modes on modes"),
        *("Weibull-threshold on late", "at Accelerated GeneralizedGamma late"),
    ):
        model = lc.Bayes(lc.WeibullMLE(shape=2), {"scale": models[label].distribution_})
        yield from fitted(f"prior from {label} for", model, "late")


@dataclass(frozen=True)
class Weekly(lc.Scheme):
    """A user's own scheme."""

    n: int

    def observe(self, lives, rng):
        return np.floor(lives), np.floor(lives) + 1


def ratio(scale, shape):
    return scale / shape


def extensions():
    """Users' families and schemes, the variants of ours, steps, incidence and repairs."""
    weibull, life = lc.WeibullMLE(), stats.weibull_min(2, scale=2)
    typed = lc.Family("typed", cdf=lambda t, scale, shape: 1 - np.exp(-((t / scale) ** shape)))
    share = lc.Family("share", sf=lambda t, q: q**t, limits={"q": (0, 1)}, start={"q": 0.5})
    yield "added family", typed
    yield "added member", typed(2, 1.5)
    yield "added user target", lc.Target("ratio", ratio)
    yield "added values", [lc.Steps([1, 2], [0.5]), lc.Expected([1, 2])]
    yield from fitted("added formula", lc.MLE(typed), "field", "inspections", "progressive")
    yield from fitted("added limits", lc.MLE(share), "field")
    yield from fitted("added fixed", lc.MLE(typed, {"shape": 2}, {"scale": 1}), "field")
    yield from fitted("added Bayes", lc.Bayes(lc.MLE(typed), PRIORS), "progressive")
    yield from fitted("added MPS", lc.MPS(lc.MLE(typed)), "progressive")
    yield from fitted("added Bootstrap", lc.Bootstrap(lc.MLE(typed), 20, random_state=0), "field")
    plan = [1, 0, 2, 0, 0, 1]
    for scheme in [
        lc.Hybrid(12, 6, 2, min_failures=4, min_time=1),
        lc.ProgressiveHybrid(plan, 1.5, 4),
        lc.AdaptiveProgressive(plan, 1, 2.5),
        lc.ProgressiveTypeII(plan, 2),
        lc.RandomRemovals(12, 6, 0.3),
        lc.Inspections(30, [1, 2, 3], 0.2),
        Weekly(20),
    ]:
        data, name = (scheme.sample(life, random_state=0), scheme), type(scheme).__name__
        yield f"added {name}", clone(weibull).fit(*data)
        yield f"added Bootstrap of {name}", lc.Bootstrap(weibull, 20, random_state=0).fit(*data)
    steps = pd.DataFrame({"volts": [lc.Steps([10, 20], [1]), lc.Steps([10, 30], [1.5])] * 30})
    yield from fitted("added steps", lc.AcceleratedLife(weibull, "power"), "field", before=[steps])
    yield from fitted("added incidence", lc.FailureModes(lc.NonparametricMLE()), "modes")
    for name, model in ("power law", weibull), ("curve", lc.NonparametricMLE()):
        yield from fitted(f"added {name}", lc.Repairable(model), "uncensored", before=[LOTS])
    study = lc.compare(weibull, lc.TypeII(9, 6), life, n_replicates=9, random_state=0)
    yield "added table", lc.study_table(study)


def every_case():
    with warnings.catch_warnings(action="ignore"):
        models = dict([*pairings(), *arrangements(), *extensions()])
        models = cases(SCALER) | models | dict(conditions(models))
        return models | dict([*parts(models), *results()])


def layers(model):
    """The estimator and all those inside it."""
    yield model
    inner = getattr(model, "estimator", None)
    for part in inner.values() if isinstance(inner, dict) else [inner] * (inner is not None):
        yield from layers(part)


def lasting(label, value):
    """The questions whose answers no better method will change."""
    if label.startswith("reference to"):
        return ["public"]
    if label.startswith("estimators_") and isinstance(value, Mapping):
        return ["labels", "members"]
    if hasattr(value, "ppf"):
        return ["distribution"]
    if isinstance(value, pd.DataFrame):
        return ["notes", "values"]
    if label == "pipeline of stresses":
        return ["predictions"]
    if not hasattr(value, "fit") or hasattr(value, "steps"):
        return basic(value)
    if isinstance(value, lc.Repairable):
        return ["text", "repairs"]
    if label.startswith("added incidence"):
        return ["text", "survival", "incidence"]
    if not hasattr(value, "params_") and not hasattr(value, "masses_"):
        return ["text"]
    inside = list(layers(value))
    composite = lc.Mixture | lc.LimitedPopulation | lc.FailureModes
    several = any(isinstance(model, composite) for model in inside)
    if isinstance(value, lc.Bootstrap):
        questions = ["text", "survival", "parameters"]
        if several or isinstance(value.estimator, lc.Bayes):
            return questions
        studentized = isinstance(value.estimator, REGULAR) and "threshold" not in label
        return [*questions, "replicates", "percentile", *["t"] * studentized]
    questions = ["text", "names", "parameters", "survival"]
    if isinstance(value, lc.ByGroup):
        questions += ["labels", "reasons", "loglik"]
    elif isinstance(value, lc.AcceleratedLife):
        questions += ["fit", "predictions"]
    elif isinstance(value, lc.NonparametricMLE):
        questions += ["loglik"]
    else:
        questions += ["fit", "curves", "incidence"]
    if any(isinstance(model, lc.Bootstrap) for model in inside):
        return [*questions, "percentile"]
    closed = (*REGULAR, lc.LogisticMLE, lc.GumbelMLE)
    smooth = (*closed, lc.GammaMLE, lc.GeneralizedGammaMLE, lc.MLE)
    simulated = any(isinstance(model, lc.MPS) for model in inside)
    if "threshold" in label or simulated or not isinstance(inside[-1], smooth):
        return questions
    if several or any(isinstance(model, lc.Bayes) for model in inside):
        plain = len(inside) == 2 and not isinstance(value, lc.Bayes)
        return questions + ["errors"] * (plain and not label.endswith("inspections"))
    ordinary = label.split()[-1] in ORDINARY and isinstance(inside[-1], closed)
    return [*questions, "errors", *["default"] * ordinary]


def written(value, index, folder):
    """The object's files by form. The protocols take turns."""
    yield f"protocol {index % 6}", pickle.dumps(value, index % 6)
    if index % 11 == 0:
        joblib.dump(value, buffer := io.BytesIO())
        yield "joblib", buffer.getvalue()
    with suppress(TypeError, ValueError):  # What users wrote themselves is refused.
        lc.save(value, path := Path(folder, "saved.json"))
        yield "json", path.read_bytes()


def record(path):
    files, expected = {}, {}
    with tempfile.TemporaryDirectory() as folder:
        for index, (label, value) in enumerate(every_case().items()):
            files |= {f"{label}/{form}": data for form, data in written(value, index, folder)}
            expected[label] = answers(value, lasting(label, value))
    with zipfile.ZipFile(path, "x", zipfile.ZIP_LZMA) as archive:
        # One member compresses many times better than a member for each file.
        archive.writestr("files.pickle", pickle.dumps(files, 4))
        archive.writestr("answers.json", json.dumps(expected))


if __name__ == "__main__":
    import stored_cases  # so that pickles name the users' classes by this module

    stored_cases.record(sys.argv[1])
