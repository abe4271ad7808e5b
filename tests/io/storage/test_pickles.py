"""Pickles name nothing private, and those of release 0.1 open with the answers they had."""

import copy
import io
import pickle
import subprocess
import sys
import threading

import pytest
from sklearn.base import clone
from stored_answers import Recording, assert_answers
from stored_cases import DATA, SETTINGS, Labelled

import lifecens as lc
from lifecens._core.estimator import Estimator
from lifecens._core.storable import FORMAT
from lifecens._core.stored import StoredEstimator

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")

OLD = Recording("0.1")
PUBLIC = {f"lifecens.{name}" for name in ("_restore", *lc.__all__)}


def names_in(content):
    names = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}.{name}")
            return super().find_class(module, name)

    Recorder(io.BytesIO(content)).load()
    return {name for name in names if name.startswith("lifecens")}


@pytest.mark.parametrize("label", OLD.answers)
def test_pickles_of_0_1_keep_their_answers_and_are_stored_anew_by_public_names(label):
    first, *others = OLD.opened(label)
    content = pickle.dumps(first)
    for value in [pickle.loads(content), *others]:
        assert_answers(value, OLD.answers[label])
    assert label == "user references" or names_in(content) <= PUBLIC


@pytest.mark.parametrize(("name", "settings"), SETTINGS)
def test_a_fit_keeps_the_method_that_made_it(name, settings):
    model = getattr(lc, name)(**settings).fit(*DATA["doubly"])
    method = model._fitted().method
    model.set_params(**getattr(lc, name)().get_params())
    label = "-".join([name, *map(str, settings.values())])
    for stored in [model, *OLD.opened(f"{label} then reset")]:
        again = pickle.loads(pickle.dumps(copy.deepcopy(stored)))
        assert again._fitted().method == method
        assert again.get_params() == model.get_params()


def test_every_public_class_has_a_storage_hook():
    """An estimator inherits it. Any other class takes the decorator ``storable``."""
    for name in lc.__all__:
        if isinstance(cls := getattr(lc, name), type):
            assert cls.__reduce_ex__ is not object.__reduce_ex__, name


def test_nothing_is_fitted_on_loading(monkeypatch):
    model = lc.Bootstrap(lc.WeibullMLE(), 20, random_state=0).fit(*DATA["type-ii"])
    content = pickle.dumps(model)
    monkeypatch.setattr(type(model.estimator._method()), "solve", None)
    assert pickle.loads(content).replicates_.equals(model.replicates_)


class Wrapping(Estimator):
    def __init__(self, estimator):
        self.estimator = estimator

    def _method(self):
        return self.estimator._method()


def test_a_nested_setting_changed_after_the_fit_does_not_change_the_fit():
    model = Wrapping(lc.WeibullMLE(shape=2)).fit(*DATA["type-ii"]).set_params(estimator__shape=3)
    again = copy.deepcopy(pickle.loads(pickle.dumps(model)))
    assert (again.params_["shape"], again.estimator.shape) == (2, 3)


class Locking(lc.WeibullMLE):
    def __init__(self, lock=None):
        super().__init__()
        self.lock = lock

    def __getstate__(self):
        return super().__getstate__() | {"lock": None}


def test_subclasses_keep_their_own_attributes_and_state():
    model = Labelled(label="B").fit(*DATA["flags"])
    model.owner = {"model": model}
    for again in (copy.deepcopy(model), pickle.loads(pickle.dumps(model))):
        assert (type(again), again.label, again.rows_) == (Labelled, "B", 6)
        assert again.owner["model"] is again
        assert again.shape_ == model.shape_
    assert not hasattr(clone(model), "params_")
    locking = Locking(threading.Lock()).fit(*DATA["flags"])
    assert pickle.loads(pickle.dumps(locking)).shape_ == model.shape_


def test_a_setting_that_the_stored_estimator_lacks_takes_its_default():
    model = lc.WeibullMLE(shape=2).fit(*DATA["type-ii"])
    state = model.__getstate__()
    del state["scale"]
    again = lc.WeibullMLE.__new__(lc.WeibullMLE)
    again.__setstate__(state)
    assert (again.get_params(), again.scale_) == (model.get_params(), model.scale_)


@pytest.mark.parametrize("value", [lc.WeibullMLE(), lc.TypeII(5, 3)])
def test_a_pickle_from_a_newer_release_says_so(value):
    loader, (name, _, *rest), _ = value.__reduce_ex__(4)
    assert name == f"lifecens.{type(value).__name__}"
    with pytest.raises(ValueError, match="newer release"):
        loader(name, FORMAT + 1, *rest)
    with pytest.raises(ValueError, match="newer release"):
        loader("lifecens.Unheard", FORMAT, *rest)


def test_a_result_of_plain_values_needs_no_hooks():
    model = StoredEstimator()
    model._result = {"median": 2.0}
    assert copy.deepcopy(model)._result == {"median": 2.0}


def test_the_package_imports_nothing_heavy_and_opens_an_old_pickle_at_once():
    code = (
        "import sys, pickle, lifecens; assert 'numpy' not in sys.modules; "
        "print(pickle.load(sys.stdin.buffer))"
    )
    content = OLD.files["schemes/protocol 2"]
    run = subprocess.run([sys.executable, "-c", code], input=content, capture_output=True)
    assert run.stdout.startswith(b"[Complete(n=6), "), run.stderr
