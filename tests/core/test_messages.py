"""Messages keep their remedies when they are composed, and are stored as plain text."""

import pickle

import pytest

import lifecens as lc
from lifecens._core.errors import Message, in_python, say
from lifecens._core.intervals.request import notes

ADVICE = say("use `method='auto'`{}", in_python("; or Bootstrap"))


def named(message):
    return Message(message).spelled(lambda remedy: "".join(remedy.settings).upper())


@pytest.mark.parametrize(
    ("composed", "expected"),
    [
        (say("{!r}, {:.1f}: {}", "`n`", 2, ValueError(ADVICE)), "'`n`', 2.0: use METHOD"),
        ("so " + ADVICE + ".", "so use METHOD."),
        (ADVICE * True + ADVICE * False, "use METHOD"),
        (notes("a; b", "b; " + ADVICE, ADVICE), "a; b; use METHOD"),
    ],
)
def test_composing_keeps_the_remedies(composed, expected):
    assert named(composed) == expected


def test_an_error_is_pickled_as_plain_text():
    (text,) = pickle.loads(pickle.dumps(lc.EstimationError(ADVICE))).args
    assert (type(text), text) == (str, "use method='auto'; or Bootstrap")


def test_reasons_and_notes_are_stored_as_plain_text(tmp_path):
    model = lc.ByGroup(lc.WeibullMLE()).fit(list("aaab"), [1, 2, 4, 3])
    table = model.conf_int()
    lc.save([model, table], tmp_path / "both.json")
    for groups, bounds in (
        lc.load(tmp_path / "both.json"),
        pickle.loads(pickle.dumps([model, table])),
    ):
        texts = groups.reasons_["b"], bounds.attrs["note"]
        assert texts == (model.reasons_["b"], table.attrs["note"])
        assert set(map(type, texts)) == {str}
