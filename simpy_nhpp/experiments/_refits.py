"""Refits to resampled logs. As in a bootstrap, their spread measures the uncertainty of the fit to the real log."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._util import check, intervals, text
from .._util.check import Array
from .._util.units import Clock
from ..observations import Counts, Data, Realizations, Record, by_volume, checked, is_overdispersed, kept_of, watch_of
from ..rates import RandomRate, Rate
from ..sampling import sample_paths
from ..streams import Streams
from ._spells import spells_in

Fitter = Callable[[Any], Any]

# Estimating a variance from only this many refits widens the interval by about 5%.
_REFITS = 20
# The stream that picks days. No model's stream is likely to have this name.
_STREAM = "simpy_nhpp: refits"


class Fits(NamedTuple):
    """The fit to the whole log, and the refits."""

    whole: Any
    refits: list[Any]
    # scale times the variance between refits estimates the whole fit's variance, with these degrees of freedom.
    scale: float
    freedom: float
    unit: str | None
    remarks: list[str]

    def summary(self) -> Fits:
        """Without the refits, which a result need not hold."""
        return self._replace(refits=[])


def fits_of(data: Any, fit: Fitter | None, seed: int, n_jobs: int) -> Fits | None:
    """Fit the whole log, and refit to resamples of it. A study with no data gets None."""
    if data is None:
        if fit is not None:
            raise ValueError("fit is a function to apply to data, so give data= too")
        return None
    from ..fitting import fit as usual_fit
    from ..fitting import fit_random_rate

    fit = usual_fit if fit is None else fit
    if isinstance(fit, (Rate, RandomRate)):
        raise TypeError("fit must be a function of data, such as nhpp.fit_random_rate, and not a rate that it gave")
    check.function("fit", fit, "nhpp.fit_random_rate")
    whole, stream = fit(checked(data)), Streams(seed)[_STREAM]
    # A fit may come with other things, such as the log's attributes.
    parts = whole if isinstance(whole, (tuple, list)) else [whole]
    days, noun = len(data), Clock.of(data).noun
    if days == 1:
        # Simulate from a standard fit. The user's function may shift or scale the rate, and refits would do so twice.
        truth = _quietly(fit_random_rate if any(isinstance(one, RandomRate) for one in parts) else usual_fit, data)
        paths = sample_paths(truth, _REFITS, rng=stream, start=data.start, end=data.end)
        logs = [_logged(path, data) for path in paths]
        remark = f"One {noun} cannot show how {noun}s differ. The doubt in it comes from logs simulated from its fit."
        return Fits(whole, _fitted(fit, logs, n_jobs), 1.0, _REFITS - 1, data.unit, [remark])
    half = days // 2
    # So that the order of the days in the log changes nothing.
    order = np.array(by_volume(data))
    if math.comb(days, half) <= _REFITS:
        halves = [list(places) for places in itertools.combinations(range(days), half)]
    else:
        halves = np.argsort(stream.random((_REFITS, days)))[:, :half].tolist()
    # Days are drawn without replacement, since a day that came twice would look like ties and structure.
    # The mean of such a half has (days - half) / half times the variance of the mean of all the days.
    spells = spells_in(data)
    scale = half / (days - half) * spells.inflation
    freedom = 1 / (1 / (_REFITS - 1) + 1 / spells.freedom)
    logs = [data[np.sort(order[places])] for places in halves]
    remarks = [f"The intervals include the doubt in a log of {text.count(days, noun)}."]
    if spells.inflation > 1:
        worth = text.count(max(round(days / spells.inflation), 1), f"independent {noun}")
        remarks.append(f"Busy and quiet {noun}s come in spells, so the log is worth about {worth}.")
    if any(isinstance(one, Rate) for one in parts) and is_overdispersed(data):
        remarks.append(f"Its {noun}s vary more than one rate allows, so waits come out short: use fit=fit_random_rate.")
    if any(not np.array_equal(watch_of(log).unwatched, watch_of(data).unwatched) for log in logs):
        remarks.append(f"Some times were watched on so few {noun}s that a refit saw none, which overstates that doubt.")
    return Fits(whole, _fitted(fit, logs, n_jobs), scale, freedom, data.unit, remarks)


def _logged(times: Array, like: Data) -> Data:
    """Simulated arrivals as one realization, with the same window, bins and observed times as ``like``."""
    record = Record(like.observed, watch_of(like).breaks)
    if isinstance(like, Counts):
        counts = np.histogram(times, like.edges)[0]
        return Counts(like.edges, counts, observed=record, unit=like.unit, cycle=like.cycle, labels=like.labels)
    seen = times[intervals.covers(watch_of(like).open, times)]
    # Each arrival brings the columns of the logged one who came nearest in time.
    nearest = intervals.middles(like.times[0]).searchsorted(seen)
    record = record._replace(kept={name: column[nearest] for name, column in kept_of(like).items()})
    return Realizations(
        [seen],
        start=like.start,
        end=like.end,
        observed=record,
        unit=like.unit,
        cycle=like.cycle,
        labels=like.labels,
        heaps=like.heaps,
    )


def _fitted(fit: Fitter, logs: list[Data], n_jobs: int) -> list[Any]:
    if n_jobs == 1:
        return [_quietly(fit, log) for log in logs]
    from joblib import Parallel, delayed

    return Parallel(n_jobs, mmap_mode="c")(delayed(_quietly)(fit, log) for log in logs)


def _quietly(fit: Fitter, log: Data) -> Any:
    """Fit with warnings silenced, since the fit to the whole log has already given any that matter."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            return fit(log)
        except Exception as error:
            raise ValueError(
                f"fit works on the whole log, but raised {type(error).__name__} on {log!r}: {error}. The doubt in a "
                "log is found by fitting parts of it, so fit must take any of its days"
            ) from error
