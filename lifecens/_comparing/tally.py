"""Running statistics of one estimator and target, which add up over chunks."""

from typing import Any, NamedTuple

import numpy as np

from lifecens._data.arrays import Array, dot
from lifecens._data.sample import Sample


class Moments(NamedTuple):
    size: int = 0
    mean: float = np.nan
    squares: float = np.nan  # summed about the mean

    @classmethod
    def of(cls, values: Array) -> "Moments":
        if not len(values):
            return cls()
        mean = values.sum() / len(values)
        deviations = values - mean
        return cls(len(values), float(mean), float(dot(deviations, deviations)))

    def merge(self, other: "Moments") -> "Moments":
        if not (self.size and other.size):
            return self if self.size else other
        size, gap = self.size + other.size, other.mean - self.mean
        squares = self.squares + other.squares + gap * gap * self.size * other.size / size
        return Moments(
            size, self.mean * (self.size / size) + other.mean * (other.size / size), squares
        )

    @property
    def variance(self) -> float:
        return self.squares / self.size if self.size else np.nan


class Tally(NamedTuple):
    estimate: Moments = Moments()
    squared_error: Moments = Moments()
    covered: Moments = Moments()
    lower_misses: Moments = Moments()
    upper_misses: Moments = Moments()
    width: Moments = Moments()
    note: str = ""  # the first reason why something is missing

    @classmethod
    def of(cls, values: Array, true: float, bounds: Array | None = None, note: str = "") -> "Tally":
        """NaN marks a failed replicate. An interval that is missing does not cover."""
        found = ~np.isnan(values)
        values = values if found.all() else values[found]
        tally = cls(Moments.of(values), Moments.of((values - true) ** 2), note=note)
        if bounds is None:
            return tally
        lower, upper = bounds[found].T
        outcomes = (lower <= true) & (true <= upper), ~(lower <= true), ~(true <= upper)
        covered, low, high = (Moments.of(np.where(np.isnan(true), np.nan, o)) for o in outcomes)
        width = Moments.of((upper - lower)[~np.isnan(upper - lower)])
        return tally._replace(covered=covered, lower_misses=low, upper_misses=high, width=width)

    def merge(self, other: "Tally") -> "Tally":
        merged = (mine.merge(theirs) for mine, theirs in zip(self[:-1], other[:-1], strict=True))
        return Tally._make([*merged, self.note or other.note])

    def row(self, true: float, replicates: int, intervals: bool) -> dict[str, float]:
        estimate, error = self.estimate, self.squared_error
        of_intervals = {
            "coverage": self.covered.mean,
            "width": self.width.mean,
            "lower_misses": self.lower_misses.mean,
            "upper_misses": self.upper_misses.mean,
        }
        return {
            "true": true,
            "mean": estimate.mean,
            "bias": estimate.mean - true,
            "variance": estimate.variance,
            "mse": error.mean,
            "mse_se": (error.variance / (error.size - 1)) ** 0.5 if error.size > 1 else np.nan,
            "failed": replicates - estimate.size,
        } | (of_intervals if intervals else {})


def tally_all(
    entrants: list[Any], batch: Sample, rng: np.random.Generator
) -> tuple[int, list[list[Tally]]]:
    """The size of the batch, and each entrant's tally of each of its targets."""
    return batch.batch_shape[0], [entrant.tally(batch, rng) for entrant in entrants]
