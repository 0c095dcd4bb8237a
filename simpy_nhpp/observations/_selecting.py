"""Which realizations an index picks out."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._util import text

_FORMS = "a slice such as data[:10], a list of positions such as data[[0, 3]], or True or False for each realization"


def is_position(index: Any) -> bool:
    """Whether this is one whole number."""
    return isinstance(index, (int, np.integer)) and not isinstance(index, bool)


def selected(index: Any, count: int) -> list[int]:
    """The positions that an index stands for, in its own order, and with its repeats."""
    rows = list(range(count)[index]) if isinstance(index, slice) else _listed(index, count)
    if not rows:
        raise ValueError(f"that selects none of the {text.count(count, 'realization')}, and data needs at least one")
    return rows


def _listed(index: Any, count: int) -> list[int]:
    entries = np.asarray([index] if is_position(index) else index)
    # NumPy would take data[0, 3] for a row and a column, so a tuple is not taken for two rows.
    if isinstance(index, tuple) or entries.ndim != 1 or (entries.size and entries.dtype.kind not in "biu"):
        raise TypeError(f"select with {_FORMS}, not {index!r:.60}; to select by label, make a mask from data.labels")
    if entries.dtype == bool:
        if len(entries) != count:
            raise IndexError(f"the mask has {len(entries)} entries for {count} realizations; give one for each")
        return np.flatnonzero(entries).tolist()
    positions = entries.tolist()
    for position in positions:
        if not -count <= position < count:
            raise IndexError(f"there is no realization {position}: the positions run from 0 to {count - 1}")
    return [position % count for position in positions]
