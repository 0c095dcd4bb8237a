"""What a plan must achieve, and whether a study shows that it does."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._util import check
from .._util.check import Array
from ..experiments import Result
from ..queues import GAVE_UP, IN_TIME, METRICS, UTILISATION

MOST_STAFF = 1_000_000
_SHARES = (IN_TIME, GAVE_UP, UTILISATION)


class Target(NamedTuple):
    metric: Any
    limit: float
    is_a_floor: bool

    @property
    def is_a_share(self) -> bool:
        return self.metric in _SHARES

    def written(self, value: float) -> str:
        """A value of the metric, for a table."""
        # One decimal would show a limit of 99.99% as 100.0%.
        decimals = max(len(f"{100 * self.limit:g}".partition(".")[2]), 1)
        return f"{value:.{decimals}%}" if self.is_a_share else f"{value:.3g}"

    def slack(self, values: Any) -> Any:
        """How far each value is on the right side of the limit."""
        return values - self.limit if self.is_a_floor else self.limit - values

    def is_met(self, result: Result, caution: float = 0.0) -> Array:
        """Whether each stretch meets the target, with ``caution`` half-widths to spare. An empty stretch meets it."""
        means, half_widths = np.array([[one.mean, one.half_width] for one in result[self.metric].by_time]).T
        return ~(self.slack(means) < caution * np.nan_to_num(half_widths))

    def __str__(self) -> str:
        limit = f"{100 * self.limit:g}%" if self.is_a_share else f"{self.limit:g}"
        return f'"{self.metric}" of {"at least" if self.is_a_floor else "at most"} {limit}'


def targets_of(at_least: Any, at_most: Any) -> list[Target]:
    """Check the user's ``at_least`` and ``at_most``, and turn them into targets."""
    targets = []
    for name, limits in (("at_least", at_least), ("at_most", at_most)):
        if limits is not None and not isinstance(limits, Mapping):
            raise TypeError(f'{name} must be a dict of metrics and their limits, such as {{"in time": 0.8}}')
        for metric, limit in (limits or {}).items():
            targets.append(_checked(Target(metric, check.number(f"{name}[{metric!r}]", limit), name == "at_least")))
    if not targets:
        raise ValueError('there is no target; give one such as at_least={"in time": 0.8} or at_most={"wait": 2}')
    return targets


def _checked(target: Target) -> Target:
    """Refuse a target for one of a Monitor's metrics if it points the wrong way, or if no staff could meet it."""
    metric, limit, is_a_floor = target
    if metric not in METRICS:
        return target
    if is_a_floor != (metric == IN_TIME):
        right, effect = ("at_most", "lower") if is_a_floor else ("at_least", "raise")
        raise ValueError(f"more staff {effect} {metric!r}, so a plan can only keep it {right}= a limit")
    if target.is_a_share and limit > 1:
        raise ValueError(f"{metric!r} is a share, so write {limit:g}% as {limit / 100:g}")
    if limit >= 1 if is_a_floor else limit <= 0:
        raise ValueError(f"no staff can meet {target}, since chance can always bring more customers; ease the target")
    return target


def check_metrics(targets: list[Target], result: Result, edges: tuple[float, ...]) -> None:
    """The model must return each targeted metric, by the plan's own stretches."""
    for metric, _, _ in targets:
        if metric not in result:
            raise ValueError(f"no metric is called {metric!r}; the model returned {', '.join(map(repr, result))}")
        own = getattr(result[metric], "edges", ())
        if len(own) != len(edges) or not np.allclose(own, edges):
            found = f"the edges {list(own)!r:.60}" if own else "no edges"
            raise ValueError(
                f"{metric!r} has {found}, but the plan has {list(edges)!r:.60}. A target holds in each stretch, so "
                "give the model's Monitor or Tally the same edges as the plan"
            )
