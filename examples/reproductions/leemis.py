"""The experiments of Leemis (1991), on simulated data: python examples/reproductions/leemis.py [trials]

It saves leemis.png in the current folder.
"""

import sys
import warnings

import matplotlib.pyplot as plt
import numpy as np

import simpy_nhpp as nhpp

WAGON = nhpp.LinearRate([0, 1.5, 2.5, 4.5], [1, 16, 16, 4])
CYCLE = nhpp.FunctionRate(lambda t: 1 + np.cos(t), end=4 * np.pi, bound=2)
# The rate, the number of realizations, and the published coverage at each time.
COVERAGE = {
    "lunch wagon": (WAGON, 3, {1.5: 0.94754, 2.5: 0.94779, 3.5: None}),
    "1 + cos t": (CYCLE, 10, {0.4: 0.94542, 1.6: 0.94714, 2 * np.pi: 0.94839}),
}
# The rate, and the published number of arrivals in five realizations.
PARENTS = {
    "lunch wagon": (WAGON, 247),
    "1 + cos t": (CYCLE, 45),
    "exp(2t - 1)": (nhpp.EPTMPRate([-1, 2], end=3), 39),
    "t squared": (nhpp.PowerLawRate(3 ** (-1 / 3), 3, end=5), 216),
}


def observe(rate, k, rng):
    return nhpp.Realizations(nhpp.sample_paths(rate, k, rng=rng, method="thinning"), end=rate.end)


def coverage(rate, k, times, trials):
    truth = rate.cumulative(times)

    def trial(streams):
        fitted = nhpp.fit_leemis(observe(rate, k, streams["arrivals"]))
        with warnings.catch_warnings():
            # These logs are Poisson, but one in a thousand looks overdispersed by chance.
            warnings.filterwarnings("ignore", "this band assumes Poisson")
            low, high = fitted.confidence_band(times)
        return dict(zip(times, (low <= truth) & (truth <= high)))

    return nhpp.replicate(trial, trials, seed=1991, n_jobs=-1 if trials > 10_000 else 1)


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    print("| rate | realizations | t | published | ours |\n|---|---|---|---|---|")
    for name, (rate, k, published) in COVERAGE.items():
        for t, ours in coverage(rate, k, list(published), trials).items():
            print(f"| {name} | {k} | {t:.3g} | {published[t] or ''} | {ours.mean:.5f} ± {ours.half_width:.5f} |")

    print("\n| rate | published n | expected n | our n | largest cumulative error |\n|---|---|---|---|---|")
    figure, axes = plt.subplots(2, 2, figsize=(8, 5.5), layout="constrained")
    for ax, (name, (rate, published)) in zip(axes.flat, PARENTS.items()):
        data = observe(rate, 5, nhpp.Streams(1991)[name])
        fitted = nhpp.fit_leemis(data)
        error = nhpp.fit_errors(fitted, rate)["max_cumulative_error"]
        print(f"| {name} | {published} | {5 * rate.total:.1f} | {5 * fitted.total:.0f} | {error:.2f} |")
        nhpp.plot_cumulative(fitted, ax=ax, label="estimate")
        nhpp.plot_cumulative(rate, ax=ax, label="parent").set_title(name)
    figure.suptitle("Leemis's estimate from five simulated realizations")
    figure.savefig("leemis.png", dpi=90)
