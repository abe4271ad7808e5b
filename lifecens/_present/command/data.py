"""The file, read as the options say, and a count of what it holds."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import lifecens as lc
from lifecens._core.data.inputs import lower
from lifecens._io.reading.read import read as read_file
from lifecens._io.reading.reading import Reading
from lifecens._present.command.arguments import COLUMNS, DESIGN, READING


def read(options: Namespace) -> Reading:
    has_plan = options.removals is not None or options.switch_time is not None
    reading = read_file(
        options.file,
        keep=options.by or [name for name, _ in options.stress],
        **{name: getattr(options, f"{name}_column") for name in COLUMNS},
        **{name: getattr(options, name) for name in READING + (() if has_plan else DESIGN)},
    )
    if reading.kept and isinstance(reading.data.scheme, lc.Scheme):
        raise ValueError(
            "--by and --stress need a row for every unit, not removals or ranks; list the "
            "survivors too, with a column that says which failed"
        )
    return replace(reading, data=_planned(reading.data, options)) if has_plan else reading


def _planned(data: lc.LifeData, options: Namespace) -> lc.LifeData:
    """A file cannot hold all of a plan that the clock may cut short or change."""
    times, scheme, counts = data
    plan = options.removals
    if plan is None and isinstance(scheme, lc.ProgressiveTypeII):
        plan = scheme.removals
    elif plan is None:
        raise ValueError("--switch-time needs --removals, or a column of removals")
    elif scheme is not None or counts is not None or np.ndim(times) > 1:
        raise ValueError("--removals needs failure times alone; pass --ignore for other columns")
    if options.switch_time is not None:
        scheme = lc.AdaptiveProgressive(plan, options.switch_time)
    elif options.stop_time is not None:
        scheme = lc.ProgressiveHybrid(plan, options.stop_time)
    else:
        scheme = lc.ProgressiveTypeII(plan)
    if options.n not in (None, scheme.n):
        raise ValueError(f"--n {options.n} contradicts the removals, which make {scheme.n} units")
    planned = lc.LifeData(times, scheme)
    planned.unit = data.unit
    return planned


def lives(data: lc.LifeData) -> pd.DataFrame:
    """Data without a scheme, as the table that models with groups or stresses take."""
    if isinstance(data.times, pd.DataFrame):
        return data.times
    return lc.lifetimes(data.times, data.scheme)


def census(data: lc.LifeData) -> dict[str, Any]:
    times, scheme, _ = data
    if isinstance(scheme, lc.Scheme):
        name = type(scheme).__name__
        layout = f"{'an' if name[0] == 'A' else 'a'} {name} test"
    elif isinstance(times, pd.DataFrame):
        extras = {"entry": "entry ages", "horizon": "horizons", "mode": "failure modes"}
        layout = f"lives with {' and '.join(extras[c] for c in extras if c in times)}"
    elif times.ndim == 2:
        layout = "lower and upper bounds"
    else:
        layout = "failure times" if scheme is None else "times with event flags"
    sample = lower(*data)
    units, failures = int(sample.units), int(sample.failures)
    return {
        "layout": layout,
        "scheme": repr(scheme) if isinstance(scheme, lc.Scheme) else None,
        "units": units,
        "failures": failures,
        "survivors": units - failures,
    }
