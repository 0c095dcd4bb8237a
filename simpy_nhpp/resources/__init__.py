"""SimPy resources with shifts. This is the only package that uses SimPy's protected methods."""

from ._priorities import ScheduledPreemptiveResource, ScheduledPriorityResource
from ._resource import ScheduledResource, line_and_users, server_time_so_far

__all__ = [
    "ScheduledPreemptiveResource",
    "ScheduledPriorityResource",
    "ScheduledResource",
    "line_and_users",
    "server_time_so_far",
]
