"""What users pickled with a release still opens, and gives the answers that it gave then."""

import pickle
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import lifecens as lc

FILES = sorted((Path(__file__).parents[1] / "data").glob("stored_*.pickle"))


def answers(model):
    """The file keeps these beside each model. None depends on a new simulation."""
    method = "t" if isinstance(model, lc.Bootstrap) else "likelihood-ratio"
    bounds = model.conf_int(targets=lc.Survival(1.0), method=method)
    return [*model.params_, model.loglik_, float(model.survival(1.0)), *bounds.iloc[0]]


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_stored_objects_open_whole(file):
    stored = pickle.loads(file.read_bytes())
    for value, text in stored["values"]:
        assert value == eval(text, {name: getattr(lc, name) for name in lc.__all__})
    for model, expected in stored["models"]:
        assert_allclose(answers(model), expected, rtol=1e-6)
