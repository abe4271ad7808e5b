"""How long each model keeps its user waiting, in surpyval Weibull fits of the same 80 units.

    python tests/benchmarks/waiting.py                              all tables, in some minutes
    python tests/benchmarks/waiting.py models --model Gamma         a row
    python tests/benchmarks/waiting.py models --question report     a column
    python tests/benchmarks/waiting.py models --model Bayes --question band --data exact
    python tests/benchmarks/waiting.py levels growth

Each call runs with default settings in a forked process, so that nothing is remembered from an
earlier call. One that takes some seconds runs three times and keeps its best, as the yardstick
does. A cell reads exact / inspected, and a dash marks a refusal. Needs Linux.
"""

import argparse
import os
import sys
import tempfile
import warnings
from functools import cache, partial
from itertools import chain
from pathlib import Path

import fits
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import samples
from own import chen_cdf
from scaling import drawn, in_own_process
from scipy import stats
from threadpoolctl import threadpool_limits
from timing import Entry, race

import lifecens as lc

sys.path.insert(0, str(Path(__file__).parents[2] / "examples" / "measurements"))
from pages import markdown, rewrite

UNITS, LOOK = 80, 15  # the hours between inspections
KINDS = ("exact", "inspected", "staggered")  # in the last, each unit has visits of its own
SLOW = 1, 5  # the seconds between which a call is timed again
BAND = np.linspace(2, 200, 100)

LIVES = {
    "plain": lambda rng, n: 100 * rng.weibull(2.5, n),
    "memoryless": lambda rng, n: rng.exponential(100, n),
    "mixed": lambda rng, n: np.where(rng.random(n) < 0.4, 45, 140) * rng.weibull(4, n),
    "limited": lambda rng, n: np.where(rng.random(n) < 0.6, 60 * rng.weibull(2.5, n), 1e9),
    # No model fits these, so a test of fit cannot stop early.
    "clustered": lambda rng, n: rng.choice([40, 82, 82, 140], n) * rng.lognormal(0, 0.07, n),
}


def fleet(lives, kind, units=UNITS, groups=1):
    """Field data in which about three units in four have failed, and the group of each."""
    rng = np.random.default_rng(1)
    life, ages = LIVES[lives](rng, units), rng.uniform(60, 240, units)
    low = high = life
    if kind != "exact":
        first = LOOK * rng.random(units) * (kind == "staggered")
        ages, low = (first + LOOK * np.floor((t - first) / LOOK) for t in (ages, life))
        low, high = np.maximum(low, 0), low + LOOK
    failed, labels = life <= ages, np.arange(units) % groups
    return [samples.Sample(np.where(failed, low, ages), np.where(failed, high, np.inf), labels)]


def alone(estimator, data):
    return estimator.fit(data.bounds)


def labelled(estimator, data):
    return estimator.fit(data.extra, data.bounds)


def with_modes(estimator, data):
    modes = np.where(data.failed, np.char.add("mode ", data.extra.astype(str)), None)
    return estimator.fit(lc.lifetimes(data.bounds, mode=modes))


_WEIBULL = lc.WeibullMLE()
_PRIORS = {"shape": stats.lognorm(0.5, scale=2), "scale": stats.lognorm(1, scale=100)}
# The estimator, the lives that suit it, how it is fitted, and its groups, levels or modes.
MODELS = {
    name: (*row, *("plain", alone, 1)[len(row) - 1 :])
    for name, row in {
        "Weibull": (_WEIBULL,),
        "Lognormal": (lc.LognormalMLE(),),
        "Loglogistic": (lc.LoglogisticMLE(),),
        "Normal": (lc.NormalMLE(),),
        "Logistic": (lc.LogisticMLE(),),
        "Gumbel": (lc.GumbelMLE(),),
        "Rayleigh": (lc.RayleighMLE(),),
        "Exponential": (lc.ExponentialMLE(), "memoryless"),
        "Gamma": (lc.GammaMLE(),),
        "Generalized gamma": (lc.GeneralizedGammaMLE(),),
        "SciPy fatiguelife": (lc.MLE(stats.fatiguelife),),
        "SciPy exponweib": (lc.MLE(stats.exponweib),),
        "Formula, Chen": (lc.MLE(lc.Family("Chen", cdf=chen_cdf)),),
        "Threshold Weibull": (lc.WeibullMLE(location=None),),
        "Threshold gamma": (lc.GammaMLE(location=None),),
        "MPS": (lc.MPS(_WEIBULL),),
        "Threshold MPS": (lc.MPS(lc.WeibullMLE(location=None)),),
        "Rank regression": (lc.WeibullRankRegression(),),
        "Bayes": (lc.Bayes(_WEIBULL, _PRIORS),),
        "Mixture": (lc.Mixture(_WEIBULL), "mixed"),
        "LimitedPopulation": (lc.LimitedPopulation(_WEIBULL), "limited"),
        "NonparametricMLE": (lc.NonparametricMLE(),),
        "Bootstrap Weibull": (lc.Bootstrap(_WEIBULL, random_state=0),),
        "Bootstrap gamma": (lc.Bootstrap(lc.GammaMLE(), random_state=0),),
        "FailureModes": (lc.FailureModes(_WEIBULL), "plain", with_modes, 2),
        "ByGroup": (lc.ByGroup(_WEIBULL), "plain", labelled, 4),
        "AcceleratedLife": (lc.AcceleratedLife(_WEIBULL), "plain", labelled, 4),
    }.items()
}


