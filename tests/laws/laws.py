"""Laws that every model obeys.

A law takes a `Case`. It returns the number of answers that it checked, which is 0 if the sample has
no estimate, and raises AssertionError with an account of every answer that breaks it.
"""

import zlib
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import cycle, pairwise
from numbers import Real

import brute_force
import numpy as np
import samples
from answers import (
    METHODS,
    PLAIN,
    SIDES,
    Answer,
    Clock,
    Group,
    Missing,
    Question,
    agree,
    ask,
    refused,
    slack,
    targets_for,
)
from models import Model, allowed, listening
from scipy import stats
from sklearn.base import BaseEstimator, clone

import lifecens as lc

LAWS = {}
ESTIMATES, SOME, ALL = range(3)


def law(applies=lambda model: True):
    """Register a law, with the test of whether it applies to a model."""

    def register(function):
        function.applies = applies
        LAWS[function.__name__] = function
        return function

    return register


@dataclass
class Case:
    """A model and a sample. The seed decides whatever else a law chooses.

    ``depth`` says how much is asked: ESTIMATES and standard errors alone, SOME of the bounds, or
    ALL kinds of answer. With ``targets``, bounds are asked for just those.
    """

    model: Model
    sample: samples.Sample
    seed: int = 0
    depth: int = ALL
    targets: list | None = None

    @cached_property
    def rng(self):
        return np.random.default_rng([self.seed, zlib.crc32(str(self.model).encode())])

    def pick(self, options, count):
        return [options[i] for i in sorted(self.rng.permutation(len(options))[:count])]

    def bounded(self, count, ages=()):
        """The targets to bound: all that the model has or, at less depth, this many of them."""
        if self.targets is not None:
            return self.targets
        found = targets_for(self.sample, ages)
        if self.model.family.cls is lc.NonparametricMLE:
            found = [t for t in found if t.kind in ("survival", "quantile") and t.age is None]
        if self.depth == ALL:
            return found
        return self.pick([t for t in found if t.kind != "mean"], count)

    def questions(self, ages=()):
        found = [Question(name) for name in ("params_", "bse_", "loglik_")]
        estimated = targets_for(self.sample, ages)
        if self.depth < ALL:
            estimated = estimated[:3] + self.pick(estimated[3:], 2)
        found += [Question("estimate", target) for target in estimated]
        if self.depth == ESTIMATES:
            return found
        targets, ahead = self.bounded(1, ages), self.sample.time(0.5) / 2
        if self.depth == SOME:
            return [*found, *(Question("conf_int", target) for target in targets)]
        found += [Question("conf_int", target) for target in [None, *targets]]
        for method in ["auto", *METHODS]:
            for target, side in zip([None, *self.pick(targets, 2)], self.sides(), strict=False):
                found.append(Question("conf_int", target, method, side, 0.1))
        first, second, third = self.sides()
        found += [Question("forecast", ahead), Question("forecast", ahead, side=first)]
        if _is_quick_to_simulate(self.model):
            found += [Question("prediction_interval", side=second)]
            found += [Question("prediction_interval", 1, side=third)]
        return found

    def sides(self):
        return [SIDES[i] for i in self.rng.permutation(3)]


def _is_quick_to_simulate(model):
    """A prediction interval may take 2,000 fits, which is minutes for a model of several parts."""
    slow = {lc.Mixture, lc.LimitedPopulation, lc.GeneralizedGammaMLE, lc.MLE}
    return not slow & set(model.layers) and (model.location is not None or model.inner is None)


@lru_cache(maxsize=16)
def fit(model, sample):
    """The fitted estimator, or the refusal as an Answer."""
    try:
        return model.fit(sample)
    except (TypeError, ValueError) as error:
        return refused(error)


def _verdict(breaches, checked):
    if breaches:
        raise AssertionError("\n".join(breaches))
    return checked


