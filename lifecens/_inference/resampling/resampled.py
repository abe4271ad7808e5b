"""A fitted model with its bootstrap replicates, and the tables that they give."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import clone

from lifecens._data import checks
from lifecens._data.errors import EstimationError
from lifecens._data.inputs import lower, per_unit
from lifecens._data.life_distribution import LifeDistribution, adapted
from lifecens._data.lifetimes import lifetimes
from lifecens._data.sample import Sample
from lifecens._data.vocabulary import is_lifetimes
from lifecens._inference import states
from lifecens._inference.intervals.levels import Intervals, Level
from lifecens._inference.resampling import runner, third_party
from lifecens._inference.resampling.bootstrap_bounds import bounds_of, caveats
from lifecens._inference.resampling.pipelines import Clock, clock_of, last_step, plain_for
from lifecens._inference.resampling.replicates import Batched, Looped, refit
from lifecens._inference.resampling.run import Run
from lifecens._inference.resampling.sources import SchemeReplay, Source, UnitResampling
from lifecens._inference.resampling.within_levels import LevelResampling, has_covariates, has_levels
from lifecens._inference.tables import as_table
from lifecens._inference.targets import Targets, listed
from lifecens._methods.base import quiet
from lifecens._models.families import as_life_distribution


class Resampled(NamedTuple):
    model: Any
    last: Any  # the model, or the end of its pipeline
    clock: Clock
    sample: Sample  # as the last step saw it
    replicates: Batched | Looped

    @classmethod
    def of_lives(
        cls, estimator: Any, times: Any, scheme: Any, counts: Any, run: Run
    ) -> "Resampled":
        times, scheme, counts = plain_for(estimator, times, scheme, counts)
        given = per_unit(times).lower if is_lifetimes(times) else checks.numeric("times", times)
        given = np.array(given, dtype=float)
        model = third_party.fit_copy(estimator, _copy(times), scheme, counts)
        heads, last = last_step(model)
        clock = clock_of(heads, _columns(times), given)
        if third_party.is_batched(last):
            return cls._batched(model, clock, run)
        third_party.check_fitted(last)
        with quiet():
            seen = clock.transform(_copy(times))
            sample = rows = lower(seen, scheme, counts)
            form = third_party.Form(_columns(seen), scheme is not None, counts is not None)
            if is_lifetimes(seen):  # each row carries its number, which leads back to the table
                units = per_unit(seen, None, counts)
                rows = units._replace(x=np.arange(len(units.lower))[None]).sample()
                form = form._replace(table=lifetimes(seen))
            life = None if sample.scheme is None else adapted(last.distribution_)
            source = (
                _unit_resampling(rows)
                if life is None
                else _source(sample, as_life_distribution(life))
            )
            task = partial(refit, clone(last_step(estimator)[1], safe=False), form)
            return cls(model, last, clock, sample, Looped(last, run.each(source, task, loop=True)))

    @classmethod
    def with_covariates(cls, estimator: Any, X: Any, y: Any, counts: Any, run: Run) -> "Resampled":
        """A pipeline's transformers act on the stresses here, and are fitted once."""
        last = last_step(estimator)[1]
        if not third_party.is_batched(last):
            raise TypeError(
                f"Bootstrap cannot repeat the fit of {type(last).__name__}, which replaces that "
                "of AcceleratedLife; put what it does to the stresses in a Pipeline"
            )
        return cls._batched(third_party.fit_copy(estimator, X, y, counts), Clock(), run)

    @classmethod
    def _batched(cls, model: Any, clock: Clock, run: Run) -> "Resampled":
        last = last_step(model)[1]
        fit = last._fitted()
        with quiet():
            replicates = Batched.simulated(fit, _source(fit.sample, fit.distribution), run)
        return cls(model, last, clock, fit.sample, replicates)

    def seen_as(self, model: Any) -> "Resampled":
        """The same replicates, for a model that states the same θ in other terms."""
        replicates = Batched.from_state(model._fitted(), self.replicates.state())
        return Resampled(model, model, Clock(), self.sample, replicates)

    @property
    def how(self) -> str:
        if self.sample.scheme is not None:
            return "replaying the scheme"
        return "resampling units" + " within levels" * has_levels(self.sample)

    def values(self, targets: Targets) -> pd.DataFrame:
        columns = {}
        with quiet():
            for target in listed(targets, self.replicates.names):
                inner, back = self.clock.convert(target)
                columns[str(target)] = back(self.replicates.values(inner)[1:])
        return pd.DataFrame(columns)

    def intervals(self, targets: Targets, method: str, level: Level) -> pd.DataFrame:
        rows = listed(targets, self.replicates.names)
        fitted, pivotal = self.replicates.fitted, self.sample.design is not None
        notes, bounds = [f"{np.count_nonzero(fitted) - 1:,} bootstrap replicates"], []
        notes += caveats(method, self.sample)
        with quiet():
            for target in rows:
                inner, back = self.clock.convert(target)
                values = self.replicates.values(inner)
                if np.isnan(values[0]):
                    raise EstimationError(f"The estimate of {target} does not exist for these data")
                if (np.isnan(values) & fitted).any():
                    runner.report_failures(np.isnan(values).sum(), len(values) - 1, str(target), 4)
                ends, note = bounds_of(
                    self.replicates, inner, values, method, level, pivotal=pivotal
                )
                bounds.append(back(ends))
                notes += [f"{target}: {note}"] if note else []
        return as_table(rows, Intervals(np.array(bounds), method, "; ".join(notes)), level)

    def state(self) -> states.State:
        model, _, clock, sample, replicates = self
        state = {"model": model, "columns": clock.columns, "line": clock.line}
        return state | {"data": states.sample_state(sample), "replicates": replicates.state()}

    @classmethod
    def from_state(cls, state: states.State) -> "Resampled":
        (heads, last), stored = last_step(state["model"]), state["replicates"]
        sample = states.sample_from(state["data"])
        clock = Clock(() if has_covariates(sample) else heads, state["columns"], state["line"])
        replicates = (
            Looped(last, [stored["models"]])
            if "models" in stored
            else Batched.from_state(last._fitted(), stored)
        )
        return cls(state["model"], last, clock, sample, replicates)


def _copy(times: Any) -> Any:
    """Another estimator may sort or scale its input in place."""
    return times.copy() if hasattr(times, "copy") else times


def _columns(times: Any) -> int:
    return np.shape(times)[1] if np.ndim(times) == 2 else 0


def _source(sample: Sample, life: LifeDistribution) -> Source:
    if sample.scheme is not None:
        return SchemeReplay(sample.scheme, life)
    return LevelResampling(sample) if has_levels(sample) else _unit_resampling(sample)


def _unit_resampling(sample: Sample) -> Source:
    if sample.size < 2 or not sample.failures:
        raise EstimationError(
            "Resampling cannot show the uncertainty of data with no failure, or with one row; "
            "use the estimator's own conf_int"
        )
    return UnitResampling(sample)
