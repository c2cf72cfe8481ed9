"""What the sliders show: for one series, one or more titled families of regions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._analysis.posterior import Posterior
from .._inference.fitted import Fit
from .._inference.scores import per_column
from .._input.series import Axis
from .._reading.locating import Locator
from .._regions.nested import Regions
from .._regions.records import LEVELS, Family
from .._support import checks
from .._support.checks import Ints
from .._support.facade import core

MOST_PANELS = 8


class Panel(NamedTuple):
    title: str
    regions: Family | Mapping[float, Ints]  # nested, or a region at each of some levels
    axis: Axis
    window: tuple[int, int]
    fit: Fit | None  # that judges its coverage
    log_evidence: float = math.nan

    @classmethod
    def of(cls, title: str, regions: Regions, log_evidence: float = math.nan) -> "Panel":
        family = core(regions)
        return cls(title, family, family.axis, family.window, family.fit, log_evidence)

    def at(self, alpha: float) -> Ints:
        """Return the region at that level, within the window."""
        if isinstance(self.regions, Family):
            points = self.regions.at(alpha)
        else:
            points = self.regions[nearest(list(self.regions), alpha)]
        return points[(self.window[0] <= points) & (points < self.window[1])]

    @property
    def drawn_levels(self) -> Sequence[float]:
        return LEVELS if isinstance(self.regions, Family) else sorted(self.regions)

    def coverage(self, region: Ints) -> float:
        """Return the region's exact coverage, or NaN without a posterior."""
        return self.fit.coverage_within(region, self.window) if self.fit else math.nan


def nearest(values: Sequence[float], value: float) -> float:
    return min(values, key=lambda each: abs(each - value))


def shared_levels(panels: Sequence[Panel]) -> list[float]:
    """Return the levels at which all panels have a region; none if all are nested, and so have any."""
    listed = [panel.drawn_levels for panel in panels if not isinstance(panel.regions, Family)]
    levels = [a for a in listed[0] if all(np.isclose(own, a).any() for own in listed)] if listed else []
    if listed and not levels:
        raise ValueError("The mappings from α to positions have no level in common. Give them the same ones.")
    return levels


def log_evidence_of(posterior: Posterior) -> float:
    """Return the log evidence, or NaN under an improper prior."""
    fit = core(posterior)
    is_proper = all(model.proper for model in per_column(fit.heaviest.model, fit.series))
    return posterior.log_evidence if is_proper else math.nan


def checked_panels(given: Any, window: Any = None) -> list[Panel]:
    """Make panels from a mapping of titles to posteriors, `Regions`, or mappings from α to positions.

    The last kind take their series from the others, and their posterior too if those have just one.
    """
    if not isinstance(given, Mapping) or not 1 <= len(given) <= MOST_PANELS:
        raise ValueError(
            f"The panels must map 1 to {MOST_PANELS} titles to fits or regions, got {given!r:.60}."
        )
    results: dict[Any, Any] = {
        title: each for title, each in given.items() if isinstance(each, Posterior | Regions)
    }
    known = {title: core(each) for title, each in results.items()}
    if not known:
        raise ValueError("At least one panel must be a fit or a Regions, so that the series is known.")
    axis = _one_series({title: each.axis for title, each in known.items()})
    windows = [each.window for each in known.values() if isinstance(each, Family)]
    shown = Locator(axis.labels, "window").window(next(iter(windows), None) if window is None else window)
    if any(shown[0] < first or end < shown[1] for first, end in windows):
        raise ValueError(f"Some of the regions do not cover the window {shown}. Give all the same one.")
    fits = {each if isinstance(each, Fit) else each.fit for each in known.values()} - {None}
    only_fit = fits.pop() if len(fits) == 1 else None

    def panel(title: str, each: Any) -> Panel:
        if isinstance(each, Posterior):
            return Panel.of(title, each.regions(shown), log_evidence_of(each))
        if isinstance(each, Regions):
            return Panel(title, core(each), axis, shown, core(each).fit or only_fit)
        if not isinstance(each, Mapping) or not each:
            raise ValueError(
                f"{title!r} must be a fit, a Regions or a mapping from α to positions, got {each!r:.60}."
            )
        locator = Locator(axis.labels, title)
        by_level = {checks.level(alpha): np.unique(locator.positions(own)) for alpha, own in each.items()}
        return Panel(title, by_level, axis, shown, only_fit)

    return [panel(str(title), each)._replace(axis=axis) for title, each in given.items()]


def _one_series(axes: Mapping[Any, Axis]) -> Axis:
    """Return the series that all panels share. Samples from elsewhere may know only its length."""
    title, axis = next(
        ((title, each) for title, each in axes.items() if each.series), next(iter(axes.items()))
    )
    for other_title, other in axes.items():
        if not is_same_series(axis, other):
            raise ValueError(
                f"{title!r} and {other_title!r} belong to different series. Explore each on its own."
            )
    return axis


def is_same_series(one: Axis, other: Axis) -> bool:
    if one.series is None or other.series is None:
        return len(one.labels) == len(other.labels)
    return np.array_equal(one.series.values, other.series.values, equal_nan=True)


def value_text(value: Any) -> str:
    """Write a slider's value."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return f"{value:,}"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def number_cells(panels: Sequence[Panel], alpha: float, k: int, with_evidence: bool) -> dict[str, str]:
    """Return what is told of panel k at one level, by the names of the columns."""
    region = panels[k].at(alpha)
    cells = {"points": f"{len(region):,}"}
    if any(panel.fit for panel in panels):
        coverage = panels[k].coverage(region)
        cells["exact coverage"] = "unknown" if math.isnan(coverage) else f"{coverage:.3f}"
    if len(panels) == 2:
        cells["points that the other lacks"] = f"{len(np.setdiff1d(region, panels[1 - k].at(alpha))):,}"
    if with_evidence:
        log_evidence = panels[k].log_evidence
        cells["log evidence"] = "" if math.isnan(log_evidence) else f"{log_evidence:,.1f}"
    return cells


def numbers(panels: Sequence[Panel], alpha: float) -> list[list[str]]:
    """Return a header, and a row for each panel."""
    with_evidence = not all(math.isnan(panel.log_evidence) for panel in panels)
    rows = [number_cells(panels, alpha, k, with_evidence) for k in range(len(panels))]
    return [["", *rows[0]], *([panel.title, *row.values()] for panel, row in zip(panels, rows, strict=True))]