def _simulates(model, question, answer, same_rows):
    """Whether the answer rests on random numbers that need not be the same on both sides."""
    if question.what in ("bse_", "conf_int") and lc.Bootstrap in model.layers:
        return True
    by_simulation = lc.MPS in model.layers or "Rank" in model.family.cls.__name__
    uses_errors = question.what == "bse_" or "wald" in (answer.method or "")
    return not same_rows and (answer.simulated or (by_simulation and uses_errors))


def _waits_on_logs(question, answer):
    """Whether a bound is on the logarithm of a span that includes the wait for the threshold.

    The plain fit has no such span, and a logarithm does not follow the addition of one.
    """
    target = question.target
    waits = question.what == "conf_int" and target and (target.age or 0) < 0
    return waits and target.kind != "survival" and answer.method in ("wald-log", "t", "bca")


def _conversions(first, second, clock):
    """How each parameter follows the clock, as (factor, offset): the rule nearest to the truth."""
    unit, shift = clock
    rules = [(1, 0), (unit, shift), (unit**2, 0), (1 / unit, 0), (1, np.log(unit))]
    a, b = (ask(fitted, Question("params_")) for fitted in (first, second))
    if a.refusal or b.refusal:
        return {}
    theirs = dict(zip(map(_unmarked, b.names), b.values, strict=True))
    return {
        name: min(rules, key=lambda rule: abs((theirs[name] - rule[1]) / rule[0] - value))
        for name, value in zip(map(_unmarked, a.names), a.values, strict=True)
        if name in theirs
    }


def _unmarked(name):
    return name.removesuffix("[only]")


def _convert(answer, question, rules):
    """Put an answer about parameters on the plain clock."""
    if answer.names is None or not rules:
        return
    names = [_unmarked(name) for name in answer.names]
    if question.what == "params_":  # a known threshold is listed unless it is 0
        kept = [name in rules or not name.startswith("location") for name in names]
        answer.values, names = answer.values[kept], np.array(names)[kept]
    factor, offset = np.array([rules.get(name, (1, 0)) for name in names], float).reshape(-1, 2).T
    answer.values = ((answer.values.T - offset * (question.what != "bse_")) / factor).T


def _differences(case, first, second, clock=PLAIN, ages=(), same_rows=True):
    """Ask both fits everything. Return the accounts of what differs, and the number of answers."""
    if isinstance(first, Answer) or isinstance(second, Answer):
        a, b = (f if isinstance(f, Answer) else Answer(method="a fit") for f in (first, second))
        return ([] if agree(Question("fit"), a, b) else [f"fit: {a} against {b}"]), 0
    rules, breaches, checked = _conversions(first, second, clock), [], 0
    for question in case.questions(ages):
        a = ask(first, question)
        if clock == PLAIN and _simulates(case.model, question, a, same_rows):
            continue
        if _waits_on_logs(question, a):
            continue
        b = ask(second, question, clock)
        _convert(a, question, dict.fromkeys(rules, (1, 0)))
        _convert(b, question, rules)
        size = 0.0
        if question.what == "loglik_":
            size = 1.0
            if case.model.family.cls is not lc.NonparametricMLE:  # its likelihood has no density
                b.values = b.values + np.log(clock.unit) * (case.sample.weights @ case.sample.exact)
        elif question.what == "params_" and not a.refusal:
            size = _errors(first, a)
        elif question.what == "estimate" and question.target.kind in ("quantile", "mean"):
            size = 1e-3 * case.sample.time(0.5)
        elif question.what == "estimate" and question.target.kind == "survival":
            size = 1e-3
        elif question.what == "conf_int" and question.target is not None:
            in_time = question.target.kind in ("quantile", "mean")
            size = 1e-6 * abs(clock.shift) * in_time  # adding the shift rounds off a tiny bound
        checked += not a.refusal
        if not agree(question, a, b, size):
            breaches.append(f"{question}: {a} against {b}")
    return breaches, checked


