"""Queues that never close, against exact answers: python benchmarks/long_run.py [coverage] [beds]"""

import sys

import numpy as np
from joblib import Parallel, delayed

import simpy_nhpp as nhpp

STUDIES, RUNS = 200, 20
METRICS = ("wait", "in time", "gave up", "in line", "utilisation")
# The load, the mean stay and the mean patience in hours, and the number of servers.
QUEUES = [
    (0.2, 336, None, 1),
    (0.2, 0.1, 0.1, 1),
    (0.95, 0.5, None, 1),
    (20, 96, None, 25),
    (19, 4, None, 20),
    (19, 4, 6, 18),
    (500, 72, None, 527),
    (500, 168, 24, 510),
]


def steady(load, stay, patience, servers):
    """The long-run figures of the M/M/c+M queue, from the balance of its births and deaths."""
    present = np.arange(servers + 5000)
    busy, in_line = np.minimum(present, servers), np.maximum(present - servers, 0)
    rate, giving_up = load / stay, in_line / (patience or np.inf)
    logs = np.r_[0, np.log(rate / (busy / stay + giving_up)[1:]).cumsum()]
    chances = np.exp(logs - np.logaddexp.reduce(logs))
    line = chances @ in_line
    figures = line / rate, chances[:servers].sum(), chances @ giving_up / rate, line, chances @ busy / servers
    return dict(zip(METRICS, figures))


def ward(load, stay, patience):
    rate = nhpp.StepRate([0, 24], [load / stay])
    return nhpp.QueueModel(rate, stay, patience=patience, edges=[0, 24], period=24, warmup="auto")


def covered(queue):
    model, exact = ward(*queue[:3]), steady(*queue)
    studies = [model.run(queue[3], RUNS, seed=seed) for seed in range(STUDIES)]
    shares = [np.mean([one[name].low <= exact[name] <= one[name].high for one in studies]) for name in METRICS]
    cells = [f"{share:.0%}" if exact[name] else "" for name, share in zip(METRICS, shares)]
    return "| " + " | ".join([*(f"{one or ''}" for one in queue), *cells]) + " |"


def coverage():
    print("| load | stay | patience | servers | " + " | ".join(METRICS) + " |\n" + "|---" * 9 + "|")
    print(*Parallel(-1)(delayed(covered)(queue) for queue in QUEUES), sep="\n")


def planned(load, stay):
    cells = [load, stay]
    for side, metric, limit in (("at_most", "utilisation", 0.85), ("at_least", "in time", 0.95)):
        sign, beds = 1 if side == "at_least" else -1, int(load) + 1
        while sign * steady(load, stay, None, beds)[metric] < sign * limit:
            beds += 1
        cells += [*nhpp.plan_staff(ward(load, stay, None), **{side: {metric: limit}}, seed=1).staff, beds]
    return "| " + " | ".join(map(str, cells)) + " |"


def beds():
    print("| load | stay | beds for 85% occupancy | exact | beds for 95% at once | exact |\n" + "|---" * 6 + "|")
    wards = [(0.5, 336), (5, 0.25), (20, 96), (96, 96), (480, 192)]
    print(*Parallel(-1)(delayed(planned)(*one) for one in wards), sep="\n")


if __name__ == "__main__":
    for section in (coverage, beds):
        if section.__name__ in sys.argv or len(sys.argv) == 1:
            section()
