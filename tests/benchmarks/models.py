"""Stresses, groups, truncation and the Kaplan–Meier estimate."""

import itertools

import fits
import numpy as np
import samples
import survreg
from timing import Entry, Job, row


def accelerated(sample):
    import lifecens as lc

    y = sample.bounds
    return lambda: lc.AcceleratedLife(lc.WeibullMLE()).fit(sample.extra, y).loglik_


def surpyval_accelerated(sample):
    from surpyval import WeibullAFT

    codes = 1 - sample.failed
    return lambda: -WeibullAFT.fit(x=sample.low, Z=sample.extra, c=codes).neg_ll()


def by_group(sample):
    import lifecens as lc

    y = lc.lifetimes(sample.bounds)
    return lambda: lc.ByGroup(lc.WeibullMLE()).fit(sample.extra, y).params_.to_numpy()


def predictr_loop(sample):
    parts = (np.split(ends, sample.extra[-1] + 1) for ends in sample[:2])
    calls = [fits.with_predictr(samples.Sample(*group)) for group in zip(*parts, strict=True)]
    return lambda: [call() for call in calls]


def truncated(sample, column=None):
    import lifecens as lc

    table = lc.lifetimes(sample.bounds, **({column: sample.extra} if column else {}))
    return lambda: lc.WeibullMLE().fit(table).shape_


def forecast(sample):
    import lifecens as lc

    table = lc.lifetimes(sample.bounds, entry=sample.extra)
    return lambda: lc.WeibullMLE().fit(table).forecast([1, 2, 5]).to_numpy()


def kaplan_meier(sample):
    import lifecens as lc

    data = sample.low, sample.failed
    return lambda: lc.NonparametricMLE().fit(*data).survival(100)


def lifelines_kaplan_meier(sample):
    from lifelines import KaplanMeierFitter

    data = sample.low, sample.failed
    return lambda: KaplanMeierFitter().fit(*data).predict(100)


def generalized_gamma(sample):
    import lifecens as lc

    data, nudges = (sample.low, sample.failed), itertools.count()

    def fit():  # Times that differ in their last digits keep it from remembering an answer.
        return lc.GeneralizedGammaMLE().fit(data[0] * (1 + 1e-13 * next(nudges)), data[1]).loglik_

    return fit


def lifelines_generalized_gamma(sample):
    from lifelines import GeneralizedGammaFitter

    return lambda: GeneralizedGammaFitter().fit(sample.low, sample.failed).log_likelihood_


def _jobs():
    rivals = [Entry("surpyval", surpyval_accelerated)]
    rivals += [Entry("survreg", fits.with_survreg)] * survreg.INSTALLED
    for units, terms in (64, 2), (100_000, 5):
        title, data = f"`AcceleratedLife`, {units:,} units, {terms} terms", (units, terms)
        for rival in rivals:
            ours = Entry("lifecens", accelerated)
            yield Job(title, (samples.stressed, *data), ours, rival.library, rival, tolerance=1e-6)
    yield Job(
        "`ByGroup`, 10,000 groups of 20",
        (samples.grouped, 10_000, 20),
        Entry("lifecens", by_group),
        "a loop over predictr",
        Entry("predictr", predictr_loop),
    )
    yield Job(
        "`GeneralizedGammaMLE`, 10,000 field units",
        (samples.field, 10_000),
        Entry("lifecens", generalized_gamma),
        "lifelines",
        Entry("lifelines", lifelines_generalized_gamma),
        tolerance=1e-6,
    )
    yield Job(
        "`NonparametricMLE`, a million field units",
        (samples.field, 10**6),
        Entry("lifecens", kaplan_meier),
        "lifelines",
        Entry("lifelines", lifelines_kaplan_meier),
        tolerance=1e-9,
    )
    for name, column, data in (
        ("entry ages", "entry", (samples.late_entries, 10**6, 5)),
        ("horizons", "horizon", (samples.before_horizons, 10**6)),
    ):
        yield Job(
            f"Weibull fit, a million units with {name}",
            data,
            Entry("lifecens", truncated, (column,)),
            "our fit without them",
            Entry("lifecens", truncated),
            tolerance=None,
        )
    yield Job(
        "Fit and `forecast` of three spans, a million units with entry ages",
        (samples.late_entries, 10**6, 30),
        Entry("lifecens", forecast),
        "our fit alone",
        Entry("lifecens", truncated, ("entry",)),
        tolerance=None,
    )


def models():
    return map(row, _jobs())
