"""The quick part of the battery. examples/measurements/laws.py runs all of it.

Every public estimator meets each law that applies to it, with its variants and pairings taking
turns. Then come the samples on which a law is known to be hard to keep.
"""

from dataclasses import replace

import laws
import models
import numpy as np
import pytest
import samples
from answers import Answer, Target
from laws import ESTIMATES, LAWS, SOME, Case
from models import Model
from samples import written

import lifecens as lc

ABOUT_BOUNDS = {"nested", "other_targets"}
USUAL = ["field", "type-I", "entry", "ties", "progressive", "inspections", "counts", "type-II"]
# These take tenths of a second for a fit or a bound. Each keeps to one model and one sample, and
# gives bounds only to the laws that have nothing else to check.
SLOW = {
    lc.Mixture: "two humps",
    lc.LimitedPopulation: "levelled",
    lc.GeneralizedGammaMLE: "type-II",
    lc.MLE: "type-II",
    lc.MPS: "type-II",
    lc.Bayes: "type-II",
    lc.LognormalRankRegression: "type-II",
    lc.WeibullRankRegression: "type-II",
}


def is_quick(model):
    in_closed_form = model.family.cls in (lc.WeibullMLE, lc.LognormalMLE, lc.NormalMLE)
    return model.location is not None and (model.inner is None or in_closed_form)


def turns():
    for cls in models.ESTIMATORS:
        own = [model for model in models.MODELS if model.cls is cls]
        own = [model for model in own if is_quick(model)] or own
        for turn, (name, law) in enumerate(LAWS.items()):
            first = 0 if cls in SLOW else turn % max(len(own), 1)
            if model := next(filter(law.applies, own[first:] + own[:first]), None):
                yield pytest.param(law, model, turn, id=f"{name}-{model}")


@pytest.mark.parametrize(("law", "model", "turn"), list(turns()))
def test_every_estimator_obeys(law, model, turn):
    slow = model.cls in SLOW
    kinds = [SLOW[model.cls]] if slow else np.roll(USUAL, -turn).tolist()
    depth = ESTIMATES if slow and law.__name__ not in ABOUT_BOUNDS else SOME
    drawn = (samples.draw(kind, seed) for seed in range(6) for kind in kinds)
    usable = (sample for sample in drawn if not isinstance(laws.fit(model, sample), Answer))
    assert any(law(Case(model, sample, turn, depth)) for sample in usable)


def test_discovery_leaves_out_no_estimator():
    by_other_means = {lc.ByGroup, lc.LifeAtConditions}  # the laws of groups, and `at`
    by_other_means |= {lc.Repairable}  # which describes no life
    assert set(models.ESTIMATORS) - {model.cls for model in models.MODELS} == by_other_means


WEIBULL, KNOWN_SHAPE = Model(lc.WeibullMLE), Model(lc.WeibullMLE, (("shape", 2),))
TYPED = Model(lc.MLE, (("distribution", models.TYPED),))
FIELD = samples.draw("field", 2, unit=100)
LATE = samples.draw("late", 1, unit=1)
RARE_MODE = written(
    np.r_[
        [476, 711, 248, 265, 338, 339, 393, 404, 485, 507, 525, 564, 573],
        [608, 622, 695, 756, 784, 792, 809, 810, 829, 840, 873, 927, 934],
    ],
    [1000] * 10,
    mode=["a"] * 2 + ["b"] * 34,
)
SEEN_ONCE = written([], [25, 34, 57, 77, 97], [92, 99, 110, 120, 140, 150, 160])
TWO_HUMPS = written(
    [3.24, 7.5, 8.08, 8.98, 9.25, 9.63, 18, 45.1, 50.9, 51.6, 77, 78.9, 87.3], [90] * 6
)
LEVELLED = written(
    [5.65, 19.8, 31, 36.7, 41.1],
    np.r_[
        [23.6, 24, 26.5, 37.5, 38.1, 40.1, 48.4, 59.8, 67.4, 68.9, 74],
        [83.2, 85.4, 92.2, 98.3, 102, 103, 107, 109, 111, 122, 128],
    ],
)
HORIZON = written([57.6, 64.5, 71.2, 93.6, 97.1, 102, 118, 119], horizon=123.0)
B1, B10 = Target("quantile", 0.01), Target("quantile", 0.1)
COMPANY = [B10, Target("survival", 95.35), Target("hazard", 95.35), Target("mean")]
LIMITED, MIXTURE = WEIBULL.inside(lc.LimitedPopulation), WEIBULL.inside(lc.Mixture)
HARD = {
    "a rare mode bounds the system": ("system_below_modes", Case(WEIBULL, RARE_MODE, targets=[B1])),
    "a rare mode has a branch of its own": (
        "reaches_brute_force",
        Case(WEIBULL.inside(lc.FailureModes), RARE_MODE, targets=[B1, Target("quantile", 0.001)]),
    ),
    "each unit is seen once": ("nested", Case(WEIBULL, SEEN_ONCE, targets=[None])),
    "a mixture's hazard between its humps": (
        "reaches_brute_force",
        Case(MIXTURE, TWO_HUMPS, targets=[Target("hazard", 18)]),
    ),
    "a limited population beyond the data": (
        "reaches_brute_force",
        Case(LIMITED, LEVELLED, targets=[Target("survival", 205)]),
    ),
    "a horizon and several targets": (
        "other_targets",
        Case(Model(lc.GammaMLE), HORIZON, depth=SOME, targets=COMPANY),
    ),
    "a forecast past a threshold": ("known_threshold", Case(WEIBULL, FIELD, targets=[B10])),
    "age 0 past a negative threshold": (
        "known_threshold",
        Case(WEIBULL.located(-0.25), FIELD, depth=SOME, targets=[Target("survival", 30, 25.0)]),
    ),
    "spacings with a threshold in a group": (
        "one_group",
        Case(WEIBULL.located(None).inside(lc.MPS), LATE, depth=ESTIMATES),
    ),
    "a known threshold in a group": (
        "one_group",
        Case(WEIBULL.located(-0.25), FIELD, targets=[B10]),
    ),
    "an estimated threshold's region": (
        "reaches_brute_force",
        Case(WEIBULL.located(None), LATE, targets=[B10]),
    ),
    "a fixed shape at the other peak of a batch": (
        "batch_of_replicates",
        Case(KNOWN_SHAPE.inside(lc.LimitedPopulation), samples.draw("field", 247), 247, SOME),
    ),
    "a bound at the end of a narrow valley": (
        "batch_of_groups",
        Case(
            Model(lc.RayleighMLE).inside(lc.LimitedPopulation),
            samples.draw("type-I", 1161),
            1161,
            SOME,
        ),
    ),
    "a formula in a batch of groups": ("batch_of_groups", Case(TYPED, FIELD, depth=SOME)),
    "a formula in another unit of time": ("unit_of_time", Case(TYPED, FIELD, depth=SOME)),
    "a fraction of 1 in a mode": (
        "one_mode",
        Case(LIMITED, written([2, 3, 3.5, 5, 6, 8], [4]), depth=SOME, targets=[B10]),
    ),
}


@pytest.mark.parametrize(("name", "case"), HARD.values(), ids=list(HARD))
def test_a_hard_sample_obeys(name, case):
    assert LAWS[name](replace(case))