def _errors(fitted, parameters):
    """A parameter that may be near 0 is measured against its standard error."""
    errors = ask(fitted, Question("bse_"))
    known = dict(zip(errors.names or [], np.nan_to_num(errors.values, posinf=0), strict=False))
    found = np.array([known.get(name, 0) for name in parameters.names])
    return found if len(found) == len(parameters.values) else 0.0


def _same(*arguments, **options):
    return _verdict(*_differences(*arguments, **options))


def _group(grouped, label):
    if isinstance(grouped, Answer):
        return grouped
    if label not in grouped.estimators_:
        return refused(Missing(grouped.reasons_[label]))
    return Group(grouped, label)


def _fit_groups(model, sample, labels=None):
    try:
        return model.inside(lc.ByGroup).fit(sample, labels)
    except lc.EstimationError as error:  # no group has an estimate, whatever the reason
        return refused(Missing(str(error)))
    except (TypeError, ValueError) as error:
        return refused(error)


@cache
def _takes_tables(model):
    """Whether it can be fitted without a scheme, as it must be in a group or with counts."""
    if model.inner:
        return _takes_tables(model.family)
    found = fit(model, samples.written([], [4.0]))
    return not isinstance(found, Answer) or found.refusal == "EstimationError"


def _goes_in_groups(model):
    return model.takes == "times" and _takes_tables(model)


def _has_modes(model):
    return lc.FailureModes not in model.layers and allowed(model.inside(lc.FailureModes))


@law(_goes_in_groups)
def one_group(case):
    """ByGroup with one group gives the plain fit's every answer."""
    sample = case.sample.without_scheme()
    return _same(case, fit(case.model, sample), _group(_fit_groups(case.model, sample), 0))


@law(_has_modes)
def one_mode(case):
    """FailureModes with one mode gives the plain fit's every answer."""
    sample = case.sample.without_scheme()
    if sample.horizon is not None or (np.isfinite(sample.upper) & ~sample.exact).any():
        return 0  # the manual says that FailureModes refuses these
    single = replace(sample, mode=np.full(len(sample.lower), "only"))
    return _same(case, fit(case.model, sample), fit(case.model.inside(lc.FailureModes), single))


@law(lambda model: isinstance(model.location, Real) and allowed(model.located(0.5)))
def known_threshold(case):
    """A known threshold only moves the origin: of the data, the stop time and the targets."""
    sample, location = case.sample, case.model.location
    if location == 0:
        location = float(case.rng.choice([0.5, 4, 64]))
        plain, moved = sample, sample.moved(shift=location * sample.unit)
    else:
        plain, moved = sample.moved(shift=-location * sample.unit), sample
    shift = location * sample.unit
    first, second = fit(case.model.located(0), plain), fit(case.model.located(location), moved)
    ages = (-shift, -shift / 2)  # on the moved clock, age 0 and one between it and the threshold
    case = replace(case, sample=plain)
    return _same(case, first, second, Clock(1, shift), ages)


@law(_takes_tables)
def counts(case):
    """A row with a count is that many rows."""
    sample = case.sample.without_scheme()
    if sample.counts is None:
        sample = replace(sample, counts=case.rng.choice([1, 1, 1, 2, 3], len(sample.lower)))
    repeated = sample.rows(np.repeat(np.arange(len(sample.lower)), sample.counts))
    return _same(
        case,
        fit(case.model, sample),
        fit(case.model, replace(repeated, counts=None)),
        same_rows=False,
    )


@law()
def row_order(case):
    """The order of the rows changes nothing."""
    shuffled = case.sample.rows(case.rng.permutation(len(case.sample.lower)))
    return _same(case, fit(case.model, case.sample), fit(case.model, shuffled), same_rows=False)


@law()
def unit_of_time(case):
    """The unit of time changes nothing."""
    others = [unit for unit in (1e-6, 1 / 24, 3600, 1e6) if not 0.1 < unit / case.sample.unit < 10]
    factor = float(case.rng.choice(others)) / case.sample.unit
    first, second = fit(case.model, case.sample), fit(case.model, case.sample.moved(factor))
    return _same(case, first, second, Clock(factor))


