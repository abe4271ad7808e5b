"""Likelihoods written with scipy.stats, and a random search of the region within a cut-off."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import samples
from scipy import special, stats

import lifecens as lc

# The ways in which an argument of SciPy's follows from a parameter of ours.
LINKS = [lambda p: p, np.exp, lambda p: np.sqrt(np.abs(p) / 2), lambda p: 1 / p]


class Family:
    """A SciPy family whose arguments follow from our parameters, as two fits show."""

    def __init__(self, dist, links, signed):
        self.dist, self.links, self.signed = dist, links, signed

    def call(self, function, t, p):
        arguments = {name: link(p[source]) for name, (source, link) in self.links.items()}
        return getattr(self.dist, function)(t, **arguments)

    def logpdf(self, t, p):
        return self.call("logpdf", t, p)

    def logsf(self, t, p):
        return np.log(self.call("sf", t, p))

    def cdf(self, t, p):
        return self.call("cdf", t, p)

    def width(self, p):
        """The spread of time or, for a family with a threshold, of log time."""
        low, first, third = (self.call("ppf", share, p) for share in (0, 0.25, 0.75))
        return np.where(np.isfinite(low), np.log((third - low) / (first - low)), third - first)


def _prentice(function, t, mu, sigma, q):
    """The generalized gamma, for which a power of time has a gamma distribution."""
    q = np.where(np.abs(q) < 1e-3, np.nan, q)
    shape, power = q**-2.0, q * (np.log(np.maximum(t, 0)) - mu) / sigma
    z = np.log(shape) + power
    if function == "logpdf":
        return stats.loggamma.logpdf(z, shape) + np.log(np.abs(q) / (sigma * t))
    below, above = stats.loggamma.cdf(z, shape), stats.loggamma.sf(z, shape)
    return np.where((q > 0) == (function == "cdf"), below, above)


PRENTICE = SimpleNamespace(
    **{f: lambda t, f=f, **p: _prentice(f, t, **p) for f in ("logpdf", "sf", "cdf")}
)


def _arguments(frozen):
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    return dict(zip(names, frozen.args, strict=False)) | frozen.kwds


@cache
def family_of(model):
    """The naive form of a plain model, or None if SciPy has no such family."""
    if model.cls is lc.GeneralizedGammaMLE:
        return Family(PRENTICE, {n: (n, LINKS[0]) for n in ("mu", "sigma", "q")}, {"mu", "q"})
    lives = 0.5 + stats.gamma(6, scale=0.2).ppf((np.arange(40) + 0.5) / 40)
    fits = [model.fit(samples.written(times)) for times in (lives, 3 * lives**1.1)]
    dist = getattr(stats, fits[0].distribution_.dist.name, None)
    if dist is None:
        return None
    links, signed = {}, set()
    for name in _arguments(fits[0].distribution_):
        values = [_arguments(fit.distribution_)[name] for fit in fits]
        matches = [
            (source, link)
            for link in LINKS
            for source in fits[0].params_.index
            if all(fit.params_[source] != 0 for fit in fits) or link is LINKS[0]
            if np.allclose([link(fit.params_[source]) for fit in fits], values, 1e-9, 0)
        ]
        if matches:
            links[name] = matches[0]
            if name == "loc" or matches[0][1] is np.exp:
                signed.add(matches[0][0])
        elif values[0] == values[1]:
            links[name] = (fits[0].params_.index[0], lambda p, value=values[0]: value)
        else:
            return None
    return Family(dist, links, signed)


class Part:
    """The parameters of one component or mode. A fixed one that all share has no suffix."""

    def __init__(self, p, suffix):
        self.p, self.suffix = p, suffix

    def __getitem__(self, name):
        try:
            return self.p[name + self.suffix]
        except KeyError:
            return self.p[name]


class Limited:
    def __init__(self, life):
        self.life = life

    def logpdf(self, t, p):
        return np.log(p["fraction"]) + self.life.logpdf(t, p)

    def logsf(self, t, p):
        return np.log(1 - p["fraction"] + p["fraction"] * np.exp(self.life.logsf(t, p)))

    def cdf(self, t, p):
        return p["fraction"] * self.life.cdf(t, p)


class Mixed:
    def __init__(self, life):
        self.life = life

    def parts(self, p):
        return [(p["weight1"], Part(p, "1")), (1 - p["weight1"], Part(p, "2"))]

    def logpdf(self, t, p):
        return np.logaddexp(*(np.log(w) + self.life.logpdf(t, q) for w, q in self.parts(p)))

    def logsf(self, t, p):
        return np.logaddexp(*(np.log(w) + self.life.logsf(t, q) for w, q in self.parts(p)))

    def cdf(self, t, p):
        return sum(w * self.life.cdf(t, q) for w, q in self.parts(p))

    def sound(self, sample, p):
        """Whether no component has shrunk onto a few failures, at half the manual's ratio."""
        failed = sample.rows(np.isfinite(sample.upper))
        logs = [np.log(w) + _terms(self.life, failed, q) for w, q in self.parts(p)]
        shares = special.softmax(logs, axis=0) @ failed.weights
        widths = np.array([self.life.width(q)[:, 0] for _, q in self.parts(p)])
        return (widths.max(axis=0) / widths <= 2 * (shares - 1)).all(axis=0)


