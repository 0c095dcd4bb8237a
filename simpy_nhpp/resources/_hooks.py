"""Hooks that report what happens at any SimPy resource, without adding events.

Whatever starts or ends a job, SimPy keeps the line in `put_queue` and the jobs in `users`. A request joins the line
by ``put_queue.append``, gives up by ``put_queue.remove``, and is released or preempted by ``users.remove``. One that
starts is popped from the line. So a watcher wraps those methods.
"""

from __future__ import annotations

from functools import cache
from typing import Any

import simpy


def line_of(resource: simpy.Resource) -> Any:
    """The resource's queue, as a list whose methods can be replaced. Such a list is slower than a built-in one."""
    resource.queue = resource.put_queue = _open_to_hooks(resource.put_queue)
    return resource.put_queue


def line_and_users(resource: simpy.Resource) -> tuple[Any, Any]:
    """The resource's queue and its users, as lists whose methods can be replaced."""
    resource.users = _open_to_hooks(resource.users)
    return line_of(resource), resource.users


def _open_to_hooks(requests: Any) -> Any:
    return requests if hasattr(requests, "__dict__") else _subclass_of(requests.__class__)(requests)


@cache
def _subclass_of(kind: type) -> type:
    """A built-in list takes no attributes, but a subclass of it does."""
    return type(kind.__name__, (kind,), {})
