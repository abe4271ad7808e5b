"""Whole answers: a fit with its interval, band, bootstrap or ranking, against a peer's nearest."""

import fits
import numpy as np
import samples
from timing import Entry, Job, row

_BAND = np.linspace(2, 200, 100)
_FAMILIES = ("Weibull", "LogNormal", "LogLogistic", "Normal", "Exponential", "Rayleigh")


def with_interval(sample, kind):
    import lifecens as lc

    low, failed = sample.low, sample.failed
    seen = low[failed]

    def answer():
        data = (low, failed) if kind == "field" else (seen, lc.TypeII(len(low), len(seen)))
        if kind == "bootstrap":
            model = lc.Bootstrap(lc.WeibullMLE(), 2000, random_state=0).fit(*data)
            model.conf_int()
        else:
            model = lc.WeibullMLE().fit(*data)
            model.conf_int(targets=lc.Quantile(0.1))
        return model.scale_, model.shape_

    return answer


def band(sample):
    import lifecens as lc

    data = sample.low, sample.failed
    return lambda: lc.WeibullMLE().fit(*data).conf_int(targets=lc.Survival(_BAND)).to_numpy()


def surpyval_band(sample):
    from surpyval import Weibull

    codes = 1 - sample.failed
    return lambda: Weibull.fit(sample.low, c=codes).cb(_BAND, on="sf")


def ranking(sample):
    import lifecens as lc

    data = sample.low, sample.failed
    return lambda: sorted(lc.rank_models(*data, progress=False).loglik)


def surpyval_fits(sample):
    import surpyval

    families, codes = [getattr(surpyval, name) for name in _FAMILIES], 1 - sample.failed
    return lambda: sorted(-family.fit(sample.low, c=codes).neg_ll() for family in families)


_PREDICTR = Entry("predictr", fits.with_predictr)
_FISHER = "predictr's fit with Fisher bounds", _PREDICTR._replace(options=("weibull", None, "fb"))
JOBS = [
    Job(
        "Weibull fit, 15 failures of 20",
        (samples.type_ii, 20),
        Entry("lifecens", fits.with_lifecens, ("weibull", "Type-II")),
        "predictr",
        _PREDICTR,
    ),
    Job(
        "Weibull fit, a million field units",
        (samples.field, 10**6),
        Entry("lifecens", fits.with_lifecens),
        "surpyval",
        Entry("surpyval", fits.with_surpyval),
    ),
    Job(
        "Bootstrap of 2,000 replicates and its interval, 22 failures of 30",
        (samples.type_ii, 30),
        Entry("lifecens", with_interval, ("bootstrap",)),
        "2,000 predictr fits",
        _PREDICTR,
        repeats=2000,
    ),
    Job(
        "Fit and r* interval for B10, 30 field units",
        (samples.field, 30),
        Entry("lifecens", with_interval, ("field",)),
        *_FISHER,
    ),
    Job(
        "Fit and exact interval for B10, a new Type-II design of about 30 units",
        (samples.new_designs,),
        Entry("lifecens", with_interval, ("exact",)),
        *_FISHER,
    ),
    Job(
        "Fit and r* band for survival at 100 times, 10,000 field units",
        (samples.field, 10_000),
        Entry("lifecens", band),
        "surpyval's fit and Wald band",
        Entry("surpyval", surpyval_band),
        tolerance=5e-3,  # the two methods differ by this much in the tail
    ),
    Job(
        "`rank_models` with p-values, 10,000 field units",
        (samples.field, 10_000),
        Entry("lifecens", ranking),
        "surpyval's six plain fits",
        Entry("surpyval", surpyval_fits),
        tolerance=1e-6,
    ),
]


def answers():
    return map(row, JOBS)
