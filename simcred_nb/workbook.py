"""What the notebooks are written with: a report, the repeated experiments, and the upload panel."""

from ._experiments.spike_and_slab import spike_and_slab
from ._experiments.studies import (
    calibration,
    convergence,
    four_methods,
    greedy_accuracy,
    repeated_simulations,
)
from ._regions.nested import LEVELS
from ._report import Report, upload_panel

__all__ = [
    "LEVELS",
    "Report",
    "calibration",
    "convergence",
    "four_methods",
    "greedy_accuracy",
    "repeated_simulations",
    "spike_and_slab",
    "upload_panel",
]
