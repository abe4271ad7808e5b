"""What users stored with a release still opens, and gives the answers that it gave then."""

import pickle
import re
import zlib
from pathlib import Path

import pytest
from numpy.testing import assert_allclose
from stored_answers import Recording, assert_answers

import lifecens as lc

FILES = sorted((Path(__file__).parents[2] / "data").glob("stored_*.pickle"))
RECORDINGS = {release: Recording(release) for release in ["0.2", "0.3"]}
# Releases got these wrong in the sixth digit. The values are from arithmetic with 120 digits.
CORRECTED = {
    "GeneralizedGamma on inspections": {"errors": [0.2739937078, 0.3974138157, 40.80742942]}
}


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


def kind(label):
    return re.split("[ -]", label)[0]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize(
    ("release", "wanted"),
    sorted(
        {(release, kind(label)) for release, old in RECORDINGS.items() for label in old.answers}
    ),
)
def test_every_file_of_a_release_keeps_its_answers(release, wanted, tmp_path):
    """One file of each object is asked everything, and its other files what shows the fit.

    An object that an earlier release stored as well is asked only the latter.
    """
    earlier = {label for old in RECORDINGS if old < release for label in RECORDINGS[old].answers}
    recording = RECORDINGS[release]
    for label in (label for label in recording.answers if kind(label) == wanted):
        expected = recording.answers[label] | CORRECTED.get(label, {})
        brief = {key: expected[key] for key in ("survival", "predictions") if key in expected}
        try:
            values = list(recording.opened(label, tmp_path))
            if label not in earlier:
                assert_answers(values.pop(zlib.crc32(label.encode()) % len(values)), expected)
            for value in values:
                assert_answers(value, brief or expected)
        except Exception as error:
            error.add_note(f"The stored object is {label!r}.")
            raise
