"""The questions that a stored object must answer as it did, through the public interface only."""

import io
import json
import pickle
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

import lifecens as lc

AGES = [1.0, 2.0]
STRESSES = pd.DataFrame({"volts": [8.0, 15.0], "celsius": [40.0, 90.0], "lot": ["a", "b"]})
# The standard errors of these estimators simulate nothing.
REGULAR = (lc.WeibullMLE, lc.RayleighMLE, lc.LognormalMLE, lc.LoglogisticMLE, lc.NormalMLE)


def text(value):
    if isinstance(value, list | dict):
        items = value.values() if isinstance(value, dict) else value
        return [getattr(item, "__name__", None) or repr(item) for item in items]
    if isinstance(value, tuple):
        return [type(value).__name__, *map(repr, value)]
    return (repr(value).split(" at 0x")[0] if hasattr(value, "fit") else str(value)).split()


def survival(model):
    return model.predict([[1.0], [2.0]]) if hasattr(model, "steps") else model.survival(AGES)


def parameters(model):
    return model.replicates_ if isinstance(model, lc.Bootstrap) else model.params_


def names(model):
    return [str(name) for name in model.params_.axes[-1]]


def stresses(model):
    if hasattr(model, "feature_names_in_"):
        return STRESSES[model.feature_names_in_]
    return STRESSES.iloc[:, : model.n_features_in_].to_numpy(float)


def bounds(method):
    return lambda model: model.conf_int(targets=[lc.Survival(1.0)], method=method)


def default_bounds(model):
    table = model.conf_int()
    if "numerical_error" in table.attrs:
        raise ValueError("These bounds were simulated")
    return table


TEXTS = {
    "text": text,
    "names": names,
    "labels": lambda models: [str(label) for label in getattr(models, "estimators_", models)],
    "reasons": lambda model: [str(label) for label in model.reasons_.index],
    "public": lambda value: [
        name
        for module in (lc, lc.datasets)
        for name in module.__all__
        if getattr(module, name) is value
    ],
    "notes": lambda table: [*map(str, table.index), *map(str, table.attrs.items())],
}
NUMBERS = {
    "survival": survival,
    "parameters": parameters,
    "fit": lambda model: [model.loglik_, model.aic_, model.bic_],
    "curves": lambda model: [model.hazard(1.0), model.quantile(0.1), getattr(model, "rows_", 0)],
    "replicates": lambda model: model.replicates([lc.Survival(1.0)]),
    **{method: bounds(method) for method in ("percentile", "t", "likelihood-ratio", "wald")},
    "loglik": lambda model: model.loglik_,
    "errors": lambda model: model.bse_,
    "default": default_bounds,
    "predictions": lambda model: model.predict(stresses(model)),
    "incidence": lambda model: model.incidence(AGES),
    "repairs": lambda model: model.expected(AGES),
    "members": lambda models: [model.survival(AGES) for model in models.values()],
    "distribution": lambda life: [life.sf(AGES), life.pdf(AGES), life.ppf([0.05, 0.2])],
    "values": lambda table: table.to_numpy(),
}


def basic(value):
    """The questions for a model of one distribution. None rests on a default or a simulation."""
    if not hasattr(value, "fit"):
        return ["text"]
    if hasattr(value, "steps"):
        return ["survival"]
    if isinstance(value, lc.Bootstrap):
        return ["text", "survival", "parameters", "replicates", "percentile", "t"]
    methods = ["likelihood-ratio", "wald"] if isinstance(value, REGULAR) else []
    return ["text", "survival", "parameters", "fit", "curves", *methods]


def answer(value, question):
    with warnings.catch_warnings(action="ignore"):
        if question in TEXTS:
            return TEXTS[question](value)
        return np.ravel(NUMBERS[question](value)).astype(float).tolist()


def answers(value, questions=None):
    """Texts and lists of numbers, by question, without those that the object refuses."""
    found = {}
    for question in questions or basic(value):
        with suppress(ValueError, AttributeError):
            found[question] = answer(value, question)
    return found


def assert_answers(value, expected):
    assert expected
    for question, old in expected.items():
        if question in TEXTS:
            assert answer(value, question) == old, question
        else:
            assert_allclose(answer(value, question), old, 1e-6, 1e-12, err_msg=question)


class Recording:
    """The files that a release wrote, by ``label/form``, and its answers by label."""

    def __init__(self, release):
        with zipfile.ZipFile(Path(__file__).parents[2] / f"data/stored_{release}.zip") as archive:
            self.files = pickle.loads(archive.read("files.pickle"))
            self.answers = json.loads(archive.read("answers.json"))
        self.forms = {label: {} for label in self.answers}
        for name, content in self.files.items():
            label, form = name.rsplit("/", 1)
            self.forms[label][form] = content

    def opened(self, label, folder=None):
        """The object from each of its files. Those of ``save`` pass through ``folder``."""
        for form, content in self.forms[label].items():
            if form == "json":
                (folder / "saved.json").write_bytes(content)
                yield lc.load(folder / "saved.json")
            else:
                yield (joblib.load if form == "joblib" else pickle.load)(io.BytesIO(content))
