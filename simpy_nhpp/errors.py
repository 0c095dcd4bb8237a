"""The errors and warnings that the library raises."""

from __future__ import annotations

import importlib
import sys
import warnings
from types import FrameType, ModuleType

__all__ = ["DataError"]


class DataError(ValueError):
    """Raised when observed data, or a file, cannot be used as it is.

    It is a ``ValueError``. The message says where the problem is, what caused it, and how to put it right.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> try:
    ...     nhpp.Counts([0, 1, 2], [[4, -1]])
    ... except nhpp.DataError:
    ...     print("a count cannot be negative")
    a count cannot be negative
    """


class LooksLikeRates(DataError):
    """A table that was read as a log seems to hold rates, so the staff command reads it again as those."""


class TooLargeToRead(MemoryError):
    """Unlike Python's own, this has a message for the user."""


class UnobservedReplay(UserWarning):
    """Nobody arrives in a replay while the log was off."""


class Undecided(RuntimeError):
    """A search of an endless rate found no arrival for so long that it cannot tell whether another will come."""

    # SimPy rebuilds errors from their args alone, so this is set after construction.
    silent_until: float = 0.0


def warn(message: str, category: type[UserWarning] = UserWarning) -> None:
    """Issue a UserWarning that points at the caller's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "simpy_nhpp":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f'this needs {package}: run pip install "simpy-nhpp[{extra}]", or pip install {package}'
        ) from error
