"""The report's plots, as functions that return matplotlib figures.

All but `structure` take a result file, a run, or a list of either.
"""

from ljmpi.report.energy_figures import best_so_far, energy_distribution, second_differences
from ljmpi.report.models import structure
from ljmpi.report.success_figure import success_rates

__all__ = ["best_so_far", "energy_distribution", "second_differences", "structure", "success_rates"]
