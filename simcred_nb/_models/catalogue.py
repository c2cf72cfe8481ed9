"""The built-in models and their parts. Saved files name their classes and fields, so those never change."""

from .adjusted import Adjusted
from .autoregressive import Autoregressive
from .conditional import Conditional
from .covariates import Covariates
from .drifting_mean import DriftingMean
from .filters.categorical import Categorical
from .filters.circular import Circular
from .filters.counts import Counts
from .filters.regression import Regression
from .filters.state_space import StateSpace
from .gaussian_mean import GaussianMean
from .gaussian_variance import GaussianVariance
from .hurdle import Hurdle
from .laplace_median import FlatLaplaceMedian, LaplaceMedian
from .mixture import NormalMixture
from .normal_inverse_gamma import GaussianMeanVariance, LinearTrend
from .probabilities import Bernoulli, GeometricWaits
from .rates import Exponential, Poisson
from .selective import Selective
from .transforms import Logit, NormalScores, Power, WholeUnits
from .unchanging import Unchanging

BUILT_IN = (
    Adjusted,
    Autoregressive,
    Bernoulli,
    Categorical,
    Circular,
    Conditional,
    Counts,
    Covariates,
    DriftingMean,
    Exponential,
    FlatLaplaceMedian,
    GaussianMean,
    GaussianMeanVariance,
    GaussianVariance,
    GeometricWaits,
    Hurdle,
    LaplaceMedian,
    LinearTrend,
    Logit,
    NormalMixture,
    NormalScores,
    Poisson,
    Power,
    Regression,
    Selective,
    StateSpace,
    Unchanging,
    WholeUnits,
)
