"""Simultaneous credible regions for changepoint locations. Start with `fit`.

Names load on first use, which keeps `import simcred_nb` instant.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from ._version import __version__ as __version__

_EXPORTS = {
    "_checks": ["TooLargeError"],
    "_fit": ["ModelFitWarning", "compare", "fit"],
    "_models.adjusted": ["Adjusted"],
    "_models.base": ["SegmentModel"],
    "_models.bernoulli": ["Bernoulli"],
    "_models.drifting_mean": ["DriftingMean"],
    "_models.exponential": ["Exponential"],
    "_models.gaussian_mean": ["GaussianMean"],
    "_models.gaussian_variance": ["GaussianVariance"],
    "_models.geometric_waits": ["GeometricWaits"],
    "_models.laplace_median": ["LaplaceMedian"],
    "_models.poisson": ["Poisson"],
    "_models.regression": ["GaussianMeanVariance", "LinearTrend"],
    "_plots.region_plot": ["plot_panels", "plot_regions", "plot_series"],
    "_posterior": ["Posterior"],
    "_priors": ["FixedCount", "Geometric", "NegativeBinomial"],
    "_reading.read": ["read_series"],
    "_regions.hdr": ["joined_hdr"],
    "_regions.nested": ["Regions", "bonferroni_sets", "greedy", "marginal_sets"],
    "_samples": ["Samples"],
    "_smallest.search": ["smallest"],
    "_smuce": ["smuce"],
    "_storage": ["load"],
    "_widgets.explorer": ["explore"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}
__all__ = sorted([*_HOME, "datasets"])

if _TYPE_CHECKING:
    from . import datasets as datasets
    from ._checks import TooLargeError as TooLargeError
    from ._fit import ModelFitWarning as ModelFitWarning
    from ._fit import compare as compare
    from ._fit import fit as fit
    from ._models.adjusted import Adjusted as Adjusted
    from ._models.base import SegmentModel as SegmentModel
    from ._models.bernoulli import Bernoulli as Bernoulli
    from ._models.drifting_mean import DriftingMean as DriftingMean
    from ._models.exponential import Exponential as Exponential
    from ._models.gaussian_mean import GaussianMean as GaussianMean
    from ._models.gaussian_variance import GaussianVariance as GaussianVariance
    from ._models.geometric_waits import GeometricWaits as GeometricWaits
    from ._models.laplace_median import LaplaceMedian as LaplaceMedian
    from ._models.poisson import Poisson as Poisson
    from ._models.regression import GaussianMeanVariance as GaussianMeanVariance
    from ._models.regression import LinearTrend as LinearTrend
    from ._plots.region_plot import plot_panels as plot_panels
    from ._plots.region_plot import plot_regions as plot_regions
    from ._plots.region_plot import plot_series as plot_series
    from ._posterior import Posterior as Posterior
    from ._priors import FixedCount as FixedCount
    from ._priors import Geometric as Geometric
    from ._priors import NegativeBinomial as NegativeBinomial
    from ._reading.read import read_series as read_series
    from ._regions.hdr import joined_hdr as joined_hdr
    from ._regions.nested import Regions as Regions
    from ._regions.nested import bonferroni_sets as bonferroni_sets
    from ._regions.nested import greedy as greedy
    from ._regions.nested import marginal_sets as marginal_sets
    from ._samples import Samples as Samples
    from ._smallest.search import smallest as smallest
    from ._smuce import smuce as smuce
    from ._storage import load as load
    from ._widgets.explorer import explore as explore


def __getattr__(name: str) -> object:
    if name == "datasets":
        return _import_module(".datasets", __name__)
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_import_module(f".{_HOME[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
