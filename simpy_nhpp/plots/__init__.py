"""Pictures of a rate beside its data."""

from ._rates import plot_cumulative, plot_rate, save_report

__all__ = ["plot_cumulative", "plot_rate", "save_report"]
