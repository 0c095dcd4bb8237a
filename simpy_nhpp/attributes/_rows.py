"""The rows that `Attributes` gives for several columns."""

from __future__ import annotations

import keyword
import re
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from .._util.check import Array


class _Row(tuple[Any, ...]):
    """A tuple whose entries can also be reached by their column's name, as attributes or in brackets."""

    __slots__ = ()
    _fields: ClassVar[tuple[str, ...]]

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return super().__getitem__(key)
        if key not in self._fields:
            raise KeyError(f"no column is called {key!r}; the row has {', '.join(map(repr, self._fields))}")
        return super().__getitem__(self._fields.index(key))

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (self._fields, tuple(self))

    def __repr__(self) -> str:
        return f"Row({', '.join(f'{name}={value!r}' for name, value in zip(self._fields, self))})"


@lru_cache
def _row_class(names: tuple[str, ...]) -> type[_Row]:
    """A name that Python cannot spell as an attribute gets a second one, as "talk time" does ``talk_time``."""
    spelt = {re.sub(r"\W+", "_", name).strip("_") + "_" * keyword.iskeyword(name): i for i, name in enumerate(names)}
    places = spelt | {name: i for i, name in enumerate(names)}
    fields = {name: property(_entry(i)) for name, i in places.items() if not name.startswith("_")}
    return type("Row", (_Row,), fields | {"__slots__": (), "_fields": names})


def _entry(place: int) -> Any:
    return lambda row: tuple.__getitem__(row, place)


def _rebuilt(names: tuple[str, ...], values: tuple[Any, ...]) -> _Row:
    return _row_class(names)(values)


def rows_of(columns: dict[str, Array]) -> Array:
    """An array of objects, with a row for each entry of the columns."""
    entries = zip(*(column.tolist() for column in columns.values()))
    return np.fromiter(map(_row_class(tuple(columns)), entries), object)
