"""The built-in models. Saved files refer to them by class and field names, so those never change."""

from .adjusted import Adjusted
from .bernoulli import Bernoulli
from .drifting_mean import DriftingMean
from .exponential import Exponential
from .gaussian_mean import GaussianMean
from .gaussian_variance import GaussianVariance
from .geometric_waits import GeometricWaits
from .laplace_median import FlatLaplaceMedian, LaplaceMedian
from .poisson import Poisson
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
