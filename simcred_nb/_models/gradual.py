"""Which models let the series move without a change."""

from .base import SegmentModel, option

#: Noise that carries over more than this share of itself looks like a wandering level.
PERSISTENT = 0.8
_DRIFTS = ("drift_sd", "slope_sd", "slope_drift_sd", "slope_precision")


def _drifts(model: SegmentModel) -> bool:
    return any(option(model, name) for name in _DRIFTS)


def noise_persists(model: SegmentModel) -> bool:
    """Tell whether the level stays put, while the noise does the wandering."""
    carried = max(sum(option(model, "coefficients", ())), option(model, "autocorrelation"))
    return carried > PERSISTENT and not _drifts(model)


def is_gradual(model: SegmentModel) -> bool:
    return _drifts(model) or noise_persists(model) or option(model, "memory", 1) < 1
