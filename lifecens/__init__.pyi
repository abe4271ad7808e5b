from . import datasets as datasets
from ._core.clock_schemes import Hybrid as Hybrid
from ._core.clock_schemes import TypeI as TypeI
from ._core.errors import EstimationError as EstimationError
from ._core.errors import FailedReplicatesWarning as FailedReplicatesWarning
from ._core.inputs import LifeData as LifeData
from ._core.schemes import Complete as Complete
from ._core.schemes import DoublyTypeII as DoublyTypeII
from ._core.schemes import MultiplyTypeII as MultiplyTypeII
from ._core.schemes import ProgressiveFirstFailure as ProgressiveFirstFailure
from ._core.schemes import ProgressiveTypeII as ProgressiveTypeII
from ._core.schemes import Scheme as Scheme
from ._core.schemes import TypeII as TypeII
from ._reading import read_life_data as read_life_data

__version__: str
