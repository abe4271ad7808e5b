"""What makes an estimator of ours one of scikit-learn's."""

from typing import Any, ClassVar

from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags, metadata_routing

from lifecens._estimators.stored import StoredEstimator

_DATA = dict.fromkeys(("times", "scheme"), metadata_routing.UNUSED)


class FittedAtOnce(StoredEstimator, BaseEstimator):
    """An estimator that is either fitted or not."""

    def __sklearn_is_fitted__(self) -> bool:
        return "_result" in vars(self)

    def _fitted(self) -> Any:
        """All that ``fit`` learned is one attribute, so a fit is never half done."""
        if "_result" not in vars(self):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet; call fit first")
        return self._result


class Conventions(FittedAtOnce):
    """What scikit-learn needs to know of an estimator whose X is times and whose y a scheme."""

    __metadata_request__fit: ClassVar = _DATA
    __metadata_request__score: ClassVar = _DATA
    __metadata_request__predict: ClassVar = {"t": metadata_routing.UNUSED}

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.one_d_array, tags.input_tags.two_d_array = True, False
        return tags
