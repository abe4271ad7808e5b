"""Try every kind of model on each form of data, in each wrapper and on each question.

The script writes the three tables of docs/pairings.md, and a test holds the page to them. Only a
refusal gets a dash: an ``EstimationError`` is the fault of these particular data.
"""

import warnings
from contextlib import suppress

import numpy as np
from matplotlib.figure import Figure
from pages import heading, line, rewrite
from scipy import stats
from sklearn.base import clone

import lifecens as lc

PLAIN = stats.weibull_min(2.5, loc=0.5).ppf((np.arange(24) + 0.5) / 24)
TWO_HUMPS = np.r_[PLAIN[::2] / 2, PLAIN[1::2] + 1]
LABELS = np.arange(24) % 2
FAMILY = lc.Family("yours", sf=lambda t, a, b: np.exp(-((t / a) ** b)))
MODELS = {
    "Maximum likelihood, as `WeibullMLE()`": lc.WeibullMLE(),
    "The same with `scale=` fixed": lc.WeibullMLE(scale=2),
    "A known threshold, `location=0.1`": lc.WeibullMLE(location=0.1),
    "An estimated one, `location=None`": lc.WeibullMLE(location=None),
    "`ExponentialMLE()`": lc.ExponentialMLE(),
    "`MLE` of a `Family`": lc.MLE(FAMILY),
    "`MLE` of a SciPy family": lc.MLE(stats.fisk),
    "`MPS`": lc.MPS(lc.WeibullMLE()),
    "Rank regression": lc.WeibullRankRegression(),
    "Linear estimators and AMLEs": lc.WeibullAMLE(),
    "`RayleighBayes`, `ExponentialBayes`": lc.RayleighBayes(2, 2),
    "`Bayes`": lc.Bayes(lc.WeibullMLE(shape=2)),
    "`LimitedPopulation`": lc.LimitedPopulation(lc.WeibullMLE()),
    "`Mixture`": lc.Mixture(lc.WeibullMLE()),
    "`NonparametricMLE`": lc.NonparametricMLE(),
    "`FailureModes`": lc.FailureModes(lc.WeibullMLE()),
    "`AcceleratedLife`": lc.AcceleratedLife(lc.WeibullMLE()),
    "`ByGroup`": lc.ByGroup(lc.WeibullMLE()),
    "`Repairable`": lc.Repairable(lc.WeibullMLE()),
    "`Bootstrap`": lc.Bootstrap(lc.WeibullMLE(), 40, random_state=0),
}


def layers(model):
    return [type(model), *(layers(model.estimator) if hasattr(model, "estimator") else [])]


def lives(model):
    return TWO_HUMPS if lc.Mixture in layers(model) else PLAIN


def fitted(model, table=None, counts=None, **ages):
    """Fit a copy, with whatever labels it needs. By default the last two units survive."""
    kinds, times = layers(model), lives(model)
    if table is None:
        table = lc.lifetimes(np.minimum(times, times[21]), np.arange(24) < 22, **ages)
    if lc.FailureModes in kinds:
        table["mode"] = np.where(table.upper < np.inf, np.arange(24) // 2 % 2 + 1, None)
    if kinds[0] in (lc.ByGroup, lc.Repairable) or lc.AcceleratedLife in kinds[:2]:
        return clone(model).fit(LABELS, table, counts)
    return clone(model).fit(table, None, counts)


def inspected(model):
    steps = lives(model) // 0.25
    return fitted(model, lc.lifetimes(np.column_stack([steps, steps + 1]) / 4))


def by_scheme(scheme):
    return lambda model: clone(model).fit(lives(model)[:22], scheme)


def designed(model):
    """Fit a Type-II test, by its scheme where the model takes one."""
    if {lc.FailureModes, lc.AcceleratedLife, lc.ByGroup, lc.Repairable} & {*layers(model)}:
        return fitted(model)
    return by_scheme(lc.TypeII(24, 22))(model)


def inside(wrapper):
    return lambda model: designed(clone(wrapper).set_params(estimator=model))


def life(model):
    return model.at(x0=0) if isinstance(model, lc.AcceleratedLife) else model


def in_a_study(model):
    options = {"targets": lc.Survival(1), "n_replicates": 1, "random_state": 0}
    row = lc.compare(model, lc.TypeII(24, 22), stats.weibull_min(2), **options).iloc[0]
    if row.failed and "no estimate" not in row.note:
        raise ValueError(row.note)


DATA = {
    "A scheme that stops at a failure": by_scheme(lc.TypeII(24, 22)),
    "Other schemes": by_scheme(lc.Hybrid(24, 22, 9)),
    "Event flags": fitted,
    "Inspections": inspected,
    "Entry ages": lambda model: fitted(model, entry=0.2),
    "Horizons": lambda model: fitted(model, lc.lifetimes(lives(model), horizon=9)),
    "Counts that are not whole": lambda model: fitted(model, counts=np.full(24, 1.5)),
}
WRAPPERS = {
    f"`{type(wrapper).__name__}`": inside(wrapper)
    for wrapper in [
        lc.Bootstrap(None, n_resamples=4, random_state=0),
        *(kind(None) for kind in (lc.ByGroup, lc.AcceleratedLife, lc.FailureModes)),
        *(kind(None) for kind in (lc.LimitedPopulation, lc.Mixture, lc.MPS, lc.Bayes)),
        lc.Repairable(None),
    ]
}
QUESTIONS = {
    "`conf_int`": lambda model: life(model).conf_int(0.5, targets=lc.Survival(1)),
    "`hazard`, `mean`": lambda model: (life(model).hazard(1), life(model).mean()),
    "`prediction_interval`": lambda model: life(model).prediction_interval(0.5),
    "`forecast`": lambda model: life(model).forecast(0),
    "`goodness_of_fit`": lambda model: lc.goodness_of_fit(model, n_resamples=1),
    "`plot_probability`": lambda model: lc.plot_probability(
        model, alpha=None, ax=Figure().subplots()
    ),
    "`compare`": in_a_study,
}


def verdict(ask, model):
    try:
        with suppress(lc.EstimationError):
            ask(model)
    except (TypeError, ValueError, AttributeError):
        return "–"
    return "yes"


def table(title, columns, models):
    rows = ([name, *(verdict(ask, m) for ask in columns.values())] for name, m in models.items())
    return "\n".join([*heading([title, *columns]), *map(line, rows)])


def tables():
    with warnings.catch_warnings(action="ignore"):
        fits = {name: designed(model) for name, model in MODELS.items() if name != "`Repairable`"}
        return {
            "data": table("Model", DATA, MODELS),
            "wrappers": table("This model, inside", WRAPPERS, MODELS),
            "questions": table("Model", QUESTIONS, fits),
        }


if __name__ == "__main__":
    rewrite("pairings.md", tables())
