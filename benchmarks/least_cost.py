"""Plans with overall targets, shifts and kinds of staff, against exact answers: python benchmarks/least_cost.py"""

import itertools
import math

import numpy as np
import simpy
from joblib import Parallel, delayed
from scipy import optimize, stats

import simpy_nhpp as nhpp

HOURS, SEEDS, OVERALL, IN_EACH = 12, 3, 0.8, 0.6
SHIFTS = {"any hour": [(hour, hour + 1) for hour in range(HOURS)], "eight hours": [(0, 8), (2, 10), (4, 12)]}
SHIFTS["four hours"] = [(hour, hour + 4) for hour in range(HOURS - 3)]
# The arrival rate, each stage's mean service time and cost, and the limit on the mean of the total wait.
STAGES = [(20, (0.25, 0.5), (1, 2.5), 0.1), (4, (0.5, 1.5), (1, 3), 0.5), (60, (0.1, 0.4), (2, 1), 0.05)]
WARMUP, UNTIL = 10, 60


def at_once(load):
    """With equal means of service and patience, the number present is Poisson whatever the staff.

    The table has the share who start at once, by hour and staff. The weights are each hour's share of the arrivals.
    """
    t = (np.arange(200 * HOURS).reshape(HOURS, -1) + 0.5) / 200
    rates = 1 + 0.6 * np.sin(t / 2)
    present = load * (1 - np.exp(-t) + 0.48 * (np.sin(t / 2) - np.cos(t / 2) / 2 + np.exp(-t) / 2))
    shares = stats.poisson.cdf(np.arange(2 * load + 12)[:, None, None] - 1, present)
    return ((shares * rates).sum(axis=2) / rates.sum(axis=1)).T, rates.sum(axis=1) / rates.sum()


def least_cost(shares, weights, shifts):
    """The unknowns are the people on each shift, and whether each hour has each person beyond its floor."""
    covers = np.array([[start <= hour < end for start, end in shifts] for hour in range(HOURS)], float)
    floors = (shares >= IN_EACH).argmax(axis=1)
    # Above the floor each person adds less than the one before, so they are taken in order.
    gains = [weight * np.diff(row[floor:]) for row, floor, weight in zip(shares, floors, weights)]
    hour_of = np.eye(HOURS).repeat(list(map(len, gains)), axis=1)
    rules = [
        optimize.LinearConstraint(np.c_[covers, -hour_of], floors),
        optimize.LinearConstraint(
            np.concatenate([0 * covers[0], *gains]), OVERALL - weights @ shares[range(HOURS), floors]
        ),
    ]
    limits = optimize.Bounds(0, np.r_[np.full(len(shifts), np.inf), np.ones(hour_of.shape[1])])
    prices = np.r_[covers.sum(axis=0), 0 * hour_of[0]]
    return round(optimize.milp(prices, constraints=rules, integrality=1, bounds=limits).fun)


def overall_row(load, name):
    t = np.linspace(0, HOURS, 241)
    queue = nhpp.QueueModel(nhpp.LinearRate(t, load * (1 + 0.6 * np.sin(t / 2))), 1, patience=1)
    shifts, (shares, weights) = None if name == "any hour" else SHIFTS[name], at_once(load)
    plans = [nhpp.plan_staff(queue, overall_at_least={"in time": OVERALL}, shifts=shifts, seed=s) for s in range(SEEDS)]
    achieved = np.array([shares[range(HOURS), np.minimum(plan.staff, len(shares.T) - 1)] for plan in plans])
    costs = sorted(sum(plan.staff) for plan in plans)
    cells = [load, name, least_cost(shares, weights, SHIFTS[name]), f"{costs[0]} to {costs[-1]}"]
    return "| " + " | ".join(map(str, [*cells, f"{(achieved @ weights).min():.1%}", f"{achieved.min():.1%}"])) + " |"


def erlang_wait(rate, service, servers):
    load = rate * service
    lost = stats.poisson.pmf(servers, load) / stats.poisson.cdf(servers, load)
    return lost / (1 - load / servers * (1 - lost)) * service / (servers - load) if servers > load else math.inf


def stages_row(rate, services, costs, limit):
    made = []

    def clinic(streams, staff):
        env, waits = simpy.Environment(), nhpp.Tally(warmup=WARMUP)
        desks = {kind: simpy.Resource(env, own[0]) for kind, own in staff.items()}
        made.append(1)

        def patient(i):
            came, needs = env.now, [streams[kind].exponential(mean) for kind, mean in zip(desks, services)]
            for desk, need in zip(desks.values(), needs):
                with desk.request() as turn:
                    yield turn
                    yield env.timeout(need)
            waits.add(came, env.now - came - sum(needs))

        nhpp.ArrivalSource(env, nhpp.StepRate([0, UNTIL], [rate]), patient, rng=streams["arrivals"])
        env.run()
        return {"total wait": waits}

    every = itertools.product(range(1, 40), repeat=2)
    enough = [staff for staff in every if sum(map(erlang_wait, [rate] * 2, services, staff)) <= limit]
    best = sorted(enough, key=lambda staff: np.dot(staff, costs))[:2]
    options = {"costs": dict(zip(("nurses", "doctors"), costs)), "overall_at_most": {"total wait": limit}}
    plans = [nhpp.plan_staff(clinic, edges=[0, UNTIL], seed=seed, **options).staff for seed in range(SEEDS)]
    found = ", ".join(str(plan["nurses"] + plan["doctors"]) for plan in plans)
    return f"| {rate} | {best[0]} | {best[1]} | {found} | {len(made) // SEEDS:,} |"


if __name__ == "__main__":
    print("| load | shifts | least cost | our cost | lowest overall | lowest hour |\n" + "|---" * 6 + "|")
    rows = itertools.product((2, 20, 300), SHIFTS)
    print(*Parallel(-1)(delayed(overall_row)(*row) for row in rows), sep="\n", flush=True)
    print("| arrivals an hour | cheapest | next cheapest | our plans | runs for each |\n" + "|---" * 5 + "|")
    print(*Parallel(-1)(delayed(stages_row)(*row) for row in STAGES), sep="\n")
