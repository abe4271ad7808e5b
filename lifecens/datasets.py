"""Small published life tests. Each loader returns ``(times, scheme, sample_weight)``."""

from __future__ import annotations

import numpy as np

from lifecens._core.data.inputs import LifeData
from lifecens._core.data.schemes import Complete, ProgressiveFirstFailure, ProgressiveTypeII

__all__ = [
    "load_diesel_fans",
    "load_insulating_fluid",
    "load_insulating_fluid_progressive",
    "load_rayleigh_example",
]


def load_insulating_fluid() -> LifeData:
    """Times to breakdown of 19 specimens of an insulating fluid at 34 kV: a complete sample.

    The data are Wayne Nelson's, as distributed in R's ``survival`` package (``ifluid``).

    Returns
    -------
    LifeData
        The times and their `Complete` scheme.

    See Also
    --------
    load_insulating_fluid_progressive : A censored sample of the same specimens.

    Examples
    --------
    >>> load_insulating_fluid().scheme
    Complete(n=19)
    """
    times = [
        0.19, 0.78, 0.96, 1.31, 2.78, 3.16, 4.15, 4.67, 4.85, 6.50,
        7.35, 8.01, 8.27, 12.06, 31.75, 32.52, 33.91, 36.71, 72.89,
    ]  # fmt: skip
    return LifeData(np.array(times), Complete(19))


def load_insulating_fluid_progressive() -> LifeData:
    """A progressively censored sample of the 34 kV insulating fluid: 8 failures of 19.

    Viveros and Balakrishnan (1994) drew it from Nelson's data. The values are as they circulate
    in the literature; we have not checked them against the article.

    Returns
    -------
    LifeData
        The failure times and their `ProgressiveTypeII` scheme.

    See Also
    --------
    load_insulating_fluid : The complete sample.

    Examples
    --------
    >>> import lifecens as lc
    >>> lc.datasets.load_insulating_fluid_progressive().scheme
    ProgressiveTypeII(removals=(0, 0, 3, 0, 3, 0, 0, 5))
    """
    times = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
    return LifeData(np.array(times), ProgressiveTypeII([0, 0, 3, 0, 3, 0, 0, 5]))


def load_diesel_fans() -> LifeData:
    """Hours of service of 70 diesel engine fans, with event flags: 12 failed.

    The data are Wayne Nelson's (1982), as distributed in R's ``survival`` package (``genfan``).

    Returns
    -------
    LifeData
        The hours, with the event flags as ``scheme``: true for a failure.

    See Also
    --------
    lifecens.lifetimes : Put such field data in one table.

    Examples
    --------
    >>> hours, failed, _ = load_diesel_fans()
    >>> len(hours), int(failed.sum())
    (70, 12)
    """
    hours = [
        450, 460, 1150, 1150, 1560, 1600, 1660, 1850, 1850, 1850, 1850, 1850, 2030, 2030,
        2030, 2070, 2070, 2080, 2200, 3000, 3000, 3000, 3000, 3100, 3200, 3450, 3750, 3750,
        4150, 4150, 4150, 4150, 4300, 4300, 4300, 4300, 4600, 4850, 4850, 4850, 4850, 5000,
        5000, 5000, 6100, 6100, 6100, 6100, 6300, 6450, 6450, 6700, 7450, 7800, 7800, 8100,
        8100, 8200, 8500, 8500, 8500, 8750, 8750, 8750, 9400, 9900, 10100, 10100, 10100, 11500,
    ]  # fmt: skip
    failed = np.isin(np.arange(70), [0, 2, 3, 5, 15, 16, 17, 23, 25, 36, 45, 62])
    return LifeData(np.array(hours, dtype=float), failed)


def load_rayleigh_example() -> LifeData:
    """A simulated first-failure test: 15 failures among 30 groups of 3, Rayleigh with λ = 2.

    It is the worked example of the source paper on Rayleigh inference under progressive
    first-failure censoring, whose title and authors our copy does not show.

    Returns
    -------
    LifeData
        The failure times and their `ProgressiveFirstFailure` scheme.

    See Also
    --------
    lifecens.RayleighMLE, lifecens.RayleighBayes : The paper's estimators.

    Examples
    --------
    >>> import lifecens as lc
    >>> times, scheme, _ = lc.datasets.load_rayleigh_example()
    >>> len(times), scheme.n
    (15, 90)
    """
    times = [
        0.092, 0.098, 0.231, 0.325, 0.388, 0.389, 0.458, 0.464,
        0.487, 0.571, 0.685, 0.774, 0.854, 0.863, 0.894,
    ]  # fmt: skip
    removals = [3, 0, 2, 0, 0, 2, 0, 0, 0, 1, 0, 0, 3, 0, 4]
    return LifeData(np.array(times), ProgressiveFirstFailure(removals, group_size=3))
