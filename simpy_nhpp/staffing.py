"""The old path of `resources`, for programs that import from it."""

from .resources import ScheduledPreemptiveResource, ScheduledPriorityResource, ScheduledResource

__all__ = ["ScheduledPreemptiveResource", "ScheduledPriorityResource", "ScheduledResource"]
