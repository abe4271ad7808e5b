"""One maximum likelihood fit in every library. Each returns scale and shape, or mu and sigma."""

import numpy as np
import samples
import survreg
from timing import Entry, duration, race, times


def with_lifecens(sample, family="weibull", form="flags"):
    import lifecens as lc

    low, failed, bounds = sample.low, sample.failed, sample.bounds
    seen, estimator = low[failed], lc.LognormalMLE if family == "lognormal" else lc.WeibullMLE

    def fit():
        if form == "Type-II":
            model = estimator().fit(seen, lc.TypeII(len(low), len(seen)))
        else:
            model = estimator().fit(bounds) if form == "intervals" else estimator().fit(low, failed)
        return (model.mu_, model.sigma_) if family == "lognormal" else (model.scale_, model.shape_)

    return fit


def with_scipy(sample, family, form):
    from scipy import stats

    censored = stats.CensoredData.interval_censored(sample.low, sample.high)
    distribution = stats.lognorm if family == "lognormal" else stats.weibull_min

    def fit():
        shape, _, scale = distribution.fit(censored, floc=0)
        return np.log(scale) if family == "lognormal" else scale, shape

    return fit


def with_lifelines(sample, family, form):
    import lifelines

    fitter = lifelines.LogNormalFitter if family == "lognormal" else lifelines.WeibullFitter
    low, high, failed = sample.low, sample.high, sample.failed
    if form == "intervals":
        return lambda: fitter().fit_interval_censoring(low, high).params_.tolist()
    return lambda: fitter().fit(low, failed).params_.tolist()


def with_reliability(sample, family, form):
    from reliability import Fitters

    options = {"failures": sample.low[sample.failed], "right_censored": sample.low[~sample.failed]}
    options |= {"show_probability_plot": False, "print_results": False}

    def fit():
        if family == "lognormal":
            model = Fitters.Fit_Lognormal_2P(**options)
            return model.mu, model.sigma
        model = Fitters.Fit_Weibull_2P(**options)
        return model.alpha, model.beta

    return fit


def with_surpyval(sample, family="weibull", form="flags"):
    import surpyval

    distribution = surpyval.LogNormal if family == "lognormal" else surpyval.Weibull
    x, codes = sample.low, 1 - sample.failed
    if form == "intervals":
        x, codes = np.column_stack([x, np.where(codes, x, sample.high)]), 2 - codes
    return lambda: distribution.fit(x, c=codes).params.tolist()


def with_predictr(sample, family="weibull", form="flags", bounds=None):
    from predictr import Analysis

    seen, running = sample.low[sample.failed].tolist(), sample.low[~sample.failed].tolist()

    def fit():
        model = Analysis(df=seen, ds=running, dist=family, bounds=bounds)
        model.mle()
        return (model.mu, model.sigma) if family == "lognormal" else (model.eta, model.beta)

    return fit


def with_survreg(sample, family="weibull", form="flags"):
    return survreg.Survreg(sample, family)


PEERS = {
    "scipy": with_scipy,
    "lifelines": with_lifelines,
    "reliability": with_reliability,
    "surpyval": with_surpyval,
    "predictr": with_predictr,
} | ({"survreg": with_survreg} if survreg.INSTALLED else {})
_WITHOUT_INTERVALS = ("reliability", "predictr")
_CASES = [
    ("weibull", "Type-II", (samples.type_ii, 20)),
    ("lognormal", "flags", (samples.field, 20)),
    ("weibull", "intervals", (samples.inspected, 20)),
    ("weibull", "flags", (samples.field, 50_000)),
    ("lognormal", "flags", (samples.field, 50_000)),
    ("weibull", "intervals", (samples.inspected, 50_000)),
]


def peers():
    """How many times as long each peer takes. One with another answer gets no ratio."""
    for family, form, data in _CASES:
        able = [name for name in PEERS if form != "intervals" or name not in _WITHOUT_INTERVALS]
        entries = [Entry(name, PEERS[name], (family, form)) for name in able]
        entries.insert(0, Entry("lifecens", with_lifecens, (family, form)))
        (ours, *theirs), (expected, *answers) = race(data, entries)
        model = family.replace("weibull", "Weibull")
        row = {"fit": f"{model}, {form}", "units": f"{data[1]:,}", "lifecens": duration(ours)}
        row |= dict.fromkeys(PEERS, "not offered")
        for name, seconds, answer in zip(able, theirs, answers, strict=True):
            if isinstance(answer, Exception):
                row[name] = "fails"
            else:
                agrees = np.allclose(answer, expected, rtol=1e-3)
                row[name] = times(seconds / ours) if agrees else "disagrees"
        yield row
