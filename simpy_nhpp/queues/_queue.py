"""What a `QueueModel` knows of itself: its checked arguments, the span that it measures, and what is amiss."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Set
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import simpy
from numpy.typing import ArrayLike

from .._util import check, text
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import UNIT_NAMES, WEEKDAYS, Clock, day_length
from ..experiments import checked_warmup
from ..resources import ScheduledResource
from ..streams import Streams
from ._arrivals import Arrivals
from ._durations import durations_of
from ._ledger import Ledger
from ._settling import Traffic
from ._span import Span, fills_the_period, span_of

AUTO = "auto"
# Added to each patience, so that someone whose patience ends just as a server comes free is served, whichever way the
# two times were rounded.
_GRACE = 1e-9
# After an automatic warm-up, a run measures this many times as long, so that its means are not very skewed.
_SPANS_IN_A_WARMUP = 4
# It also measures a week, unless that would hold over the first number of customers; and at least the second number,
# unless that would take over so many periods.
_PLENTY, _FEW, _MOST_PERIODS = 20_000, 500, 2000
# An automatic warm-up waits for the line for at most this many customers, or a week. The span is held to twice that.
_LONGEST_WARMUP = 50_000
# A warm-up is refused if it is this many times what is needed, and a study would simulate this many customers in it.
_NEEDLESS, _TOO_SLOW = 100, 20_000_000
# The edges are probably in another unit if over this share come outside them, or all come in this share of them.
_MOST, _SLIVER = 0.5, 1 / 24
# A busy day is this many standard deviations over the mean.
_BUSY_DAY = 2.5


class Visits(NamedTuple):
    """One run's customers, in order of arrival, and the run's weight in its study."""

    arrivals: Array
    services: Array
    patience: Array | None
    weight: float


class Queue:
    """The arguments are those of `QueueModel`."""

    def __init__(
        self,
        arrivals: Any,
        service: Any,
        patience: Any,
        within: float,
        edges: ArrayLike | None,
        period: float | None,
        warmup: float | str,
    ) -> None:
        if isinstance(warmup, str):
            check.choice("warmup, if it is not a number,", warmup, [AUTO])
            period = period or getattr(arrivals, "cycle", None)
            if period is None:
                raise ValueError('warmup="auto" is for a queue that never closes, so give period= too, such as 24')
        self.period = None if period is None else check.positive("period", period)
        self.arrivals = Arrivals(arrivals, check.reusable(edges), self.period)
        self.is_automatic = isinstance(warmup, str)
        service = check.positive("service", service) if np.isscalar(service) else service
        self.service = durations_of("service", service, self.arrivals)
        if self.period and self.is_automatic and edges is None:
            night = self.period - np.ptp(self.arrivals.stretches.edges)
            if lasts_overnight(self.service.mean, night):
                self.arrivals = Arrivals(arrivals, arrivals.start + np.array([0, self.period]), self.period)
        self.stretches, self.edges = self.arrivals.stretches, self.arrivals.stretches.edges
        never_give_up = patience is None or (isinstance(patience, Real) and patience == math.inf)
        self.patience = None if never_give_up else durations_of("patience", patience, self.arrivals)
        self.within = check.number("within", within, least=0)
        self.start = self.arrivals.start if period else min(self.arrivals.start, self.edges[0])
        if not isinstance(warmup, str):
            self._given_span = self._span_from(max(checked_warmup(warmup), self.start))

    @property
    def clock(self) -> Clock:
        """That of the arrivals. If they have no unit, a period of 24 or 1440 implies one."""
        return Clock(self.stretches.unit, self.arrivals.clock.cycle or self._own_day)

    @property
    def _own_day(self) -> float | None:
        unit = self.stretches.unit
        return day_length(unit) if unit and self.edges[-1] - self.edges[0] <= day_length(unit) else None

    def checked_staff(self, staff: Any) -> list[float]:
        stretches = len(self.edges) - 1
        if isinstance(staff, (Mapping, Set)) or getattr(staff, "ndim", 0) > 1:
            raise TypeError(
                f"staff must be a list with a number for each stretch in order, or one number, not {staff!r:.60}"
            )
        numbers = list(staff) if np.iterable(staff) else [staff] * stretches
        if len(numbers) != stretches:
            raise ValueError(
                f"staff has {len(numbers)} numbers for the {stretches} stretches from "
                f"{text.spans(np.array([[self.edges[0], self.edges[-1]]]), self.arrivals.clock)}; give one for each "
                "stretch between the model's .edges, or one number for them all"
            )
        return [math.inf if number == math.inf else check.whole("staff", number) for number in numbers]

    def servers(self, env: simpy.Environment, staff: list[float]) -> ScheduledResource:
        return ScheduledResource(env, self.edges, staff, period=self.period, wrap=self.period is not None)

    def ledger(self, span: Span, only: Collection[str] | None = None) -> Ledger:
        return Ledger(self.stretches, self.within, span, knows_the_arrivals=True, only=only)

    def visits(self, streams: Streams, span: Span) -> Visits:
        drawn = self.arrivals.drawn(streams, span)
        patience = None
        if self.patience:
            # In a loss system nobody waits at all.
            patience = self.patience.draw(streams["patience"], drawn) + _GRACE * (self.patience.mean > 0)
        return Visits(drawn.times, self.service.draw(streams["service"], drawn), patience, drawn.weight)

    def customers_in(self, span: Span) -> float:
        """The mean number of arrivals in a run, with those of its warm-up."""
        return self.arrivals.total * ((span.ends - self.start) / self.period if self.period else 1)

    def traffic(self, staff: ArrayLike) -> Traffic:
        """The queue's mean rate and mean staff, for a model with a period."""
        assert self.period
        servers = float(np.diff(self.edges) @ np.asarray(staff, float)) / self.period
        traffic = Traffic(self.arrivals.total / self.period, servers, self.service, self.patience)
        # Days that differ make the line remember longer only if a busy one leaves work for the next.
        leaves_work = traffic.load * (1 + _BUSY_DAY * self.arrivals.daily_cv) > servers
        return traffic._replace(dispersion=self.arrivals.dispersion) if leaves_work else traffic

    def span_for(self, staff: ArrayLike) -> Span:
        return self._automatic_span(self.traffic(staff)) if self.is_automatic else self._given_span

    def _span_from(self, begins: float) -> Span:
        """The span after a warm-up that ends at this time."""
        arrivals, has_warmup = self.arrivals, begins > self.start
        if arrivals.can_go_on and begins < math.inf:
            return Span(
                begins, begins + (arrivals.usual_span if has_warmup or not arrivals.lap else arrivals.end - self.start)
            )
        if arrivals.end <= begins:
            raise ValueError(
                f"the arrivals end at {arrivals.end:g}, so nobody comes after the warm-up of {begins:g}; give "
                "one cycle of them with period=, so that they are repeated, or a shorter warmup="
            )
        if self.period:
            until = arrivals.end if has_warmup else begins + arrivals.periods * self.period
            return span_of(self.stretches, begins, until)
        # Someone may come just as the arrivals end.
        return Span(begins, math.nextafter(max(arrivals.end, self.edges[-1]), math.inf) if has_warmup else math.inf)

    def _automatic_span(self, traffic: Traffic) -> Span:
        assert self.period
        week = self.arrivals.usual_span if self.arrivals.can_go_on else len(WEEKDAYS) * self.period
        gap = 1 / max(traffic.rate, NEGLIGIBLE / self.period)
        needed = traffic.time_to_settle()
        filling = traffic._replace(servers=math.inf).time_to_settle()
        longest = max(_LONGEST_WARMUP * gap, week)
        warmup = min(needed, filling + longest)
        if not self.arrivals.can_go_on:
            return self._span_from(self.start + self.period * max(math.ceil(warmup / self.period), 1))
        begins = self.start + self.arrivals.in_whole_patterns(warmup)
        length = max(
            min(_SPANS_IN_A_WARMUP * warmup, 2 * longest),
            min(week, _PLENTY * gap),
            min(_FEW * gap, _MOST_PERIODS * self.period),
        )
        return Span(begins, begins + self.arrivals.in_whole_patterns(length))

    def remark_on(self, span: Span) -> str:
        """What an automatic warm-up came to."""
        if not self.is_automatic:
            return ""
        unit, length = self.stretches.unit, span.ends - span.begins
        if unit is None:
            return f"The warm-up lasts until {span.begins:,.10g}, and each run measures the next {length:,.10g}."
        warming, measuring = (f"{time / day_length(unit):,.4g}" for time in (span.begins - self.start, length))
        return (
            f"The warm-up lasts until {span.begins:,.10g} {UNIT_NAMES[unit]}s. In days, that is {warming}, and each "
            f"run measures the next {measuring}."
        )

    def refuse_a_needless_warmup(self, staff: list[float], span: Span, runs: int) -> None:
        if not self.period or self.is_automatic:
            return
        warmup = span.begins - self.start
        # A change of shift takes about as long to simulate as a customer does.
        events = runs * warmup / self.period * (self.arrivals.total + len(self.edges))
        if events < _TOO_SLOW:
            return
        needed = self._automatic_span(self.traffic(staff)).begins if self.arrivals.can_go_on else math.inf
        if warmup > _NEEDLESS * (needed - self.start):
            raise ValueError(
                f"a warm-up of {span.begins:g} would take very long to simulate, and {needed:g} is enough; check its "
                'unit, or give warmup="auto"'
            )

    def doubt_about(self, staff: list[float], span: Span) -> str | None:
        """Why runs with this staff would not give the long-run answer, if that can be told before making them."""
        if not self.period:
            return None
        traffic = self.traffic(staff)
        if traffic.is_overloaded:
            shortfall = (
                f"the staff cannot keep up: each period brings {traffic.load * self.period:,.4g} of work, and has "
                f"{traffic.servers * self.period:,.4g} of staff time."
            )
            if fills_the_period(self.stretches):
                return (
                    f"{shortfall} The line grows for ever, so there is no long-run wait, and these figures depend on "
                    "the length of the run. Add staff, or give patience="
                )
            return (
                f"{shortfall} Nobody is on duty outside the edges, so the rest is done after closing or makes the line "
                "grow for ever. Add staff; or if they are there round the clock, as beds are, give "
                f"edges=[{self.start:g}, {self.start + self.period:g}]"
            )
        # Whether work carries over into the very first period depends on its hours, which the runs will show.
        warmup = max(span.begins - self.start, self.period)
        if not traffic.is_still_filling(Span(warmup, warmup + span.ends - span.begins)):
            return None
        needed = self.start + traffic.time_to_settle()
        way_out = 'Give warmup="auto"'
        if self.is_automatic:
            way_out = "That is longer than it chooses for itself, so give that warmup=, or add staff"
        return (
            f"this queue needs a warm-up until about {float(f'{needed:.2g}'):,.10g} to forget its empty start, but it "
            f"is measured from {span.begins:,.10g}, so the figures are too low. {way_out}"
        )

    @cached_property
    def outside(self) -> float:
        """The share who come outside the edges."""
        arrivals = self.arrivals
        if arrivals.trims or not arrivals.total:
            return 0.0
        return 1 - arrivals.expected(np.array(self.edges)).sum() / arrivals.total

    def doubt_about_the_edges(self) -> str | None:
        arrivals, (opening, second, *_), closing = self.arrivals, self.edges, self.edges[-1]
        is_squeezed = second < closing and arrivals.given.end <= min(second, opening + _SLIVER * (closing - opening))
        if self.outside <= _MOST and not is_squeezed:
            return None
        where = f"{self.outside:.0%} of them come outside" if self.outside > _MOST else "fill only the first of"
        return (
            f"the arrivals are from {arrivals.start:g} to {arrivals.given.end:g}, and {where} the edges, which are "
            f"from {opening:g} to {closing:g}; are both in the same time unit?"
        )


def lasts_overnight(length: float, night: float) -> bool:
    """Whether a job or a wait of this length takes up over half of the time from closing to opening."""
    return NEGLIGIBLE * length < night < 2 * length
