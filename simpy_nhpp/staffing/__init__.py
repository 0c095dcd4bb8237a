"""SimPy resources with shifts."""

from ._resource import ScheduledResource

__all__ = ["ScheduledResource"]
