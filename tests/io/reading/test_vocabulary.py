"""The words that ``fit`` and the reader share."""

import numpy as np
import pandas as pd
import pytest

from lifecens._core.data.vocabulary import means_survivor


@pytest.mark.parametrize(
    "label",
    [
        0,
        0.0,
        np.int8(0),
        "0",
        None,
        np.nan,
        pd.NA,
        "",
        " - ",
        "None",
        "S",
        "Censored",
        b"no failure",
    ],
)
def test_labels_that_mean_no_failure(label):
    assert means_survivor(label) is True


@pytest.mark.parametrize("label", [1, 2.5, "00", "A", "C", "Seal", "Suspension arm", ("a", 0)])
def test_labels_that_are_failure_modes(label):
    assert means_survivor(label) is False
