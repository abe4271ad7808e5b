"""The invented accelerated test of the examples, with a row per unit."""

from pathlib import Path

import numpy as np
import pandas as pd

import lifecens as lc

_TABLE = pd.read_csv(Path(__file__).parents[1] / "examples" / "data" / "capacitors.csv")
_TABLE = _TABLE.loc[_TABLE.index.repeat(_TABLE["count"])].reset_index(drop=True)
X, Y = _TABLE[["celsius", "volts"]], lc.lifetimes(_TABLE["hours"], _TABLE["status"] == "failed")
RELATIONS = {"celsius": "arrhenius", "volts": "power"}
USE = {"celsius": 55, "volts": 35}


def fitted(estimator=None):
    return lc.AcceleratedLife(estimator or lc.WeibullMLE(), RELATIONS).fit(X, Y)


def exposure(stress, t, slope):
    """How far a unit has aged by ``t``, at the pace exp(−slope × stress)."""
    edges, aged = _ageing(stress, slope)
    return np.interp(t, edges, aged)


def stepped_lives(stresses, exposures, slope=-0.8):
    """The times at which units under these stresses reach these exposures."""
    pairs = zip(stresses, exposures, strict=True)
    return np.array([np.interp(e, *_ageing(stress, slope)[::-1]) for stress, e in pairs])


def _ageing(stress, slope):
    steps = stress if isinstance(stress, lc.Steps) else lc.Steps([stress], [])
    edges = np.array([0, *steps.changes, 1e4])
    return edges, np.cumsum([0, *np.diff(edges) * np.exp(-slope * np.array(steps.levels))])
