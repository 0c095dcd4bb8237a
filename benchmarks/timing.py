"""Timing and memory, for ratios within one run."""

import gc
import statistics
import time
import tracemalloc

ROUNDS_IN_A_SET = 3


def best_times(*jobs, rounds=9):
    """Each job's best processor time. They take turns, so that a slow spell of the machine falls on all of them."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            gc.collect()
            began = time.process_time()
            job()
            best[i] = min(best[i], time.process_time() - began)
    return best


def ratio(job, base, rounds=9):
    """The median ratio over sets of rounds. With one set, a lucky moment for either job alone would decide it."""
    gc.collect()
    gc.freeze()  # or every collection would go through all the libraries that are loaded
    sets = [best_times(job, base, rounds=ROUNDS_IN_A_SET) for _ in range(max(rounds // ROUNDS_IN_A_SET, 1))]
    gc.unfreeze()
    return statistics.median(first / second for first, second in sets)


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
