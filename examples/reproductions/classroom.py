"""Four classroom processes, as mean count against theory: python examples/reproductions/classroom.py [paths]"""

import sys

import numpy as np

import simpy_nhpp as nhpp

# The rate, the method, and the total worked out by hand.
CHECKS = {
    "2 - (t - 1)^2 on [0, 2]": (nhpp.FunctionRate(lambda t: 2 - (t - 1) ** 2, end=2, bound=2), "thinning", 10 / 3),
    "42 t exp(-t^2) on [0, 6]": (nhpp.FunctionRate(lambda t: 42 * t * np.exp(-t * t), end=6), "order_statistics", 21),
    "cumulative 1 - exp(-t^2) on [0, 10]": (nhpp.CumulativeRate(lambda t: -np.expm1(-t * t), end=10), "inversion", 1),
    "1 + cos t on [0, 4 pi]": (
        nhpp.FunctionRate(lambda t: 1 + np.cos(t), end=4 * np.pi, bound=2),
        "thinning",
        4 * np.pi,
    ),
}

paths, counts = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000, {}
print("| process | method | theory | mean count | efficiency |\n|---|---|---|---|---|")
for name, (rate, method, theory) in CHECKS.items():
    n = counts[name] = np.array([len(path) for path in nhpp.sample_paths(rate, paths, rng=1, method=method)])
    efficiency = f"{n.mean() / rate.bound.total:.3f}" if method == "thinning" else ""
    print(f"| {name} | {method} | {theory:.4f} | {n.mean():.4f} ± {1.96 * n.std() / paths**0.5:.4f} | {efficiency} |")
