"""For the command line, which is given a file and not told whether its rows are arrivals or counts."""

import contextlib
import os
from typing import Any

from ..observations import Data
from . import _rows
from ._arrivals import read_arrivals
from ._counts import read_counts
from ._table.limits import explaining_memory
from ._table.opening import open_source
from ._table.sources import outline_of
from ._table.table import Table, Wishes
from ._time.columns import Asked, find_time, names_several
from ._time.reading import Reading
from ._time.timing import glance


@explaining_memory
def read_either(sources: list[Any], **options: Any) -> Data:
    """As counts if they plainly are; as arrivals if nothing suggests counts; and otherwise an error that asks.

    The options are those that `read_arrivals` and `read_counts` share.
    """
    # A pipe can be read only once.
    sources = [one if isinstance(one, (str, os.PathLike)) else open_source(one) for one in sources]
    sheet, encoding, decimal, format, time = map(options.get, ("sheet", "encoding", "decimal", "format", "time"))
    several = names_several(time, options.get("realization"))
    wishes = Wishes(sheet, encoding, decimal, "skip", format, None, time, several)
    counting = _options_for_counts(outline_of(sources, wishes).sample, options)
    return read_arrivals(sources, **options) if counting is None else read_counts(sources, **options, **counting)


def _options_for_counts(sample: Table, options: dict[str, Any]) -> dict[str, Any] | None:
    """What `read_counts` needs to be told besides, or None if the rows are arrivals."""
    time, format = options.get("time"), options.get("format")
    asked = Asked.of(sample, time, format, options.get("where"), options.get("realization"), [])
    taken = asked.taken
    if _rows.has_interval_shape(sample, taken, format) and not _rows.has_rates(sample):
        return {}
    head = None
    with contextlib.suppress(ValueError):  # the reader will say what is wrong
        when = find_time(sample, time, taken, format, bins=True)
        reading = Reading(options.get("dayfirst"), format, bins=True)
        head = glance(sample, when, reading, asked.conditions) or glance(sample, when, reading)
        taken += when.needed
    found = None if head is None else _rows.intervals_in(head, sample, taken)
    if found is None or not found.is_sure:
        return None
    if (plain := found.plain_column(sample, taken)) is not None:
        return {"count": plain}
    raise _rows.interval_question(found, sample)
