"""The built-in models. Saved files refer to them by class and field names, so those never change."""

from .adjusted import Adjusted
from .drifting_mean import DriftingMean
from .gaussian_mean import GaussianMean
from .gaussian_variance import GaussianVariance
from .laplace_median import FlatLaplaceMedian, LaplaceMedian
from .probabilities import Bernoulli, GeometricWaits
from .rates import Exponential, Poisson
from .regression import GaussianMeanVariance, LinearTrend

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
    Poisson,
)
