"""The invented accelerated test of the examples, with a row per unit."""

from pathlib import Path

import pandas as pd

import lifecens as lc

_TABLE = pd.read_csv(Path(__file__).parents[1] / "examples" / "data" / "capacitors.csv")
_TABLE = _TABLE.loc[_TABLE.index.repeat(_TABLE["count"])].reset_index(drop=True)
X, Y = _TABLE[["celsius", "volts"]], lc.lifetimes(_TABLE["hours"], _TABLE["status"] == "failed")
RELATIONS = {"celsius": "arrhenius", "volts": "power"}
USE = {"celsius": 55, "volts": 35}


def fitted(estimator=None):
    return lc.AcceleratedLife(estimator or lc.WeibullMLE(), RELATIONS).fit(X, Y)
