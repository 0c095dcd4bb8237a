"""One description for an argument that several public functions share."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

_PARAMETERS = re.compile(r"^(Parameters *\n-+ *\n)((?:.*\S.*\n)+)", re.MULTILINE)
# The names of one or more arguments, their type, and the indented lines under them.
_ENTRY = re.compile(r"^(\w[\w, ]*):.*\n(?: +.*\n)*", re.MULTILINE)


def with_arguments_of(lender: Callable[..., Any]) -> Callable[[Function], Function]:
    """Complete a docstring's Parameters from another function's, so that help() describes every argument.

    An argument that neither describes is left out. The tests notice that, and importing the package must not fail.
    """

    def complete(function: Function) -> Function:
        own, lent = (inspect.getdoc(one) or "" for one in (function, lender))
        written = "".join(section for _, section in _PARAMETERS.findall(lent) + _PARAMETERS.findall(own))
        entries = {name: entry[0] for entry in _ENTRY.finditer(written) for name in re.findall(r"\w+", entry[1])}
        every = "".join(dict.fromkeys(entries.get(name, "") for name in inspect.signature(function).parameters))
        function.__doc__ = _PARAMETERS.sub(lambda heading: heading[1] + every, own)
        return function

    return complete
