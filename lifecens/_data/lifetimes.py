"""The table with a row per unit that carries entry ages, horizons and failure modes."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data import forms
from lifecens._data.inputs import per_unit
from lifecens._data.units import mode_labels, with_modes, with_window


def lifetimes(
    times: ArrayLike,
    failed: Any = None,
    *,
    entry: ArrayLike | None = None,
    horizon: ArrayLike | None = None,
    mode: Any = None,
) -> pd.DataFrame:
    """Check field data and put them in one table, a row per unit.

    The table is ``times`` to every ``fit`` and ``score``, and ``y`` to a model with covariates. It
    splits by rows in cross-validation.

    Parameters
    ----------
    times : array-like
        One time per unit, or ``(n, 2)`` lower and upper bounds.
    failed : array-like, optional
        Event flags. By default all units failed or, with ``mode``, those that have one.
    entry : float or array-like, optional
        The age at which each unit came under observation. Had it failed sooner, it would not be
        in the data.
    horizon : float or array-like, optional
        The age by which each unit had to fail to be in the data at all.
    mode : array-like, optional
        How each unit failed; missing for a survivor.

    Returns
    -------
    DataFrame
        ``lower`` and ``upper``, and those of ``entry``, ``horizon`` and ``mode`` that were given.

    Examples
    --------
    >>> lifetimes([120, 300], [True, False], entry=[0, 250])
       lower  upper  entry
    0  120.0  120.0    0.0
    1  300.0    inf  250.0
    """
    forms.check_indexes(times=times, entry=entry, horizon=horizon, mode=mode)
    if failed is None and mode is not None and np.shape(times)[1:] in ((), (1,)):
        failed = pd.notna(mode_labels(mode, len(np.asarray(times))))
    units = per_unit(times, failed)
    if units.counts is not None:
        raise ValueError("times must have no column of counts; pass those to fit, as sample_weight")
    units = with_modes(with_window(units, entry, horizon), mode)
    columns = {"lower": units.lower, "upper": units.upper}
    if units.window is not None:
        for name, ages in zip(("entry", "horizon"), units.window, strict=True):
            if {"entry": entry, "horizon": horizon}[name] is not None or np.isfinite(ages).any():
                columns[name] = ages
    if units.mode is not None:
        columns["mode"] = units.mode
    return pd.DataFrame(columns, getattr(times, "index", None) if hasattr(times, "iloc") else None)
