"""What a plan must achieve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from .._util import check
from ..queues import GAVE_UP, IN_TIME, METRICS, UTILISATION

MOST_STAFF = 1_000_000
_SHARES = (IN_TIME, GAVE_UP, UTILISATION)
# Under an overall target, a stretch may miss this many times as often, or reach this many times the limit.
_LEEWAY = 2
# For a loose target that would be no limit at all, so a stretch also keeps this much of the share that is asked for.
_LEAST_KEPT = 0.25


class Target(NamedTuple):
    """A limit on a metric, which holds in each stretch unless it is overall."""

    metric: Any
    limit: float
    is_a_floor: bool
    is_overall: bool = False
    # Whether runs have shown that of a metric of the user's own, which is then a share.
    has_only_0_and_1: bool = False

    @property
    def is_a_share(self) -> bool:
        return self.has_only_0_and_1 or kind_of(self.metric) in _SHARES

    def written(self, value: float) -> str:
        """A value of the metric, for a table."""
        # One decimal would show a limit of 99.99% as 100.0%.
        decimals = max(len(f"{100 * self.limit:g}".partition(".")[2]), 1)
        return f"{value:.{decimals}%}" if self.is_a_share else f"{value:.3g}"

    def slack(self, values: Any) -> Any:
        """How far each value is on the right side of the limit."""
        return values - self.limit if self.is_a_floor else self.limit - values

    def in_each_stretch(self) -> Target | None:
        """The looser limit that goes with an overall one. Without it, the cheapest plan would abandon quiet hours."""
        if self.limit <= 0:
            return None
        if self.is_a_share:
            missing = 1 - self.limit if self.is_a_floor else self.limit
            missing = min(_LEEWAY * missing, 1 - _LEAST_KEPT * (1 - missing))
            limit = 1 - missing if self.is_a_floor else missing
        else:
            limit = self.limit / _LEEWAY if self.is_a_floor else _LEEWAY * self.limit
        return self._replace(limit=limit, is_overall=False)

    def __str__(self) -> str:
        limit = f"{100 * self.limit:g}%" if self.is_a_share else f"{self.limit:g}"
        return (
            f'"{self.metric}" of {"at least" if self.is_a_floor else "at most"} {limit}{" overall" * self.is_overall}'
        )


def kind_of(metric: Any) -> str | None:
    """Which of a monitor's metrics a name ends in, as "beds wait" does in "wait"."""
    return next((kind for kind in METRICS if f" {metric}".endswith(f" {kind}")), None)


def targets_of(at_least: Any, at_most: Any, overall_at_least: Any = None, overall_at_most: Any = None) -> list[Target]:
    """Check the user's dicts of limits, and turn them into targets."""
    given = {
        "at_least": at_least,
        "at_most": at_most,
        "overall_at_least": overall_at_least,
        "overall_at_most": overall_at_most,
    }
    targets = []
    for name, limits in given.items():
        if limits is not None and not isinstance(limits, Mapping):
            raise TypeError(f'{name} must be a dict of metrics and their limits, such as {{"in time": 0.8}}')
        for metric, limit in (limits or {}).items():
            limit = check.number(f"{name}[{metric!r}]", limit)
            targets.append(_checked(Target(metric, limit, name.endswith("least"), name.startswith("overall"))))
    if not targets:
        raise ValueError('there is no target; give one such as at_least={"in time": 0.8} or at_most={"wait": 2}')
    for target in targets:
        if any(other.metric == target.metric and other.is_a_floor != target.is_a_floor for other in targets):
            raise ValueError(
                f"more staff move {target.metric!r} only one way, so give it a floor or a ceiling, not both"
            )
    return targets


def _checked(target: Target) -> Target:
    """Refuse a target for one of a Monitor's metrics if it points the wrong way, or if no staff could meet it."""
    metric, limit, is_a_floor, is_overall, _ = target
    if metric not in METRICS:
        return target
    if is_a_floor != (metric == IN_TIME):
        right, effect = ("at_most", "lower") if is_a_floor else ("at_least", "raise")
        raise ValueError(
            f"more staff {effect} {metric!r}, so a plan can only keep it {'overall_' * is_overall}{right}= a limit"
        )
    if target.is_a_share and limit > 1:
        raise ValueError(f"{metric!r} is a share, so write {limit:g}% as {limit / 100:g}")
    if limit >= 1 if is_a_floor else limit <= 0:
        raise ValueError(f"no staff can meet {target}, since chance can always bring more customers; ease the target")
    return target