def life_of(model):
    return model.at({"x0": 0}) if isinstance(model, lc.AcceleratedLife) else model


def report(model):
    with tempfile.TemporaryDirectory() as folder:
        lc.report(model, Path(folder, "report.html"))


def comparisons(model):
    if isinstance(model, lc.AcceleratedLife):
        return model.test_common_shape(), model.test_lack_of_fit()
    return model.test_equal(), model.test_equal("shape")


QUESTIONS = {
    "fit": None,
    "conf_int": lambda model: model.conf_int(),
    "band": lambda model: life_of(model).conf_int(targets=lc.Survival(BAND)),
    "summary": lambda model: str(model.summary()),
    "prediction_interval": lambda model: life_of(model).prediction_interval(),
    "forecast": lambda model: model.forecast(20),
    "goodness_of_fit": lc.goodness_of_fit,
    "rejection": lc.goodness_of_fit,  # of clustered lives
    "comparisons": comparisons,
    "plot": lambda model: drawn(lc.plot_probability(model)),
    "report": report,
    "bootstrap": None,  # the fit, inside Bootstrap
}


def yardstick(*data):
    """The seconds that surpyval takes to fit a Weibull to ``fleet(*data)``."""
    form = "flags" if data[1] == "exact" else "intervals"
    return race((fleet, *data), [Entry("surpyval", fits.with_surpyval, ("weibull", form))])[0][0]


def in_yardsticks(rows):
    """Turn rows of (seconds, data) pairs into text, by the quicker of two yardsticks for the data.

    One is measured when the data first come up and one at the end, since machines change speed.
    """
    first, kept = cache(yardstick), []
    for name, cells in rows:
        kept.append((name, cells))
        for _, data in chain(*cells.values()):
            first(*data)
    unit = cache(lambda *data: min(first(*data), yardstick(*data)))
    for name, cells in kept:
        yield name | {
            title: " / ".join(ratio(found, unit(*data)) for found, data in pairs)
            for title, pairs in cells.items()
        }
    units = [1e3 * unit(*data) for _, cells in kept for _, data in chain(*cells.values())]
    print(f"The yardstick took {min(units):.0f} to {max(units):.0f} ms.")


def seconds(ask, model, patience):
    """The CPU time of a call, or a text that says why there is none."""

    def call(model, _):
        try:
            ask(model)
        except (TypeError, AttributeError) as error:  # The model does not have this question.
            raise ValueError(error) from None

    found = in_own_process(call, model, None, patience)[0]
    if isinstance(found, float) and SLOW[0] < found < SLOW[1]:
        again = (in_own_process(call, model, None, patience)[0] for _ in range(2))
        found = min([found, *(each for each in again if isinstance(each, float))])
    return "–" if found == "refused" else found if isinstance(found, float) else f"{found} s"


def ratio(found, unit):
    if isinstance(found, str) or isinstance(unit, str):
        return found if isinstance(found, str) else unit
    return f"{found / unit:.{int(found < 9.95 * unit)}f}"


def cell(name, question, kind, patience):
    estimator, lives, fit, groups = MODELS[name]
    lives = "clustered" if question == "rejection" else lives
    (data,) = fleet(lives, kind, groups=groups)
    if question == "bootstrap":
        if isinstance(estimator, lc.Bootstrap):
            return "–", (lives, kind)
        estimator = lc.Bootstrap(estimator, random_state=0)
    if QUESTIONS[question] is None:
        found = seconds(partial(fit, data=data), estimator, patience)
    else:
        try:
            found = seconds(QUESTIONS[question], fit(estimator, data), patience)
        except ValueError:
            found = "–"
    print(name, question, kind, found, sep="\t", file=sys.stderr)
    return found, (lives, kind)


