"""Timing and memory, for ratios within one run."""

import gc
import time
import tracemalloc


def best_times(*jobs, rounds=9):
    """Each job's best time. They take turns, so that a slow spell of the machine falls on all of them."""
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            gc.collect()
            began = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - began)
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
