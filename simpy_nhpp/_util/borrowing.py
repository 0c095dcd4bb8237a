"""One description for an argument that several public functions share."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARAMETERS = re.compile(r"(?<=^Parameters\n-{10}\n)(?:.+\n)+", re.MULTILINE)
# The names of one or more arguments, their type, and the indented lines under them.
_ENTRY = re.compile(r"^([\w, ]+) : .*\n(?:    .*\n)+", re.MULTILINE)


def with_arguments_of(lender: Callable[..., Any]) -> Callable[[Function], Function]:
    """Complete a docstring's Parameters from another function's, so that help() describes every argument."""

    def complete(function: Function) -> Function:
        own, lent = (inspect.getdoc(one) or "" for one in (function, lender))
        if own:  # python -OO drops docstrings
            written = "".join(_PARAMETERS.findall(lent) + _PARAMETERS.findall(own))
            entries = {name: entry[0] for entry in _ENTRY.finditer(written) for name in entry[1].split(", ")}
            every = "".join(dict.fromkeys(entries[name] for name in inspect.signature(function).parameters))
            function.__doc__ = _PARAMETERS.sub(lambda _: every, own)
        return function

    return complete
