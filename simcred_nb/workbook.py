"""What the notebooks are written with: a report, the repeated experiments, and the upload panel."""

from ._batch.report import Report, upload_panel
from ._batch.spike_and_slab import spike_and_slab
from ._batch.studies import (
    calibration,
    convergence,
    four_methods,
    greedy_accuracy,
    repeated_simulations,
)
from ._regions.records import LEVELS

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
