"""From a queue and its targets to the staff for each stretch of time, and to whole shifts."""

from ._plan import Plan, save_picture
from ._plan_staff import plan_staff
from ._shifts import Cover

__all__ = ["Cover", "Plan", "plan_staff", "save_picture"]
