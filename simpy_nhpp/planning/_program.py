"""The cheapest people on each shift, as a mixed-integer linear program.

A *post* is one kind of staff in one stretch. Posts are numbered kind by kind.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._util.check import Array
from ._rota import Rota

# The solver stops after this many branches. A limit on its time would make the plan depend on the machine.
_MOST_NODES = 2000
# Where trials only estimate what staff achieve, a plan within this share of the cheapest is as good.
_GAP = 0.001
# A share that the solver's own tolerance cannot hide.
_CLEARLY_MORE = 1e-4


class Staffing(NamedTuple):
    """The tables have a row for each kind of staff, and a column for each stretch or shift."""

    staff: Array
    people: Array
    cost: float
    # Whether the solver had proved it the cheapest when it stopped.
    is_proved: bool = True


class Rule(NamedTuple):
    """The gains of some posts must add up to ``needed``. Each has a gain at each of its levels, which is concave."""

    gains: Mapping[int, Array]
    needed: float


def cheapest(
    rota: Rota,
    costs: Array,
    lows: Array,
    work: Array | None = None,
    levels: Mapping[int, Array] | None = None,
    rules: Sequence[Rule] = (),
) -> Staffing | None:
    """The cheapest staffing with at least ``lows`` at each post that keeps the rules, or None if there is none.

    ``levels`` has rising numbers of staff, from its low, for each post in a rule. Between two of them a gain runs in a
    straight line, and past the last it is flat. Each kind's staff time must also be more than its ``work``,
    unless there are neither shifts nor rules to say where that time should go.
    """
    if rota.shifts is None and not rules:
        return Staffing(lows, lows, float(costs @ lows @ rota.lengths))
    from scipy.optimize import Bounds, LinearConstraint, milp

    # The unknowns are the people on each shift, and then how much of each step between two levels is taken.
    prices = np.outer(costs, rota.lengths).ravel()
    steps = {post: np.diff(own) for post, own in (levels or {}).items()}
    firsts = dict(zip(steps, len(prices) + np.cumsum([0, *map(len, steps.values())])))
    widths = np.concatenate([np.empty(0), *steps.values()])
    post_of_step = np.repeat(list(steps), list(map(len, steps.values()))).astype(int)
    taken = sparse.csr_matrix((np.ones(len(widths)), (post_of_step, np.arange(len(widths)))), (lows.size, len(widths)))
    post_of_piece = (lows.shape[1] * np.arange(len(costs))[:, None] + rota.stretch).ravel()
    each_kind = sparse.identity(len(costs))
    on_duty = sparse.hstack([sparse.kron(each_kind, rota.covers, "csr"), -taken[post_of_piece]])
    constraints = [LinearConstraint(on_duty, lows.ravel()[post_of_piece])]
    if work is not None and work.any():
        in_the_plan = sparse.kron(each_kind, [np.diff(rota.cuts) @ rota.covers], "csr")
        staff_time = sparse.hstack([in_the_plan, sparse.csr_matrix((len(costs), len(widths)))])
        constraints.append(LinearConstraint(staff_time, work * (1 + _CLEARLY_MORE)))
    if rules:
        slopes = sparse.lil_matrix((len(rules), len(prices) + len(widths)))
        for row, rule in enumerate(rules):
            for post, gains in rule.gains.items():
                slopes[row, firsts[post] : firsts[post] + len(steps[post])] = np.diff(gains) / steps[post]
        at_the_lows = [sum(gains[0] for gains in rule.gains.values()) for rule in rules]
        constraints.append(LinearConstraint(slopes.tocsr(), np.subtract([rule.needed for rule in rules], at_the_lows)))
    found = milp(
        np.r_[prices, np.zeros(len(widths))] / prices.min(),
        constraints=constraints,
        integrality=np.r_[np.ones(len(prices)), np.zeros(len(widths))],
        bounds=Bounds(0, np.r_[np.full(len(prices), np.inf), widths]),
        options={"mip_rel_gap": _GAP if rules else 0, "node_limit": _MOST_NODES},
    )
    if found.x is None:
        return None
    people = found.x[: len(prices)].round().astype(int).reshape(len(costs), -1)
    return Staffing(rota.staff_from(people), people, float(prices @ people.ravel()), found.success)
