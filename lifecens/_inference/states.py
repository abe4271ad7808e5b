"""Samples, fits and estimates as the plain values that are stored, and back.

The keys are part of the stored format, and so are the field names of `Sample` and `Rows`.
"""

from typing import Any

import numpy as np

from lifecens._data.arrays import Array
from lifecens._data.rows import NO_ROWS, Rows
from lifecens._data.sample import Sample
from lifecens._inference.fit import Estimates, Fit
from lifecens._methods.base import Method
from lifecens._methods.rate_posterior import Posterior
from lifecens._models.distribution import Distribution

State = dict[str, Any]


def _theta(distribution: Distribution) -> Array:
    """The parameter vector; for a batch, a row per parameter."""
    return np.array(np.broadcast_arrays(*distribution.theta), dtype=float)


def _distribution(method: Method, theta: Array) -> Distribution:
    return Distribution(method.family, tuple(theta))


def _rows_state(rows: Rows) -> State:
    return {name: array for name, array in rows._asdict().items() if array is not None}


def sample_state(sample: Sample) -> State:
    blocks = zip(sample._fields, sample.blocks, strict=False)
    rows = {name: _rows_state(block) for name, block in blocks if block is not NO_ROWS}
    return {"rows": rows, "scheme": sample.scheme}


def sample_from(state: State) -> Sample:
    blocks = {"failed": NO_ROWS} | {name: Rows(**rows) for name, rows in state["rows"].items()}
    return Sample(**blocks, scheme=state["scheme"])


def fit_state(fit: Fit) -> State:
    return {"data": sample_state(fit.sample), "theta": _theta(fit.distribution)}


def fit_from(method: Method, state: State) -> Fit:
    return Fit(method, sample_from(state["data"]), _distribution(method, state["theta"]))


def estimates_state(estimates: Estimates) -> State:
    state: State = {"theta": _theta(estimates.distribution)}
    if isinstance(posterior := estimates.posterior, Sample):
        state["data"] = sample_state(posterior)
    elif posterior is not None:
        widths = _rows_state(posterior.widths)
        state["posterior"] = {"shape": posterior.shape, "scale": posterior.scale, "widths": widths}
    return state


def estimates_from(method: Method, state: State) -> Estimates:
    posterior: Any = sample_from(state["data"]) if "data" in state else None
    if stored := state.get("posterior"):
        posterior = Posterior(stored["shape"], stored["scale"], Rows(**stored["widths"]))
    return Estimates(method, _distribution(method, state["theta"]), posterior)