class System:
    def __init__(self, life, modes):
        self.life, self.modes = life, modes

    def logpdf(self, t, p):
        parts = [Part(p, f"[{mode}]") for mode in self.modes]
        hazard = sum(np.exp(self.life.logpdf(t, q) - self.life.logsf(t, q)) for q in parts)
        return np.log(hazard) + self.logsf(t, p)

    def logsf(self, t, p):
        return sum(self.life.logsf(t, Part(p, f"[{mode}]")) for mode in self.modes)

    def cdf(self, t, p):
        return -np.expm1(self.logsf(t, p))


COMPOSED = {lc.LimitedPopulation: Limited, lc.Mixture: Mixed, lc.FailureModes: System}


def life_of(model, fitted):
    if model.inner is None:
        return family_of(model)
    modes = [fitted.modes_] if model.cls is lc.FailureModes else []
    return COMPOSED[model.cls](life_of(model.inner, None), *modes)


def _log_chance(life, lower, upper, p):
    if np.isinf(upper).all():
        return life.logsf(lower, p)
    early, late = life.cdf(lower, p), life.logsf(lower, p)
    beyond = np.where(np.isinf(upper), -np.inf, life.logsf(upper, p))
    by_cdf, by_sf = np.log(life.cdf(upper, p) - early), late + np.log(-np.expm1(beyond - late))
    return np.where((early < 0.5) & np.isfinite(upper), by_cdf, by_sf)


def _terms(life, sample, p):
    """The log-likelihood of each row, without its truncation, for each point."""
    exact = sample.exact
    timed = life.logpdf(sample.lower[exact], p)
    found = np.empty((len(timed), len(exact)))
    found[:, exact] = timed
    if not exact.all():
        found[:, ~exact] = _log_chance(life, sample.lower[~exact], sample.upper[~exact], p)
    return found


def loglik(life, sample, p):
    if isinstance(life, System):
        total = 0
        for mode in life.modes:
            own = np.where(sample.mode == mode, sample.upper, np.inf)
            seen = samples.Sample(sample.lower, own, sample.counts, sample.entry)
            total = total + loglik(life.life, seen, Part(p, f"[{mode}]"))
        return total
    terms = _terms(life, sample, p)
    if sample.entry is not None or sample.horizon is not None:
        never = np.full(len(sample.lower), np.inf)
        entry = -never if sample.entry is None else sample.entry
        window = _log_chance(life, entry, never if sample.horizon is None else sample.horizon, p)
        # Near the smallest float, the ratio of two chances has no digits left.
        terms = np.where(window > -600, terms - window, np.nan)
    return terms @ sample.weights


