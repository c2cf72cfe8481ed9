"""The settings that a recipe's options choose for its filter model."""

import operator
from collections.abc import Callable
from itertools import compress
from typing import Any, NamedTuple

from .._models.mixture import NormalMixture


class Parts(NamedTuple):
    """A field keeps its default until an option chooses it.

    The noise sd is tuned last. So a number that is an sd is in units of it, and a function is called with it.
    All fields but the last three are arguments of the filter models, which describe them.
    """

    # The level.
    prior_sd: float | None = None
    drift_sd: float | None = None
    slope_sd: Callable[[float], float] | None = None
    slope_drift_sd: float | None = None
    bend_near: tuple[tuple[float, ...], ...] | None = None
    memory: float | None = None
    coefficient_sd: tuple[float, ...] | float | None = None  # a tuple is in the data's units

    # The noise.
    autocorrelation: float | None = None
    swell_sd: float | None = None
    stickiness: float | None = None
    dispersion: float | None = None
    shape: float | None = None
    spread_memory: float | None = None
    noise: NormalMixture | Callable[[float], NormalMixture] | None = None
    strays: float | None = None

    has_latent_term: bool = False  # the autocorrelation is that of a term of size `swell_sd`
    hurdle_stickiness: float | None = None
    rescales_error_bars: bool = False

    def are_chosen(self) -> tuple[bool, ...]:
        """Tell for each field whether an option has set it. The search asks this at every step."""
        return tuple(map(operator.is_not, self, PLAIN))

    def chosen(self) -> dict[str, Any]:
        """Return the fields that an option has set, by name."""
        return dict(compress(zip(self._fields, self, strict=True), self.are_chosen()))

    def extended_by(self, later: "Parts") -> "Parts":
        return self if later is PLAIN else self._replace(**later.chosen())

    @property
    def is_plain(self) -> bool:
        return self == PLAIN

    def filter_arguments(self, noise_sd: float) -> dict[str, Any]:
        """Return the keyword arguments of the filter model, in the data's units."""

        def in_data_units(value: Any) -> Any:
            return value if value is None or isinstance(value, tuple) else value * noise_sd

        def evaluated(value: Any) -> Any:
            return value(noise_sd) if callable(value) else value

        return self._replace(
            prior_sd=in_data_units(self.prior_sd),
            drift_sd=in_data_units(self.drift_sd),
            slope_drift_sd=in_data_units(self.slope_drift_sd),
            coefficient_sd=in_data_units(self.coefficient_sd),
            swell_sd=in_data_units(self.swell_sd),
            slope_sd=evaluated(self.slope_sd),
            noise=evaluated(self.noise),
            has_latent_term=False,
            hurdle_stickiness=None,
            rescales_error_bars=False,
        ).chosen()


#: Steps in a constant level, under independent normal noise.
PLAIN = Parts()
