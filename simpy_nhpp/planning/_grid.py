"""A plan of several days, laid out as a grid of days by times."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util import drawing, intervals
from .._util.check import Array
from .._util.tolerances import NEGLIGIBLE
from .._util.units import Clock
from ..experiments import in_columns

# A picture has its numbers written in if it has at most this many times of day.
_MOST_NUMBERED = 36


class Grid(NamedTuple):
    """Which day each stretch or shift begins on, and its times in that day."""

    days: Array
    spans: list[Array]
    clock: Clock

    @classmethod
    def of(cls, spans: Sequence[Array], clock: Clock) -> Grid | None:
        """Each span has a (from, to) row for each of its parts. There is no grid unless the days share their times."""
        if clock.unit is None or not len(spans):
            return None
        days = np.array([span[0, 0] / clock.day + NEGLIGIBLE for span in spans]).astype(int)
        grid = cls(days, [span - day * clock.day for span, day in zip(spans, days)], clock)
        return grid if np.ptp(days) and len(set(grid.names)) < len(spans) else None

    @classmethod
    def of_stretches(cls, edges: Sequence[float], clock: Clock) -> Grid | None:
        return cls.of(list(np.column_stack([edges[:-1], edges[1:]])[:, None]), clock)

    @property
    def names(self) -> list[str]:
        daily = Clock(self.clock.unit, self.clock.day)
        return [", ".join(daily.stretch(*part) for part in span) for span in self.spans]

    def day_name(self, day: int) -> str:
        clock = self.clock if self.clock.is_weekly else Clock(self.clock.unit, None)
        return clock.label(day * self.clock.day).rpartition(" ")[0]

    def lines(self, heading: str, cells: Sequence[str]) -> list[str]:
        """A row for each time of day and a column for each day, leaving out those whose cells are all empty."""
        filled = {(name, day): cell for name, day, cell in zip(self.names, self.days.tolist(), cells) if cell}
        names, days = (sorted(set(part)) for part in zip(*filled))
        return in_columns(
            heading, names, [(self.day_name(day), [filled.get((n, day), "") for n in names]) for day in days]
        )

    def draw(self, ax: Any, values: Array, label: str, style: str, **colours: Any) -> None:
        """Colour each stretch by its value, with the days down the side. NaN is left blank."""
        spans = np.vstack(self.spans)
        cuts, days = np.unique(spans.round(9)), np.arange(self.days.min(), self.days.max() + 1)
        table, middles = np.full((len(days), len(cuts) - 1), np.nan), intervals.middles(cuts)
        for day, (start, end), value in zip(self.days - days[0], spans, values):
            table[day, (middles > start) & (middles < end)] = value
        mesh = ax.pcolormesh(cuts, np.r_[days, days[-1] + 1] - 0.5, table, edgecolors="white", linewidth=0.3, **colours)
        is_shown = ~np.isnan(values)
        if len(set(np.compress(is_shown, self.names))) <= _MOST_NUMBERED:
            for day, span, value in zip(self.days[is_shown], spans[is_shown], values[is_shown]):
                is_dark = sum(mesh.to_rgba(value)[:3]) < 1.5
                options = {"ha": "center", "va": "center", "fontsize": 6, "color": "white" if is_dark else "black"}
                ax.text(span.mean(), day, format(value, style).removesuffix("%"), **options)
        bar = ax.figure.colorbar(mesh, ax=ax, label=drawing.plain(label), pad=0.02)
        if style.endswith("%"):
            bar.ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
        ax.set_yticks(days, [self.day_name(day) for day in days])
        ax.set_ylim(days[-1] + 0.5, days[0] - 0.5)
        shown = spans[is_shown] if is_shown.any() else spans
        drawing.time_axis(ax, shown.min(), shown.max(), Clock(self.clock.unit, self.clock.day))
