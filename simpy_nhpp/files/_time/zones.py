"""Step 4 for stamps with a UTC offset: they are taken as written, or moved to the clock of tz=."""

from __future__ import annotations

import contextlib
import datetime as dt
import zoneinfo
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from .._table.cells import DIGITS_TO_ZERO, ZONES, stamp_parts
from .._table.table import Table
from .formats import wall_clock
from .moments import Moments
from .stamps import DAY, MINUTE

# Summer time moves a clock by this many minutes.
_SUMMER = 60


def on_one_clock(table: Table, j: int, moments: Moments, tz: str | None) -> Moments:
    """j is the column that may name the zone."""
    if table.is_in_utc and moments.days is not None and moments.offsets is None:
        moments = replace(moments, offsets=np.zeros(len(table), np.float32))
    if tz is None:
        return moments if moments.offsets is None else _as_written(table, moments)
    own = _names_and_offsets(tz)
    if moments.days is None or moments.offsets is None:
        doubt = f"the times in {table.name} have no UTC offset, so tz={tz!r} changes nothing: they are taken as local"
        return moments.noted(doubts=(doubt,))
    # One name can stand for several zones: CST is used in Chicago and in China.
    written = (stamp_parts(cell.translate(DIGITS_TO_ZERO)) for cell in table.glimpse(j))
    named = {parts["zone"].lower() for parts in written if parts and parts["zone"] and not parts["sign"]}
    if any(own.get(name, ZONES[name]) != ZONES[name] for name in named):
        return moments.noted(f"Times are on the clock of {tz}, which they name.")
    if "cst" in named - set(own):
        doubt = f"CST in {table.name} was taken as Chicago's time; if it is China's, write +08:00 instead"
        moments = moments.noted(doubts=(doubt,))
    return _converted(table, moments, tz)


def _names_and_offsets(tz: Any) -> dict[str, float]:
    """What a zone calls itself in winter and in summer, and its hours ahead of UTC."""
    with contextlib.suppress(KeyError, ValueError, TypeError, OSError):
        if isinstance(tz, (str, dt.tzinfo)):  # pandas would take a number for seconds
            seasons = [pd.Timestamp(f"2024-{month}", tz="UTC").tz_convert(tz) for month in ("01", "07")]
            return {str(one.tzname()).lower(): one.utcoffset() / dt.timedelta(hours=1) for one in seasons}
    if isinstance(tz, str) and not zoneinfo.available_timezones():
        raise ValueError(f"this computer has no list of time zones in which to find {tz!r}; run pip install tzdata")
    raise ValueError(f'tz must name a time zone, such as "Europe/London", not {tz!r}')


def _as_written(table: Table, moments: Moments) -> Moments:
    offsets = pd.unique(moments.offsets)
    offsets = offsets[~np.isnan(offsets)]
    if len(offsets) > 2 or np.ptp(offsets) > _SUMMER:
        doubt = f"{table.name} mixes time zones, and each time was taken as written; pass tz= to put them on one clock"
        moments = moments.noted(doubts=(doubt,))
    if len(offsets) > 1:
        return moments.noted("The UTC offset changes within the log; times were taken as the clock showed them.")
    if offsets[0] == 0:
        return moments.noted('Times are marked as UTC and were taken as written; for local time, pass tz="Area/City".')
    return moments


def _converted(table: Table, moments: Moments, tz: str) -> Moments:
    assert moments.offsets is not None
    present = ~moments.missing
    for i in np.flatnonzero(present & np.isnan(moments.offsets))[:1]:
        raise DataError(f"{table.where(i)}: this time has no UTC offset, unlike others; add one, or leave out tz=")
    ahead = (np.nan_to_num(moments.offsets).astype(float) * MINUTE).astype(np.int64)
    utc = np.where(present, moments.instants() - ahead, 0).view("datetime64[us]")
    walls, offsets = wall_clock(pd.DatetimeIndex(utc, tz="UTC").tz_convert(tz))
    days, clock = np.divmod(walls.view(np.int64), DAY)
    ends = None if moments.ends is None else moments.ends + (clock - moments.values)
    changes = ", which changes within the log" if len(pd.unique(offsets[present])) > 1 else ""
    moved = replace(moments, values=clock, days=days.astype(np.int32), ends=ends, offsets=offsets)
    return moved.noted(f"Times are on the clock of {tz}{changes}.")
