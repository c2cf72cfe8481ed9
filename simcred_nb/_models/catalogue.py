"""The built-in models and their parts. Saved files name their classes and fields, so those never change."""

from .adjusted import Adjusted
from .drifting_mean import DriftingMean
from .filters.state_space import StateSpace
from .gaussian_mean import GaussianMean
from .gaussian_variance import GaussianVariance
from .laplace_median import FlatLaplaceMedian, LaplaceMedian
from .mixture import NormalMixture
from .probabilities import Bernoulli, GeometricWaits
from .rates import Exponential, Poisson
from .regression import GaussianMeanVariance, LinearTrend
from .transforms import NormalScores, Power, WholeUnits

BUILT_IN = (
    Adjusted,
    Bernoulli,
    DriftingMean,
    Exponential,
    FlatLaplaceMedian,
    GaussianMean,
    GaussianMeanVariance,
    GaussianVariance,
    GeometricWaits,
    LaplaceMedian,
    LinearTrend,
    NormalMixture,
    NormalScores,
    Poisson,
    Power,
    StateSpace,
    WholeUnits,
)
