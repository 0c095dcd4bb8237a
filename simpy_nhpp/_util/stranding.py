"""How a resource tells a study that customers were left in line for ever, though neither knows of the other."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar

_Test = Callable[[], bool]
_TESTS: ContextVar[list[_Test] | None] = ContextVar("stranding", default=None)


def watch(is_stranded: _Test) -> None:
    """Register a test for customers left in line. A study calls it after the run; outside a study it is ignored."""
    if (tests := _TESTS.get()) is not None:
        tests.append(is_stranded)


@contextlib.contextmanager
def noticed() -> Iterator[_Test]:
    """Yield a function that says whether any resource made inside the ``with`` block has left someone in line."""
    tests: list[_Test] = []
    token = _TESTS.set(tests)
    try:
        yield lambda: any(test() for test in tests)
    finally:
        _TESTS.reset(token)
