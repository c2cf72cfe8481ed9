"""What the notebooks are written with: a report, repetitions, the results of runs, and the upload panel."""

from ._batch.repetitions import repeat
from ._batch.report import Report, upload_panel
from ._batch.runner.collecting import read_results
from ._batch.spike_and_slab import spike_and_slab
from ._batch.studies import (
    calibration,
    convergence,
    four_methods,
    greedy_accuracy,
    repeated_simulations,
)
from ._regions.records import LEVELS
from ._views.plots.style import METHOD_COLOURS

__all__ = [
    "LEVELS",
    "METHOD_COLOURS",
    "Report",
    "calibration",
    "convergence",
    "four_methods",
    "greedy_accuracy",
    "read_results",
    "repeat",
    "repeated_simulations",
    "spike_and_slab",
    "upload_panel",
]
