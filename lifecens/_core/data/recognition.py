"""What the times themselves show of how a test was run, when no scheme says so."""

from __future__ import annotations

from typing import Any

import numpy as np

from lifecens._core.arrays import Array, nowhere
from lifecens._core.data.sample import Observations, Rows, Sample, distinct
from lifecens._core.data.schemes import MultiplyTypeII, ProgressiveTypeII, TimesScheme

_MOST_FAILURES = 100_000  # past this, an exact interval has nothing to add


def withdrawn(sample: Sample, rows: Observations) -> Any:
    """Which rows have times that were set by a failure, and not by a clock.

    With a scheme, a survivor counts as withdrawn if its time equals a failure's. Without one that
    could be chance, so all survivors with the same covariates must do so. The result is one bool
    for all rows, or has shape ``(..., rows)``.
    """
    if rows.kind == "failed" or sample.design is not None:
        return True
    if rows.kind != "right" or not sample.failed.size:
        return False
    batch = sample.batch_shape
    one_cell = sample.scheme is None and rows.x is None and not batch
    if one_cell and rows.counts[0] > 0 and nowhere(sample.failed.times == rows.y[0]):
        return False  # in field data, the first survivor nearly always settles it
    (failures, failed), (survivors, counted) = (_flat(r, batch) for r in sample[:2])
    keys = np.hstack([survivors, failures[:, failed]])
    # A cell is one sample's rows with equal covariates. The time is the last key.
    cells, places = distinct(keys[:-1])[1][: len(counted)], distinct(keys)[1]
    on_failure = np.isin(places[: len(counted)], places[len(counted) :])
    if sample.scheme is None:
        on_failure = np.bincount(cells, counted & ~on_failure)[cells] == 0
    return on_failure.reshape(*batch, -1)


def _flat(rows: Rows, batch: tuple[int, ...]) -> tuple[Array, Array]:
    """The sample's number, the covariates and the time of each row; and which rows count."""
    number = np.arange(np.prod(batch)).reshape(*batch, 1)
    columns = np.broadcast_arrays(number, *([] if rows.x is None else rows.x), *rows[:2])
    return np.reshape(columns[:-1], (len(columns) - 1, -1)), columns[-1].ravel() > 0


def with_recognised_scheme(sample: Sample) -> Sample:
    """Attach a scheme to one sample that has none, if its times show which it must have been.

    That is so if all units failed, or each survivor left at a failure. Failures may have been
    missed before the first observed one and, if all survivors left last, between two of them.
    """
    failed, survived, left, lower, upper = sample.blocks
    if sample.batch_shape or sample.truncated or failed.x is not None:
        return sample
    if sample.scheme is not None:
        return sample.scheme._as_it_went(sample)
    if not 0 < failed.units <= _MOST_FAILURES or survived.latest() > failed.latest():
        return sample
    if survived.size and nowhere(failed.times == survived.times[0]):
        return sample
    if any((rows.counts % 1).any() for rows in sample.blocks):
        return sample
    times = np.sort(np.repeat(failed.times, failed.counts.astype(int)))
    leaves = np.searchsorted(times, survived.times, "right") - 1
    follows = np.searchsorted(times, upper.times).clip(max=len(times) - 1)
    if not (
        (times[leaves] == survived.times).all()
        and (left.times == times[0]).all()
        and ((times[follows] == upper.times) & (times[follows - 1] == lower.times)).all()
    ):
        return sample
    removed = np.bincount(leaves, survived.counts, len(times))
    missed = np.bincount(follows, upper.counts, len(times))
    scheme: TimesScheme
    if not (sample.right_censored or removed[:-1].any()):
        scheme = MultiplyTypeII(int(sample.units), left.units + np.cumsum(missed + 1))
    elif not upper.size:
        scheme = ProgressiveTypeII(removed, int(left.units))
    else:
        return sample
    return scheme._sample_of(times)
