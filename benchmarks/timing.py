"""Timing and memory, for ratios within one run."""

import gc
import time
import tracemalloc


def best_times(*jobs, rounds=9):
    """Each job's best processor time. They take turns, so that a slow spell of the machine falls on all of them."""
    best = [float("inf")] * len(jobs)
    gc.collect()
    gc.freeze()  # or every collection would go through all the libraries that are loaded
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            gc.collect()
            began = time.process_time()
            job()
            best[i] = min(best[i], time.process_time() - began)
    gc.unfreeze()
    return best


def ratio(job, base, rounds=9):
    first, second = best_times(job, base, rounds=rounds)
    return first / second


def peak_memory(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
