from . import datasets as datasets
from ._core.data.clock_schemes import AdaptiveProgressive as AdaptiveProgressive
from ._core.data.clock_schemes import Hybrid as Hybrid
from ._core.data.clock_schemes import ProgressiveHybrid as ProgressiveHybrid
from ._core.data.clock_schemes import TypeI as TypeI
from ._core.data.inputs import LifeData as LifeData
from ._core.data.inputs import lifetimes as lifetimes
from ._core.data.nevada import from_nevada as from_nevada
from ._core.data.schemes import Complete as Complete
from ._core.data.schemes import DoublyTypeII as DoublyTypeII
from ._core.data.schemes import MultiplyTypeII as MultiplyTypeII
from ._core.data.schemes import ProgressiveFirstFailure as ProgressiveFirstFailure
from ._core.data.schemes import ProgressiveTypeII as ProgressiveTypeII
from ._core.data.schemes import Scheme as Scheme
from ._core.data.schemes import TypeII as TypeII
from ._core.errors import AmbiguousDataWarning as AmbiguousDataWarning
from ._core.errors import EstimationError as EstimationError
from ._core.errors import FailedReplicatesWarning as FailedReplicatesWarning
from ._core.errors import UnusedColumnWarning as UnusedColumnWarning
from ._core.errors import WeakResultWarning as WeakResultWarning
from ._core.summary import Summary as Summary
from ._core.tables import HypothesisTest as HypothesisTest
from ._core.targets import Hazard as Hazard
from ._core.targets import Mean as Mean
from ._core.targets import Quantile as Quantile
from ._core.targets import Survival as Survival
from ._core.user_target import Target as Target
from ._estimators.accelerated.estimators import AcceleratedLife as AcceleratedLife
from ._estimators.accelerated.estimators import LifeAtConditions as LifeAtConditions
from ._estimators.bayes.estimator import Bayes as Bayes
from ._estimators.bootstrap.estimator import Bootstrap as Bootstrap
from ._estimators.families.estimators import MLE as MLE
from ._estimators.families.estimators import ExponentialMLE as ExponentialMLE
from ._estimators.families.estimators import GammaMLE as GammaMLE
from ._estimators.families.estimators import GeneralizedGammaMLE as GeneralizedGammaMLE
from ._estimators.families.estimators import GumbelMLE as GumbelMLE
from ._estimators.families.estimators import LogisticMLE as LogisticMLE
from ._estimators.families.estimators import LoglogisticMLE as LoglogisticMLE
from ._estimators.families.estimators import LognormalMLE as LognormalMLE
from ._estimators.families.estimators import NormalMLE as NormalMLE
from ._estimators.families.estimators import RayleighMLE as RayleighMLE
from ._estimators.families.estimators import WeibullMLE as WeibullMLE
from ._estimators.families.own_family import Family as Family
from ._estimators.groups.estimator import ByGroup as ByGroup
from ._estimators.modes.estimator import FailureModes as FailureModes
from ._estimators.nonparametric.estimator import NonparametricMLE as NonparametricMLE
from ._estimators.papers.estimators import ExponentialAMLE as ExponentialAMLE
from ._estimators.papers.estimators import ExponentialBayes as ExponentialBayes
from ._estimators.papers.estimators import ExponentialBLUE as ExponentialBLUE
from ._estimators.papers.estimators import ExponentialMRE as ExponentialMRE
from ._estimators.papers.estimators import ExponentialSLE as ExponentialSLE
from ._estimators.papers.estimators import RayleighBayes as RayleighBayes
from ._estimators.papers.estimators import WeibullAMLE as WeibullAMLE
from ._estimators.papers.estimators import WeibullBLUE as WeibullBLUE
from ._estimators.ranks_and_spacings.estimators import MPS as MPS
from ._estimators.ranks_and_spacings.estimators import (
    LognormalRankRegression as LognormalRankRegression,
)
from ._estimators.ranks_and_spacings.estimators import (
    WeibullRankRegression as WeibullRankRegression,
)
from ._estimators.repairable.estimator import Repairable as Repairable
from ._estimators.repairable.targets import Expected as Expected
from ._estimators.subpopulations.estimators import LimitedPopulation as LimitedPopulation
from ._estimators.subpopulations.estimators import Mixture as Mixture
from ._io.reading.read import read_life_data as read_life_data
from ._io.storage.files import load as load
from ._io.storage.files import save as save
from ._present.plots.accelerated import plot_life_stress as plot_life_stress
from ._present.plots.accelerated import plot_residuals as plot_residuals
from ._present.plots.curves import plot_forecast as plot_forecast
from ._present.plots.curves import plot_hazard as plot_hazard
from ._present.plots.curves import plot_incidence as plot_incidence
from ._present.plots.curves import plot_survival as plot_survival
from ._present.plots.probability import plot_probability as plot_probability
from ._present.plots.repairs import plot_repairs as plot_repairs
from ._present.plots.studies import plot_bootstrap as plot_bootstrap
from ._present.plots.studies import plot_comparison as plot_comparison
from ._present.report.page import report as report
from ._studies.checking.goodness import goodness_of_fit as goodness_of_fit
from ._studies.checking.goodness import rank_models as rank_models
from ._studies.checking.pvalues import GoodnessOfFit as GoodnessOfFit
from ._studies.comparing.compare import compare as compare
from ._studies.comparing.compare import exact_risk as exact_risk
from ._studies.comparing.compare import grid as grid
from ._studies.comparing.table import StudyTable as StudyTable
from ._studies.comparing.table import study_table as study_table
from ._studies.planning.demonstration import demonstration_time as demonstration_time
from ._studies.planning.demonstration import demonstration_units as demonstration_units
from ._studies.planning.demonstration import zero_failure_bounds as zero_failure_bounds
from ._studies.planning.demonstration import zero_failure_reliability as zero_failure_reliability
from ._studies.planning.precision import expected_duration as expected_duration
from ._studies.planning.precision import expected_precision as expected_precision
from ._studies.planning.removals import RemovalPlan as RemovalPlan
from ._studies.planning.removals import optimal_removals as optimal_removals

__all__: list[str]
__version__: str
