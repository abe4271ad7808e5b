"""What inference asks of any Bayes method, however it holds its posterior."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from lifecens._data.arrays import Array, Values
from lifecens._data.sample import Sample
from lifecens._methods.base import Method
from lifecens._models.distribution import Distribution

# A function of a distribution, and of any further arguments, which broadcast against its θ.
Quantity: TypeAlias = Callable[..., Values]


@dataclass(frozen=True)
class Bayesian(Method):
    """A posterior is that of one sample or of a batch. NaN marks a missing estimate."""

    title = "Bayes"
    frequentist = False

    @abstractmethod
    def posterior(self, y: Sample) -> Any: ...

    @abstractmethod
    def minus_log_survival(self, posterior: Any, hazard_in: Quantity, *points: Values) -> Values:
        """Minus the logarithm of the estimate of exp(−hazard_in(distribution, *points))."""

    @abstractmethod
    def hazard(self, posterior: Any, t: Values) -> Values:
        """The estimate of the failure rate."""

    @abstractmethod
    def covariance(self, posterior: Any, estimate: Distribution) -> Array:
        """That of the parameters, in the coordinates of a step from the estimate."""

    @abstractmethod
    def ends(self, posterior: Any, quantities: list[Quantity], tail: float) -> list[Array]:
        """For each quantity, the values that cut off ``tail`` below and above, on the last axis."""

    @abstractmethod
    def nodes(self, posterior: Any, *, sharp: bool) -> tuple[Distribution, Array]:
        """Distributions and weights with which to average a probability, for one sample.

        ``sharp`` says that the probability may change abruptly from one distribution to the next.
        """
