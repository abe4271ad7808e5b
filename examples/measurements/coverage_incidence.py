"""How often the bounds on the nonparametric incidence of a mode miss, on each side."""

import warnings

import numpy as np
from pages import Table, measure, pair
from scipy import integrate, optimize, stats

import lifecens as lc

MODES = {"early": stats.weibull_min(0.8, scale=3), "wear": stats.weibull_min(3, scale=1.1)}
FAILED = (0.3, 0.7)  # of all units, at the times that are asked for


def surviving(t):
    return np.prod([life.sf(t) for life in MODES.values()])


def incidence(life, t):
    return integrate.quad(lambda u: life.pdf(u) / life.sf(u) * surviving(u), 0, t)[0]


TIMES = [optimize.brentq(lambda t, p=p: 1 - surviving(t) - p, 0, 9) for p in FAILED]
TRUTH = np.array([[incidence(life, t) for life in MODES.values()] for t in TIMES])


def suspended(units, rng):
    return np.zeros(units), rng.uniform(0, 2, units)


def entering_late(units, rng):
    entry = rng.uniform(-0.3, 0.8, units).clip(0)
    return entry, entry + 0.7


DESIGNS = {
    "15 units, random suspensions": (15, suspended),
    "200 units, random suspensions": (200, suspended),
    "60 units, before late entry": (60, entering_late),
}


def observed(units, watch, rng):
    by_mode = np.array([life.rvs(units, random_state=rng) for life in MODES.values()])
    lives, modes, (entry, ends) = by_mode.min(axis=0), by_mode.argmin(axis=0), watch(units, rng)
    ages, labels, seen = np.minimum(lives, ends), np.array([*MODES])[modes], lives > entry
    return lc.lifetimes(ages[seen], (lives < ends)[seen], mode=labels[seen], entry=entry[seen])


def cells(design, samples):
    rng, bounds = np.random.default_rng([0, list(DESIGNS).index(design)]), []
    # A dict names each mode, so that one without a failure gets its bounds too.
    model = lc.FailureModes(dict.fromkeys(MODES, lc.NonparametricMLE()))
    with warnings.catch_warnings(action="ignore", category=lc.WeakResultWarning):
        while len(bounds) < samples:
            if (data := observed(*DESIGNS[design], rng))["mode"].notna().any():
                bounds.append(model.fit(data).incidence_conf_int(TIMES, 0.1).to_numpy())
    return map(pair, ((bounds - TRUTH.reshape(-1, 1)) * [1, -1] > 0).mean(axis=0))


COLUMNS = ["Data", *(f"{mode.capitalize()}, {p:.0%}" for p in FAILED for mode in MODES)]
TABLES = [Table("failure-modes.md", "incidence", COLUMNS, DESIGNS, cells, samples=2000)]

if __name__ == "__main__":
    measure(*TABLES)
