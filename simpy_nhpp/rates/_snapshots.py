"""A record of an object's attributes that shows whether any has changed since, even in place."""

from __future__ import annotations

import io
import pickle
from collections.abc import Collection
from types import FunctionType, MemberDescriptorType
from typing import Any

# The attribute in which a rate keeps its curve. It is ours, and so no part of a snapshot.
MEMO = "_rate_memo"
# Values that are their own record.
_UNCHANGING = (float, int, bool, str, type(None), FunctionType, property)
# The newest that copies an array's bytes into the pickle itself.
_PROTOCOL = 4


class Snapshot:
    """The attributes of a rate and of its classes, but for those of `base` and those named in `ignored`."""

    def __init__(self, rate: Any, base: type, ignored: Collection[str]) -> None:
        # Whatever is recorded by its id is kept alive here, so that nothing else can take that id.
        self._held: list[Any] = []
        self._base = base
        attributes = _attributes(rate, base)
        self._records = {name: self._record(value) for name, value in attributes.items() if name not in ignored}

    def differences(self, other: Snapshot) -> set[str]:
        """The names of the attributes that were changed, added or removed."""
        if self._records == other._records:
            return set()
        return {name for name, _ in self._records.items() ^ other._records.items()}

    def _record(self, value: Any) -> Any:
        if type(value) in _UNCHANGING:
            return value
        buffer = io.BytesIO()
        try:
            _SnapshotPickler(buffer, self._base, self._held).dump(value)
        except Exception:  # too deep, or with parts that refuse to be read
            self._held.append(value)
            return id(value)
        return buffer.getvalue()


def _attributes(rate: Any, base: type) -> dict[str, Any]:
    """What the user has put in the rate's classes, its slots and its ``vars``."""
    attributes = {}
    for owner in reversed(type(rate).__mro__):
        if owner in base.__mro__:
            continue
        for name, value in vars(owner).items():
            if isinstance(value, MemberDescriptorType):
                attributes[name] = getattr(rate, name, None)
            elif name == "__call__" or not name.startswith("__"):
                attributes[f"{owner.__qualname__}.{name}"] = getattr(value, "__wrapped__", value)
    attributes.update(vars(rate))
    attributes.pop(MEMO, None)
    return attributes


class _SnapshotPickler(pickle.Pickler):
    """Pickle reads nested lists, arrays, tables and objects quickly. These pickles are compared, and never loaded."""

    def __init__(self, buffer: io.BytesIO, base: type, held: list[Any]) -> None:
        super().__init__(buffer, _PROTOCOL)
        self._base, self._held = base, held

    def reducer_override(self, value: Any) -> Any:
        if value is int:
            return NotImplemented
        if isinstance(value, self._base) and not hasattr(value, "_kind"):
            # Another subclass of a user's. Its class attributes count too, and its cached curve does not.
            return int, (), _attributes(value, self._base)
        try:
            reduced = value.__reduce_ex__(_PROTOCOL)
        except Exception:  # a function, a class, a module, an open file
            reduced = None
        if isinstance(reduced, tuple):
            return reduced
        self._held.append(value)
        return int, (id(value),)
