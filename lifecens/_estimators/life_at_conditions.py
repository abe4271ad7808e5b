"""The life that an accelerated test predicts at one set of conditions."""

from typing import Any, NoReturn

from numpy.typing import ArrayLike

from lifecens._data.stress_table import label
from lifecens._estimators.base import Estimator
from lifecens._inference.accelerated.fit import AcceleratedFit, Conditions
from lifecens._inference.fit import Fit


class WholeTest(Estimator):
    """What any estimator reports, for a fit to all the levels of a test."""

    @classmethod
    def _of(cls, test: AcceleratedFit) -> "WholeTest":
        self = cls()
        self.__dict__["_result"] = test, test.fit
        return self

    def _fitted(self) -> Fit:
        return super()._fitted()[1]

    def _test(self) -> AcceleratedFit:
        return super()._fitted()[0]

    def _method(self) -> NoReturn:
        raise TypeError(
            "Life at given conditions is derived from an accelerated test, and cannot be fitted "
            "by itself. Fit AcceleratedLife, or a Bootstrap of it, and then call at()"
        )

    def _title(self) -> str:
        return f"AcceleratedLife: {self._test().plain.family.name} distribution, maximum likelihood"

    def _facts(self) -> list[tuple[str, str]]:
        relations = [
            f"{stress.name}: {getattr(stress.relation, '__name__', stress.relation)}"
            + (f" (against {stress.levels[0]})" if stress.levels else "")
            for stress in self._test().covariates.stresses
        ]
        others = [fact for fact in super()._facts() if fact[0] != "Design"]
        return [("Relations", "; ".join(relations)), *others]


class LifeAtConditions(WholeTest):
    """The fitted life at one set of conditions, as `AcceleratedLife.at` returns it.

    It answers like any fitted estimator, and ``params_`` are the family's own, such as ``scale``
    and ``shape``. Standard errors and bounds carry the uncertainty of the whole fit, whose
    ``loglik_`` and ``aic_`` it shares. ``score`` takes lives observed at these conditions. Plots
    show all the data, each unit moved to these conditions by the fitted relation.

    It has no units of its own, so it refuses ``fit``, ``forecast``, ``prediction_interval`` and
    `goodness_of_fit`.

    Parameters
    ----------
    estimator : estimator
        The family, as it was given to `AcceleratedLife`.
    conditions : dict
        The value of each column.
    """

    def __init__(self, estimator: Any, conditions: Conditions) -> None:
        self.estimator = estimator
        self.conditions = conditions

    def forecast(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refused, since the survivors of the test did not run at these conditions."""
        raise ValueError(
            "A forecast counts failures among the survivors in the data, and those of an "
            "accelerated test did not run at these conditions. For the share of new units that "
            "fail by a time, use cdf(t) and conf_int(targets=Survival(t))"
        )

    def prediction_interval(self, *args: Any, **kwargs: Any) -> NoReturn:
        """Refused: bounds on a quantile serve in its place."""
        raise ValueError(
            "There is no prediction interval with covariates. For a time that most new units "
            "outlive, use conf_int(targets=Quantile(0.05), side='lower')"
        )

    def score(
        self, times: ArrayLike, scheme: Any = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The mean log-likelihood per unit of lives observed at these conditions."""
        return Drawn(self._plain_fit()).score(times, scheme, sample_weight)

    def _from(self, test: AcceleratedFit) -> "LifeAtConditions":
        self._result = test, test.at(self.conditions)
        return self

    def _result_state(self) -> dict[str, Any]:
        return self._test().state()

    def _result_from(self, state: dict[str, Any]) -> Any:
        test = AcceleratedFit.from_state(self.estimator, state)
        return test, test.at(self.conditions)

    def _title(self) -> str:
        return f"{super()._title()}, at {self._label()}"

    def _label(self) -> str:
        return label(vars(self)["_fit_settings"]["conditions"])

    def _plain_fit(self) -> Fit:
        """The family's own distribution here, with all the data moved to these conditions."""
        regression: Any = self._fitted().method.family
        return self._test().moved_to(self._test().distribution(regression.conditions).theta[0])

    def _layers(self, conf_int: Any = None) -> list[tuple[str, "Drawn"]]:
        drawn = Drawn(self._plain_fit(), conf_int or self.conf_int)
        return [(f"All units, moved to {self._label()}", drawn)]

    def __getattr__(self, name: str) -> float:
        if name.endswith("_") and not name.startswith("_"):
            family, theta = self._fitted().distribution
            known = dict(self.params_)
            if (view := family.location_scale(theta)) is not None and "shape" in known:
                known |= zip(("mu", "sigma"), view[0].theta, strict=True)
            if name[:-1] in known:
                return float(known[name[:-1]])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


class Drawn(Estimator):
    """One line of a plot: data and a distribution without covariates, and the whole fit's band."""

    def __init__(self, fit: Fit, bounds: Any = None, name: str | None = None) -> None:
        self.__dict__.update(_result=fit, conf_int=bounds, name=name)

    def _method(self) -> Any:
        return self._fitted().method

    def _layers(self) -> list[tuple[str | None, "Drawn"]]:
        return [(vars(self)["name"], self)]