def models(options):
    def cells(name):
        return {
            question: [cell(name, question, kind, options.patience) for kind in options.data]
            for question in options.question or QUESTIONS
        }

    names = [name for name in MODELS if name.startswith(tuple(options.model or [""]))]
    return in_yardsticks(({"Model": name}, cells(name)) for name in names)


def _timed(estimator, fit, ask, kind, groups, patience, differ=False):
    """The time of a question on groups of 20 units, whose shapes may differ."""
    (data,) = fleet("plain", kind, 20 * groups, groups)
    if differ:  # A power of a Weibull life has another shape, and a multiple another scale.
        odd = data.extra % 2
        low, high = ((100 + 50 * odd) * (end / 100) ** (1 + odd) for end in data[:2])
        data = data._replace(low=low, high=high)
    if ask is None:
        return seconds(partial(fit, data=data), estimator, patience)
    try:
        found = seconds(ask, fit(estimator, data), patience)
    except ValueError:  # The model does not take these data.
        return "–"
    print(type(estimator).__name__, kind, groups, found, sep="\t", file=sys.stderr)
    return found


_LEVELS, _GROUPS = (lc.AcceleratedLife(_WEIBULL), labelled), (lc.ByGroup(_WEIBULL), labelled)
_MODES = lc.FailureModes(_WEIBULL), with_modes
TESTS = {
    "`test_common_shape`": (*_LEVELS, lambda model: model.test_common_shape()),
    "`test_lack_of_fit`": (*_LEVELS, lambda model: model.test_lack_of_fit()),
    "`test_equal`": (*_GROUPS, lambda model: model.test_equal()),
    '`test_equal("shape")`': (*_GROUPS, lambda model: model.test_equal("shape")),
}
GROWING = {
    f"{title}: {question}": (*setup, QUESTIONS[question])
    for title, setup in (("Levels", _LEVELS), ("Groups", _GROUPS), ("Modes", _MODES))
    for question in ("fit", "conf_int", "forecast", "report")
    if (title, question) != ("Levels", "forecast")  # It is made for one level at a time.
}


def levels(options):
    def cells(test):
        return {
            title: [
                (_timed(*test, kind, 40, options.patience, differ), ("plain", kind, 800))
                for kind in options.data
            ]
            for title, differ in (("hypothesis true", False), ("false", True))
        }

    return in_yardsticks(({"40 levels or groups of 20": k}, cells(v)) for k, v in TESTS.items())


def growth(options):
    """The groups differ, so that a test takes all its replicates at either size."""
    for name, call in (TESTS | GROWING).items():
        if any(question in name for question in options.question or [""]):
            sizes = (20, 2) if name.startswith("Modes") else (40, 4)  # No more modes are taken.
            times = (
                [_timed(*call, kind, groups, options.patience, True) for groups in sizes]
                for kind in options.data
            )
            yield {"Call": name, "Ten times as many": " / ".join(ratio(*t) for t in times)}


TABLES = {table.__name__: table for table in (models, levels, growth)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", metavar="table", help=", ".join(TABLES))
    parser.add_argument("--model", nargs="+", help=f"how names start: {', '.join(MODELS)}")
    parser.add_argument("--question", nargs="+", choices=[*QUESTIONS, "test"])
    parser.add_argument("--data", nargs="+", choices=KINDS, default=KINDS[:2])
    parser.add_argument("--patience", type=int, default=15, help="seconds for one call")
    parser.add_argument("--docs", action="store_true", help="rewrite the tables in docs/speed.md")
    options = parser.parse_args()
    if options.docs and (options.model or options.question):
        parser.error("--docs writes whole tables, so it takes no --model or --question")
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"a table must be one of {', '.join(TABLES)}; got {unknown[0]}")

    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    plt.switch_backend("Agg")
    threadpool_limits(1)  # idle BLAS threads spin, and that would count as CPU time
    warnings.simplefilter("ignore")
    for question in ("summary", "plot", "report"):  # so that no import is timed
        QUESTIONS[question](lc.WeibullMLE().fit([1, 2, 4, 7, 9]))
    lc.WeibullMLE(location=None).fit(fleet("plain", "exact")[0].bounds).forecast(1)
    for name in options.tables or TABLES:
        table = markdown(pd.DataFrame(TABLES[name](options)))
        print(f"\n{table}", flush=True)
        if options.docs:
            rewrite("speed.md", {f"waiting: {name}": table})


if __name__ == "__main__":
    main()
