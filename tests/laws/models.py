"""Every public estimator, its variants and its allowed pairings, found from their signatures."""

import inspect
import warnings
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from numbers import Real

import numpy as np
import samples
from scipy import stats

import lifecens as lc

PUBLIC = [getattr(lc, name) for name in lc.__all__]
ESTIMATORS = [c for c in PUBLIC if isinstance(c, type) and hasattr(c, "fit")]
OUR_WARNINGS = [c for c in PUBLIC if isinstance(c, type) and issubclass(c, Warning)]
TYPED = lc.Family("typed", cdf=lambda t, scale, shape: (1 - np.exp(-t / scale)) ** shape)
USERS_FAMILIES = [stats.gumbel_r, stats.fatiguelife, TYPED]
VARIANTS = {"location": [0, -0.25, None], "shape": [2]}  # a location is in the sample's unit
SETTINGS = {"n_resamples": 40, "random_state": 0, "progress": False}


@contextmanager
def listening():
    """Collect the library's own warnings. Any other warning is an error."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("error")
        for category in OUR_WARNINGS:
            warnings.simplefilter("always", category)
        yield heard


@dataclass(frozen=True)
class Model:
    """A recipe for an estimator: a class, its settings, and the model that it wraps."""

    cls: type
    settings: tuple = ()
    inner: "Model | None" = None

    def __str__(self):
        shown = [f"{name}={getattr(value, 'name', value)}" for name, value in self.settings]
        return f"{self.cls.__name__}({self.inner or ', '.join(shown)})"

    @property
    def family(self):
        return self.inner.family if self.inner else self

    @property
    def layers(self):
        return [self.cls, *(self.inner.layers if self.inner else [])]

    @property
    def location(self):
        """A known threshold, None for an estimated one, or "absent"."""
        parameter = _parameters(self.family.cls).get("location")
        default = "absent" if parameter is None else parameter.default
        return dict(self.family.settings).get("location", default)

    @property
    def takes(self):
        """The name of the first argument of ``fit``."""
        return list(_parameters(self.cls.fit))[1]

    @property
    def is_slow(self):
        """Whether one bound may take a good part of a second."""
        return bool({lc.Mixture, lc.GeneralizedGammaMLE} & set(self.layers))

    def inside(self, wrapper):
        return Model(wrapper, inner=self)

    def located(self, location):
        if self.inner:
            return replace(self, inner=self.inner.located(location))
        return replace(self, settings=tuple((dict(self.settings) | {"location": location}).items()))

    def build(self, unit=1.0):
        settings = {n: v for n, v in SETTINGS.items() if n in _parameters(self.cls)}
        settings |= dict(self.settings)
        if isinstance(settings.get("location"), Real):
            settings["location"] *= unit
        if self.inner:
            settings["estimator"] = self.inner.build(unit)
        return self.cls(**settings)

    def fit(self, sample, groups=None):
        estimator, layers = self.build(sample.unit), self.layers
        table = sample.table(modes=lc.FailureModes in layers)
        with listening():
            if self.takes == "groups":
                labels = np.zeros(len(table), int) if groups is None else groups
                return estimator.fit(labels, table, sample_weight=sample.counts)
            if self.takes == "X":
                return estimator.fit({"load": sample.stress}, table, sample_weight=sample.counts)
            if sample.scheme is None or lc.FailureModes in layers:
                return estimator.fit(table, sample_weight=sample.counts)
            return estimator.fit(sample.lower[sample.exact], sample.scheme)


@cache
def _parameters(function):
    return inspect.signature(function).parameters


def _required(cls):
    return [name for name, p in _parameters(cls).items() if p.default is p.empty]


@cache
def allowed(model):
    """Whether the model takes data at all. One failure at its threshold is the quickest to tell."""
    start = model.location if isinstance(model.location, Real) else 0
    probe = replace(samples.written([start]), scheme=lc.Complete(1))
    try:
        model.fit(probe)
    except lc.EstimationError:
        return True
    except (TypeError, ValueError):
        return False
    return True


def _variants(cls):
    if _required(cls) == ["distribution"]:
        return [Model(cls, (("distribution", family),)) for family in USERS_FAMILIES]
    if _required(cls):
        return []
    known = _parameters(cls)
    changes = [(n, v) for n in VARIANTS if n in known for v in VARIANTS[n] if v != known[n].default]
    return [Model(cls), *(Model(cls, (change,)) for change in changes)]


FAMILIES = [model for cls in ESTIMATORS for model in _variants(cls) if allowed(model)]
# A model for each group has no answers of its own. The laws of groups wrap every model in one.
# Repairs are no lives, and tests/estimators/repairable holds them to laws of their own.
WRAPPERS = [
    cls
    for cls in ESTIMATORS
    if _required(cls) == ["estimator"] and Model(cls).takes not in ("groups", "systems")
]
PAIRINGS = [m.inside(cls) for cls in WRAPPERS for m in FAMILIES if allowed(m.inside(cls))]
MODELS = FAMILIES + PAIRINGS
