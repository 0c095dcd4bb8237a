"""Draws the pictures of docs/ideas.md beside this file. All of the arrivals are simulated."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import simpy_nhpp as nhpp

HERE = Path(__file__).parent
WAGON = nhpp.LinearRate([10, 11.5, 12.5, 14.5], [1, 16, 16, 4])
TIMES = np.linspace(WAGON.start, WAGON.end, 900, endpoint=False)
PEAK, SERVICE, DAYS = 16, 1 / 15, 10_000
RATE, CUMULATIVE = "arrivals per hour", "expected arrivals so far"


def panels(*labels):
    figure, axes = plt.subplots(1, len(labels), figsize=(9, 3.4), layout="constrained", squeeze=False)
    for ax, label in zip(axes[0], labels):
        ax.set(xlabel="time of day", ylabel=label, xlim=(WAGON.start, WAGON.end))
        ax.set_xticks(range(10, 15), [f"{hour}:00" for hour in range(10, 15)])
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes[0]


def save(figure, name):
    for ax in figure.axes:
        ax.set_ylim(bottom=0)
    figure.savefig(HERE / f"ideas_{name}.png", dpi=80)


def draw_cumulative():
    figure, (left, right) = panels(RATE, CUMULATIVE)
    by_noon = WAGON.cumulative(12)
    left.plot(TIMES, WAGON(TIMES))
    left.fill_between(TIMES, WAGON(TIMES), where=TIMES <= 12, color="C1", alpha=0.3)
    left.text(11.35, 5, f"area {by_noon:g}", ha="center")
    right.plot(TIMES, WAGON.cumulative(TIMES))
    right.plot([10, 12, 12], [by_noon, by_noon, 0], "C1--")
    right.text(10.1, by_noon + 1, f"height {by_noon:g}")
    save(figure, "cumulative")


def draw_inversion():
    figure, [ax] = panels(CUMULATIVE)
    times = nhpp.sample(WAGON, rng=1)
    levels = WAGON.cumulative(times)
    ax.hlines(levels, WAGON.start, times, color="0.8", linewidth=0.7)
    ax.vlines(times, 0, levels, color="0.8", linewidth=0.7)
    ax.plot(TIMES, WAGON.cumulative(TIMES), label="the cumulative")
    ax.plot(np.full_like(levels, WAGON.start), levels, "C2>", markersize=4, clip_on=False, label="points at rate 1")
    ax.plot(times, np.zeros_like(times), "C1o", markersize=4, clip_on=False, label="arrivals")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    save(figure, "inversion")


def draw_thinning():
    figure, [ax] = panels(RATE)
    rng = np.random.default_rng(1)
    times = nhpp.sample(nhpp.StepRate([WAGON.start, WAGON.end], [PEAK]), rng=rng)
    heights = rng.uniform(0, PEAK, len(times))
    kept = heights < WAGON(times)
    ax.axhline(PEAK, color="0.4", linestyle="--", label="the bound")
    ax.plot(TIMES, WAGON(TIMES), label="the rate")
    ax.plot(times[kept], heights[kept], "C1o", markersize=4, label="kept as arrivals")
    ax.plot(times[~kept], heights[~kept], "x", color="0.5", label="thrown away")
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    save(figure, "thinning")


def draw_break():
    figure, (left, right) = panels(RATE, CUMULATIVE)
    closed = WAGON.with_breaks([(13, 13.5)])
    left.plot(TIMES, WAGON(TIMES), "--", color="0.6", label="open all day")
    left.plot(TIMES, closed(TIMES), label="closed from 13:00 to 13:30")
    right.plot(TIMES, WAGON.cumulative(TIMES), "--", color="0.6")
    right.plot(TIMES, closed.cumulative(TIMES))
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    save(figure, "break")


def day_by_the_last_rate(rng):
    """The mistake: draw each gap from the rate at the last arrival."""
    now, times = WAGON.start, []
    while (now := now + rng.exponential(1 / WAGON(now))) < WAGON.end:
        times.append(now)
    return times


def draw_waits():
    figure, (left, right) = panels(RATE, "mean wait in minutes")
    rng, edges = np.random.default_rng(1), np.linspace(WAGON.start, WAGON.end, 10)
    middles = (edges[:-1] + edges[1:]) / 2
    constant = nhpp.StepRate([WAGON.start, WAGON.end], [WAGON.total / (WAGON.end - WAGON.start)])
    methods = {
        "the true rate": nhpp.sample_paths(WAGON, DAYS, rng=rng),
        "a constant rate": nhpp.sample_paths(constant, DAYS, rng=rng),
        "the rate at the last arrival": [day_by_the_last_rate(rng) for _ in range(DAYS)],
    }
    for (name, paths), style in zip(methods.items(), ["o-", "s--", "^:"]):
        days = nhpp.Realizations(paths, start=WAGON.start, end=WAGON.end)
        wait = nhpp.QueueModel(days, SERVICE, edges=edges).run(1, DAYS, seed=1)["wait"]
        counts = np.histogram(np.concatenate(paths), edges)[0] / DAYS
        left.plot(middles, counts / np.diff(edges), style, label=name)
        right.plot(middles, [60 * stretch.mean for stretch in wait.by_time], style)
        worst = max(stretch.mean for stretch in wait.by_time)
        print(f"{name}: {counts.sum():.1f} customers wait {60 * wait.mean:.1f} minutes, and {60 * worst:.1f} at worst")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    save(figure, "waits")


if __name__ == "__main__":
    draw_cumulative()
    draw_inversion()
    draw_thinning()
    draw_break()
    draw_waits()
