"""A rate, and its cumulative, beside the data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .._util import check, drawing, units
from .._util.borrowing import with_arguments_of
from .._util.check import Array
from ..observations import Counts, Data, binned, watch_of
from ..rates import LeemisFit, Playable, RandomRate, origin_of, spread_of
from ..sampling import sample_paths
from ._picture import OBSERVED, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The band for a random rate comes from simulated paths: about this many arrivals in all, with a fixed seed.
_ARRIVALS, _FEWEST_PATHS, _MOST_PATHS, _SEED = 2_000_000, 20, 1000, 0
# A larger rate is scaled down to this. Chance then moves an hour's count by under 1%, which no picture shows.
_MOST_IN_A_PATH = 500_000


def plot_rate(
    rate: Playable, data: Data | None = None, *, ax: Axes | None = None, label: str = "rate", end: float | None = None
) -> Axes:
    """Draw an arrival rate against time, over bars that show the observed rate.

    A `RandomRate` is drawn as its mean, with a band that holds 8 days in 10. A rate from `fit_leemis` is drawn as its
    mean in each bar, because it has a tall spike wherever two arrivals were close together. This needs Matplotlib.

    Parameters
    ----------
    rate : Rate or RandomRate
        The rate to draw.
    data : Realizations or Counts, optional
        Observed arrivals, which are drawn as grey bars behind the rate. Time that was never observed is hatched.
    ax : matplotlib.axes.Axes, optional
        The axes to draw on. By default a new figure is made. Pass the same axes again to compare rates.
    label : str, default "rate"
        The name of the rate in the legend.
    end : float, optional
        The time at which the picture stops. By default it covers the rate and the data. A rate that never ends needs
        ``end`` or ``data``.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_cumulative : Draw the expected number of arrivals so far.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import matplotlib.pyplot as plt
    >>> rate = nhpp.LinearRate([0, 3, 8], [2, 20, 5])
    >>> days = nhpp.Realizations(nhpp.sample_paths(rate, 10, rng=1), end=8)
    >>> ax = nhpp.plot_rate(rate, days, label="true rate")
    >>> ax.get_ylabel()
    'arrivals per time unit'
    >>> plt.close(ax.figure)  # or plt.show(), to see it
    """
    picture = Picture(rate, data, ax, end)
    bars = picture.bars()
    if data is not None:
        counts, exposure = binned(data, bars)
        seen = np.divide(counts, exposure, out=np.full(len(counts), np.nan), where=exposure > 0)
        picture.ax.stairs(seen, bars, fill=True, color="0.8", label=OBSERVED)
    if isinstance(origin_of(picture.rate), LeemisFit) or picture.curve.has_jumps:
        bars = np.union1d(bars, picture.ends_of_zeros())
        levels = picture.rate.cumulative(np.r_[np.nextafter(bars[:-1], -np.inf), bars[-1]])
        t, heights = bars.repeat(2)[1:-1], (np.diff(levels) / np.diff(bars)).repeat(2)
        label += " (mean in each bar)"
    else:
        t = picture.grid()
        heights = picture.rate(t)
    line = picture.line(t, heights, label)
    if isinstance(rate, RandomRate):
        edges = drawing.bars_for_days(picture.start, picture.end, picture.clock)
        low, high = np.quantile(np.diff(_days_so_far(rate, edges)) / np.diff(edges), drawing.RANGE_OF_DAYS, axis=0)
        picture.shade(edges.repeat(2)[1:-1], low.repeat(2), high.repeat(2), line, drawing.RANGE_OF_DAYS_IN_WORDS)
    return picture.finish(f"arrivals per {units.UNIT_NAMES.get(picture.clock.unit or '', 'time unit')}")


@with_arguments_of(plot_rate)
def plot_cumulative(
    rate: Playable,
    data: Data | None = None,
    *,
    level: float | None = 0.95,
    ax: Axes | None = None,
    label: str = "rate",
    end: float | None = None,
) -> Axes:
    """Draw the cumulative rate, which is the expected number of arrivals so far, beside the observed mean.

    A rate that has a confidence band, as those from `fit_leemis` and `fit_steps` do, is drawn with it. If the fitted
    days were overdispersed, the band comes from the spread between days, and does not assume Poisson arrivals. A
    `RandomRate` is drawn with a band that holds 8 days in 10. This needs Matplotlib.

    Parameters
    ----------
    rate : Rate or RandomRate
        The rate whose cumulative is drawn.
    data : Realizations or Counts, optional
        Observed arrivals, whose mean count so far is drawn as a grey line. Time that was never observed is hatched.
    level : float or None, default 0.95
        The confidence level of the band, or ``None`` to leave it out. It does not affect the band of a `RandomRate`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    See Also
    --------
    plot_rate : Draw the rate itself.

    Examples
    --------
    >>> import simpy_nhpp as nhpp
    >>> import matplotlib.pyplot as plt
    >>> days = nhpp.Realizations(nhpp.sample_paths(nhpp.LinearRate([0, 3, 8], [2, 20, 5]), 10, rng=1), end=8)
    >>> ax = nhpp.plot_cumulative(nhpp.fit_leemis(days), days, label="fitted")
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['observed mean', 'fitted', '95% confidence band']
    >>> plt.close(ax.figure)  # or plt.show(), to see it
    """
    level = None if level is None else check.fraction("level", level)
    picture = Picture(rate, data, ax, end)
    t = picture.grid()
    if data is not None:
        edges = data.edges if isinstance(data, Counts) else np.union1d(t, watch_of(data).edges)
        counts, exposure = binned(data, edges)
        means = counts * np.diff(edges) / np.where(exposure > 0, exposure, np.inf)
        picture.ax.plot(edges, np.r_[0, np.cumsum(means)], color="0.6", linewidth=4, label="observed mean")
    line = picture.line(t, picture.rate.cumulative(t), label)
    if isinstance(rate, RandomRate):
        low, high = np.quantile(_days_so_far(rate, t), drawing.RANGE_OF_DAYS, axis=0)
        picture.shade(t, low, high, line, drawing.RANGE_OF_DAYS_IN_WORDS)
    elif level is not None and hasattr(rate, "confidence_band"):
        spread = spread_of(rate)
        options = {"between_days": True} if spread is not None and spread.overdispersed else {}
        low, high = rate.confidence_band(t, level, **options)
        source = f", from the spread between {picture.clock.noun}s" if options else ""
        picture.shade(t, low, high, line, f"{100 * level:g}% confidence band{source}")
    return picture.finish("arrivals so far")


def _days_so_far(rate: RandomRate, t: Array) -> Array:
    """A row for each simulated path: its arrivals before each time."""
    expected = max(rate.mean.cumulative(t[-1]), 1)
    paths = int(np.clip(_ARRIVALS / expected, _FEWEST_PATHS, _MOST_PATHS))
    scale = min(_MOST_IN_A_PATH / expected, 1)
    drawn = sample_paths(rate * scale if scale < 1 else rate, paths, rng=_SEED, end=t[-1])
    return np.array([path.searchsorted(t) for path in drawn]) / scale


def save_report(rate: Playable, data: Data, title: str, path: str) -> None:
    """Save the rate above its cumulative in one picture file, with no need for a display."""
    with drawing.saved_figure(path, title, (8, 6.5)) as figure:
        above, below = figure.subplots(2, height_ratios=(3, 2))
        plot_rate(rate, data, ax=above, label="fitted rate")
        plot_cumulative(rate, data, ax=below, label="fitted")
        if data.unit in ("s", "min"):
            hour = units.day_length(data.unit) / 24
            above.secondary_yaxis("right", functions=(lambda y: y * hour, lambda y: y / hour)).set_ylabel("per hour")
        above.set_title(str(data).partition("\n")[0], fontsize="medium", color="0.3", wrap=True)
