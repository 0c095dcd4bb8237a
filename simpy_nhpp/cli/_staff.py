"""The staff command: from a log, a table or a saved rate to a plan."""

from __future__ import annotations

import math
import warnings
from argparse import Namespace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .._util import intervals, text
from .._util.units import SECONDS, WEEKDAYS, Clock, day_length
from .._util.writing import replacing
from ..diagnostics import replayable
from ..errors import LooksLikeRates, UnobservedReplay, require
from ..files import breaks_for, is_saved, load, read_rates
from ..fitting import fit_random_rate
from ..observations import Data
from ..planning import Plan, plan_staff, save_picture
from ..queues import IN_TIME, QueueModel
from ..rates import Playable, RandomRate, arguments_of, on_clock
from ._arguments import Duration, flag
from ._opening import closed_hours, opening_of, options_for
from ._reading import read_log, reader_options
from ._terminal import show

# The options that a table of rates can take.
_FOR_RATES = ("unit", "time", "gap", "where", "sheet", "decimal", "encoding", "dayfirst", "format", "bad_rows")
# The real days are replayed, with new service times, until they have held this many customers or made this many runs.
_REPLAYED_CUSTOMERS, _MOST_REPLAYS = 300_000, 5000
_FEWEST_REPLAYS = 20
# An hour is busy if it has this share of the busiest one's arrivals.
_BUSY = 1 / 3


def staff(given: Namespace) -> None:
    if given.plot:
        require("matplotlib", "plot")
    arrivals, data = _arrivals(given)
    unit = arrivals.unit
    options: dict[str, Any] = {
        name: _in_model_time(name, vars(given)[name], unit) for name in ("service", "patience", "within")
    }
    every = _in_model_time("every", given.every, unit)
    hourly = QueueModel(arrivals, **options, edges=every).edges
    opening = opening_of(arrivals if data is None else data)
    layout = options_for(
        arrivals, opening, hourly, options["service"], options["within"], is_fixed=bool(every or given.shifts)
    )
    show("Queue", "\n".join([_in_words(options, unit), *layout.remarks]))
    options |= {"edges": every} | layout.options
    queue = QueueModel(arrivals, **options)
    targets: dict[str, Any] = {"overall_at_least" if given.overall else "at_least": {IN_TIME: given.share}}
    plan = plan_staff(queue, **targets, shifts=given.shifts, seed=given.seed)
    show("Plan", str(plan), wraps=False)
    if data is not None:
        show("On the real days", _on_the_real_days(data, plan, options, given.seed))
    _save(given, plan, Clock.of(arrivals))


def _arrivals(given: Namespace) -> tuple[Playable, Data | None]:
    """What to plan for, and the log that it was fitted to, if there is one."""
    if len(given.files) == 1 and is_saved(given.files[0]):
        _refuse_flags(given, ("unit",), "a saved rate")
        rate = load(given.files[0])
        if rate.unit and given.unit not in (None, rate.unit):
            raise ValueError(f"the saved rate is in {rate.unit}, so leave out --unit")
        return _in_unit(rate, given.unit), None
    try:
        data = None if given.rates else read_log(given)
    except LooksLikeRates:
        data = None
    if data is None:
        _refuse_flags(given, _FOR_RATES, "a table of rates")
        options = reader_options(given)
        if "time" in options:
            options["time"] = options["time"][0] if len(options["time"]) == 1 else options["time"]
        rate = read_rates(given.files, **options)
        show("Rates", f"{rate.total:,.2f} arrivals are expected in all. A table cannot show how days differ.")
        return _in_unit(rate, given.unit), None
    breaks = np.vstack([breaks_for(data, given.breaks or ()), closed_hours(data, opening_of(data))])
    arrivals = fit_random_rate(data, breaks=intervals.join(breaks))
    show("How days vary", str(arrivals))
    return arrivals, data


def _in_unit(rate: Playable, unit: str | None) -> Playable:
    """A rate of plain numbers, read in the unit that the user named. If it fills a day or a week, that is its cycle."""
    if rate.unit or not unit:
        return rate
    length = rate.end - rate.start
    cycle = length if length / day_length(unit) in (1, len(WEEKDAYS)) else rate.cycle
    if isinstance(rate, RandomRate):
        arguments: dict[str, Any] = arguments_of(rate) | {"unit": unit, "cycle": cycle}
        return RandomRate(**arguments)
    return on_clock(1 * rate, unit, cycle)


def _refuse_flags(given: Namespace, allowed: tuple[str, ...], what: str) -> None:
    unusable = [flag(name) for name in reader_options(given) if name not in allowed] + ["--break"] * bool(given.breaks)
    if unusable:
        raise ValueError(f"{unusable[0]} is for a log, and this is {what}; leave it out")


def _in_model_time(name: str, duration: Duration | None, unit: str | None) -> float | None:
    if duration is None or duration.unit is None:
        return duration and duration.length
    if unit is None:
        raise ValueError(f"the arrivals have no time unit, so give --unit, or give --{name} as a plain number")
    return duration.length * SECONDS[duration.unit] / SECONDS[unit]


def _in_words(options: dict[str, Any], unit: str | None) -> str:
    """So that 20 seconds, typed as 20, is seen to be 20 minutes."""
    service, within = (text.duration(options[name], unit) for name in ("service", "within"))
    if options["patience"]:
        patience = f"Mean patience is {text.duration(options['patience'], unit)}."
    else:
        patience = "Nobody gives up." if options["patience"] is None else "Those who cannot start at once are lost."
    return f"Service takes {service} on average, and is in time if it starts within {within}. {patience}"


def _on_the_real_days(data: Data, plan: Plan, options: dict[str, Any], seed: int) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UnobservedReplay)  # its advice is to fit a rate, which has been done
        options = options | {"edges": plan.edges}
        replay = QueueModel(replayable(data, seed), **options)
    customers = plan.result[IN_TIME].to_frame()["customers"].sum()
    runs = min(_REPLAYED_CUSTOMERS / max(customers, 1), _MOST_REPLAYS)
    # A run that never closes goes through many days, so it need not begin on every one.
    runs = runs if "period" in options else len(data) * math.ceil(runs / len(data))
    in_time = replay.run(plan.staff, max(int(runs), _FEWEST_REPLAYS), seed=seed)[IN_TIME]
    hours, clock = in_time.to_frame(), Clock.of(data)
    worst = hours["mean"][hours["customers"] >= _BUSY * hours["customers"].max()].idxmin()
    days, when = text.count(len(data), clock.noun), text.spans(np.array([plan.edges[worst : worst + 2]]), clock)
    overall = f"With this staff, {in_time.mean:.0%} would have been in time in the log's {days}."
    return overall + f" The worst busy hour is {when}, at {hours['mean'][worst]:.0%}." * (len(hours) > 1)


def _save(given: Namespace, plan: Plan, clock: Clock) -> None:
    if given.output:
        frame = plan.to_frame()
        if clock.unit:
            frame.insert(0, "time", [clock.stretch(*ends).partition(" to ")[0] for ends in pairwise(plan.edges)])
        # NumPy 1.24.0 warns when pandas writes a NaN.
        with replacing(given.output) as draft, np.errstate(invalid="ignore"):
            frame.to_csv(draft, index=False, compression=None)
        show("Table", f"Saved in {given.output}.")
    if given.plot:
        names = text.some([Path(name).name for name in given.files], 2)
        save_picture(plan, names if given.title is None else given.title, given.plot)
        show("Picture", f"Saved in {given.plot}.")
