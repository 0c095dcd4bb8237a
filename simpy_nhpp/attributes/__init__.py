"""What each arrival brings: values by the time of the cycle, and by how busy the day is."""

from ._attributes import Attributes, Drawer, means_at, own_values, refuse_as_durations

__all__ = ["Attributes", "Drawer", "means_at", "own_values", "refuse_as_durations"]
