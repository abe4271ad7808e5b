"""The schemes that a file cannot hold whole, and that the reader's keywords do not describe."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

import lifecens as lc
from lifecens._present.subject import sample_of

_PLAN = ("removals", "switch_time", "missed", "min_failures", "min_time")


def has_plan(options: Namespace) -> bool:
    """Whether the scheme is built here, so that the reader must not be told of the design."""
    return any(getattr(options, name) is not None for name in _PLAN)


def with_scheme(data: lc.LifeData, options: Namespace) -> lc.LifeData:
    """The data under the scheme that the options describe, which then checks them."""
    unit = data.unit
    if has_plan(options):
        scheme = _timed_scheme(data, options)
        if options.n not in (None, scheme.n):
            raise ValueError(
                f"--n {options.n} contradicts the removals, which make {scheme.n} units"
            )
        data = lc.LifeData(data.times, scheme)
    if options.inspections is not None or options.removal_chance is not None:
        data = _as_bounds(data, options)
    data.unit = unit
    return data


def _timed_scheme(data: lc.LifeData, options: Namespace) -> lc.Scheme:
    """A scheme whose data are the failure times alone."""
    times, scheme, counts = data
    plan, stop, fewest = options.removals, options.stop_time, options.min_failures or 0
    if plan is None and isinstance(scheme, lc.ProgressiveTypeII):
        plan = scheme.removals
    elif plan is None and options.switch_time is not None:
        raise ValueError("--switch-time needs --removals, or a column of removals")
    elif plan is None and options.missed is not None:
        raise ValueError("--missed needs --removals, or a column of removals")
    elif scheme is not None or counts is not None or np.ndim(times) > 1:
        what = "A hybrid test" if plan is None else "--removals"
        raise ValueError(f"{what} needs failure times alone; pass --ignore for other columns")
    if plan is None:
        if options.n is None or options.failures is None:
            raise ValueError("A hybrid test needs --n and --failures, or else --removals")
        rule, earliest = options.rule or "first", options.min_time or 0
        return lc.Hybrid(options.n, options.failures, stop, rule, fewest, earliest)
    if options.failures is not None or options.rule is not None:
        raise ValueError("--failures and --rule do not go with a column of removals")
    if options.switch_time is not None:
        return lc.AdaptiveProgressive(plan, options.switch_time, np.inf if stop is None else stop)
    if stop is not None:
        return lc.ProgressiveHybrid(plan, stop, fewest)
    return lc.ProgressiveTypeII(plan, options.missed or 0)


def _as_bounds(data: lc.LifeData, options: Namespace) -> lc.LifeData:
    """Under a scheme whose data are bounds. They tell the numbers of units and of failures."""
    sample = sample_of(data)
    if sample.truncated:
        raise ValueError("--inspections and --removal-chance do not go with entry ages or horizons")
    units, failures = int(sample.units), int(sample.failures)
    scheme: Any
    if options.inspections is None:
        scheme = lc.RandomRemovals(units, failures, options.removal_chance)
    else:
        shares = options.withdrawn or [0]
        scheme = lc.Inspections(units, options.inspections, shares if shares[1:] else shares[0])
    bounds, counts = sample.to_bounds()
    return lc.LifeData(bounds, scheme, counts)