class Region:
    """The parameters whose likelihood is within ``drop`` of the fit's, in open coordinates."""

    def __init__(self, model, fitted, sample, drop, rng):
        self.life, self.sample, self.rng = life_of(model, fitted), sample, rng
        self.known, self.free = fitted.params_.to_dict(), list(fitted.bse_.index)
        self.signed = family_of(model.family).signed
        self.first, self.span = sample.upper.min(), sample.time(1)
        self.nearest = -np.inf
        self.centre = np.array([self._coordinate(name) for name in self.free])
        self.top = float(loglik(self.life, sample, self._columns(self.known, 1))[0])
        self.cut = self.top - drop
        if "location" in self.free and len(self.free) > 2:
            self.nearest = self._valley()

    def _kind(self, name):
        stem = name.split("[")[0].rstrip("0123456789")
        if stem in ("fraction", "weight"):
            return "share"
        if stem not in self.signed:
            return "positive"
        if name == "location" and self.known[name] <= self.first:
            return "threshold"
        in_time = _innermost(self.life).links.get("loc", [None])[0] == stem
        return "time" if in_time else "signed"

    def _coordinate(self, name):
        value, kind = self.known[name], self._kind(name)
        if kind == "share":
            return special.logit(min(value, 1 - 1e-4))
        if kind == "threshold":
            return np.log(max((self.first - value) / self.span, 1e-5))
        return np.log(value) if kind == "positive" else value / (self.span if kind == "time" else 1)

    @staticmethod
    def _columns(p, count):
        return {name: np.broadcast_to(value, count)[:, None] for name, value in p.items()}

    def parameters(self, x):
        undo = {
            "share": special.expit,
            "positive": np.exp,
            "threshold": lambda u: self.first - self.span * np.exp(u),
            "time": lambda u: self.span * u,
            "signed": lambda u: u,
        }
        free = {name: undo[self._kind(name)](u) for name, u in zip(self.free, x.T, strict=True)}
        return self._columns(self.known | free, len(x))

    def height(self, x):
        return np.nan_to_num(loglik(self.life, self.sample, self.parameters(x)), nan=-np.inf)

    def _valley(self):
        """Where the threshold's profile is lowest, before the pole at the first failure."""
        axis, count = self.free.index("location"), 14
        best = np.tile(self.centre, (count, 1))
        gaps = self.centre[axis] - np.linspace(0, 3, count) ** 2
        for spread in np.geomspace(0.6, 0.003, 24):
            tried = best[:, None] + spread * self.rng.normal(size=(count, 24, len(self.free)))
            tried[:, 0], tried[..., axis] = best, gaps[:, None]
            heights = self.height(tried.reshape(-1, len(self.free))).reshape(count, -1)
            best = tried[np.arange(count), heights.argmax(axis=1)]
        return gaps[max(heights.max(axis=1).argmin() - 1, 0)]

    def room(self, x):
        """How far the likelihood lies above the cut-off, or minus infinity for a point left out."""
        height = self.height(x)
        # Twelve powers of e from the estimate, SciPy's functions start to lose their digits.
        kept = (height < 1e300) & (np.abs(x - self.centre) < 12).all(axis=1)
        if "location" in self.free:
            gap = x[:, self.free.index("location")]
            kept &= (gap >= self.nearest) & (gap < np.log(1000))
        if isinstance(self.life, Mixed):
            kept &= (height < self.top + 1e-6) & self.life.sound(self.sample, self.parameters(x))
        return np.where(kept, height - self.cut, -np.inf)

    def extremes(self, scores, rounds, size):
        """The point with the highest of each score.

        Each score has ``size`` walkers. They start scattered, climb into the region and roam it.
        Then each takes only steps that raise its score, and now and then the worst join the best.
        """
        rng, count = self.rng, len(scores(self.parameters(self.centre[None])))
        own, walker = np.indices((count, size)).reshape(2, -1)
        shape = (len(own), len(self.free))

        def judge(x):
            inside = (room := self.room(x)) >= 0
            score = np.full(len(x), -np.inf)
            if inside.any():
                found = scores(self.parameters(x[inside]))[own[inside], np.arange(inside.sum())]
                score[inside] = np.nan_to_num(found, nan=-np.inf)
            return np.minimum(room, 0), score

        x = self.centre + rng.normal(size=shape) * rng.choice([0.03, 0.3, 1], (len(own), 1))
        room, score = judge(x)
        for turn in range(rounds):
            first, second = own * size + rng.integers(size, size=(2, len(own)))
            noise = rng.normal(size=shape) * (rng.random(shape) < 0.6)
            lengths = 10 ** rng.uniform([-1.5, -2.5], [0.1, 0.2], (len(own), 2))
            tried = x + lengths[:, :1] * (x[first] - x[second]) + lengths[:, 1:] * noise
            new_room, new_score = judge(tried)
            roaming = turn < rounds // 3
            better = (new_room > room) | ((new_room == 0) & (roaming | (new_score > score)))
            for old, new in ((x, tried), (room, new_room), (score, new_score)):
                old[better] = new[better]
            if not roaming and turn % 3 == 0:
                ranked, worst = np.lexsort((room, score, own)), walker < size // 4
                for old in (x, room, score):
                    old[ranked[worst]] = old[ranked[walker >= size - size // 4]]
        best = np.arange(count) * size + score.reshape(count, size).argmax(axis=1)
        return np.where(np.isfinite(score[best, None]), x[best], self.centre)


def _innermost(life):
    return life if isinstance(life, Family) else _innermost(life.life)


def value(life, target, p, span):
    """A parameter or target at each point, as a column."""
    if isinstance(target, str):
        return p[target]
    if target.kind == "hazard":
        return np.exp(life.logpdf(target.at, p) - life.logsf(target.at, p))
    if target.kind == "survival" and target.age is None:
        return np.exp(life.logsf(target.at, p))
    if target.kind == "survival":
        return np.exp(life.logsf(target.age + target.at, p) - life.logsf(target.age, p))
    # Ever finer grids, even in the logarithm of time on either side of 0, find a quantile.
    low, step = np.full_like(next(iter(p.values())), -200.0, dtype=float), 400.0
    for _ in range(7):
        step /= 40
        grid = low + step * np.arange(1, 41)
        below = life.cdf(span * 1e-40 * np.sinh(grid), p) < target.at
        low = low + step * below.sum(axis=1, keepdims=True)
    return span * 1e-40 * np.sinh(low)
