"""What a fit says of the future: a failure time, and the number of failures."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifecens._data import checks
from lifecens._inference import prediction
from lifecens._inference.fit import OwnEstimator
from lifecens._inference.forecast.predictive import forecast
from lifecens._inference.intervals.levels import Level
from lifecens._inference.tables import as_table
from lifecens._methods.base import quiet


class Predictions(OwnEstimator):
    def prediction_interval(
        self, alpha: float = 0.05, *, failure: int | str | None = None, side: str = "two-sided"
    ) -> pd.DataFrame:
        """Bounds on a future failure time, including the uncertainty of the parameters.

        They are exact under a scheme that stops at a failure. Data with horizons are refused.

        Parameters
        ----------
        alpha : float
            One minus the probability that the interval holds the time.
        failure : int or "last", optional
            By default, the life of a new unit. Otherwise a later failure among the units still
            running when the test stopped: 1 is the next, and ``"last"`` would end the test.
        side : {"two-sided", "lower", "upper"}
            As in ``conf_int``.

        Returns
        -------
        DataFrame
            One row, laid out as by ``conf_int``.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        if any(r.window is not None and np.isfinite(r.window[1]).any() for r in fit.sample.blocks):
            # The replicates that have no estimate would be those that speak for a long life.
            raise ValueError(
                "Data with horizons give no prediction interval, since they leave out the long "
                "lives; bound a quantile instead, as in conf_int(targets=Quantile(0.05))"
            )
        with quiet():
            label, found = prediction.predict(fit.with_recognised_scheme()[0], level, failure)
        return as_table([label], found, level)

    def forecast(
        self, ahead: ArrayLike, alpha: float = 0.05, *, side: str = "two-sided"
    ) -> pd.DataFrame:
        """How many of the survivors in the data will fail, if each runs on from its own age.

        A unit that fails is counted once; its replacement is not followed.

        Parameters
        ----------
        ahead : float or array-like
            Spans of further running time, each counted from the end of the data.
        alpha : float
            One minus the probability that the interval holds the number. It allows both for
            chance and for the uncertainty of the estimates, and is the same every time.
        side : {"two-sided", "lower", "upper"}
            ``"upper"`` gives the number of spares that suffice with probability ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``expected``, and the whole numbers ``lower`` and ``upper``, a row per span.
            ``attrs`` are as in ``conf_int``, with the number of ``survivors``.
        """
        fit, level = self._fitted(), Level.checked(alpha, side)
        spans = checks.vector("ahead", np.atleast_1d(checks.floats("ahead", ahead)))
        if not len(spans):
            raise ValueError("ahead must hold at least one span, got none")
        checks.each("ahead", spans, np.isfinite(spans) & (spans >= 0), "be finite and not negative")
        with quiet():
            expected, found = forecast(fit, spans, level)
        table = as_table(spans.tolist(), found, level).set_axis(pd.Index(spans, name="ahead"))
        table.insert(0, "expected", expected)
        table.attrs["survivors"] = float(fit.sample.survived.units)
        return table
