"""Tables 2 and 3 of Kuhl and Bhairgond (2000), on simulated data.

Run it as python examples/reproductions/kuhl_bhairgond.py [runs].
It saves their 90% tolerance bands as kuhl_bhairgond.png in the current folder.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import simpy_nhpp as nhpp

CASES = [
    nhpp.EPTMPRate([3.6269], [1.0592], [6.2831], [-0.6193], end=7),
    nhpp.EPTMPRate([3.6269, -0.1, 0.045], [1.0592], [6.2831], [-0.6193], end=7),
    nhpp.EPTMPRate([3.6269], [1.0592, 0.75], [6.2831, 3.1416], [-0.6193, 0.7], end=7),
]
# For each measure: its mean, its coefficient of variation, and its mean relative to the level, in the three cases.
PUBLISHED = {
    "mean_rate_error": [(10.28, 14.37, 12.5), (0.14, 0.15, 0.15), (0.21, 0.18, 0.20)],
    "max_rate_error": [(33.07, 49.01, 56.25), (0.29, 0.33, 0.24), (0.67, 0.63, 0.88)],
    "mean_cumulative_error": [(8.49, 7.12, 10.81), (0.43, 0.40, 0.61), (0.048, 0.034, 0.048)],
    "max_cumulative_error": [(19.56, 23.52, 21.85), (0.11, 0.10, 0.09), (0.49, 0.54, 0.49)],
    "mean_count_error": [(1.698, 2.321, 2.198), None, (0.0091, 0.0081, 0.0085)],
    "max_count_error": [(5.803, 8.967, 7.632), None, (0.0341, 0.0592, 0.0511)],
}


def experiment(truth, runs):
    logs = [nhpp.Realizations(times, end=7) for times in nhpp.sample_paths(truth, runs, rng=2000)]
    fits = [nhpp.fit_wavelet(log, resolution=4, wavelet="db4", r=0.3, boundary="none") for log in logs]
    errors = [nhpp.fit_errors(fitted, truth, log) for fitted, log in zip(fits, logs)]
    return fits, {name: np.array([run[name] for run in errors]) for name in errors[0]}


if __name__ == "__main__":
    results = [experiment(truth, int(sys.argv[1]) if len(sys.argv) > 1 else 200) for truth in CASES]
    print("| published / ours | case 1 | case 2 | case 3 |\n|---|---|---|---|")
    for name, rows in PUBLISHED.items():
        ours = [
            (e[name].mean(), e[name].std(ddof=1) / e[name].mean(), e[f"relative_{name}"].mean()) for _, e in results
        ]
        for label, theirs, mine in zip(
            [f"**{name.replace('_', ' ')}**", "its variation", "relative"], rows, zip(*ours)
        ):
            if theirs:
                print(f"| {label} |", *(f"{a} / {b:.3g} |" for a, b in zip(theirs, mine)))

    figure, axes = plt.subplots(2, 3, figsize=(10, 5), sharex=True, layout="constrained")
    t = np.linspace(0, 7, 701)
    for case, (truth, (fits, _), column) in enumerate(zip(CASES, results, axes.T), 1):
        for ax, curve in zip(column, (lambda rate: rate(t), lambda rate: rate.cumulative(t))):
            band = np.quantile([curve(fitted) for fitted in fits], [0.05, 0.95], axis=0)
            ax.fill_between(t, *band, alpha=0.35, linewidth=0, label="90% of the fits")
            ax.plot(t, curve(truth), "k", linewidth=1, label="true")
        column[0].set_title(f"case {case}")
        column[1].set_xlabel("time")
    axes[0, 0].set_ylabel("rate")
    axes[1, 0].set_ylabel("cumulative rate")
    axes[1, 0].legend()
    figure.suptitle("Positive wavelet fits, each to one simulated realization")
    figure.savefig("kuhl_bhairgond.png", dpi=80)
