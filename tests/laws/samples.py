"""Seeded awkward samples, and the changes to a sample that must leave its answers alone."""

import dataclasses
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

import lifecens as lc

SCHEME_KINDS = ["type-II", "progressive", "type-I", "hybrid"]
KINDS = [
    *SCHEME_KINDS,
    *["field", "few", "ties", "heavy", "inspections", "one-shot", "entry", "horizon", "counts"],
    *["rare mode", "two humps", "levelled", "late"],
]


@dataclass(frozen=True, eq=False)
class Sample:
    """Bounds on each row's life. Models that take no modes or stresses never see those."""

    lower: np.ndarray
    upper: np.ndarray
    counts: np.ndarray | None = None
    entry: np.ndarray | None = None
    horizon: np.ndarray | None = None
    mode: np.ndarray | None = None
    stress: np.ndarray | None = None
    scheme: lc.Scheme | None = None
    unit: float = 1.0  # the order of magnitude of the times

    @property
    def exact(self):
        return self.lower == self.upper

    @property
    def weights(self):
        return np.ones(len(self.lower)) if self.counts is None else self.counts

    def time(self, share):
        """The time below which this share of the recorded times lies."""
        times = np.where(np.isfinite(self.upper), self.upper, self.lower)
        return float(np.quantile(times, share))

    def table(self, modes=False):
        bounds = np.column_stack([self.lower, self.upper])
        mode = np.where(np.isfinite(self.upper), self.mode, None) if modes else None
        return lc.lifetimes(bounds, entry=self.entry, horizon=self.horizon, mode=mode)

    def moved(self, unit=1.0, shift=0.0):
        """The same test on a clock that shows ``unit * t + shift``."""
        names = [n for n in ("lower", "upper", "entry", "horizon") if getattr(self, n) is not None]
        scheme = self.scheme
        if hasattr(scheme, "stop_time"):
            scheme = replace(scheme, stop_time=unit * scheme.stop_time + shift)
        times = {name: unit * getattr(self, name) + shift for name in names}
        return replace(self, **times, scheme=scheme, unit=unit * self.unit)

    def rows(self, index):
        found = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        return replace(self, **{n: v[index] for n, v in found.items() if isinstance(v, np.ndarray)})

    def without_scheme(self):
        return self if self.scheme is None else replace(self, scheme=None)

    def __str__(self):
        found = {f.name: getattr(self, f.name) for f in dataclasses.fields(self)}
        shown = {n: v.tolist() if isinstance(v, np.ndarray) else v for n, v in found.items()}
        return f"Sample({', '.join(f'{n}={v!r}' for n, v in shown.items() if v is not None)})"


def written(failures=(), survivors=(), failed_by=(), **columns):
    """A sample written out by hand, with its rows in the order of these arguments."""
    lower = np.r_[failures, survivors, np.full(len(failed_by), -np.inf)]
    upper = np.r_[failures, np.full(len(survivors), np.inf), failed_by]
    columns = {"mode": "a", "stress": np.arange(len(lower)) % 3} | columns
    return Sample(lower, upper, **{n: np.resize(v, len(lower)) for n, v in columns.items()})


@lru_cache(maxsize=64)
def draw(kind, seed, unit=None):
    """A sample of this kind. Unless it is given, the unit of time is from 1e-6 to 1e6."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    drawn_unit = 10.0 ** rng.choice([-6, -3, 0, 0, 2, 6])
    lives = _lives(kind, rng)
    n = len(lives)
    mode = rng.permutation(np.resize(["a", "b"], n))
    if kind == "rare mode":
        mode[:] = "b"
        mode[np.argsort(lives)[rng.choice(n // 2, rng.integers(2, 4), replace=False)]] = "a"
    observe = _planned if kind in SCHEME_KINDS else _unplanned
    sample = replace(observe(kind, lives, rng), mode=mode, stress=np.arange(n) % 3)
    return sample.moved(drawn_unit if unit is None else unit)


def _lives(kind, rng):
    n, shape = int(rng.integers(12, 36)), rng.choice([0.7, 1.2, 2, 3.5])
    if kind == "two humps":
        early = int(rng.integers(6, 12))
        return rng.permutation(np.r_[0.15 * rng.weibull(3, early), rng.weibull(4, n)])
    if kind == "late":
        return 0.5 + rng.weibull(2.5, 2 * n + 10)
    if kind == "levelled":
        return np.where(np.arange(n) % 5 < 2, 0.3 * rng.weibull(max(shape, 1.2), n), 99)
    if kind in ("few", "horizon", "one-shot"):
        n = int(rng.integers(6, 16))
    if kind == "heavy":
        n *= 4
    return rng.weibull(shape, n) if rng.random() < 0.6 else rng.lognormal(0, 1 / shape, n)


def _stopped(lives, ends, **more):
    return Sample(np.minimum(lives, ends), np.where(lives <= ends, lives, np.inf), **more)


def _planned(kind, lives, rng):
    n, ordered = len(lives), np.sort(lives)
    m = int(rng.integers(5, n - 2))
    stop = float(ordered[m - 1 : m + 1].mean())
    if kind == "type-II":
        return _stopped(lives, ordered[m - 1], scheme=lc.TypeII(n, m))
    if kind == "type-I":
        return _stopped(lives, stop, scheme=lc.TypeI(n, stop))
    if kind == "hybrid":
        m += int(rng.choice([-1, 2]))
        return _stopped(lives, min(stop, ordered[m - 1]), scheme=lc.Hybrid(n, m, stop))
    removals, ends = rng.multinomial(n - m, np.ones(m) / m), np.full(n, np.inf)
    running = list(np.argsort(lives))
    for removed in removals:
        now = lives[running.pop(0)]
        for _ in range(removed):
            ends[running.pop(rng.integers(len(running)))] = now
    return _stopped(lives, ends, scheme=lc.ProgressiveTypeII(removals))


def _unplanned(kind, lives, rng):
    n, ordered = len(lives), np.sort(lives)
    ends = np.quantile(lives, 0.8) * rng.uniform(0.5, 2, n)
    if kind in ("few", "heavy"):
        failures = int(rng.integers(1, 5) if kind == "few" else rng.integers(3, 8))
        return _stopped(lives, ordered[failures - 1 : failures + 1].mean())
    if kind == "ties":
        step = np.median(lives) / 4
        return _stopped(step * np.ceil(lives / step), step * np.ceil(ends / step))
    if kind == "inspections":
        looks = np.r_[-np.inf, np.quantile(lives, 0.8) * np.arange(1, 5) / 3.9, np.inf]
        after = np.searchsorted(looks, lives)
        return Sample(looks[after - 1], looks[after])
    if kind == "one-shot":
        looks = np.quantile(lives, 0.7) * rng.uniform(0.2, 1.8, n)
        failed = lives <= looks
        return Sample(np.where(failed, -np.inf, looks), np.where(failed, looks, np.inf))
    if kind == "entry":
        return _stopped(lives, ends, entry=np.minimum(lives, ends) * rng.uniform(0.01, 0.7, n))
    if kind == "horizon":
        return Sample(lives, lives, horizon=np.full(n, ordered[-1] * rng.uniform(1.02, 1.6)))
    if kind == "counts":
        return _stopped(lives, ends, counts=rng.choice([1, 1, 2, 3, 12], n))
    return _stopped(lives, rng.uniform(0.3, 1.3, n) if kind == "levelled" else ends)