def _methods(case):
    return ["auto", *METHODS] if case.depth == ALL else ["auto"]


@law()
def other_targets(case):
    """A target's bounds do not depend on what else is asked for."""
    fitted, breaches, checked = fit(case.model, case.sample), [], 0
    if isinstance(fitted, Answer):
        return 0
    life = fitted.at(load=0.5) if case.model.takes == "X" else fitted
    for method in _methods(case):
        side = case.sides()[0] if case.targets is None else "two-sided"
        targets = case.bounded(2)
        if method != "auto" and case.targets is None:
            targets = case.pick(targets, 4)
        questions = [Question("conf_int", target, method, side) for target in targets]
        alone = {q: answer for q in questions if not (answer := ask(fitted, q)).refusal}
        if len(alone) < 2:
            continue
        asked = [question.target.on() for question in alone]
        companies = [asked]
        if case.depth == ALL and life is fitted and hasattr(fitted, "params_"):
            companies.append(asked + (ask(fitted, Question("conf_int", None, method)).names or []))
        with listening():
            tables = [life.conf_int(targets=c, method=method, side=side) for c in companies]
        rows = np.concatenate([table.to_numpy(float)[: len(asked)] for table in tables])
        for (question, answer), row in zip(cycle(alone.items()), rows):
            checked += 1
            if not agree(question, answer, together := Answer(row[None])):
                company = ", ".join(str(q.target) for q in alone if q != question)
                breaches.append(f"{question}: {answer} alone, but {together} beside {company}")
    return _verdict(breaches, checked)


@law()
def nested(case):
    """Higher confidence gives a wider interval, and one side is half of two.

    An interval from the plain likelihood ratio also holds the maximum likelihood estimate.
    """
    fitted, breaches, checked = fit(case.model, case.sample), [], 0
    if isinstance(fitted, Answer):
        return 0
    levels = [0.5, 0.2, 0.1, 0.05, 0.01] if case.depth == ALL else [0.2, 0.05]
    for method in _methods(case):
        targets = case.bounded(1)
        if case.depth == ALL and case.targets is None:
            targets = [None, *case.pick(targets, 4 if method == "auto" else 2)]
        for target in targets:
            questions = [Question("conf_int", target, method, alpha=alpha) for alpha in levels]
            found = [(q, answer) for q in questions if not (answer := ask(fitted, q)).refusal]
            for (inner, a), (outer, b) in pairwise(found):
                checked += 1
                if not _holds(b.values, a.values[:, :1], a.values[:, 1:]):
                    breaches.append(f"{outer}: {b} does not hold {a} at alpha={inner.alpha}")
            if found and case.depth == ALL:
                breaches += _halves(fitted, *found[1 % len(found)], case.rng)
            if found and target and method == "likelihood-ratio" and _maximises(case.model):
                point, (question, a) = ask(fitted, Question("estimate", target)), found[0]
                if not point.refusal and not _holds(a.values, point.values, point.values):
                    breaches.append(f"{question}: {a} does not hold the estimate {point}")
    return _verdict(breaches, checked)


def _holds(bounds, low, high):
    room = slack(bounds)
    within = (bounds[:, :1] - room[:, :1] <= low) & (high <= bounds[:, 1:] + room[:, 1:])
    return bool((within & (low <= high)).all())


def _halves(fitted, question, answer, rng):
    one_sided = question._replace(side=SIDES[rng.integers(1, 3)], alpha=question.alpha / 2)
    half = ask(fitted, one_sided)
    if half.refusal or agree(one_sided, answer, half):
        return []
    return [f"{one_sided}: {half} is no end of the two-sided {answer}"]


@law(_goes_in_groups)
def batch_of_groups(case):
    """Groups that are fitted together get the answers that each gets alone."""
    sample = case.sample.without_scheme()
    size = len(sample.lower)
    parts = [sample, sample.rows(case.rng.permutation(size)[: size - size // 4]).moved(3.0)]
    if case.depth == ALL:  # a group that may well have no estimate
        parts.append(sample.rows(case.rng.permutation(size)[:3]))
    parts = [sample, *(replace(part, unit=sample.unit) for part in parts[1:])]
    columns = [n for n, v in vars(sample).items() if isinstance(v, np.ndarray)]
    joined = {n: np.concatenate([getattr(part, n) for part in parts]) for n in columns}
    labels = np.repeat(np.arange(len(parts)), [len(part.lower) for part in parts])
    grouped = _fit_groups(case.model, replace(sample, **joined), labels)
    label = int(case.rng.integers(len(parts))) if case.depth == ALL else 0
    own = replace(case, sample=parts[label])
    return _same(own, fit(case.model, parts[label]), _group(grouped, label))


class OneAtATime(BaseEstimator):
    """A user's class around one of ours, which ``compare`` must fit in a loop."""

    def __init__(self, estimator):
        self.estimator = estimator

    def fit(self, times, scheme=None):
        self.fitted_ = clone(self.estimator).fit(times, scheme)
        self.params_, self.distribution_ = self.fitted_.params_, self.fitted_.distribution_
        return self

    def conf_int(self, alpha=0.05, **options):
        return self.fitted_.conf_int(alpha, **options)


def _goes_in_studies(model):
    others = {lc.NonparametricMLE, lc.FailureModes, lc.Bootstrap}
    return model.takes == "times" and not others & set(model.layers)


@law(_goes_in_studies)
def batch_of_replicates(case):
    """``compare`` measures what a loop over the same simulated tests measures."""
    sample = case.sample
    scheme = sample.scheme or lc.TypeII(len(sample.lower) + 2, len(sample.lower))
    if isinstance(fitted := fit(case.model, sample), Answer):
        return 0
    estimator, deep = case.model.build(sample.unit), case.depth > ESTIMATES
    truth = fitted.distribution_
    if truth.cdf(0) > 0 or case.model.cls is lc.LimitedPopulation:
        truth = stats.weibull_min(2.5, scale=sample.time(0.7))
    methods = ["auto", "likelihood-ratio", "wald-log"] if case.depth == ALL else ["auto"]
    interval = str(case.rng.choice(methods))
    with listening():
        table = lc.compare(
            {"batch": estimator, "loop": OneAtATime(estimator)},
            scheme,
            truth,
            targets=[lc.Quantile(0.2)],
            n_replicates=5 if case.depth == ALL else 2,
            alpha=0.1 if deep else None,
            interval=interval,
            random_state=case.seed,
            progress=False,
        )
    tolerances = {"failed": 0, "mean": 1e-6, "mse": 1e-5}  # a square of differences loses a digit
    tolerances |= {"width": 1e-3, "coverage": 0} if deep else {}
    breaches = [
        f"{column} of Quantile(0.2) by {interval} under {scheme}: {table[column].tolist()}"
        for column, tolerance in tolerances.items()
        if not np.isclose(*table[column].to_numpy(float), tolerance, 0, equal_nan=True)
    ]
    return _verdict(breaches, len(tolerances))


def _maximises(model):
    name = model.family.cls.__name__
    plain = name.endswith("MLE") and not name.endswith(("AMLE", "NonparametricMLE"))
    return plain and all(wrapper in brute_force.COMPOSED for wrapper in model.layers[:-1])


@law(lambda model: _maximises(model) and brute_force.family_of(model.family) is not None)
def reaches_brute_force(case):
    """A likelihood-ratio bound reaches every point that a search finds within the cut-off."""
    sample, alpha = case.sample, 0.05
    if isinstance(fitted := fit(case.model, sample), Answer):
        return 0
    drop = stats.chi2.isf(alpha, 1) / 2
    with listening(), np.errstate(all="ignore"):
        region = brute_force.Region(case.model, fitted, sample, drop, case.rng)
    if not np.isclose(region.top, fitted.loglik_, 1e-6, 1e-6):
        raise AssertionError(f"loglik_: {fitted.loglik_} against SciPy's {region.top}")
    if case.depth == ESTIMATES:
        return 1
    usable = [t for t in targets_for(sample) if t.kind != "mean" and t.age is None]
    usable += [t for t in targets_for(sample) if t.kind == "survival" and t.age]
    targets = case.targets or (usable if case.depth == ALL else case.pick(usable, 1))
    bounds = {}
    if case.depth == ALL and case.targets is None and lc.Mixture not in case.model.layers:
        targets = [None, *targets]  # a mixture's components have no fixed order
    for target in targets:
        answer = ask(fitted, Question("conf_int", target, "likelihood-ratio", alpha=alpha))
        if not answer.refusal and not answer.weak:
            bounds |= dict(zip(answer.names or [target], answer.values, strict=True))
    with np.errstate(all="ignore"):
        effort = (75, max(40, 200 // max(len(bounds), 1))) if case.depth == ALL else (15, 40)
        return _verdict(_beyond(region, bounds, *effort), 1 + len(bounds))


def _beyond(region, bounds, rounds, size):
    """Accounts of the points in the region that lie outside these bounds."""
    if not bounds:
        return []
    life, span = region.life, region.span

    def scores(p):
        rows = []
        for target, ends in bounds.items():
            if getattr(target, "kind", None) == "quantile":  # the chance by a bound ranks alike
                low, high = (-life.cdf(end, p) for end in ends)
            else:
                low = high = brute_force.value(life, target, p, span)
            rows += [-low[:, 0], high[:, 0]]
        return np.array(rows)

    points, breaches = region.extremes(scores, rounds, size), []
    for (target, ends), pair in zip(bounds.items(), np.split(points, len(bounds)), strict=True):
        p = region.parameters(pair)
        found, room = brute_force.value(life, target, p, span)[:, 0], slack(ends)
        if getattr(target, "kind", None) == "quantile":
            room = room + 1e-30 * span  # the search for a quantile sees no smaller time
        for end, outside in enumerate([found[0] < ends[0] - room[0], found[1] > ends[1] + room[1]]):
            if outside:
                point = ", ".join(f"{name}={p[name][end, 0]:.8g}" for name in region.free)
                deviance = 2 * (region.top - region.height(pair)[end])
                breaches.append(
                    f"{target}: the bounds are {ends[0]:.6g} to {ends[1]:.6g}, but it is "
                    f"{found[end]:.6g} at {point}, with deviance {deviance:.4f}"
                )
    return breaches


@law(_has_modes)
def system_below_modes(case):
    """A system lives no longer than any of its modes, and its lower bounds say so."""
    system = fit(case.model.inside(lc.FailureModes), case.sample)
    if isinstance(system, Answer):
        return 0
    breaches, checked, modes = [], 0, system.estimators_
    lives = [t for t in targets_for(case.sample) if t.kind != "hazard" and t.age is None]
    targets = case.targets or (lives if case.depth == ALL else case.pick(lives[:-1], 1))
    methods = ["likelihood-ratio", "auto"][: case.depth]
    questions = [Question("estimate", target) for target in targets]
    questions += [Question("conf_int", t, method, "lower") for t in targets for method in methods]
    for question in questions:
        whole = ask(system, question)
        for mode, fitted in modes.items():
            own = ask(fitted, question)
            if whole.refusal or own.refusal or whole.weak:
                continue
            checked += 1
            low, limit = whole.values.flat[0], own.values.flat[0]
            if low > limit + (slack(own.values)[0, 0] if own.method else 1e-6 * abs(limit)):
                breaches.append(f"{question}: the system has {whole}, but mode {mode} has {own}")
    return _verdict(breaches, checked)
